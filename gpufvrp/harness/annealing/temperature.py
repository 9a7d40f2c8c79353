"""The scale of a temperature: what one stop costs, so that it suits any units."""

import torch
from torch import Tensor

from gpufvrp.batch.costs import Costs
from gpufvrp.batch.plans import Plans
from gpufvrp.batch.problem import Problem
from gpufvrp.kernels.search.annealer import Annealer
from gpufvrp.problem.rules import WORK_COSTS


class TemperatureScale:
    def __init__(self, problem: Problem, annealer: Annealer) -> None:
        self.problem, self.legs = problem, annealer.legs
        self.driving_pace = 0.0
        if WORK_COSTS in problem.rules:
            self.driving_pace = float(problem.travel[1].sum() / (problem.distances[1].sum() + 1e-9))
        nodes = torch.arange(1, problem.customers + 1, device=problem.device)[:, None]
        closest, distances = annealer.neighbours[1 : problem.customers + 1, :4], self.legs.distances
        nearest = torch.minimum(distances[nodes, closest], distances[closest, nodes])
        self.spacing = nearest.clamp(max=self.legs.longest).sum(1).mean() / max(
            closest.shape[1] - 1, 1
        )

    def of_legs(self, plans: Plans) -> Tensor:
        legs = self.legs
        lengths = legs.distances[plans.previous, plans.tours]
        counted = ~plans.starts & (lengths <= legs.longest)
        leg = torch.maximum((lengths * counted).sum() / counted.sum().clamp(min=1), self.spacing)
        leg = leg * (1 + legs.forbidden)  # a plan has fewer neighbours, with higher hills between
        return self._rate(plans) * leg

    def of_times(self, costs: Costs) -> Tensor:
        model = self.problem.model
        timing = (
            model.early_cost * costs.early
            + model.late_cost * costs.late
            + model.dissatisfaction_cost * costs.dissatisfaction
        )
        return timing.mean() / self.problem.customers

    def _rate(self, plans: Plans) -> Tensor | float:
        """What a unit of distance usually costs, with the time that it takes."""
        if plans.tags is None:
            return self.problem.model.distance_cost
        own = self.problem.vehicle_types.at(plans)
        return (
            own.rate + own.time_cost * self.legs.pace + own.driving_cost * self.driving_pace
        ).mean()
