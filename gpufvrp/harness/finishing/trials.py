"""Judging a search's plans on sampled days, where the model calls for them."""

import math
from dataclasses import replace

import torch

from gpufvrp.batch.costs import Costs, plan_costs
from gpufvrp.batch.margins import departure_margin, safe_departures
from gpufvrp.batch.plans import Plans
from gpufvrp.batch.problem import Problem
from gpufvrp.batch.route_lists import to_plans, to_routes
from gpufvrp.kernels.days.trial import FINALISTS_DAYS, Findings, Trial, days_for_chances
from gpufvrp.problem.plan import AssignedRoute

Routes = list[list[int]]

# Customer-days for one plan in a generation. A GPU's width buys more of them.
_STOPS_A_TRIAL = {"cpu": 400_000, "cuda": 10_000_000}
_FINAL_DAYS = 4  # times as many, for each finalist
_MOST_FINALISTS = 4
# Sampled chances pass for kept within this much of their bounds. The last check allows more.
LEEWAY = 1.03


def trial_days(problem: Problem, samples: int | None) -> int:
    usual = _STOPS_A_TRIAL.get(problem.device.type, 1) // problem.customers
    return samples or max(min(usual, 20_000), min(days_for_chances(problem, 0.1), 3 * usual), 200)


def with_departures(problem: Problem, routes: Routes, margin: float | None = None) -> Routes:
    """Where the departure is chosen, one that leaves `margin` standard deviations of room."""
    if not (problem.has_fleet and problem.times_days and problem.vehicle_types.flexible and routes):
        return routes
    plans = to_plans(problem, routes, whole=False)
    margin = departure_margin(problem) if margin is None else margin
    times = safe_departures(problem, plans, margin)[plans.starts].tolist()
    return [
        AssignedRoute(route, AssignedRoute.of(route).vehicle, None if math.isnan(time) else time)
        for route, time in zip(routes, times, strict=True)
    ]


def tried(problem: Problem, plan: Plans, seed: int, days: int) -> tuple[Costs, Routes, Findings]:
    """The costs of one plan, with its chances beyond their bounds as a violation."""
    routes = with_departures(problem, to_routes(problem, plan, 0))
    findings = Trial(problem, routes, seed).up_to(days)
    costs = plan_costs(problem, plan)
    recourse, early, late, dissatisfaction, _ = findings.parts.sum(0)
    figures = {"total": findings.total, "recourse": recourse}
    if problem.model.timing == "expected":
        figures |= {"early": early, "late": late, "dissatisfaction": dissatisfaction}
    costs = replace(costs, **{k: torch.full_like(costs.total, v) for k, v in figures.items()})
    violation = costs.violation + float(findings.excess(problem, LEEWAY).sum())
    return replace(costs, violation=violation), routes, findings


def best_on_other_days(problem: Problem, finalists: Plans, samples: int | None) -> Routes:
    """The finalists were the best on the search's days, partly by luck."""
    days = _FINAL_DAYS * trial_days(problem, samples)
    best: tuple[float, float, Routes] | None = None
    for index in range(len(finalists)):
        if index >= _MOST_FINALISTS and best and not best[0]:
            break
        costs, routes, _ = tried(problem, finalists[index : index + 1], FINALISTS_DAYS, days)
        own = float(costs.violation), float(costs.total), routes
        best = min(best or own, own, key=lambda entry: entry[:2])
    assert best is not None
    return best[2]
