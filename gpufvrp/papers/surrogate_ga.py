"""Shen (2022): a genetic algorithm screened by a network, and the plain one it is compared with."""

from functools import cached_property

from torch import Tensor

from gpufvrp.batch.costs import Costs
from gpufvrp.batch.plans import Plans
from gpufvrp.engine.operators.reversal import inversion
from gpufvrp.engine.operators.route_crossover import route_pmx
from gpufvrp.engine.operators.selection import roulette, scaled_fitness
from gpufvrp.engine.surrogate.scores import Scores
from gpufvrp.kernels.population import genes
from gpufvrp.kernels.population.building import roulette_heuristic, spin
from gpufvrp.kernels.population.uncertain import UncertainFunctions, fuzzy_measures
from gpufvrp.papers.published import PublishedSolver
from gpufvrp.settings.solvers import SurrogateGA
from gpufvrp.solving.algorithm import Generation, Progress
from gpufvrp.solving.diversity import plan_hashes, repeats, route_similarity


class SurrogateGASolver(PublishedSolver):
    """The hybrid ranks plans by their critical cost, with the network or without."""

    settings: SurrogateGA
    kernels = (
        spin,
        fuzzy_measures,
        genes.compare_routes,
        genes.pass_route,
        genes.reverse,
        genes.hash_plans,
    )

    def prepare(self) -> None:
        super().prepare()
        self.scores = Scores(self.problem)

    @cached_property
    def uncertain(self) -> UncertainFunctions | None:
        if not self.settings.hybrid:
            return None
        level = self.settings.cost_credibility
        return UncertainFunctions(self.problem, self.setting, level, self.generator)

    def first_plans(self, initial: Plans | None) -> tuple[Plans, dict[str, Tensor]]:
        if self.settings.hybrid:
            plans = roulette_heuristic(self.setting, self.runs * self.members, self.generator)
        else:
            plans = self.split(self.random_tours())
        return self.with_first(plans, initial), {}

    def costs(self, plans: Plans) -> Costs:
        if self.screen or not self.uncertain:
            return super().costs(plans)
        self.evaluations += len(plans)
        true = self.simulation(plans)
        self.proven = plans, true.costs
        return Costs.of(self.scores.critical(plans, true, self.uncertain(plans), sure=True))

    def evolve(self, generation: Generation, progress: Progress) -> Generation:
        settings, generator = self.settings, self.generator
        fitness = generation.costs.by_run(self.runs).fitness()
        chosen = roulette(
            self._wheel(fitness, settings.first_selection), 2 * self.members, generator
        )
        parents, mates = (generation.plans[self.flat(half)] for half in chosen.chunk(2, dim=1))
        mating = self.happens(settings.crossover)
        if settings.hybrid:
            mating &= route_similarity(parents, mates) <= settings.similarity
        children = route_pmx(parents, mates, generator).where(mating, parents)
        if not settings.hybrid:
            children = self.polished(inversion(children, generator, settings.local_mutation))
            return self.with_champion(generation, fitness.argmin(1), children, self.costs(children))

        for chance, within in ((settings.local_mutation, True), (settings.global_mutation, False)):
            children = inversion(children, generator, chance, within, self.problem.table)
        children = self.polished(children)
        plans = Plans.side_by_side(generation.plans, children, self.runs)
        costs = Costs.side_by_side(generation.costs, self.costs(children), self.runs)
        survivors = self._survivors(plans, costs.by_run(self.runs).fitness())
        return Generation(plans[survivors], costs[survivors])

    def _wheel(self, fitness: Tensor, chance: float) -> Tensor:
        """`[run, member]` weights: by fitness with this chance, and otherwise blind."""
        weights = scaled_fitness(fitness)
        return weights.lerp(weights.mean(1, keepdim=True), 1 - chance)

    def _survivors(self, plans: Plans, fitness: Tensor) -> Tensor:
        """The best, then draws without replacement. Copies come last, against inbreeding."""
        weights = self._wheel(fitness, self.settings.second_selection)
        turn = weights / self.random(*weights.shape).log()
        turn = turn.masked_fill(repeats(plan_hashes(plans).view(self.runs, -1)), 1)
        turn = turn.scatter(1, fitness.argmin(1, keepdim=True), -float("inf"))
        return self.flat(turn.argsort(dim=1, stable=True)[:, : self.members], 2 * self.members)
