"""How far each vehicle of an earlier plan has come by a time of day."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np

from gpufvrp.problem.errors import InputError, located
from gpufvrp.problem.instance import Instance
from gpufvrp.problem.model import Model
from gpufvrp.problem.plan import TakenBreak
from gpufvrp.problem.under_way.roles import Stage
from gpufvrp.problem.validation import checks


class Call(NamedTuple):
    """One entry of a route, with its planned times."""

    node: int | None  # today's: 0 for a reload, and None for a stop that is no longer listed
    id: str
    arrival: float
    start: float
    leave: float


class EarlierRoute(NamedTuple):
    vehicle: int
    departure: float
    calls: list[Call]
    back: float
    to_load: list[float]
    breaks: list[TakenBreak | None]


@dataclass
class Past:
    """Of a vehicle that has left. Times are as they were reported, or else as planned."""

    route: EarlierRoute
    done: list[Call] = field(default_factory=list)
    coming: list[Call] = field(default_factory=list)  # the rest of the trip
    heading_for: Call | None = None
    stage: Stage = Stage.ON_TRIP
    free: float = 0.0  # when it left the last place, or will
    home: float = math.inf  # when it is at the depot, if it is homeward
    driving: float = 0.0
    breaks: list[TakenBreak | None] = field(default_factory=list)  # those that have begun

    @property
    def entries(self) -> list[int]:
        return [call.node for call in self.done if call.node is not None]

    @property
    def trips_before(self) -> int:
        return sum(call.node == 0 for call in self.done)

    @property
    def on_this_trip(self) -> list[int]:
        """The stops that are done, and still listed."""
        entries = [0, *self.entries]
        return entries[len(entries) - entries[::-1].index(0) :]


def earlier_route(
    instance: Instance, model: Model, nodes: Sequence[int | None], vehicle: int, details: Mapping
) -> EarlierRoute:
    """`details` are as a solution file has them, and `nodes` are the route's entries today."""
    service, home = instance.service_at(model.travel_credibility), instance.fleet[vehicle].depot
    stops, reloads = iter(details["schedule"]), iter(details.get("reloads", ()))
    calls: list[Call] = []
    for index, node in enumerate(nodes):
        if node == 0:
            own = next(reloads, None)
            arrival = calls[-1].leave if own is None else _time(own["likely"])
            trip = [*nodes[index + 1 :], 0]
            released = instance.releases[[k or 0 for k in trip[: trip.index(0)]]].max(initial=0)
            leave = max(arrival + float(instance.reload_times[home]), float(released))
            calls.append(Call(0, instance.ids[home], arrival, arrival, leave))
        else:
            stop = next(stops)
            start = _time(stop["start"])
            leave = (
                start + float(service[node]) if node else _time(stop.get("median_leave") or start)
            )
            calls.append(
                Call(node, str(stop["id"]), start - _time(stop["wait"]), start, max(leave, start))
            )
    departure = _time(details["departure"])
    back = (
        departure + _time(details["duration"])
        if "duration" in details
        else _time(details["back"]["likely"])
    )
    breaks = [
        own
        and TakenBreak(
            checks.whole(own["after"], "after", 0), _time(own["start"]), _time(own["end"])
        )
        for own in details.get("breaks", ())
    ]
    to_load = [checks.number(load, "to_load") for load in details.get("to_load", ())]
    return EarlierRoute(vehicle, departure, calls, back, to_load, breaks)


def _time(value: Any) -> float:
    return checks.number(value, "a time of the plan")


def require_reports_fit(instance: Instance, routes: Sequence[EarlierRoute], now: float) -> None:
    planned = {call.node for route in routes for call in route.calls}
    for node in np.flatnonzero(_reported(instance)).tolist():
        with located(instance.label, node):
            if node not in planned:
                raise InputError("it has an actual time or amount, but is not in the earlier plan")
            if instance.actual_times[node] > now:
                time, shown = map(instance.show_time, (instance.actual_times[node], now))
                raise InputError(f"its actual time is {time}, but now is only {shown}")


def _reported(instance: Instance) -> np.ndarray:
    return ~(np.isnan(instance.actual_times) & np.isnan(instance.actual_amounts))


def past_of(instance: Instance, route: EarlierRoute, now: float) -> Past | None:
    """None if it has not left. A reported time moves the times after it."""
    reported = _reported(instance)
    known = max(
        (k + 1 for k, call in enumerate(route.calls) if reported[call.node or 0]), default=0
    )
    if route.departure >= now and not known:
        return None
    past = Past(route, free=min(route.departure, now), breaks=[None] * len(route.breaks))
    left = route.departure  # as planned
    for leg, call in enumerate([*route.calls, Call(0, "", route.back, route.back, route.back)]):
        if past.free >= now and leg >= known:
            break
        delay = past.free - left
        rests = [(k, own) for k, own in enumerate(route.breaks) if own and own.after == leg]
        resting = sum(own.end - own.start for _, own in rests)
        for index, own in rests:
            if own.start + delay < now or leg < known:
                start = own.start + delay
                past.breaks[index] = TakenBreak(len(past.entries), start, own.end + delay)
        timed = _as_it_went(instance, call, call.arrival + delay)
        ends = leg == len(route.calls)
        begun = not ends and (leg < known or (timed.start if call.node else timed.leave) < now)
        if not begun:
            if call.node == 0:
                past.stage, past.home = Stage.HOMEWARD, timed.arrival
            past.heading_for = call if call.node else None
            taken = filter(None, (past.breaks[k] for k, _ in rests))
            past.free += sum(own.end - own.start for own in taken)
            break
        past.done.append(timed)
        past.driving += max(call.arrival - left - resting, 0)
        past.free, left = timed.leave, call.leave
    ahead = [*(call.node for call in route.calls[len(past.done) :]), 0]
    if past.stage is Stage.ON_TRIP:
        past.coming = route.calls[len(past.done) :][: ahead.index(0)]
        past.free = past.free if past.heading_for else max(past.free, now)
    return past


def _as_it_went(instance: Instance, call: Call, arrival: float) -> Call:
    stay, waited = call.leave - call.start, call.start > call.arrival
    start = max(
        arrival, call.start if waited else min(call.start, instance.windows[call.node or 0, 0])
    )
    if call.node and not math.isnan(actual := float(instance.actual_times[call.node])):
        start = actual
    return call._replace(arrival=min(arrival, start), start=start, leave=start + stay)
