"""The temperature. Its scale is what one stop costs, so that it suits any units."""

import math

import torch
from torch import Tensor

from gpufvrp.batch.costs import Costs
from gpufvrp.batch.plans import Plans
from gpufvrp.batch.problem import Problem
from gpufvrp.kernels.search.annealer import Annealer
from gpufvrp.memetic.teams import Teams
from gpufvrp.problem.rules import PRIZES, WORK_COSTS
from gpufvrp.settings.solvers import Memetic
from gpufvrp.solving.algorithm import Generation, Progress

# Keeping the best of several cools a search, so more replicas and more plans each run hotter.
_REPLICA_WARMING, _PLAN_WARMING = 0.4, 0.2
_UNFINISHED = 2.5  # times the last temperature, where a descent does the rest of the cooling
# Windows have higher hills to cross at first, and a change of vehicle or depot has them throughout.
_HILLS = 1.6
_STAKE = 0.6  # of a forgone prize is added at first, and fades evenly


class TemperatureScale:
    def __init__(self, problem: Problem, annealer: Annealer) -> None:
        self.problem, self.legs = problem, annealer.legs
        if PRIZES in problem.rules:
            self.prizes, self.numbers = annealer.shared["prizes"], annealer.numbers
            self.forfeit = annealer.data.forfeit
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
        self, generation: Generation, progress: Progress, settings: Memetic, teams: Teams
    ) -> tuple[Tensor, float]:
        """At the start of a generation of annealing, and the factor by which it falls in that."""
        problem, scale = self.problem, self.of_legs(generation.plans)
        scale = scale + self.of_times(generation.costs)
        scale = scale * teams.at(progress).replicas ** _REPLICA_WARMING
        hot = settings.first_temperature * _HILLS ** (problem.has_fleet + problem.timed)
        hot *= max(teams.branches.plans * (1 - teams.forking), 1) ** _PLAN_WARMING
        cold = settings.last_temperature * _HILLS**problem.has_fleet * _UNFINISHED**teams.breeds
        temperature = hot * (cold / hot) ** progress.fraction
        fading = max(1 - progress.fraction - progress.span, 0)
        start = scale * temperature + _STAKE * fading * self.of_prizes(generation)
        # A plan that was handed in is refined, not melted.
        refining = min(
            temperature, math.sqrt(settings.first_temperature * settings.last_temperature)
        )
        start = torch.where(generation.memory["warm"], scale * refining, start)
        return start, (cold / hot) ** min(progress.span, 1 - progress.fraction)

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

    def of_prizes(self, generation: Generation) -> Tensor | float:
        """The mean prize that the best plan forgoes, or may have to, since it breaks a rule.

        Until it is clear who can be served, a few legs should not decide.
        """
        if PRIZES not in self.problem.rules:
            return 0.0
        leader = generation.costs.fitness().argmin()[None]
        best, broken = generation.plans[leader], generation.costs.violation[leader] > 0
        prizes = self.prizes[self.numbers[best.tours]]
        at_stake = (best.vehicle_types == self.problem.vehicle_types.nobody) | broken
        at_stake = at_stake & (prizes < self.forfeit)
        return (prizes * at_stake).sum() / at_stake.sum().clamp(min=1)

    def _rate(self, plans: Plans) -> Tensor | float:
        """What a unit of distance usually costs, with the time that it takes."""
        if plans.tags is None:
            return self.problem.model.distance_cost
        terms = self.problem.vehicle_types.at(plans)
        return (
            terms.rate + terms.time_cost * self.legs.pace + terms.driving_cost * self.driving_pace
        ).mean()
