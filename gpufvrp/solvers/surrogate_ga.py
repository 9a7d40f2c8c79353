"""Shen (2022): a genetic algorithm screened by a network, and the plain one it is compared with."""

from collections.abc import Callable

import torch
from torch import Tensor

from gpufvrp.batch.costs import Costs
from gpufvrp.batch.plans import Plans
from gpufvrp.batch.split import greedy_split
from gpufvrp.harness.base import Generation, Progress
from gpufvrp.harness.published import PublishedSolver
from gpufvrp.harness.settings import SurrogateGA
from gpufvrp.operators.construction import roulette_heuristic
from gpufvrp.operators.depot_genes import inversion, inversion_within_route
from gpufvrp.operators.diversity import repeats, route_similarity
from gpufvrp.operators.route_crossover import route_pmx
from gpufvrp.operators.selection import roulette, scaled_fitness
from gpufvrp.surrogate.targets import UncertainFunctions


class SurrogateGASolver(PublishedSolver):
    settings: SurrogateGA

    def uncertain_functions(self) -> UncertainFunctions | None:
        if not self.settings.hybrid:
            return None
        return UncertainFunctions(self.problem, self.settings.cost_credibility, self.generator)

    def first_plans(self, initial: Plans | None) -> tuple[Plans, dict[str, Tensor]]:
        if self.settings.hybrid:
            plans = roulette_heuristic(self.problem, self.runs * self.members, self.generator)
        else:
            plans = greedy_split(self.problem, self.random_tours())
        return self.with_first(plans, initial), {}

    def evolve(self, generation: Generation, progress: Progress) -> Generation:
        settings = self.settings
        champion = generation.costs.by_run(self.runs).fitness().argmin(1)
        parents, mates = (
            generation.plans[self._select(generation.costs, settings.first_selection)]
            for _ in range(2)
        )
        mating = self.happens(settings.crossover)
        if settings.hybrid:
            mating &= route_similarity(parents, mates) <= settings.similarity
        children = route_pmx(parents, mates, self.generator).where(mating, parents)
        if not settings.hybrid:
            inverted = inversion(children, self.generator)
            children = inverted.where(self.happens(settings.local_mutation), children)
            return self.with_champion(generation, champion, children, self.costs(children))

        children = self._mutate(children, inversion_within_route, settings.local_mutation)
        children = self._mutate(children, inversion, settings.global_mutation)
        plans = Plans.side_by_side(generation.plans, children, self.runs)
        costs = Costs.side_by_side(generation.costs, self.costs(children), self.runs)
        survivors = self._survivors(plans, costs)
        return Generation(plans[survivors], costs[survivors])

    def _wheel(self, costs: Costs, chance: float) -> Tensor:
        """`[run, member]` weights: by fitness with this chance, and otherwise blind."""
        weights = scaled_fitness(costs.by_run(self.runs).fitness())
        return chance * weights / weights.sum(1, keepdim=True) + (1 - chance) / weights.shape[1]

    def _select(self, costs: Costs, chance: float) -> Tensor:
        return self.flat(roulette(self._wheel(costs, chance), self.members, self.generator))

    def _survivors(self, plans: Plans, costs: Costs) -> Tensor:
        """The best, then draws without replacement. Copies come last, against inbreeding."""
        weights = self._wheel(costs, self.settings.second_selection)
        turn = -self.random(*weights.shape).log() / weights.clamp(min=1e-9)
        turn = turn + 1e12 * repeats(plans.leg_hashes.sum(1).view(self.runs, -1))
        turn = turn.scatter(1, costs.by_run(self.runs).fitness().argmin(1, keepdim=True), -1)
        return self.flat(turn.argsort(1)[:, : self.members], 2 * self.members)

    def _mutate(
        self, plans: Plans, reversal: Callable[[Plans, torch.Generator], Plans], chance: float
    ) -> Plans:
        """A reversal is kept only if it makes the plan shorter."""
        mutants = reversal(plans, self.generator)
        shorter = self._length(mutants) < self._length(plans)
        return mutants.where(self.happens(chance) & shorter, plans)

    def _length(self, plans: Plans) -> Tensor:
        distances = self.problem.distances
        returns = distances[:, 0][plans.tours] * plans.ends
        return (distances[plans.previous, plans.tours] + returns).sum(1)
