"""The common evaluator: a plan's exact cost, its violations, and each route's figures."""

import math
from dataclasses import replace
from itertools import accumulate, groupby, pairwise
from typing import Any

import numpy as np
from torch import Tensor

from gpufvrp.analysis import violations
from gpufvrp.analysis.timetable import timetables
from gpufvrp.batch import fuzzy
from gpufvrp.batch.assignment import completed
from gpufvrp.batch.costs import route_costs
from gpufvrp.batch.pickups import room
from gpufvrp.batch.plans import Plans
from gpufvrp.batch.problem import Problem
from gpufvrp.batch.recourse import expected_detours, refill_chances
from gpufvrp.batch.route_lists import departures, to_plans
from gpufvrp.batch.schedule import planned_schedule
from gpufvrp.batch.violations import route_work
from gpufvrp.problem import rules
from gpufvrp.problem.demands import poisson_reach
from gpufvrp.problem.diagnosis.fleet import left_out
from gpufvrp.problem.fuzzy import TOLERANCE
from gpufvrp.problem.instance import Instance
from gpufvrp.problem.plan import (
    AssignedRoute,
    Cost,
    Plan,
    Range,
    Route,
    Run,
    Violation,
    numbering_of,
    with_violations,
)
from gpufvrp.problem.rules import prizes
from gpufvrp.problem.wording.breaches import Breach

_POISSON_DEVIATIONS = 3


def evaluate_routes(
    problem: Problem, routes: list[list[int]], run: Run | None = None, rough: bool = False
) -> Plan:
    """`routes` must have passed `checked_routes`. Where days are sampled, `rough` takes few."""
    plan, demands = as_planned(problem, routes, run), problem.instance.demands
    if problem.needs_days or _times_vary(problem.instance, plan):
        from gpufvrp.analysis.sampled import on_fresh_days  # it loads Warp

        plan = on_fresh_days(problem, plan, rough)
    if not demands.is_sample:
        return plan
    details = [
        replace(route, refill_chance_high=demands.highest_chance(route.refill_chance))
        for route in plan.details
    ]
    return replace(plan, details=details)


def _times_vary(instance: Instance, plan: Plan) -> bool:
    drawn = instance.has_uncertain_times
    return any(route.schedule and (drawn or route.refill_chance > 0) for route in plan.details)


def as_planned(problem: Problem, routes: list[list[int]], run: Run | None) -> Plan:
    instance, model = problem.instance, problem.model
    routes = completed(problem, routes)
    plans = to_plans(problem, routes)
    stated = departures(problem, plans, routes)
    ends = list(accumulate(len(route) - route.count(0) for route in routes))
    spans = [slice(begin, end) for begin, end in pairwise([0, *ends])]

    def by_route(values: Tensor) -> list[float]:
        return values[plans.ends][: len(routes)].tolist()

    costs, excess = route_costs(problem, plans, expected_detours(problem, plans), stated)
    times: list[dict[str, Any]] = [{} for _ in routes]
    duration, planned = 0.0, None
    if model.windows != "none":
        planned = planned_schedule(problem, plans, stated)
        duration = sum(by_route(planned.duration))
        if instance.has_times or problem.timed:
            times = timetables(problem, plans, planned, spans)
        if stated is not None:
            too_early = (planned.departure - stated).nan_to_num(posinf=0)
            excess[rules.DEPARTURE] = too_early * (too_early > TOLERANCE)
    work = by_route(route_work(problem, plans, costs.distance, planned))
    fits = _fit(problem, plans)[0].tolist()
    figures = zip(
        by_route(costs.distance),
        by_route(costs.recourse.clamp(min=0)),
        (min(fits[span]) for span in spans),
        by_route(refill_chances(problem, plans)),
        work,
        strict=True,
    )
    details = [
        _details(instance, AssignedRoute.of(route), *own, timetable)
        for route, own, timetable in zip(routes, figures, times, strict=True)
    ]
    amounts = {rule: by_route(over) for rule, over in excess.items()}
    broken: list[list[Violation]] = [[] for _ in routes]
    for index, (stops, route) in enumerate(zip(routes, details, strict=True)):
        for rule in (rule for rule, over in amounts.items() if over[index] > 0):
            breach = Breach(instance, model, stops, route, amounts[rule][index], problem.has_fleet)
            broken[index].append(Violation(rule.name, rule.message(breach), rule.at_stops(breach)))

    prize = prizes(instance, model)
    missing = set(range(1, instance.customers + 1)).difference(*routes)
    omitted = left_out(instance, model, sorted(k for k in missing if math.isfinite(prize[k])))
    parts = (costs.stacked()[:-1] * plans.ends).sum((1, 2)).clamp(min=0).tolist()
    numbering = numbering_of(instance) if problem.has_fleet else None
    plan = Plan(
        [list(route) for route in routes],
        Cost(*[*parts, duration, math.fsum(entry.prize for entry in omitted)]),
        list(violations.of_plan(instance, model, routes, details)),
        details,
        model,
        run,
        instance.clock,
        instance.ids[1 : instance.customers + 1],
        omitted,
        numbering,
    )
    return with_violations(plan, broken)


