"""Ni (2018): a genetic algorithm whose fitness is simulated, with the delays of refills."""

import torch
from torch import Tensor

from gpufvrp.batch.plans import Plans
from gpufvrp.engine.operators.permutations import point_mutation, segment_crossover
from gpufvrp.engine.operators.selection import roulette, scaled_fitness
from gpufvrp.kernels.population import genes
from gpufvrp.kernels.population.fitness import planned
from gpufvrp.papers.published import PublishedSolver
from gpufvrp.settings.solvers import SimulationGA
from gpufvrp.solving.algorithm import Generation, Progress


class SimulationGASolver(PublishedSolver):
    settings: SimulationGA
    kernels = (genes.mend,)
    simulates_delays = True

    def prepare(self) -> None:
        super().prepare()
        problem = self.problem
        # Otherwise the split can always fall back on a route for each customer.
        self.may_break_a_rule = (
            problem.vehicles < problem.customers
            or problem.model.min_stops > 1
            or problem.instance.has_matrix
            or problem.instance.travel_times is not None
        )

    def first_plans(self, initial: Plans | None) -> tuple[Plans, dict[str, Tensor]]:
        return self.with_first(self.split(self.random_tours()), initial), {}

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

        children = self.polished(self._split_or_renew(tours))
        return self.with_champion(generation, cost.argmin(1), children, self.costs(children))

    def _split_or_renew(self, tours: Tensor) -> Plans:
        """A chromosome that still breaks a rule gives way to a fresh one, unless that is worse."""
        if not self.may_break_a_rule:
            return self.split(tours)
        interleaved = torch.stack([tours, self.random_tours()], dim=1).flatten(0, 1)
        both = self.split(interleaved)
        kept, fresh = planned(self.setting, both).costs.violation.view(-1, 2).unbind(1)
        return both[1::2].where(fresh < kept, both[::2])
