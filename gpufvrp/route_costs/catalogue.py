"""The routes that a search has met and that keep the rules, and the cheapest choice among them."""

import math
from collections import Counter
from collections.abc import Callable, Iterable, Sequence

import numpy as np

from gpufvrp.batch.costs import route_costs
from gpufvrp.batch.problem import Problem
from gpufvrp.batch.route_lists import to_plans
from gpufvrp.problem.routes import AssignedRoute
from gpufvrp.problem.rules import prizes
from gpufvrp.route_costs.partition import RouteColumns, cheaper_choice
from gpufvrp.route_costs.route_keys import RouteKey

Values = Callable[[Sequence[RouteKey]], np.ndarray]
_MOST_STOPS = 40_000  # of the latest routes, which are chosen among


def keys_of(routes: Iterable[list[int]]) -> list[RouteKey]:
    return [RouteKey(AssignedRoute.of(route).vehicle or 0, tuple(route)) for route in routes]


def routes_of(keys: Iterable[RouteKey]) -> list[list[int]]:
    return [AssignedRoute(key.stops, key.vehicle) for key in sorted(keys)]


class Catalogue:
    def __init__(self, problem: Problem) -> None:
        self.problem, self.prizes = problem, prizes(problem.instance, problem.model)
        self.keeps_rules: dict[RouteKey, bool] = {}
        self.eligible: dict[RouteKey, None] = {}  # for a plan, with the latest last

    def lawful(self, keys: Iterable[RouteKey]) -> list[RouteKey]:
        keys = list(dict.fromkeys(keys))
        if new := [key for key in keys if key not in self.keeps_rules]:
            routes: list[list[int]] = [AssignedRoute(key.stops, key.vehicle) for key in new]
            plans = to_plans(self.problem, routes, whole=False)
            broken = route_costs(self.problem, plans)[0].violation[plans.ends] > 0
            self.keeps_rules |= zip(new, (~broken).tolist(), strict=True)
        return [key for key in keys if self.keeps_rules[key]]

    def admit(self, keys: Iterable[RouteKey]) -> None:
        for key in self.lawful(keys):
            self.eligible[key] = self.eligible.pop(key, None)

    def is_feasible(self, plan: Sequence[RouteKey]) -> bool:
        fleet, used = self.problem.instance.fleet, Counter(key.vehicle for key in plan)
        counted = all(count <= fleet[vehicle].count for vehicle, count in used.items())
        return counted and len(self.lawful(plan)) == len(plan) and self.forgone(plan) < math.inf

    def forgone(self, plan: Sequence[RouteKey]) -> float:
        left_out = set(range(1, self.problem.customers + 1)).difference(*(k.stops for k in plan))
        return math.fsum(self.prizes[list(left_out)])

    def cheapest(
        self, start: Sequence[RouteKey], among: Iterable[RouteKey], values: Values, seconds: float
    ) -> list[RouteKey]:
        """`start` is a feasible plan, and the result if nothing cheaper is found."""
        others = list(among)[::-1]
        count = int(np.searchsorted(np.cumsum([len(key.stops) for key in others]), _MOST_STOPS))
        keys = list(dict.fromkeys([*start, *others[:count]]))
        costs = values(keys)
        costs = np.where(costs < math.inf, costs, 100 * costs[costs < math.inf].max(initial=1))
        # Of the routes through the same customers, only the cheapest can be chosen.
        best = {
            (keys[k].vehicle, frozenset(keys[k].stops)): k for k in np.argsort(-costs, stable=True)
        }
        kept = sorted({*range(len(start)), *best.values()})
        fleet, customers = self.problem.instance.fleet, self.problem.customers
        optional = [k for k in range(1, customers + 1) if self.prizes[k] < math.inf]
        served = [[stop for stop in keys[k].stops if stop] for k in kept] + [[k] for k in optional]
        columns = RouteColumns(
            np.r_[costs[kept], self.prizes[optional]],
            np.array([keys[k].vehicle for k in kept] + [len(fleet)] * len(optional)),
            np.array(list(map(len, served))),
            np.concatenate(served),
        )
        visited = {stop for key in start for stop in key.stops}
        known = np.array([k < len(start) for k in kept] + [k not in visited for k in optional])
        counts = np.array([*(min(kind.count, customers) for kind in fleet), customers], float)
        chosen = cheaper_choice(columns, known, counts, seconds)
        return (
            list(start)
            if chosen is None
            else [keys[k] for k, c in zip(kept, chosen, strict=False) if c]
        )
