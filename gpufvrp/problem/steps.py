"""A route as its driver meets it, from the departure to the return."""

import math
from collections.abc import Iterator
from dataclasses import dataclass, field
from itertools import groupby, pairwise

import numpy as np

from gpufvrp.problem.instance import Instance
from gpufvrp.problem.plan import Plan, Range, Route, Stop


@dataclass(frozen=True)
class Step:
    """Times are those of a likely day, and None where time plays no part."""

    kind: str  # start, stop, reload or end
    node: int
    leg: float = 0.0  # the distance to here
    order: int | None = None  # among the route's stops, from 1
    load: Range | None = None  # to take on at a depot, or to deliver at a stop
    further: dict[str, float] = field(default_factory=dict)  # likewise, of the other loads
    arrival: Range | None = None
    wait: float = 0.0
    leave: float | None = None
    window: tuple[float, float] = (0.0, math.inf)
    late_chance: float | None = None


def route_steps(instance: Instance, plan: Plan) -> list[list[Step]]:
    demands = instance.demands.planning_triangles
    opens = instance.service_windows(plan.model.satisfaction)[0] * plan.model.waits
    return [
        list(_Driver(instance, demands, opens, stops, route).steps())
        for stops, route in zip(plan.routes, plan.details, strict=True)
    ]


@dataclass
class _Driver:
    instance: Instance
    demands: np.ndarray  # [node, corner]
    ready: np.ndarray  # [node] an early vehicle waits until then
    stops: list[int]
    route: Route

    def steps(self) -> Iterator[Step]:
        instance, route = self.instance, self.route
        path = instance.vehicle(route.vehicle).path(self.stops)
        legs = iter(instance.ways[path[:-1], path[1:]].tolist())
        trips = [list(trip) for is_trip, trip in groupby(self.stops, bool) if is_trip]
        order, depot = 0, path[0]
        for (before, trip), load in zip(pairwise([[], *trips]), route.trips, strict=True):
            cargo = {"load": load, "further": self._further(trip)}
            if not before:
                yield Step("start", depot, leave=route.departure, **cargo)  # type: ignore[arg-type]
            else:
                times = self._reload(route.schedule[order - 1], trip) if route.schedule else {}
                yield Step("reload", depot, next(legs), **cargo, **times)  # type: ignore[arg-type]
            for stop in trip:
                times = self._visit(route.schedule[order]) if route.schedule else {}
                order += 1
                demand = Range(*self.demands[stop].tolist())
                yield Step("stop", stop, next(legs), order, demand, self._further([stop]), **times)
        if route.end is not None:
            yield Step("end", path[-1], next(legs), arrival=route.back)

    def _further(self, stops: list[int]) -> dict[str, float]:
        return {name: float(loads[stops].sum()) for name, loads in self.instance.loads.items()}

    def _leaves(self, visit: Stop) -> np.ndarray:
        starts = np.maximum(list(vars(visit.arrival).values()), self.ready[visit.customer])
        return starts + self.instance.service_triangles[visit.customer]

    def _visit(self, visit: Stop) -> dict:
        earliest, _, latest = self.instance.windows[visit.customer].tolist()
        return {
            "arrival": visit.arrival,
            "wait": max(float(self.ready[visit.customer]) - visit.arrival.likely, 0),
            "leave": float(self._leaves(visit)[1]),
            "window": (earliest, latest),
            "late_chance": visit.late_chance,
        }

    def _reload(self, last: Stop, trip: list[int]) -> dict:
        instance = self.instance
        depot = instance.vehicle(self.route.vehicle).depot
        drive = instance.leg_triangles([last.customer], [depot])[0]
        arrival = Range(*(self._leaves(last) + drive).tolist())
        loaded = arrival.likely + float(instance.reload_times[depot])
        leave = max(loaded, float(instance.releases[trip].max()))
        return {"arrival": arrival, "wait": leave - loaded, "leave": leave}
