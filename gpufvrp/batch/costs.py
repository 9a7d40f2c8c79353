"""What plans cost, and which rules they break."""

from dataclasses import dataclass, fields

import torch
from torch import Tensor

from gpufvrp.batch.plans import Plans
from gpufvrp.batch.problem import Problem
from gpufvrp.batch.recourse import expected_detours, sampled_recourse
from gpufvrp.batch.schedule import schedule
from gpufvrp.problem.fuzzy import TOLERANCE


@dataclass(frozen=True)
class Costs:
    """The priced total, its parts before pricing, and how far the rules are broken (0: not)."""

    total: Tensor
    distance: Tensor
    recourse: Tensor
    early: Tensor
    late: Tensor
    dissatisfaction: Tensor
    violation: Tensor

    def stacked(self) -> Tensor:
        """`[part, ...]`, which `Costs(*stacked)` takes apart again."""
        return torch.stack([getattr(self, part.name) for part in fields(self)])

    def fitness(self) -> Tensor:
        """Lower is better along the last axis, and every feasible plan beats every other."""
        ceiling = self.total.amax(-1, keepdim=True) + 1
        return torch.where(self.violation > 0, ceiling * (1 + self.violation), self.total)


def route_costs(problem: Problem, plans: Plans, detours: Tensor) -> tuple[Costs, dict[str, Tensor]]:
    """The costs that each route would have if it ended at each position, and by how much it
    would break each rule. `detours` and all results are `[population, position]`.
    """
    model, tours = problem.model, plans.tours
    legs = problem.distances[plans.previous, tours]
    distance = plans.running_sum(legs) + problem.distances[:, 0][tours]
    recourse = plans.running_sum(detours)
    stops = plans.positions - plans.first_position + 1
    excess = {
        "capacity": plans.running_sum(problem.loads[tours]) - problem.load_limit,
        "max_distance": distance - problem.distance_limit,
        "min_stops": (model.min_stops - stops).double(),
    }
    early = late = dissatisfaction = torch.zeros_like(distance)
    if problem.timed:
        times = schedule(problem, plans)
        parts = torch.stack([times.early, times.late, 1 - times.satisfaction], dim=2)
        early, late, dissatisfaction = plans.running_sum(parts).clamp(min=0).unbind(2)
        if model.windows == "hard":
            excess["window"] = late
        if model.depot_close == "hard":
            excess["depot_close"] = times.overtime
        else:
            late = late + times.overtime
    excess = {rule: torch.where(over > TOLERANCE, over, 0) for rule, over in excess.items()}
    total = (
        model.distance_cost * distance
        + model.recourse_cost * recourse
        + model.vehicle_cost
        + model.early_cost * early
        + model.late_cost * late
        + model.dissatisfaction_cost * dissatisfaction
    )
    violation = torch.stack(list(excess.values())).sum(0)
    return Costs(total, distance, recourse, early, late, dissatisfaction, violation), excess


def plan_costs(problem: Problem, plans: Plans, recourse: Tensor) -> Costs:
    """`[population]` costs, given each plan's expected recourse."""
    routes, _ = route_costs(problem, plans, torch.zeros_like(plans.tours, dtype=torch.float64))
    total, distance, _, *timing, violation = (routes.stacked() * plans.ends).sum(2)
    early, late, dissatisfaction = timing
    violation = violation + (plans.starts.sum(1) - problem.vehicles).clamp(min=0)
    total = total + problem.model.recourse_cost * recourse
    return Costs(total, distance, recourse.double(), early, late, dissatisfaction, violation)


def exact_costs(problem: Problem, plans: Plans) -> Costs:
    return plan_costs(problem, plans, expected_detours(problem, plans).sum(1))


def sampled_costs(problem: Problem, plans: Plans, demands: Tensor) -> Costs:
    """With recourse averaged over `[node, sample]` demands."""
    size = max(2**24 // demands.shape[1], 1)  # bounds the [population, sample] table
    recourse = plans.in_chunks(size, lambda part: sampled_recourse(problem, part, demands).mean(1))
    return plan_costs(problem, plans, recourse)
