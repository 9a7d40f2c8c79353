"""What the five published algorithms share: runs side by side, and simulated costs."""

from abc import abstractmethod
from dataclasses import replace
from functools import cached_property
from typing import Any

import torch
from torch import Tensor

from gpufvrp.batch.costs import Costs
from gpufvrp.batch.plans import Plans
from gpufvrp.engine.surrogate.screening import Screening
from gpufvrp.kernels.days.trial import days_for_chances
from gpufvrp.kernels.population.building import greedy_split, roulette_heuristic, split
from gpufvrp.kernels.population.days import play
from gpufvrp.kernels.population.fitness import Simulation, planned
from gpufvrp.kernels.population.launch import load
from gpufvrp.kernels.population.pricing import price
from gpufvrp.kernels.population.uncertain import UncertainFunctions
from gpufvrp.memetic.polish import Polisher
from gpufvrp.problem.rules import MAX_DISTANCE
from gpufvrp.problem.validation import checks, limits
from gpufvrp.settings.solvers import Published
from gpufvrp.solving.algorithm import Algorithm, Generation, Progress

_MOST_USUAL_SAMPLES = 1500


class PublishedSolver(Algorithm):
    """Subclasses give `first_plans` and `evolve`. Members are indexed `[run, member]`."""

    settings: Published
    simulates_delays = False
    kernels: tuple[Any, ...] = ()  # those of its own operators
    proven: tuple[Plans, Costs] | None = None  # mean costs, where the ranking goes by others

    def prepare(self) -> None:
        problem, options = self.problem, self.settings.surrogate
        self.runs, self.members = problem.runs, self.settings.members(problem.customers)
        size = self.runs * self.members * problem.customers
        checks.number(size, "runs x solver.population x customers", most=limits.POPULATION_VALUES)
        for_chances = min(days_for_chances(problem, 0.2), _MOST_USUAL_SAMPLES)
        samples = self.samples or max(self.settings.paper_samples, for_chances)
        self.simulation = Simulation(problem, samples, self.simulates_delays, self.generator)
        self.setting = self.simulation.setting
        load(self.setting, split, price, *self.kernels)
        load(self.simulation.played, play)
        self.screening = self.screen = None
        if self.settings.uses_surrogate:
            self.screening = Screening(self.simulation, options, self.generator, self.uncertain)
            self.screen = self.screening.screen
        self.evaluations, self.fraction = 0, 0.0
        self.polisher = Polisher(problem, self.settings) if self.settings.polish else None
        self.first = (
            torch.arange(self.runs * self.members, device=problem.device) % self.members == 0
        )

    @cached_property
    def uncertain(self) -> UncertainFunctions | None:
        return None

    @abstractmethod
    def first_plans(self, initial: Plans | None) -> tuple[Plans, dict[str, Tensor]]:
        """The first population, and what else `evolve` will need."""

    @abstractmethod
    def evolve(self, generation: Generation, progress: Progress) -> Generation: ...

    def start(self, initial: Plans | None) -> Generation:
        plans, memory = self.first_plans(initial)
        self.evaluations = len(plans) * bool(self.screen)
        costs = self.screening.first_costs(plans) if self.screening else self.costs(plans)
        return self._sealed(Generation(plans, costs, memory=memory))

    def step(self, generation: Generation, progress: Progress) -> Generation:
        self.evaluations, self.fraction = 0, progress.fraction
        if self.screening:
            self.screening.begin(generation, progress, self.budget.iterations)
        return self._sealed(self.evolve(generation, progress))

    def finish(self, generation: Generation) -> None:
        if self.screening:
            self.screening.finish(generation)

    def appraise(self, plan: Plans) -> tuple[Plans, Costs]:
        plans = plan[plan.tours.new_zeros(self.runs)]
        return plans, self.simulation(plans).costs

    def costs(self, plans: Plans) -> Costs:
        self.evaluations += len(plans)
        return self.screening.costs(plans) if self.screening else self.simulation(plans).costs

    def route_costs(self, plans: Plans) -> Tensor:
        """As `Priced.routes`."""
        self.evaluations += len(plans)
        return (
            self.screen.route_costs(plans) if self.screen else self.simulation(plans, True).routes
        )

    def split(self, tours: Tensor) -> Plans:
        return greedy_split(self.setting, tours)

    def polished(self, offspring: Plans) -> Plans:
        """With `polish`, the most promising are improved, and take the place of what they were."""
        if self.polisher is None:
            return offspring
        chosen = planned(self.setting, offspring).costs.fitness().argsort(stable=True)
        chosen = chosen[: self.polisher.count]
        better = self.polisher(offspring[chosen], self.fraction, self.generator)
        pairs = zip(offspring.tensors, better.tensors, strict=True)
        return Plans(*(original.index_copy(0, chosen, improved) for original, improved in pairs))

    def random_tours(self, members: int | None = None) -> Tensor:
        keys = self.random(self.runs * (members or self.members), self.problem.customers)
        return keys.argsort(1) + 1

    def fleet_sizes(self, vehicles: int | None, fill: float) -> list[int]:
        """For each run: `vehicles`, or else one more than the load fills to the share `fill`."""
        problem, instance = self.problem, self.problem.instance
        loads = [instance.demands.planning_loads(level or 0.5).sum() for level in problem.levels]
        most = max(min(problem.vehicles, problem.customers // problem.model.min_stops), 1)
        sizes = [int(load / (fill * instance.capacity)) + 1 for load in loads]
        if self.has_further_limits and not vehicles:
            built = roulette_heuristic(self.setting, self.runs, self.generator).starts.sum(1)
            sizes = list(map(max, sizes, built.tolist()))
        return [min(vehicles or size, most) for size in sizes]

    @property
    def has_further_limits(self) -> bool:
        """On whole routes. The papers size their fleets and clusters without them."""
        return any(rule.least and rule is not MAX_DISTANCE for rule in self.problem.rules)

    def with_first(self, plans: Plans, initial: Plans | None) -> Plans:
        """The plans with `initial`, if given, as the first member of each run."""
        return plans if initial is None else initial.where(self.first, plans)

    def flat(self, chosen: Tensor, members: int | None = None) -> Tensor:
        """Indices into the population, from `[run, pick]` indices into each run's members."""
        if self.runs == 1:
            return chosen.flatten()
        offsets = (members or self.members) * torch.arange(self.runs, device=chosen.device)
        return (chosen + offsets[:, None]).flatten()

    def happens(self, chance: float) -> Tensor:
        """`[population]` true for each member with this chance."""
        return self.random(self.runs * self.members) < chance

    def with_champion(
        self, parents: Generation, champion: Tensor, children: Plans, costs: Costs
    ) -> Generation:
        """The children, but with the `[run]` champion among the parents as each run's first."""
        kept = self.flat(champion[:, None].expand(-1, self.members))
        first = self.first
        return Generation(
            parents.plans[kept].where(first, children), parents.costs[kept].where(first, costs)
        )

    def _sealed(self, generation: Generation) -> Generation:
        generation = replace(generation, evaluations=self.evaluations, proven=self.proven)
        return self.screening.sealed(generation) if self.screening else generation
