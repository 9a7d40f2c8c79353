"""What plans cost, and which rules they break."""

from dataclasses import dataclass, fields, replace
from functools import reduce

import torch
from torch import Tensor

from gpufvrp.batch.plans import Plans
from gpufvrp.batch.problem import Problem
from gpufvrp.batch.recourse import expected_detours
from gpufvrp.batch.schedule import schedule
from gpufvrp.problem.fuzzy import TOLERANCE
from gpufvrp.problem.model import Model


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

    @classmethod
    def side_by_side(cls, first: "Costs", second: "Costs", runs: int) -> "Costs":
        """`[population]` each run's members of `first`, then its members of `second`."""
        return cls(
            *torch.cat([half.by_run(runs).stacked() for half in (first, second)], 2).flatten(1)
        )

    def __getitem__(self, members: Tensor) -> "Costs":
        return Costs(*self.stacked()[:, members])

    def where(self, keep: Tensor, other: "Costs") -> "Costs":
        return Costs(*torch.where(keep, self.stacked(), other.stacked()))

    def by_run(self, runs: int) -> "Costs":
        """`[run, member]` from `[population]`."""
        return Costs(*self.stacked().unflatten(1, (runs, len(self.total) // runs)))

    def fitness(self) -> Tensor:
        """Lower is better along the last axis, and every feasible plan beats every other."""
        ceiling = self.total.amax(-1, keepdim=True) + 1
        return torch.where(
            self.violation > 0, ceiling * (1 + self.violation) + 1e-9 * self.total, self.total
        )

    def beats(self, other: "Costs") -> Tensor:
        level = self.violation == other.violation
        return torch.where(level, self.total < other.total, self.violation < other.violation)


def priced(model: Model, *parts: Tensor) -> Costs:
    """The costs of routes, from all the parts but the total."""
    distance, recourse, early, late, dissatisfaction, _ = parts
    prices = (model.recourse_cost, model.early_cost, model.late_cost, model.dissatisfaction_cost)
    total = model.distance_cost * distance + model.vehicle_cost
    for price, part in zip(prices, (recourse, early, late, dissatisfaction), strict=True):
        total = total.add(part, alpha=price) if price else total
    return Costs(total, *parts)


def route_costs(
    problem: Problem, plans: Plans, detours: Tensor | None = None
) -> tuple[Costs, dict[str, Tensor]]:
    """The costs that each route would have if it ended at each position, and by how much it
    would break each rule. `detours` and all results are `[population, position]`.
    """
    model, tours = problem.model, plans.tours
    legs = problem.distances[plans.previous, tours]
    distance = plans.running_sum(legs) + problem.distances[:, 0][tours]
    recourse = torch.zeros_like(distance) if detours is None else plans.running_sum(detours)
    stops = plans.positions - plans.first_position + 1
    excess = {
        "capacity": plans.running_sum(problem.stop_loads(tours)) - problem.instance.capacity,
        "max_distance": distance - problem.distance_limit,
        "min_stops": (model.min_stops - stops).double(),
    }
    if problem.blocked is not None:
        onward = plans.running_sum(problem.blocked[plans.previous, tours].double())
        excess["no_road"] = onward + problem.blocked[:, 0][tours]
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
    violation = reduce(torch.add, excess.values())
    return priced(model, distance, recourse, early, late, dissatisfaction, violation), excess


def plan_totals(problem: Problem, plans: Plans, routes: Costs) -> Costs:
    """`[population]` from `route_costs`, with routes beyond the fleet as a violation."""
    sums = Costs(*((part * plans.ends).sum(1) for part in vars(routes).values()))
    surplus = (plans.starts.sum(1) - problem.vehicles).clamp(min=0)
    return replace(sums, violation=sums.violation + surplus)


def plan_costs(problem: Problem, plans: Plans, recourse: Tensor | None = None) -> Costs:
    """`[population]` costs, given each plan's expected recourse."""
    costs = plan_totals(problem, plans, route_costs(problem, plans)[0])
    if recourse is None:
        return costs
    total = costs.total + problem.model.recourse_cost * recourse
    return replace(costs, total=total, recourse=recourse.double())


def exact_costs(problem: Problem, plans: Plans) -> Costs:
    return plan_costs(problem, plans, expected_detours(problem, plans).sum(1))
