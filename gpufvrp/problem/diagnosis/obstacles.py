"""What keeps a kind of vehicle from a customer, whatever else its route holds."""

import math
from dataclasses import replace
from functools import cached_property
from typing import Any

import numpy as np

from gpufvrp.problem import rules, working_day
from gpufvrp.problem.distances.crow_flies import Distances
from gpufvrp.problem.distances.matrices import earliest_arrivals
from gpufvrp.problem.fleet import Vehicle
from gpufvrp.problem.fuzzy import TOLERANCE
from gpufvrp.problem.instance import Instance
from gpufvrp.problem.model import Model
from gpufvrp.problem.wording.clock import clock_start

# In the order in which they are blamed.
_BY_LOAD = [rules.SKILLS, rules.CAPACITY, rules.FURTHER_LIMITS]
_BLAMED = [
    *_BY_LOAD,
    *(rule for rule in rules.ROUTE_LIMITS if not rule.timed),
    *(rules.WINDOW, rules.SHIFT, rules.BREAK),
    *(rule for rule in rules.ROUTE_LIMITS if rule.timed),
    rules.SHIPMENT,
]


class Obstacles:
    """Each is a proof: ways are the shortest by any other places, and service there is free."""

    def __init__(self, instance: Instance, model: Model) -> None:
        self.instance, self.model = instance, model
        counts: dict[Vehicle, Vehicle] = {}
        for vehicle in instance.fleet:
            first = counts.get(vehicle.nameless(), replace(vehicle, count=0))
            counts[vehicle.nameless()] = replace(first, count=first.count + vehicle.count)
        self.kinds = [kind for kind in counts.values() if kind.count]
        self.loads = instance.demands.planning_loads(model.credibility) * (model.credibility > 0)
        # What a vehicle must hold for each stop alone, with what it collects there.
        self.sizes = np.column_stack([self.loads, *instance.loads.values()])
        self.sizes = self.sizes + instance.aboard_changes.clip(min=0)
        self.opens, self.closes = instance.service_windows(model.satisfaction)
        self.service = instance.service_at(model.travel_credibility)
        self._ways: dict[tuple[bool, int, bool], np.ndarray] = {}
        self.shortest = False
        self.broken = self._broken()
        if self.broken[:, len(_BY_LOAD) :].any():
            self.shortest, self._ways = True, {}
            self.broken = self._broken()

    @cached_property
    def travel(self) -> Distances:
        return self.instance.travel(self.model.travel_credibility)

    @cached_property
    def able(self) -> np.ndarray:
        """`[kind, node]`."""
        return np.asarray(~self.broken.any(1))

    def way(self, timed: bool, node: int | None, outward: bool) -> np.ndarray:
        """`[node]` from a depot, or to it."""
        if node is None:
            return np.zeros(len(self.loads))
        if (timed, node, outward) not in self._ways:
            matrix = self.travel if timed else self.instance.distance_lookup
            matrix = matrix if outward else matrix.T
            found = earliest_arrivals(matrix, origin=node) if self.shortest else matrix[node]
            self._ways[timed, node, outward] = found
        return self._ways[timed, node, outward]

    def pace(self, kind: Vehicle) -> float:
        """The least factor on its travel times, at any time of day."""
        return float(self.instance.traffic[:, 1].min(initial=1)) / kind.speed_factor

    def closing(self, kind: Vehicle) -> float:
        return self.instance.closing_of(kind) if self.model.depot_close == "hard" else math.inf

    def reached(self, kind: Vehicle, leaves: np.ndarray, times: np.ndarray) -> np.ndarray:
        return working_day.arrivals(self.instance.traffic, leaves, times / kind.speed_factor)

    def arrivals(self, kind: Vehicle) -> np.ndarray:
        leaves = np.maximum(self.instance.releases, self.instance.opening_of(kind))
        return self.reached(kind, leaves, self.way(True, kind.depot, True))

    def deliveries(self, kind: Vehicle) -> np.ndarray:
        """`[node]` the first arrival, which for a shipment's second stop is by way of the first."""
        instance, arrivals = self.instance, self.arrivals(kind)
        second = np.flatnonzero(instance.collect_from)
        first = instance.collect_from[second]
        legs = self.travel[first, second]
        leaves = np.maximum(arrivals, self.opens * self.model.waits)[first] + self.service[first]
        if self.shortest:
            late = self.reached(kind, leaves, legs) > self.closes[second]
            doubted = np.flatnonzero(late | self._late_back(kind, leaves, legs, second))
            legs[doubted] = [self.way(True, first[k], True)[second[k]] for k in doubted]
        arrivals[second] = np.maximum(arrivals[second], self.reached(kind, leaves, legs))
        return arrivals

    def _late_back(
        self, kind: Vehicle, leaves: np.ndarray, legs: np.ndarray, nodes: np.ndarray
    ) -> np.ndarray:
        start = np.maximum(self.reached(kind, leaves, legs), self.opens[nodes] * self.model.waits)
        homeward = self.way(True, kind.end, False)[nodes]
        back = self.reached(kind, start + self.service[nodes], homeward)
        return back > self.closing(kind) + TOLERANCE

    def hopeless_break(self, kind: Vehicle) -> int | None:
        """The number of one that is taken on every route, but fits none."""
        first, last = self.instance.opening_of(kind), self.closing(kind)
        for number, rest in enumerate(kind.breaks, 1):
            opens, closes = rest.window(first)
            longest = kind.max_duration - rest.opens * rest.from_departure
            too_long = max(opens, first) + rest.duration > last or rest.duration > longest
            if rest.always and (closes < first or too_long):
                return number
        return None

    def _without_break(self, kind: Vehicle) -> np.ndarray:
        """`[node]` whether service lasts throughout a break's window."""
        blocked = np.full(len(self.loads), self.hopeless_break(kind) is not None)
        ends = np.maximum(self.arrivals(kind), self.opens) + self.service
        for rest in kind.breaks if self.model.windows == "hard" else ():
            if not rest.from_departure:
                blocked |= (self.closes < rest.opens) & (ends > rest.closes + TOLERANCE)
        return blocked

    def _broken(self) -> np.ndarray:
        """`[kind, rule, node]`."""
        never = np.zeros(len(self.loads), dtype=bool)
        found = map(self._of_kind, self.kinds)
        broken = np.array(
            [[never | broken_by.get(rule, never) for rule in _BLAMED] for broken_by in found]
        )
        broken[:, :, self.instance.depot_nodes] = False
        return broken

    def _of_kind(self, kind: Vehicle) -> dict[rules.Rule, np.ndarray]:
        instance, model = self.instance, self.model
        limits = [dict(kind.limits).get(name, math.inf) for name in instance.loads]
        broken: dict[rules.Rule, Any] = {
            rules.SKILLS: np.array([not needs <= kind.skills for needs in instance.needs]),
            rules.CAPACITY: self.sizes[:, 0] > kind.capacity + TOLERANCE,
            rules.FURTHER_LIMITS: (self.sizes[:, 1:] > np.add(limits, TOLERANCE)).any(1),
        }
        length = self.way(False, kind.depot, True) + self.way(False, kind.end, False)
        travel = 0 * length
        if model.windows != "none" and instance.has_times:
            arrivals, homeward = self.deliveries(kind), self.way(True, kind.end, False)
            travel = (self.way(True, kind.depot, True) + homeward) * self.pace(kind)
            broken[rules.WINDOW] = (arrivals > self.closes + TOLERANCE) & (model.windows == "hard")
            broken[rules.SHIFT] = self._late_back(
                kind, arrivals, 0 * travel, np.arange(len(travel))
            )
            broken[rules.BREAK] = self._without_break(kind)
        errand = rules.Errand(length, travel, self.service)
        broken |= {
            rule: rule.least(errand) > rule.limit(kind, model) + TOLERANCE
            for rule in rules.ROUTE_LIMITS
            if rule.least
        }
        partners = instance.deliver_to + instance.collect_from
        barred = np.logical_or.reduce(list(broken.values()))[partners] | (kind.max_stops < 2)
        return broken | {rules.SHIPMENT: np.where(partners > 0, barred, False)}

    def reason(self, node: int) -> str | None:
        """Why no vehicle can serve the customer: what stops those that come closest."""
        if self.able[:, node].any():
            return None
        first = self.broken[:, :, node].argmax(1)
        rule, instance = _BLAMED[first.max()], self.instance
        kinds = [
            kind
            for kind, rules_broken in zip(self.kinds, first, strict=True)
            if rules_broken == first.max()
        ]
        among = "vehicle" if len(kinds) == len(self.kinds) else "vehicle that suits it"
        if rule is rules.SKILLS:
            return f"no vehicle has the skills {', '.join(sorted(instance.needs[node]))}"
        if rule is rules.CAPACITY:
            most = max(kind.capacity for kind in kinds)
            needed = self.sizes[node, 0]
            return f"too large for any {among}: it needs {needed:g}, and one holds {most:g}"
        if rule is rules.FURTHER_LIMITS:
            loads = [
                f"{size:g} {name}"
                for name, size in zip(instance.loads, self.sizes[node, 1:], strict=True)
                if size > dict(kinds[0].limits).get(name, math.inf)
            ]
            return f"too large for any {among}, with {' and '.join(loads)}"
        source = instance.collect_from[node]
        if rule is rules.SHIPMENT:
            other = instance.label(source or instance.deliver_to[node])
            return f"no vehicle can serve both it and {other}, the other stop of its shipment"
        if rule is rules.BREAK:
            number, name = self.hopeless_break(kinds[0]), kinds[0].id
            if number:
                return (
                    f"break {number} of vehicle {name!r} is taken on every route, but fits no shift"
                )
            return f"its service would last throughout the window of a break of every {among}"
        if rule is rules.WINDOW:
            soonest = min(self.deliveries(kind)[node] for kind in kinds)
            closes = instance.show_time(self.closes[node])
            if source:
                return (
                    f"its shipment from {instance.label(source)} cannot be in time: it closes at "
                    f"{closes}, and no {among} brings it before {instance.show_time(soonest)}"
                )
            return (
                f"out of every shift's reach: it closes at {closes}, "
                f"and no {among} is there before {instance.show_time(soonest)}"
                f"{clock_start(instance.listed.first_day)}"
            )
        if rule is rules.SHIFT:
            brought = f" with the shipment from {instance.label(source)}" * bool(source)
            return f"out of every shift's reach: no {among} could finish in time{brought}"
        return f"the way there and back exceeds the {rule.name} of every {among}"
