"""What a carrier's day adds to an instance: shipments, several windows, breaks and traffic."""

import math
from collections.abc import Callable, Sequence
from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np

from gpufvrp.problem.errors import InputError, located
from gpufvrp.problem.validation import checks, limits


class Break(NamedTuple):
    """It must begin between `opens` and `closes`."""

    duration: float
    opens: float
    closes: float
    from_departure: bool = False  # the window counts from the route's departure
    always: bool = False  # or else only if the route is under way throughout the window

    def window(self, departure: float) -> tuple[float, float]:
        shift = departure * self.from_departure
        return self.opens + shift, self.closes + shift


def read_breaks(values: Any) -> tuple[Break, ...]:
    if values is None:
        return ()
    if not checks.is_list(values):
        example = '[{"duration": 30, "window": [690, 810]}]'
        raise InputError(f"breaks must be a list like {example}, not {checks.shown(values)}")
    checks.number(len(values), "the number of breaks", most=limits.BREAKS)
    breaks = []
    for number, value in enumerate(values, 1):
        with located(f"break {number}"):
            breaks.append(_break(value))
    for number, (first, second) in enumerate(pairwise(breaks), 2):
        if first.from_departure == second.from_departure and second.closes < first.opens:
            raise InputError(f"break {number} comes before break {number - 1}; list them in order")
    return tuple(breaks)


def _break(value: Any) -> Break:
    flags = ("from_departure", "always")
    checks.keys(value, ("duration", "window", *flags), ("duration", "window"))
    opens, closes = checks.rising(value["window"], "window", ("earliest", "latest"))
    relative, always = (checks.flag(value.get(key, False), key) for key in flags)
    return Break(checks.number(value["duration"], "duration"), opens, closes, relative, always)


def read_traffic(values: Any) -> np.ndarray:
    """`[change, (from when, how many times as long travel takes)]`."""
    if values is None:
        return np.zeros((0, 2))
    if not checks.is_list(values) or not all(checks.is_list(v) and len(v) == 2 for v in values):
        example = "[[450, 1.6], [570, 1]]"
        raise InputError(f"traffic must be a list like {example}, not {checks.shown(values)}")
    checks.number(len(values), "the number of changes in traffic", most=limits.TRAFFIC_CHANGES)
    changes: list[tuple[float, float]] = []
    for number, (time, factor) in enumerate(values, 1):
        with located(f"traffic, entry {number}"):
            changes.append(
                (checks.number(time, "time"), checks.number(factor, "factor", 0.01, 100))
            )
            if number > 1 and changes[-1][0] <= changes[-2][0]:
                raise InputError(f"the times must rise, but {time:g} follows {changes[-2][0]:g}")
    usual = all(factor == 1 for _, factor in changes)
    return np.zeros((0, 2)) if usual else np.array(changes)


def _flow(traffic: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Times of day, and the free-flowing travel that can be done by each."""
    clocks = np.r_[0, traffic[:, 0], 2 * checks.LARGEST]
    return clocks, np.r_[0, np.cumsum(np.diff(clocks) / np.r_[1, traffic[:, 1]])]


def arrivals(traffic: np.ndarray, leaves: Any, times: Any) -> Any:
    """After these free-flowing travel times."""
    if not len(traffic):
        return leaves + times
    clocks, done = _flow(traffic)
    return np.interp(np.interp(leaves, clocks, done) + times, done, clocks)


def travel_between(traffic: np.ndarray, first: float, last: float) -> float:
    """The free-flowing travel that can be done between two times."""
    return (
        float(np.diff(np.interp([first, last], *_flow(traffic)))[0])
        if len(traffic)
        else last - first
    )


def are_several(windows: Any) -> bool:
    return checks.is_list(windows) and len(windows) > 0 and checks.is_list(windows[0])


def read_windows(windows: Any) -> list[list[float]]:
    """One stop's, each `[earliest, latest]`."""
    checks.number(len(windows), "the number of windows", most=limits.WINDOWS)
    clean = [checks.rising(window, "window", ("earliest", "latest"), True) for window in windows]
    for first, second in pairwise(clean):
        if second[0] < first[1]:
            fault = "overlap" if second[1] > first[0] else "are out of order"
            pair = " and ".join(f"[{opens:g}, {closes:g}]" for opens, closes in (first, second))
            raise InputError(f"the windows {pair} {fault}; they must be rising and apart")
    return clean


def gap_table(windows: Sequence[list[list[float]]]) -> np.ndarray:
    """`[node, gap, (closes, opens again)]` between each node's windows, padded with infinity."""
    gaps = np.full((len(windows), max(max(map(len, windows)) - 1, 0), 2), math.inf)
    for node, of_node in enumerate(windows):
        if len(of_node) > 1:
            gaps[node, : len(of_node) - 1] = np.ravel(of_node)[1:-1].reshape(-1, 2)
    return gaps


def read_shipments(
    targets: Sequence[Any], ids: Sequence[str], customers: int, label: Callable[[int], str]
) -> np.ndarray:
    """`[node]` where each one's pickup is left, or 0. `targets` are ids."""
    deliver_to, sources = np.zeros(len(ids), dtype=int), dict[int, int]()
    nodes: dict[str, list[int]] = {}
    for node in range(1, customers + 1):
        nodes.setdefault(ids[node], []).append(node)
    for node, target in enumerate(targets):
        if target is None:
            continue
        with located(label, node):
            found = nodes.get(str(target), [])
            if not 0 < node <= customers:
                raise InputError("a depot cannot send a shipment; what leaves it is a demand")
            if len(found) != 1:
                cause = "several customers have" if found else "no customer has"
                raise InputError(f"deliver_to is {checks.shown(target)}, but {cause} that id")
            if found[0] == node:
                raise InputError("deliver_to names the stop itself; a shipment needs two stops")
            other = label(found[0])
            if targets[found[0]] is not None:
                raise InputError(
                    f"it delivers to {other}, which sends a shipment of its own. A stop is in at "
                    "most one shipment, so list that place twice"
                )
            if sources.setdefault(found[0], node) != node:
                raise InputError(
                    f"it delivers to {other}, as {label(sources[found[0]])} does. A stop is in at "
                    "most one shipment, so list that place twice"
                )
            deliver_to[node] = found[0]
    return deliver_to
