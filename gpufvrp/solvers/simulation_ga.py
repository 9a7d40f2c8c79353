"""Ni (2018): a genetic algorithm whose fitness is simulated, with the delays of refills."""

import torch
from torch import Tensor

from gpufvrp.batch.costs import plan_costs
from gpufvrp.batch.plans import Plans
from gpufvrp.batch.split import greedy_split
from gpufvrp.harness.base import Generation, Progress
from gpufvrp.harness.published import PublishedSolver
from gpufvrp.harness.settings import SimulationGA
from gpufvrp.operators.permutations import point_mutation, segment_crossover
from gpufvrp.operators.selection import roulette, scaled_fitness


class SimulationGASolver(PublishedSolver):
    settings: SimulationGA
    simulates_delays = True

    def first_plans(self, initial: Plans | None) -> tuple[Plans, dict[str, Tensor]]:
        return self.with_first(greedy_split(self.problem, self.random_tours()), initial), {}

    def evolve(self, generation: Generation, progress: Progress) -> Generation:
        cost = generation.costs.by_run(self.runs).fitness()
        pairs = (self.members + 1) // 2
        parents = roulette(scaled_fitness(cost), 2 * pairs, self.generator)
        couples = generation.plans.tours[self.flat(parents)].view(self.runs, 2, pairs, -1)
        crossed = torch.stack(
            segment_crossover(couples[:, 0], couples[:, 1], self.generator), dim=1
        )
        mated = self.random(self.runs, 1, pairs, 1) < self.settings.crossover
        tours = torch.where(mated, crossed, couples).flatten(1, 2)[:, : self.members].flatten(0, 1)
        mutating = self.happens(self.settings.mutation)[:, None]
        tours = torch.where(mutating, point_mutation(tours, self.generator), tours)

        children = self._split_or_renew(tours)
        return self.with_champion(generation, cost.argmin(1), children, self.costs(children))

    def _split_or_renew(self, tours: Tensor) -> Plans:
        """A chromosome that still breaks a rule gives way to a fresh one, unless that is worse."""
        interleaved = torch.stack([tours, self.random_tours()], dim=1).flatten(0, 1)
        both = greedy_split(self.problem, interleaved)
        own, fresh = plan_costs(self.problem, both).violation.view(-1, 2).unbind(1)
        return both[1::2].where(fresh < own, both[::2])
