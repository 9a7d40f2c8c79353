"""Departures that leave room for a slow day."""

import torch
from torch import Tensor

from gpufvrp.batch.legs import times_of
from gpufvrp.batch.plans import Plans
from gpufvrp.batch.problem import Problem
from gpufvrp.batch.schedule import planned_schedule
from gpufvrp.problem.real_day import deviations

_USUAL_RISK = 0.1  # of being late at the tightest stop, where nothing says what that costs


def departure_margin(problem: Problem) -> float:
    """In standard deviations: where a minute sooner costs as much as the lateness it saves."""
    model = problem.model
    price = model.time_cost + max(kind.time_cost for kind in problem.instance.fleet)
    risk = _USUAL_RISK
    if model.timing == "expected" and (model.late_cost or price):
        risk = min(max(price / model.late_cost if model.late_cost else 1, 0.01), 0.999)
    bounds = (
        bound / 2 for bound in (model.max_late_chance, model.max_overtime_chance) if bound < 1
    )
    return deviations(min([risk, *bounds]))


def slow_day_delays(problem: Problem, plans: Plans, margin: float) -> Tensor:
    """`[population, position]` by how much a slow day that never waits is behind the plan."""
    shared = problem.instance.travel_correlation
    to_reload, to_stop, _ = times_of(problem.leg_times, plans, problem.terms_at(plans))
    instance, parts = problem.instance, torch.stack([to_stop, to_reload + 0 * to_stop], 2)
    means, legs = instance.time_moments(parts)
    stay, stays = problem.service_moments[plans.previous].unbind(2)
    behind = (means - instance.planned_times(parts, problem.model.travel_credibility)).sum(2)
    behind = behind + stay - problem.service[plans.previous]
    variance = plans.running_sum((1 - shared) * legs.square().sum(2) + stays.square())
    variance = variance + shared * plans.running_sum(legs.sum(2)).square()
    return (plans.running_sum(behind) + margin * variance.clamp(min=0).sqrt()).clamp(min=0)


def safe_departures(problem: Problem, plans: Plans, margin: float) -> Tensor:
    """`[population, position]` for the routes whose departure is chosen, and NaN for the others."""
    times = planned_schedule(problem, plans, None, slow_day_delays(problem, plans, margin))
    return times.departure.masked_fill(problem.vehicle_types.at(plans).flexible == 0, torch.nan)
