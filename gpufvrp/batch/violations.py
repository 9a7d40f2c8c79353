"""By how much routes break each rule."""

from typing import Any

import torch
from torch import Tensor

from gpufvrp.batch.legs import driven
from gpufvrp.batch.plans import Plans
from gpufvrp.batch.problem import Problem
from gpufvrp.batch.schedule import Schedule
from gpufvrp.batch.vehicle_types import Terms
from gpufvrp.problem import rules
from gpufvrp.problem.fuzzy import TOLERANCE


def route_excess(
    problem: Problem, plans: Plans, own: Terms, distance: Tensor, times: Schedule | None
) -> dict[rules.Rule, Tensor]:
    """`[population, position]` if each route ended there, or 0 where the rule is kept."""
    stops = (plans.positions - plans.first_position + 1).double()
    excess = {
        rules.CAPACITY: _overload(plans, problem.stop_loads(plans.tours), own.capacity),
        rules.MAX_DISTANCE: distance - own.limit(rules.MAX_DISTANCE),
        rules.MIN_STOPS: problem.model.min_stops - stops,
    }
    if rules.MAX_STOPS in problem.rules:
        excess[rules.MAX_STOPS] = stops - own.limit(rules.MAX_STOPS)
    if rules.MAX_DRIVING in problem.rules:
        driving = driven(problem.travel, plans, own)
        excess[rules.MAX_DRIVING] = driving - own.limit(rules.MAX_DRIVING)
    if problem.blocked is not None:
        excess[rules.NO_ROAD] = driven(problem.blocked, plans, own)
    if plans.tags is not None:
        excess |= _fleet_excess(problem, plans, own)
    if times and rules.WINDOW in problem.rules:
        excess[rules.WINDOW] = plans.running_sum(times.late)
    if times and rules.DEPOT_CLOSE in problem.rules:
        excess[rules.DEPOT_CLOSE] = times.overtime
    if times and rules.MAX_DURATION in problem.rules:
        excess[rules.MAX_DURATION] = times.duration - own.limit(rules.MAX_DURATION)
    return {rule: torch.where(over > TOLERANCE, over, 0) for rule, over in excess.items()}


def _overload(plans: Plans, loads: Tensor, capacity: Any) -> Tensor:
    over = plans.trips.running_sum(loads) - capacity
    if plans.tags is None:
        return over
    return plans.running_sum(torch.where(plans.trips.ends & (over > TOLERANCE), over, 0))


def _fleet_excess(problem: Problem, plans: Plans, own: Terms) -> dict[rules.Rule, Tensor]:
    types, tours = problem.vehicle_types, plans.tours
    excess = {rules.TRIPS: plans.running_sum(plans.trips.starts.double()) - own.trips}
    if rules.SKILLS in problem.rules:
        excess[rules.SKILLS] = plans.running_sum(types.unfit[plans.vehicle_types, tours].double())
    for name, loads, most in zip(types.load_names, types.loads.T, types.load_limits.T, strict=True):
        excess[rules.limit_on(name)] = _overload(plans, loads[tours], most[plans.vehicle_types])
    return excess
