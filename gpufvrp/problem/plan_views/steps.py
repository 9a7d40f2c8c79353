"""A route as its driver meets it, from the departure to the return."""

import math
from collections.abc import Iterator, Mapping
from itertools import groupby
from types import MappingProxyType
from typing import NamedTuple

import numpy as np

from gpufvrp.problem.fuzzy import TOLERANCE
from gpufvrp.problem.instance import Instance
from gpufvrp.problem.plan import Plan, Range, Route, Stop, Times, route_paths


class Step(NamedTuple):
    """Times are the medians of simulated days, and None where time plays no part."""

    kind: str  # start, stop, break, reload or end
    node: int
    leg: float = 0.0  # the distance to here
    order: int | None = None  # among the route's stops, from 1
    demand: Range | None = None  # of a stop, or at a depot of the trip that begins there
    to_load: float | None = None  # at a depot
    further: Mapping[str, float] = MappingProxyType({})  # like `demand`, of the other loads
    arrival: Times | None = None
    wait: float = 0.0
    leave: float | None = None
    window: tuple[float, float] = (0.0, math.inf)
    late_chance: float | None = None
    aboard: float | None = None  # after a stop, where anything is collected
    late: float = 0.0  # as planned
    faults: tuple[str, ...] = ()  # the rules that are broken here
    refill_below: float | None = None  # with less aboard after this stop, refill before the next


def route_steps(instance: Instance, plan: Plan) -> list[list[Step]]:
    """Every output of a plan asks for them, so they are kept with it."""
    if vars(plan).get("_steps", (None,))[0] is not instance:
        vars(plan)["_steps"] = instance, _route_steps(instance, plan)
    return vars(plan)["_steps"][1]


def _route_steps(instance: Instance, plan: Plan) -> list[list[Step]]:
    demands = instance.demands.planning_triangles
    opens = instance.service_windows(plan.model.satisfaction)[0]
    ready = np.where(plan.model.waits, opens, -math.inf)
    return [
        _with_faults(
            route,
            _with_breaks(
                instance, plan, route, [*_steps(instance, demands, ready, stops, path, route)]
            ),
        )
        for stops, path, route in zip(
            plan.routes, route_paths(plan, instance), plan.details, strict=True
        )
    ]


def _steps(
    instance: Instance,
    demands: np.ndarray,
    ready: np.ndarray,
    stops: list[int],
    path: list[int],
    route: Route,
) -> Iterator[Step]:
    """An early vehicle waits until a node is `ready`."""

    def further(nodes: list[int]) -> dict[str, float]:
        return {name: float(loads[nodes].sum()) for name, loads in instance.loads.items()}

    legs = iter(instance.distance_lookup[path[:-1], path[1:]].tolist())
    trips = [list(trip) for is_trip, trip in groupby(stops, bool) if is_trip]
    order = 0
    for index, trip in enumerate(trips):
        cargo = route.trips[index], route.to_load[index], further(trip)
        if not index:
            yield Step("start", path[0], 0.0, None, *cargo, leave=route.departure)
        else:
            step = Step("reload", path[0], next(legs), None, *cargo)
            yield (_reloading(instance, step, route, index - 1, trip) if route.schedule else step)
        for stop in trip:
            order += 1
            demand = Range(*demands[stop].tolist())
            times = _visit(instance, route.schedule[order - 1], ready) if route.schedule else ()
            step = Step("stop", stop, next(legs), order, demand, None, further([stop]), *times)
            if route.refill_below:
                step = step._replace(refill_below=route.refill_below[order - 1 + index])
            yield step._replace(aboard=route.aboard[order - 1]) if route.aboard else step
    if route.end is not None:
        yield Step("end", path[-1], next(legs), arrival=route.back)


def _with_faults(route: Route, steps: list[Step]) -> list[Step]:
    """A rule that no one stop breaks is told at the route's last step."""
    late = {stop.customer: stop.late for stop in route.schedule if stop.late > TOLERANCE}
    for index, step in enumerate(steps if route.violations or late else ()):
        faults = [
            v.stops[step.node] for v in route.violations if step.order and step.node in v.stops
        ]
        faults += [v.text for v in route.violations if not v.stops and step is steps[-1]]
        steps[index] = step._replace(late=late.get(step.node, 0.0), faults=tuple(faults))
    return steps


def _with_breaks(instance: Instance, plan: Plan, route: Route, steps: list[Step]) -> list[Step]:
    """On the median day, each begins as soon as it may. One that has begun stays as it was."""
    vehicle, now = instance.vehicle(route.vehicle), plan.now or 0
    taken = [(rest, number) for number, rest in enumerate(route.breaks) if rest]
    for earlier, (rest, number) in enumerate(sorted(taken, key=lambda pair: pair[0].after)):
        at, window = rest.after + earlier + 1, (rest.start, rest.start)
        if vehicle.id == route.vehicle and number < len(vehicle.breaks):
            window = vehicle.breaks[number].window(route.departure or 0)
        start = rest.start if rest.start < now else max(steps[at - 1].leave or 0, window[0], now)
        leave = start + rest.end - rest.start
        steps.insert(
            at, Step("break", steps[0].node, window=window, arrival=Times.at(start), leave=leave)
        )
    return steps


def _visit(instance: Instance, visit: Stop, ready: np.ndarray) -> tuple:
    """The fields of a step from `arrival` on."""
    earliest, _, latest = instance.windows[visit.customer].tolist()
    opens = float(ready[visit.customer])
    if visit.window:
        *sooner, last = instance.windows_of(visit.customer)
        earliest, latest = next(
            (w for w in sooner if visit.arrival.median <= w[1] + TOLERANCE), last
        )
        opens = earliest if opens > -math.inf else opens
    wait = visit.wait if visit.done else max(opens - visit.arrival.median, 0)
    return visit.arrival, wait, visit.median_leave, (earliest, latest), visit.late_chance


def _reloading(instance: Instance, step: Step, route: Route, index: int, trip: list[int]) -> Step:
    """On the median day. After a certain arrival it leaves as planned."""
    arrival, planned = route.reloads[index], route.trip_departures[index]
    loaded = arrival.median + float(instance.reload_times[step.node])
    leave = max(loaded, float(instance.releases[trip].max()))
    if arrival.low == arrival.high:
        leave = planned
    return step._replace(arrival=arrival, wait=max(leave - loaded, 0), leave=leave)
