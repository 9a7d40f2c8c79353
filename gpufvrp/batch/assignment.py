"""Vehicles for the routes of a plan that names none."""

from collections import Counter
from collections.abc import Sequence

import numpy as np

from gpufvrp.batch.costs import route_costs
from gpufvrp.batch.problem import Problem
from gpufvrp.batch.route_lists import to_plans
from gpufvrp.problem.plan import AssignedRoute


def with_vehicles(problem: Problem, routes: Sequence[list[int]]) -> list[list[int]]:
    """The routes that fewest vehicles can drive choose first, each the cheapest that is left."""
    assigned, fleet = [AssignedRoute.of(route) for route in routes], problem.instance.fleet
    open_ = [index for index, route in enumerate(assigned) if route.vehicle is None]
    if len(fleet) == 1 or not open_:
        return list(routes)
    kinds = problem.vehicle_types.of_vehicle
    figures = []
    for kind in range(problem.vehicle_types.nobody):
        trial = [AssignedRoute(assigned[index], kinds.index(kind)) for index in open_]
        plans = to_plans(problem, trial, whole=False)
        figures.append(route_costs(problem, plans)[0].stacked()[[-1, 0]][:, plans.ends].cpu())
    violation, cost = np.array(figures).transpose(1, 2, 0)  # [route, kind]
    used = Counter(route.vehicle for route in assigned)
    for row in np.argsort((violation == 0).sum(1), kind="stable"):
        best = min(
            (used[k] >= fleet[k].count, violation[row, kind], cost[row, kind], k)
            for k, kind in enumerate(kinds)
        )[-1]
        used[best] += 1
        assigned[open_[row]] = AssignedRoute(
            assigned[open_[row]], best, assigned[open_[row]].departure
        )
    return list(assigned)
