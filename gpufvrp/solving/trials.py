"""Judging a search's plans on sampled days, where the model calls for them."""

import math
from dataclasses import replace

import torch

from gpufvrp.batch.costs import Costs, exact_costs, plan_costs
from gpufvrp.batch.margins import departure_margin, safe_departures
from gpufvrp.batch.plans import Plans
from gpufvrp.batch.problem import Problem
from gpufvrp.batch.route_lists import departures, to_plans
from gpufvrp.kernels.days.trial import FINALISTS_DAYS, Findings, Trial, days_for_chances
from gpufvrp.problem.routes import AssignedRoute
from gpufvrp.solving.timetables import timed_routes

Routes = list[list[int]]

_STOPS_A_TRIAL = 400_000  # customer-days for one plan in a generation
_FINAL_DAYS = 4  # times as many, for each finalist
_MOST_FINALISTS = 4
# Sampled chances pass for kept within this much of their bounds. The last check allows more.
LEEWAY = 1.03


def trial_days(problem: Problem, samples: int | None) -> int:
    usual = _STOPS_A_TRIAL // problem.customers
    return samples or max(min(usual, 20_000), min(days_for_chances(problem, 0.1), 3 * usual), 200)


def with_departures(problem: Problem, routes: Routes, margin: float | None = None) -> Routes:
    """Where the departure is chosen, one that leaves `margin` standard deviations of room."""
    flexible = problem.has_fleet and problem.vehicle_types.flexible
    if not (flexible and problem.times_days and routes) or problem.chooses_times:
        return routes
    plans = to_plans(problem, routes, whole=False)
    margin = departure_margin(problem) if margin is None else margin
    times = safe_departures(problem, plans, margin)[plans.starts].tolist()
    return [
        AssignedRoute(route, AssignedRoute.of(route).vehicle, None if math.isnan(time) else time)
        for route, time in zip(routes, times, strict=True)
    ]


def stated_costs(problem: Problem, routes: Routes, exact: bool = False) -> Costs:
    """With the departures and breaks that the routes state. Only `exact` ones have recourse."""
    plan = to_plans(problem, routes)
    stated = departures(problem, plan, routes)
    return exact_costs(problem, plan, stated) if exact else plan_costs(problem, plan, None, stated)


def best_as_timed(problem: Problem, finalists: Plans) -> Routes:
    """By exact cost, where the search chooses departures and breaks."""
    plans = [timed_routes(problem, finalists[index : index + 1]) for index in range(len(finalists))]
    if len(plans) == 1:
        return plans[0]
    costs = [stated_costs(problem, routes, exact=True) for routes in plans]
    return plans[
        min(range(len(plans)), key=lambda k: (float(costs[k].violation), float(costs[k].total)))
    ]


def tried(problem: Problem, plan: Plans, seed: int, days: int) -> tuple[Costs, Routes, Findings]:
    """The costs of one plan, with its chances beyond their bounds as a violation."""
    routes, device = timed_routes(problem, plan), problem.device
    # One plan is hundreds of tiny steps, each of which a GPU would make the host wait for.
    problem, plan = problem.on_host, plan.mapped(lambda values: values.cpu())
    routes = with_departures(problem, routes)
    findings = Trial(problem, routes, seed).up_to(days)
    costs = stated_costs(problem, routes) if problem.chooses_times else plan_costs(problem, plan)
    recourse, early, late, dissatisfaction, _ = findings.parts.sum(0)
    figures = {
        "total": findings.total + problem.route_surcharge * len(routes),
        "recourse": recourse,
    }
    if problem.model.timing == "expected":
        figures |= {"early": early, "late": late, "dissatisfaction": dissatisfaction}
    costs = replace(costs, **{k: torch.full_like(costs.total, v) for k, v in figures.items()})
    violation = costs.violation + float(findings.excess(problem, LEEWAY).sum())
    return Costs.of(replace(costs, violation=violation).stacked().to(device)), routes, findings


def best_on_other_days(problem: Problem, finalists: Plans, samples: int | None) -> Routes:
    """The finalists were the best on the search's days, partly by luck."""
    days = _FINAL_DAYS * trial_days(problem, samples)
    best: tuple[float, float, Routes] | None = None
    for index in range(len(finalists)):
        if index >= _MOST_FINALISTS and best and not best[0]:
            break
        costs, routes, _ = tried(problem, finalists[index : index + 1], FINALISTS_DAYS, days)
        rank = float(costs.violation), float(costs.total), routes
        best = min(best or rank, rank, key=lambda entry: entry[:2])
    assert best is not None
    return best[2]
