"""The temperature. Its scale is what one stop costs, so that it suits any units."""

import math

import torch
from torch import Tensor

from gpufvrp.batch.costs import Costs
from gpufvrp.batch.plans import Plans
from gpufvrp.batch.problem import Problem
from gpufvrp.harness.annealing.teams import Teams
from gpufvrp.harness.loop.algorithm import Generation
from gpufvrp.harness.settings.solvers import Memetic
from gpufvrp.kernels.search.annealer import Annealer
from gpufvrp.problem.rules import TRIPS, WORK_COSTS

# Keeping the best of several cools a search, so more replicas and more plans each run hotter.
_REPLICA_WARMING, _PLAN_WARMING = 0.4, 0.15
# Windows, and a change of vehicle or depot, have higher hills to cross. These are factors on the
# first and the last temperature, by (windows, fleet). With trips, windows add nothing.
_WARMING = {(0, 0): (1.0, 1.0), (1, 0): (2.0, 1.0), (0, 1): (3.0, 2.0), (1, 1): (8.0, 3.0)}
_PICKUP_WARMING = (2.0, 1.5)
_UNBROKEN_WARMING = 1.75  # under `fewest_vehicles`, no hill is crossed by breaking a rule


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

    def scheduled(
        self, generation: Generation, fraction: float, settings: Memetic, teams: Teams
    ) -> Tensor:
        problem, scale = self.problem, self.of_legs(generation.plans)
        scale = scale + self.of_times(generation.costs)
        scale = scale * teams.replicas**_REPLICA_WARMING * teams.plans**_PLAN_WARMING
        hot, cold = settings.first_temperature, settings.last_temperature
        temperature = hot * (cold / hot) ** fraction
        first, last = _WARMING[problem.timed and TRIPS not in problem.rules, problem.has_fleet]
        first, last = _PICKUP_WARMING if problem.only_pickups else (first, last)
        first *= _UNBROKEN_WARMING if problem.model.fewest_vehicles else 1
        temperature *= first * (last / first) ** fraction
        # A plan that was handed in is refined, not melted.
        refining = min(temperature, math.sqrt(hot * cold))
        return torch.where(generation.memory["warm"], scale * refining, scale * temperature)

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
