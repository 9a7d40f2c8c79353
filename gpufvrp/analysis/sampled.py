"""A plan's figures from days that no search has seen."""

import math
from collections.abc import Iterator
from dataclasses import replace

from gpufvrp.analysis.simulated_times import with_simulated_times
from gpufvrp.analysis.simulation import days_for_a_report
from gpufvrp.batch.problem import Problem
from gpufvrp.kernels.days.trial import FRESH_DAYS, Findings, Trial, days_for_chances
from gpufvrp.problem.errors import warn
from gpufvrp.problem.plan import (
    Plan,
    Route,
    Violation,
    assigned_routes,
    with_late_chances,
    with_violations,
)
from gpufvrp.problem.real_day import LEEWAY, samples_recourse
from gpufvrp.problem.rules import MAX_LATE_CHANCE, MAX_OVERTIME_CHANCE, MAX_REFILL_CHANCE

_PRECISION = 5e-4  # the standard error, as a share of the total
_FIRST_DAYS = 4000
_CHANCE_PRECISION = 0.015  # likewise, of a chance at its bound
_STOPS_FOR_CHANCES = 60_000_000
_MOST_STOPS = 2_000_000_000
_SURE = 2.5  # standard errors by which a chance must be within its leeway


def on_fresh_days(problem: Problem, plan: Plan, rough: bool = False) -> Plan:
    """A `rough` figure is for a plan that is saved while its search goes on."""
    instance, model = problem.instance, problem.model
    trial = Trial(problem, assigned_routes(plan, instance), FRESH_DAYS)
    if any(route.schedule for route in plan.details):
        plan = with_simulated_times(trial.simulator, plan, rough)
    if rough:
        findings = trial.up_to(_FIRST_DAYS // 8)
    else:
        findings = (
            _precise(problem, trial)
            if problem.needs_days
            else trial.up_to(days_for_a_report(problem))
        )
    if problem.timed:
        plan = with_late_chances(plan, [chances.tolist() for chances in findings.late_chances])
    if not problem.needs_days:
        return plan
    recourse, early, late, dissatisfaction, duration = findings.parts.sum(0).tolist()
    cost, details = plan.cost, plan.details
    if samples_recourse(instance, model) or model.timing == "expected":
        cost = replace(
            cost, total=findings.total, standard_error=findings.standard_error, recourse=recourse
        )
        details = [
            replace(route, recourse=float(parts[0]))
            for route, parts in zip(details, findings.parts, strict=True)
        ]
    if samples_recourse(instance, model):
        chances = zip(details, findings.refill_chances.tolist(), strict=True)
        details = [replace(route, refill_chance=chance) for route, chance in chances]
    if model.timing == "expected" and problem.timed:
        cost = replace(
            cost, early=early, late=late, dissatisfaction=dissatisfaction, duration=duration
        )
    plan = replace(plan, cost=cost, details=details)
    routes = zip(plan.details, findings.overtime_chances.tolist(), strict=True)
    return with_violations(plan, [[*_too_likely(problem, *pair, findings.days)] for pair in routes])


def _precise(problem: Problem, trial: Trial) -> Findings:
    affordable = _STOPS_FOR_CHANCES // problem.customers
    days = max(min(days_for_chances(problem, _CHANCE_PRECISION), affordable), _FIRST_DAYS)
    most = max(_MOST_STOPS // problem.customers, days)
    while True:
        findings = trial.up_to(days)
        share = findings.standard_error / (_PRECISION * findings.total or math.inf)
        if share < 0.95:
            return findings
        if days == most:
            warn(f"the standard error is still {share * _PRECISION:.2%} after {days:,} days")
            return findings
        days = min(math.ceil(1.25 * days * share**2), most)


def _too_likely(problem: Problem, route: Route, overtime: float, days: int) -> Iterator[Violation]:
    model, label = problem.model, problem.instance.called

    def most(bound: float) -> float:
        return max(LEEWAY * bound - _SURE * math.sqrt(bound * (1 - bound) / days), bound)

    exact, bound = not samples_recourse(problem.instance, model), model.max_refill_chance
    if route.refill_chance > (LEEWAY * bound + 1e-9 if exact else most(bound)):
        text = f"it needs a refill on {route.refill_chance:.1%} of days, against {bound:.1%}"
        yield Violation(MAX_REFILL_CHANCE.name, route.refill_chance - bound, text)
    if overtime > most(bound := model.max_overtime_chance):
        text = f"it is back after hours on {overtime:.1%} of days, against {bound:.1%}"
        yield Violation(MAX_OVERTIME_CHANCE.name, overtime - bound, text)
    late = {
        stop.customer: f"reached late on {stop.late_chance:.1%} of days"
        for stop in route.schedule
        if (stop.late_chance or 0) > most(model.max_late_chance)
    }
    if late:
        named = ", ".join(f"{label(stop)} is {text}" for stop, text in late.items())
        over = max(stop.late_chance or 0 for stop in route.schedule) - model.max_late_chance
        text = f"{named}, against {model.max_late_chance:.1%}"
        yield Violation(MAX_LATE_CHANCE.name, over, text, late)
