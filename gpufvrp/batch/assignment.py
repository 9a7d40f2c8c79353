"""Vehicles, departures and breaks for the routes of a plan that states none."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import replace

import numpy as np
import torch

from gpufvrp.batch.costs import route_costs
from gpufvrp.batch.problem import Problem
from gpufvrp.batch.route_lists import departures, to_plans
from gpufvrp.batch.schedule import schedule
from gpufvrp.problem.routes import AssignedRoute
from gpufvrp.problem.rules import BREAK

_DEPARTURES = 8  # that are tried
_MOST_FOR_PAIRS = 40  # stops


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
        assigned[open_[row]] = assigned[open_[row]].but(vehicle=best)
    return list(assigned)


def completed(problem: Problem, routes: Sequence[list[int]]) -> list[list[int]]:
    """With vehicles, and where a schedule has no closed form, with departures and breaks."""
    routes = with_vehicles(problem, routes)
    if not (problem.stepwise and routes):
        return routes
    assigned = list(map(AssignedRoute.of, routes))
    if any(route.departure is None for route in assigned):
        plans = to_plans(problem, routes, whole=False)
        usual = schedule(problem, plans, departure=departures(problem, plans, routes)).departure
        assigned = [
            route.but(departure=time) if route.departure is None else route
            for route, time in zip(assigned, usual[plans.starts].tolist(), strict=True)
        ]
    chosen = [AssignedRoute.of(route).departure is None for route in routes]
    for index, route in enumerate(assigned):
        count = len(problem.instance.fleet[route.vehicle or 0].breaks) * (BREAK in problem.rules)
        if count and route.breaks is None:
            assigned[index] = _with_breaks(problem, route, count, chosen[index])
    return list(assigned)


def _with_breaks(problem: Problem, route: AssignedRoute, count: int, free: bool) -> AssignedRoute:
    """On the legs where they do least harm, two at a time. A `free` departure may come sooner."""
    legs = torch.arange(-1, len(route) + 1, device=problem.device)
    best = legs.new_full((problem.vehicle_types.breaks.shape[1],), -1)
    one, usual = to_plans(problem, [route], whole=False), route.departure or 0.0
    soonest = float(schedule(problem, one, departure=0 * one.tours.double()).departure[0, 0])
    times = np.linspace(usual, soonest, _DEPARTURES if free and usual > soonest else 1)
    together = 2 if count > 1 and len(route) <= _MOST_FOR_PAIRS else 1
    for first in range(count - together + 1):
        grid = torch.cartesian_prod(torch.arange(len(times)).to(legs), *[legs] * together)
        tried = best.repeat(len(grid), 1)
        tried[:, first : first + together] = grid[:, 1:]
        plans = one[0 * grid[:, 0]]
        plans = replace(plans, breaks=tried[:, None].expand(-1, plans.tours.shape[1], -1))
        leaves = problem.tensor(times)[grid[:, :1]].expand(plans.tours.shape)
        costs = route_costs(problem, plans, None, leaves)[0].stacked()[[0, -1], :, -1]
        choice = int(np.lexsort(costs.cpu().numpy().round(7))[0])
        best, departure = tried[choice], float(leaves[choice, 0])
    after = [None if entries < 0 else entries for entries in best[:count].tolist()]
    return route.but(departure=departure, breaks=after)
