"""The common evaluator: a plan's exact cost, its violations, and each route's figures."""

from collections import Counter
from collections.abc import Iterator
from itertools import pairwise

import numpy as np
from torch import Tensor

from gpufvrp.analysis.timetable import timetables
from gpufvrp.batch import fuzzy
from gpufvrp.batch.costs import route_costs
from gpufvrp.batch.plans import Plans
from gpufvrp.batch.problem import Problem
from gpufvrp.batch.recourse import expected_detours, refill_chances
from gpufvrp.problem.fuzzy import TOLERANCE
from gpufvrp.problem.plan import Cost, Plan, Range, Route, Run

_POISSON_DEVIATIONS = 3


def evaluate_routes(problem: Problem, routes: list[list[int]], run: Run | None = None) -> Plan:
    """`routes` must have passed `checked_routes`."""
    plans = Plans.from_routes([routes], problem.device)

    def by_route(values: Tensor) -> list[float]:
        return values[plans.ends].tolist()

    refills = problem.exact_refills(plans)
    costs, excess = route_costs(problem, plans, expected_detours(problem, plans, refills))
    figures = zip(
        routes,
        by_route(costs.distance),
        by_route(costs.recourse),
        by_route(_fit(problem, plans)),
        by_route(refill_chances(problem, plans, refills)),
        timetables(problem, plans, routes),
        strict=True,
    )
    details = [
        Route(
            [problem.instance.ids[stop] for stop in route],
            distance,
            max(recourse, 0.0),
            _load_range(problem, route),
            fit,
            chance,
            *timetable,
        )
        for route, distance, recourse, fit, chance, timetable in figures
    ]
    violations = list(_coverage(problem, routes))
    amounts = {rule: by_route(over) for rule, over in excess.items()}
    for index, (stops, route) in enumerate(zip(routes, details, strict=True)):
        violations += [
            f"route {index + 1}: {rule}: {_explain(problem, rule, stops, route, over[index])}"
            for rule, over in amounts.items()
            if over[index] > 0
        ]
    parts = (costs.stacked()[:-1] * plans.ends).sum((1, 2)).clamp(min=0)
    return Plan(
        routes,
        Cost(*parts.tolist()),
        violations,
        details,
        problem.model,
        run,
        problem.instance.clock,
        problem.instance.ids[1:],
    )


def _fit(problem: Problem, plans: Plans) -> Tensor:
    triangles = problem.tensor(problem.instance.demands.planning_triangles)
    loads = plans.running_sum(triangles[plans.tours])
    return fuzzy.credibility_within_tolerance(loads, problem.instance.capacity)


def _load_range(problem: Problem, route: list[int]) -> Range:
    """Triangles add; scenarios span their days, and Poisson three deviations each way."""
    demands = problem.instance.demands
    days, mean = demands.scenarios[route].sum(0), demands.poisson[route].sum()
    spread = _POISSON_DEVIATIONS * np.sqrt(mean) * np.array([-1, 0, 1])
    corners = demands.triangles[route].sum(0) + (mean + spread).clip(min=0)
    return Range(*(corners + np.array([days.min(), days.mean(), days.max()])).tolist())


def _coverage(problem: Problem, routes: list[list[int]]) -> Iterator[str]:
    instance = problem.instance
    visits = Counter(stop for route in routes for stop in route)
    for customer in range(1, instance.customers + 1):
        if visits[customer] != 1:
            how = f"served {visits[customer]} times" if visits[customer] else "not served"
            yield f"{instance.label(customer)} is {how}"
    if instance.vehicles is not None and len(routes) > instance.vehicles:
        yield f"too many routes: {len(routes)} for {instance.vehicles} vehicles"


def _explain(problem: Problem, rule: str, stops: list[int], route: Route, over: float) -> str:
    instance, model = problem.instance, problem.model
    if rule == "no_road" and instance.blocked is not None:
        legs = [leg for leg in pairwise([0, *stops, 0]) if instance.blocked[leg]]
        return ", ".join(f"from {instance.label(a)} to {instance.label(b)}" for a, b in legs)
    if rule == "capacity":
        return (
            f"the load at credibility {model.credibility:g} is {over:g} above {instance.capacity:g}"
        )
    if rule == "max_distance":
        return f"the length is {over:g} above {instance.max_distance:g}"
    if rule == "min_stops":
        return f"it has {len(route.ids)} of the {model.min_stops} stops required"
    if rule == "depot_close":
        return f"it is back {over:g} after the depot closes"
    late = [stop for stop in route.schedule if stop.late > TOLERANCE / len(route.schedule)]
    return ", ".join(f"{stop.late:g} late at {instance.label(stop.customer)}" for stop in late)
