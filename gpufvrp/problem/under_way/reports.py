"""Which calls of an earlier route are done, by its times and by what drivers have reported."""

import math
from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from gpufvrp.problem.errors import InputError, located, warn
from gpufvrp.problem.events import Timetable
from gpufvrp.problem.fuzzy import TOLERANCE
from gpufvrp.problem.instance import Instance
from gpufvrp.problem.under_way.calls import RELOAD, BreakMade, Call, EarlierRoute, Journey, listed
from gpufvrp.problem.under_way.start import Start

_FASTEST = 0.5  # of the planned time; a driver who took less has passed the stops in between over


class Reported(NamedTuple):
    departure: float
    done: list[Call]
    ahead: list[Call]  # the last is the `END`


def require_reports_fit(today: Instance, routes: Sequence[EarlierRoute], now: float) -> None:
    planned = {call.node: call for route in routes for call in route.calls}
    reported = ~(np.isnan(today.actual_times) & np.isnan(today.actual_amounts))
    for node in np.flatnonzero(reported).tolist():
        with located(today.label, node):
            if node not in planned:
                raise InputError("it has an actual time or amount, but is not in the earlier plan")
            if today.actual_times[node] > now:
                time, shown = map(today.show_time, (today.actual_times[node], now))
                raise InputError(f"its actual time is {time}, but now is only {shown}")
    latest = max((call.start for call in planned.values() if call.done), default=0)
    if latest > now:
        raise InputError(
            f"now is {today.show_time(now)}, but the earlier plan has a stop that was done at "
            f"{today.show_time(latest)}; start from the plan before it"
        )


def place_after(route: EarlierRoute, done: Sequence[Call]) -> int:
    return next(
        (c.node or route.vehicle.depot for c in done[::-1] if c.node >= 0), route.vehicle.depot
    )


def progress_of(timetable: Timetable, route: EarlierRoute, now: float) -> Reported:
    """Without a report, the day has gone as planned. After one, it goes on from there."""
    today = timetable.instance
    reports = {
        k: _reported(today, call, now) for k, call in enumerate(route.calls) if call.node > 0
    }
    times = {k: time for k, time in reports.items() if not math.isnan(time)}
    calls = [c._replace(done=c.done or k in times) for k, c in enumerate(route.calls)]
    found = Reported(route.departure, [], calls)
    if any(abs(time - calls[k].start) > TOLERANCE for k, time in times.items()):
        found = _driven_on(timetable, route, _as_reported(today, route, calls, times))
    begun = (c.done or (c.leave if c.node == RELOAD else c.start) < now for c in found.ahead[:-1])
    count = max((k for k, has_begun in enumerate(begun, 1) if has_begun), default=0)
    return Reported(found.departure, found.done + found.ahead[:count], found.ahead[count:])


def _reported(today: Instance, call: Call, now: float) -> float:
    """When its service began, or NaN. With only an amount: as planned, or in time for now."""
    time = float(today.actual_times[call.node])
    if math.isnan(time) and not math.isnan(today.actual_amounts[call.node]):
        return call.start if call.start <= now else max(now - (call.leave - call.start), 0)
    return time


def _as_reported(
    today: Instance, route: EarlierRoute, calls: list[Call], times: dict[int, float]
) -> Reported:
    """Up to the last report. Between two, the planned times hold, pressed together if need be."""
    done: list[Call] = []
    left, departure = list(range(len(calls))), route.departure
    clock = due = departure  # when it leaves the last place that is known, and when it was to
    for index in sorted(times, key=lambda k: (times[k], k)):
        call, time = calls[index], times[index]
        between = [k for k in left if k < index and k not in times and calls[k].start >= due]
        waits = sum(calls[k].start - calls[k].arrival for k in between)
        needed = max(call.arrival - due - waits, 0)
        if not done:
            departure = clock = min(
                clock, max(today.opening_of(route.vehicle), time - needed), time
            )
        if time < clock:
            done[-1], clock = done[-1]._replace(leave=time), time
        if time - clock < _FASTEST * needed:
            passed = [k for k in between if calls[k].node > 0 and not calls[k].done]
            between = [k for k in between if k not in passed]
            _warn_of_passing(today, call.node, time, [calls[k].node for k in passed])
        pace = min((time - clock) / (call.start - due), 1) if call.start > due else 0
        done += [_retimed(calls[k], due, clock, pace) for k in between]
        there = _retimed(call, due, clock, pace)
        arrival = there.arrival if call.arrival < time <= call.start else time
        planned = call.start if call.planned is None else call.planned
        leave = time + call.leave - call.start
        done.append(there._replace(arrival=arrival, start=time, leave=leave, planned=planned))
        left = [k for k in left if k != index and k not in between]
        clock, due = leave, max(call.leave, due)
    return Reported(departure, done, [calls[k]._replace(done=False) for k in left])


def _retimed(call: Call, due: float, clock: float, pace: float) -> Call:
    def time(planned: float) -> float:
        return planned if (clock, pace) == (due, 1) else clock + (planned - due) * pace

    rests = tuple(
        BreakMade(rest.number, time(rest.start), time(rest.end)) for rest in call.rests if pace
    )
    times = map(time, (call.arrival, call.start, call.leave))
    return Call(
        call.node, next(times), next(times), next(times), rests, call.id, True, call.planned
    )


def _warn_of_passing(today: Instance, node: int, time: float, passed: list[int]) -> None:
    if passed:
        warn(
            f"{today.called(node)} was served at {today.show_time(time)}, too soon for "
            f"{', '.join(map(today.called, passed))} to have come first, so they are still to do. "
            "If they are done, give their actual times"
        )


def _driven_on(timetable: Timetable, route: EarlierRoute, known: Reported) -> Reported:
    ahead = listed(known.ahead)
    start = Start(place_after(route, known.done), known.done[-1].leave)
    breaks = {rest.number: (k, rest.pinned) for k, call in enumerate(ahead) for rest in call.rests}
    way = Journey(timetable, replace(route.vehicle, start=start), [c.node for c in ahead], breaks)
    return known._replace(ahead=way.calls)
