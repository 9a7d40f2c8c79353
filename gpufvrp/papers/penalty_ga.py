"""Chen and Zhou (2013): a genetic algorithm with a fixed fleet, which penalises overload."""

from dataclasses import replace

import torch
from torch import Tensor

from gpufvrp.batch.costs import Costs
from gpufvrp.batch.plans import Plans
from gpufvrp.engine.operators.construction import random_cuts
from gpufvrp.engine.operators.reversal import inversion
from gpufvrp.engine.operators.route_crossover import route_order_crossover
from gpufvrp.engine.operators.selection import linear_ranks, roulette
from gpufvrp.kernels.population import genes
from gpufvrp.papers.published import PublishedSolver
from gpufvrp.settings.solvers import PenaltyGA
from gpufvrp.solving.algorithm import Generation, Progress


class PenaltyGASolver(PublishedSolver):
    settings: PenaltyGA
    kernels = genes.mend, genes.reverse

    def prepare(self) -> None:
        super().prepare()
        self.longest_arc = float(self.problem.instance.distances.max()) or 1.0
        fleets = self.fleet_sizes(self.settings.vehicles, self.settings.fill)
        self.fleets = torch.tensor(fleets, device=self.problem.device)

    def first_plans(self, initial: Plans | None) -> tuple[Plans, dict[str, Tensor]]:
        routes = self.fleets.repeat_interleave(self.members)
        plans = random_cuts(self.random_tours(), routes, self.generator)
        memory = {
            "stagnant": torch.zeros_like(self.fleets),
            "done": torch.zeros_like(self.fleets, dtype=torch.bool),
        }
        return self.with_first(plans, initial), memory

    def fitness(self, costs: Costs) -> Tensor:
        """`[run, member]` equation 10, on the cost with its penalty (equation 9)."""
        penalised = costs.total + self.settings.penalty * self.longest_arc * costs.violation
        scale = self.longest_arc * self.problem.customers**2
        return (scale / penalised.clamp(min=1e-12)).view(self.runs, -1)

    def evolve(self, generation: Generation, progress: Progress) -> Generation:
        settings, fitness = self.settings, self.fitness(generation.costs)
        weights = linear_ranks(-fitness)
        parents, mates = (generation.plans[self._select(weights)] for _ in range(2))
        crossed = route_order_crossover(parents, mates, self.generator)
        children = crossed.where(self.happens(settings.crossover), parents)
        children = self.polished(inversion(children, self.generator, settings.mutation))
        born = self.with_champion(generation, fitness.argmax(1), children, self.costs(children))

        # A run that has met a stopping rule stands still while the others go on.
        resting = generation.memory["done"].repeat_interleave(self.members) & self.budget.own_rule
        born = Generation(
            generation.plans.where(resting, born.plans), generation.costs.where(resting, born.costs)
        )
        now = self.fitness(born.costs)
        no_better = now.amax(1) <= fitness.amax(1) * (1 + 1e-12)
        stagnant = (generation.memory["stagnant"] + 1) * no_better
        done = (now.mean(1) > settings.uniformity * now.amax(1)) | (stagnant >= settings.stagnation)
        figures = {
            "fitness/best": now.amax(1).mean(),
            "fitness/mean": now.mean(),
            "fitness/worst": now.amin(1).mean(),
        }
        return replace(
            born, memory={"stagnant": stagnant, "done": done}, figures=figures, converged=done.all()
        )

    def _select(self, weights: Tensor) -> Tensor:
        return self.flat(roulette(weights, self.members, self.generator))
