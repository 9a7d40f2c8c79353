"""The common evaluator: a plan's exact cost, its violations, and each route's figures."""

import math
from dataclasses import replace
from itertools import accumulate, pairwise
from typing import Any

import torch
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
from gpufvrp.batch.restocking import restocked, with_thresholds
from gpufvrp.batch.route_lists import departures, to_plans
from gpufvrp.batch.schedule import planned_schedule
from gpufvrp.batch.skipping import mean_length
from gpufvrp.batch.violations import route_work
from gpufvrp.problem import rules
from gpufvrp.problem.diagnosis.fleet import left_out
from gpufvrp.problem.errors import InputError
from gpufvrp.problem.fuzzy import TOLERANCE
from gpufvrp.problem.instance import Instance
from gpufvrp.problem.plan import (
    Cost,
    Plan,
    Route,
    Run,
    Violation,
    numbering_of,
    with_violations,
)
from gpufvrp.problem.plan_views.cargo import cargo_of
from gpufvrp.problem.routes import AssignedRoute
from gpufvrp.problem.rules import prizes
from gpufvrp.problem.wording.breaches import Breach

_MANY_EMPTY = 0.1  # of a history's amounts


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
    routes = [with_thresholds(instance, model, route) for route in completed(problem, routes)]
    plans = to_plans(problem, routes)
    stated = departures(problem, plans, routes)
    ends = list(accumulate(len(route) - route.count(0) for route in routes))
    spans = [slice(begin, end) for begin, end in pairwise([0, *ends])]

    def by_route(values: Tensor) -> list[float]:
        return values[plans.ends][: len(routes)].tolist()

    detours, chances = _refills(problem, plans, routes)
    costs, excess = route_costs(problem, plans, detours, stated)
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
        by_route(chances),
        work,
        strict=True,
    )
    details = [
        _details(instance, AssignedRoute.of(route), *row, timetable)
        for route, row, timetable in zip(routes, figures, times, strict=True)
    ]
    amounts = {rule: by_route(over) for rule, over in excess.items()}
    broken: list[list[Violation]] = [[] for _ in routes]
    for index, (stops, route) in enumerate(zip(routes, details, strict=True)):
        for rule in (rule for rule, over in amounts.items() if over[index] > 0):
            breach = Breach(instance, model, stops, route, amounts[rule][index], problem.has_fleet)
            broken[index].append(
                Violation(rule.name, breach.over, rule.message(breach), rule.at_stops(breach))
            )

    prize = prizes(instance, model)
    missing = set(range(1, instance.customers + 1)).difference(*routes)
    omitted = left_out(instance, model, sorted(k for k in missing if math.isfinite(prize[k])))
    sums = (costs.stacked()[:-1] * plans.ends).sum((1, 2))
    sums[0] += instance.begun.cost
    parts = sums.clamp(min=0).tolist()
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
        skipping_saves=_skipping_saves(problem, plans, costs.distance),
        name=instance.name,
    )
    return with_violations(plan, broken)


def _refills(problem: Problem, plans: Plans, routes: list[list[int]]) -> tuple[Tensor, Tensor]:
    """`[1, position]` expected detours, and at each route's end its chance of a refill."""
    detours, chances = expected_detours(problem, plans), refill_chances(problem, plans)
    first = 0
    for route in map(AssignedRoute.of, routes):
        end = first + len(route) - route.count(0)
        if any(route.refill_below or ()):
            detours[0, first:end] = 0
            detours[0, end - 1], chances[0, end - 1] = restocked(problem.instance, route)
        first = end
    return detours, chances


def _skipping_saves(problem: Problem, plans: Plans, lengths: Tensor) -> float | None:
    instance, model = problem.instance, problem.model
    if model.skip_empty is not None or not instance.demands.has_history.any():
        return None
    if rules.empty_days(instance)[instance.demands.has_history].mean() < _MANY_EMPTY:
        return None
    try:
        skipping = Problem(instance, replace(model, skip_empty=True), problem.device)
    except InputError:  # then there is no choice
        return None
    terms = problem.terms_at(plans)
    saved = terms.rate * (lengths - mean_length(skipping, plans, terms))
    return float(saved[plans.ends].sum())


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
    return Route(
        distance=distance,
        recourse=recourse,
        credibility=credibility,
        refill_chance=refill_chance,
        work=work,
        refill_below=list(route.refill_below or ()),
        **cargo_of(instance, instance.fleet[route.vehicle or 0], route),
        **timetable,
    )


def _fit(problem: Problem, plans: Plans) -> Tensor:
    loads = plans.trips.running_sum(
        torch.stack([problem.along(plans, corner) for corner in problem.demand_corners.T], 2)
    )
    return fuzzy.credibility_within_tolerance(loads, room(problem, plans))