def _details(
    instance: Instance,
    route: AssignedRoute,
    distance: float,
    recourse: float,
    credibility: float,
    refill_chance: float,
    work: float,
    timetable: dict[str, Any],
) -> Route:
    vehicle = instance.fleet[route.vehicle or 0]
    trips = [list(trip) for is_trip, trip in groupby(route, bool) if is_trip]
    loads = [_load_range(instance, trip) for trip in trips]
    rooms = [vehicle.capacity - _collected(instance, trip) for trip in trips]
    to_load = [
        min(_most_needed(instance, t), max(most, 0)) for t, most in zip(trips, rooms, strict=True)
    ]
    aboard = [_aboard(instance, trip, load) for trip, load in zip(trips, to_load, strict=True)]
    return Route(
        [instance.ids[stop] for stop in route if stop],
        distance,
        recourse,
        max(loads, key=lambda load: load.likely),
        credibility,
        refill_chance,
        vehicle=vehicle.id,
        depot=instance.ids[vehicle.depot],
        end=None if vehicle.end is None else instance.ids[vehicle.end],
        trips=loads,
        to_load=[0.0] * len(trips) if instance.listed.collects else to_load,
        aboard=[load for own in aboard for load in own],
        work=work,
        **timetable,
    )


def _collected(instance: Instance, trip: list[int]) -> float:
    return max(float(instance.aboard_changes[trip, 0].cumsum().max()), 0.0)


def _aboard(instance: Instance, trip: list[int], loaded: float) -> list[float]:
    if not instance.pickups.any():
        return []
    left = np.maximum(loaded - instance.demands.of(np.array(trip)).planning_loads(0.5).cumsum(), 0)
    held = (instance.pickups[trip] - instance.pickups[instance.collect_from[trip]]).cumsum()
    return (left + held).round(9).clip(min=0).tolist()


def _fit(problem: Problem, plans: Plans) -> Tensor:
    triangles = problem.tensor(problem.instance.demands.planning_triangles)
    loads = plans.trips.running_sum(triangles[plans.tours])
    return fuzzy.credibility_within_tolerance(loads, room(problem, plans))


def _load_range(instance: Instance, trip: list[int]) -> Range:
    """Triangles add; scenarios span their days, and Poisson three deviations each way."""
    demands = instance.demands
    days, mean = demands.scenarios[trip].sum(0), demands.poisson[trip].sum()
    spread = _POISSON_DEVIATIONS * np.sqrt(mean) * np.array([-1, 0, 1])
    corners = demands.triangles[trip].sum(0) + (mean + spread).clip(min=0)
    return Range(*(corners + np.array([days.min(), demands.over_days(days), days.max()])).tolist())


def _most_needed(instance: Instance, trip: list[int]) -> float:
    """The chances are those of a full vehicle. Less does as well only if no day asks for more."""
    demands = instance.demands
    if demands.is_sample and demands.scenarios[trip].any():
        return math.inf  # a later day may pass any of the history's
    mean = float(demands.poisson[trip].sum())
    most = demands.triangles[trip, 2].sum() + demands.scenarios[trip].sum(0).max()
    most += math.ceil(mean + poisson_reach(mean))
    # Up to what a sheet shows, but not for the last bit of a sum.
    return math.ceil(most * 1000 * (1 - 1e-12)) / 1000 if most >= 0.1 else float(most)
