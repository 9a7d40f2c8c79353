"""`instance.split_orders`: an order too large for the free vehicles becomes several stops."""

import math
from collections import Counter
from collections.abc import Mapping
from typing import Any

import numpy as np

from gpufvrp.files.reading.draft import Draft
from gpufvrp.problem.fleet import Vehicle
from gpufvrp.problem.fuzzy import TOLERANCE
from gpufvrp.problem.instance import Instance
from gpufvrp.problem.laws import scaled
from gpufvrp.problem.validation import checks, limits
from gpufvrp.problem.wording.plural import counted

_SHARED_OUT = ("demands", "loads", "pickups", "pickup_loads", "prizes")
_HIGH_DAY = 0.975  # the quantile of a law that a part is cut for


def split_orders(draft: Draft, instance: Instance) -> bool:
    """Changes the draft that the instance was made of. Returns whether any order was split."""
    by_node = _parts(instance)
    listed = [by_node[node] for node in np.argsort(instance.listed_at)]
    counts = np.array(list(map(len, listed)))
    if counts.max() == 1:
        return False
    rows = np.repeat(np.arange(len(counts)), counts)
    pieces = np.arange(len(rows)) - np.searchsorted(rows, rows)
    parts = [part for of_node in listed for part in of_node]
    arguments, ids = draft.arguments, draft.ids()

    def named(names: list[Any]) -> list[Any]:
        return [
            f"{name} ({piece + 1}/{counts[row]:g})" if name and counts[row] > 1 else name
            for name, row, piece in zip(names, rows, pieces, strict=True)
        ]

    draft.pick(rows.tolist())
    arguments["ids"] = [ids[row] for row in rows]
    arguments |= {key: named(arguments[key]) for key in ("ids", "deliver_to") if key in arguments}
    for key in (key for key in _SHARED_OUT if arguments.get(key) is not None):
        share = _demand_share if key == "demands" else _share
        arguments[key] = list(map(share, arguments[key], parts))
    draft.aliases = list(map(named, draft.aliases))
    split = counts > 1
    draft.notes.append(
        f"{counted(split.sum(), 'order is', 'orders are')} split into {counts[split].sum():g} "
        "stops, each with the whole service time"
    )
    return True


def _parts(instance: Instance) -> list[list[float]]:
    """For each node, its shares. The largest orders choose first among the trips that are left."""
    pool = Counter[Vehicle]()
    for vehicle in filter(lambda vehicle: vehicle.count, instance.fleet):
        pool[vehicle.nameless()] += vehicle.count * vehicle.trips  # type: ignore[assignment]
    trips = np.array(list(pool.values()), dtype=float)
    likely, surely = _shares_held(instance, list(pool))
    parts, stops = [[1.0]] * len(instance.ids), 0
    large = np.flatnonzero(((likely > 0) & (likely < 1)).any(0) & (instance.collect_from == 0))
    for node in large[np.argsort(likely[:, large].max(0), kind="stable")]:
        stops += 1 / surely[:, node].max()
        checks.number(stops, "the stops that split_orders makes", most=limits.CUSTOMERS)
        parts[node] = _cut(likely[:, node], surely[:, node], trips)
        parts[instance.deliver_to[node] or node] = parts[node]
    return parts


def _cut(likely: np.ndarray, surely: np.ndarray, trips: np.ndarray) -> list[float]:
    """Into full loads and a rest, which it takes from the `[kind]` trips that are left.

    It stays whole if its likely amount fits. A part must fit on the worst day.
    """
    parts: list[float] = []
    while (left := 1 - sum(parts)) > 1e-9:
        holds = surely if parts else likely
        needed = left / holds.clip(min=1e-300)
        free = (holds > 0) & (trips >= needed.clip(max=1) - 1e-9)
        if not free.any():  # the fleet is too small, which the diagnosis tells
            free = holds > 0
        fits = free & (needed <= 1 + 1e-9)
        kind = np.where(fits, needed, 0).argmax() if fits.any() else (surely * free).argmax()
        trips[kind] -= min(needed[kind], 1)
        parts.append(left if fits.any() else float(surely[kind]))
    return parts


def _shares_held(instance: Instance, kinds: list[Vehicle]) -> np.ndarray:
    """`[(likely, on the worst day), kind, node]` how many times each order fits a trip.

    That is 0 where the vehicle may not come.
    """
    demands = instance.demands
    most = demands.laws.each(lambda law: law.planned(_HIGH_DAY), demands.highest)
    further = [
        np.maximum(amounts, instance.pickup_loads[k]) for k, amounts in instance.loads.items()
    ]
    likely, most = (
        np.column_stack([np.maximum(amounts, amounts - demands.least + instance.pickups), *further])
        for amounts in (demands.planning_loads(0.5), most)
    )
    partners = instance.deliver_to + instance.collect_from
    needs = [needed | instance.needs[k] for needed, k in zip(instance.needs, partners, strict=True)]
    shares = np.zeros((2, len(kinds), len(most)))
    for index, kind in enumerate(kinds):
        holds = np.array(
            [kind.capacity, *(dict(kind.limits).get(k, math.inf) for k in instance.loads)]
        )
        for table, sizes in zip(shares, (likely - TOLERANCE, most), strict=True):
            share = (holds / sizes.clip(min=1e-30)).min(1, where=sizes > 0, initial=1e9)
            table[index] = share * [needed <= kind.skills for needed in needs]
    return np.where(partners > 0, np.minimum(shares, shares[..., partners]), shares)


def _demand_share(demand: Any, part: float) -> Any:
    return demand if part == 1 else scaled(demand, part)


def _share(value: Any, part: float) -> Any:
    if value is None or part == 1:
        return value
    if isinstance(value, Mapping):
        return {key: _share(amount, part) for key, amount in value.items()}
    return round(value * part, 9)
