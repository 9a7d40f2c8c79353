"""Cao and Lai (2009): DE/rand/1/bin on permutations, cut into routes by credibility."""

from torch import Tensor

from gpufvrp.batch.plans import Plans, inverse
from gpufvrp.engine.operators.permutations import binomial_crossover, ranked
from gpufvrp.engine.operators.random_keys import differential_mutation
from gpufvrp.engine.operators.selection import distinct_others
from gpufvrp.kernels.population import genes
from gpufvrp.papers.published import PublishedSolver
from gpufvrp.settings.solvers import DifferentialEvolution
from gpufvrp.solving.algorithm import Generation, Progress


class DifferentialEvolutionSolver(PublishedSolver):
    settings: DifferentialEvolution
    kernels = (genes.rank,)

    def first_plans(self, initial: Plans | None) -> tuple[Plans, dict[str, Tensor]]:
        return self.with_first(self.split(self.random_tours()), initial), {}

    def evolve(self, generation: Generation, progress: Progress) -> Generation:
        settings, targets = self.settings, self._recoded(generation.plans.tours)
        partners = distinct_others(self.runs, self.members, 3, self.generator, self.problem.device)
        mutants = differential_mutation(
            targets.float(), [*map(self.flat, partners)], settings.scale
        )
        mutants = self._permutation(mutants)
        first, last = settings.first_crossover, settings.last_crossover
        rate = first + progress.fraction * (last - first)
        trials = self._permutation(binomial_crossover(targets, mutants, rate, self.generator))

        plans = self.polished(self.split(self._recoded(trials)))
        costs = self.costs(plans)
        wins = costs.beats(generation.costs)
        return Generation(plans.where(wins, generation.plans), costs.where(wins, generation.costs))

    def _recoded(self, permutations: Tensor) -> Tensor:
        """Tours to chromosomes, and back. As ranks, gene j is customer j's place in the tour."""
        return inverse(permutations) if self.settings.ranks else permutations

    def _permutation(self, values: Tensor) -> Tensor:
        # Ties are broken at random, or the earlier position would always get the lower number.
        return ranked(values.add(self.random(*values.shape), alpha=0.01))
