"""What keeps a kind of vehicle from a customer, whatever else its route holds."""

import math
from dataclasses import replace
from functools import cached_property

import numpy as np

from gpufvrp.problem import rules
from gpufvrp.problem.distances.crow_flies import Distances
from gpufvrp.problem.distances.matrices import earliest_arrivals
from gpufvrp.problem.fleet import Vehicle
from gpufvrp.problem.fuzzy import TOLERANCE
from gpufvrp.problem.instance import Instance
from gpufvrp.problem.model import Model

# In the order in which they are blamed.
_BY_LOAD = [rules.SKILLS, rules.CAPACITY, rules.FURTHER_LIMITS]
_BLAMED = [
    *_BY_LOAD,
    *(rule for rule in rules.ROUTE_LIMITS if not rule.timed),
    *(rules.WINDOW, rules.SHIFT),
    *(rule for rule in rules.ROUTE_LIMITS if rule.timed),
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

    def arrivals(self, kind: Vehicle) -> np.ndarray:
        leaves = np.maximum(self.instance.releases, max(kind.shift[0], self.opens[kind.depot]))
        return leaves + self.way(True, kind.depot, True)

    def _broken(self) -> np.ndarray:
        """`[kind, rule, node]`."""
        never = np.zeros(len(self.loads), dtype=bool)
        found = map(self._of_kind, self.kinds)
        broken = np.array([[never | own.get(rule, never) for rule in _BLAMED] for own in found])
        broken[:, :, self.instance.depot_nodes] = False
        return broken

    def _of_kind(self, kind: Vehicle) -> dict[rules.Rule, np.ndarray]:
        instance, model = self.instance, self.model
        over = [
            instance.loads[k] > most + TOLERANCE for k, most in kind.limits if k in instance.loads
        ]
        broken = {
            rules.SKILLS: np.array([not needs <= kind.skills for needs in instance.needs]),
            rules.CAPACITY: self.loads > kind.capacity + TOLERANCE,
            rules.FURTHER_LIMITS: np.any(over, axis=0),
        }
        length = self.way(False, kind.depot, True) + self.way(False, kind.end, False)
        travel = 0 * length
        if model.windows != "none" and instance.has_times:
            arrivals, homeward = self.arrivals(kind), self.way(True, kind.end, False)
            travel = self.way(True, kind.depot, True) + homeward
            closing = min(kind.shift[1], math.inf if kind.end is None else self.closes[kind.end])
            back = np.maximum(arrivals, self.opens * model.waits) + self.service + homeward
            broken[rules.WINDOW] = (arrivals > self.closes + TOLERANCE) & (model.windows == "hard")
            broken[rules.SHIFT] = (back > closing + TOLERANCE) & (model.depot_close == "hard")
        errand = rules.Errand(length, travel, self.service)
        return broken | {
            rule: rule.least(errand) > rule.limit(kind, model) + TOLERANCE
            for rule in rules.ROUTE_LIMITS
            if rule.least
        }

    def reason(self, node: int) -> str | None:
        """Why no vehicle can serve the customer: what stops those that come closest."""
        if self.able[:, node].any():
            return None
        first = self.broken[:, :, node].argmax(1)
        rule, instance = _BLAMED[first.max()], self.instance
        kinds = [kind for kind, own in zip(self.kinds, first, strict=True) if own == first.max()]
        among = "vehicle" if len(kinds) == len(self.kinds) else "vehicle that suits it"
        if rule is rules.SKILLS:
            return f"no vehicle has the skills {', '.join(sorted(instance.needs[node]))}"
        if rule is rules.CAPACITY:
            most = max(kind.capacity for kind in kinds)
            return (
                f"too large for any {among}: it needs {self.loads[node]:g}, and one holds {most:g}"
            )
        if rule is rules.FURTHER_LIMITS:
            loads = [
                f"{instance.loads[name][node]:g} {name}"
                for name, most in kinds[0].limits
                if name in instance.loads and instance.loads[name][node] > most
            ]
            return f"too large for any {among}, with {' and '.join(loads)}"
        if rule is rules.WINDOW:
            soonest = min(self.arrivals(kind)[node] for kind in kinds)
            closes = instance.show_time(self.closes[node])
            return (
                f"out of every shift's reach: it closes at {closes}, "
                f"and no {among} is there before {instance.show_time(soonest)}"
            )
        if rule is rules.SHIFT:
            return f"out of every shift's reach: no {among} could finish in time"
        return f"the way there and back exceeds the {rule.name} of every {among}"
