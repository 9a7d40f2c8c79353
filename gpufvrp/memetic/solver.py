"""The default solver: anneal plans apart, then breed them cold."""

from dataclasses import replace

import numpy as np
import torch
from torch import Tensor

from gpufvrp.batch.costs import Costs
from gpufvrp.batch.plans import Plans, from_named, named
from gpufvrp.batch.route_lists import to_plans
from gpufvrp.kernels.days.trial import SEARCH_DAYS, Trial
from gpufvrp.kernels.search.annealer import FIRST_PENALTY, Annealer, Assignment, Mates
from gpufvrp.memetic.margins import first_margins, refitted
from gpufvrp.memetic.population import merged, survivors, with_migrant
from gpufvrp.memetic.regions import districts, divide, share_vehicles
from gpufvrp.memetic.smaller_fleet import UNTIL, SmallerFleet
from gpufvrp.memetic.squeeze import UNBREAKABLE, Squeeze
from gpufvrp.memetic.teams import Processor, form_teams
from gpufvrp.memetic.temperature import TemperatureScale
from gpufvrp.problem.errors import warn
from gpufvrp.problem.validation import checks, limits
from gpufvrp.settings.solvers import Memetic
from gpufvrp.solving.algorithm import Algorithm, Generation, Progress
from gpufvrp.solving.diversity import diversity
from gpufvrp.solving.elite import Elite
from gpufvrp.solving.timetables import timed_routes
from gpufvrp.solving.trials import stated_costs, trial_days, tried

_HOTTEST, _COLDEST = Progress(0, 0.0), Progress(1, 1.0)
_NICHES_END = 0.9  # of the breeding
_MEASURABLE = 0.03  # seconds; a shorter generation is mostly the host's work
_FEWEST_GENERATIONS = 50  # under a budget of evaluations
_MEASURING = 0.04  # of the run
_SEARCH_PENALTY = 2.0  # once a first plan keeps the rules, since a penalty takes long to come down
_CAREFUL = 1000  # times the penalties, since so large a start must keep the rules by itself
_MOST_SHUFFLED = 2000  # customers; more start by district, since undoing a random start takes long


class MemeticSolver(Algorithm):
    """A generation's plans are the best states of its launch; the last states are in `memory`."""

    settings: Memetic
    lanes: int | None = None  # as many as suit the device

    def step(self, generation: Generation, progress: Progress) -> Generation:
        if self.squeeze:
            if squeezed := self._squeezed(self.squeeze, generation, progress):
                return squeezed
            progress = self.squeeze.afterwards(generation, progress)
        if progress.is_before(self.teams.annealing):
            self._measure(generation, progress)
            return self._annealed(generation, progress.within(0, self.teams.annealing))
        return self._bred(generation, progress.within(self.teams.annealing, 1))

    def _annealed(self, generation: Generation, progress: Progress) -> Generation:
        """Each plan goes on by itself, so that they end with different divisions into routes."""
        team = self.teams.at(progress)
        generation = survivors(generation, team.plans)
        generation.memory.pop("variety", None)
        plans, bounds = divide(
            from_named(generation.memory), self.problem.distances, team.parts, self.generator
        )
        vehicles = share_vehicles(self.problem, plans, bounds, self.generator)
        if self.smaller_fleet and team.parts == 1 and progress.fraction < UNTIL:
            vehicles = self.smaller_fleet.vehicles(generation, vehicles)
        most_routes = self._most_routes(generation, plans, bounds)
        work = Assignment(plans, torch.zeros_like(plans.starts), bounds, vehicles, most_routes)
        found = self._launched(generation, work, team.replicas, progress.pace, progress)
        return self._with_trial(found)

    def _bred(self, generation: Generation, progress: Progress) -> Generation:
        """Each plan has children with the others, and only its own can replace it."""
        generation = survivors(generation, self.teams.parents(progress.fraction))
        parents = generation.plans
        variety = generation.memory.get("variety")  # when the breeding began
        variety = diversity(parents) if variety is None else variety
        # A plan's niche is at first as wide as the plans are apart, and shrinks to nothing.
        # Branches of one trunk have little time to join, and start further on.
        share = max(1 - progress.fraction / _NICHES_END - 2 * self.teams.forking, 0)
        niche = share * variety * self.problem.customers
        mates = Mates(parents, generation.costs.fitness(), niche)
        work = replace(Assignment.whole(self.problem, parents), mates=mates)
        work = replace(work, most_routes=self._most_routes(generation, parents, work.bounds))
        replicas = max(self.teams.width // len(parents), 1)
        found = self._with_trial(
            self._launched(generation, work, replicas, progress.pace, _COLDEST)
        )
        return replace(found, memory=found.memory | named(found.plans) | {"variety": variety})

    def _squeezed(
        self, squeeze: Squeeze, generation: Generation, progress: Progress
    ) -> Generation | None:
        work = squeeze.work(generation, progress.fraction, self.teams.width)
        if work is None:
            return None
        starts = survivors(generation, self.teams.width)
        found = self._launched(starts, work, 1, progress.pace, _HOTTEST)
        return self._with_trial(squeeze.after(generation, found, work, progress))

    def _most_routes(self, generation: Generation, plans: Plans, bounds: Tensor) -> Tensor | None:
        return self.squeeze.most_routes(generation, plans, bounds) if self.squeeze else None

    def _launched(
        self, generation: Generation, work: Assignment, replicas: int, pace: float, stage: Progress
    ) -> Generation:
        """A generation has the same steps in all, however many members share them.

        The `stage` of the annealing sets the temperature.
        """
        paced = self.budget.seconds is not None
        members = len(work.plans) * (work.bounds.shape[1] - 1) * replicas
        shares = self.teams.width if paced else self.teams.trunk.members
        steps = max(round(self.settings.steps * pace * shares / members), 1)
        if self.budget.evaluations:
            steps = min(steps, max(self.budget.evaluations // (_FEWEST_GENERATIONS * members), 1))
        temperature, cooling = self.temperature_scale.scheduled(
            generation, stage, self.settings, self.teams
        )
        penalty = generation.memory["penalty"]
        if work.absences is not None or (work.most_routes is not None and work.mates is None):
            penalty = penalty.clamp(min=UNBREAKABLE)
        if self.problem.needs_days:
            self.annealer.set_margins(generation.memory["margins"])
        result = self.annealer(
            work.repeated(replicas),
            steps,
            temperature.expand(len(penalty) * replicas),
            penalty.repeat_interleave(replicas, 0),
            self.generator,
            cooling=cooling,
            paced=paced,
        )
        return merged(self.problem, result, work.bounds, generation.memory, steps * members)

    def _with_trial(self, generation: Generation) -> Generation:
        """The kernel only approximates the real day, so its best plan is played on sampled ones.

        This reads the device, once a generation.
        """
        if not self.problem.needs_days:
            return generation
        problem, leader = self.problem, generation.costs.fitness().argmin()[None]
        plan, memory = generation.plans[leader], generation.memory
        costs, routes, verdict = tried(problem, plan, self.trial_seed, self.trial_days)
        if problem.bounds_chances and not generation.costs.violation[leader]:
            memory = memory | {"margins": refitted(problem, memory["margins"], routes, verdict)}
        return replace(generation, memory=memory, proven=(plan, costs))

    def prepare(self) -> None:
        problem = self.problem
        size = (self.settings.population or 1) * problem.customers
        checks.number(size, "solver.population x customers", most=limits.MEMETIC_VALUES)
        self.annealer = problem.timetabler = Annealer(problem, 1, self.lanes)
        self.processor = Processor.guessed(
            problem, self.annealer.launch.width, self.annealer.member_bytes
        )
        self.measured = self.budget.seconds is None
        self._form_teams()
        self.temperature_scale = TemperatureScale(problem, self.annealer)
        self.squeeze = (
            Squeeze(problem, self.annealer, self.generator) if problem.has_fleet else None
        )
        self.smaller_fleet = SmallerFleet.if_it_pays(problem, self.annealer.legs.trip)
        if problem.needs_days:
            self.trial_seed = SEARCH_DAYS + self.generator.initial_seed()
            self.trial_days = trial_days(problem, self.samples)
            Trial(problem.on_host, [[1]], 0)  # so that compiling is not counted as search

    def _form_teams(self) -> None:
        given = self.problem, self.budget, self.settings.steps, self.processor
        population = self.settings.population
        while True:
            self.teams = form_teams(*given, population)
            try:
                return self.annealer.resize(self.teams.members, self.teams.breeds)
            except torch.OutOfMemoryError:
                if self.teams.members == 1:
                    raise
                population = self.teams.members // 2
                warn(f"the device ran out of memory; going on with a population of {population}")

    def _measure(self, generation: Generation, progress: Progress) -> None:
        """Size the teams anew by the rate so far, while there is time for copies to part ways."""
        if not self.measured and progress.took >= _MEASURABLE and generation.evaluations:
            rate = generation.evaluations / progress.took / self.teams.width
            self.processor = replace(self.processor, rate=rate)
            self.measured = progress.fraction >= _MEASURING
            self._form_teams()

    def start(self, initial: Plans | None) -> Generation:
        problem, count = self.problem, self.teams.trunk.plans
        work = Assignment.from_scratch(problem, count, self.generator)
        penalty = torch.full((count, 4), FIRST_PENALTY, device=problem.device)
        if initial is not None:
            work = Assignment.whole(problem, initial[initial.tours.new_zeros(count)])
        elif problem.customers > _MOST_SHUFFLED:
            plans, bounds = districts(problem, self.annealer.order, count, self.teams.trunk.parts)
            vehicles = share_vehicles(problem, plans, bounds, self.generator)
            work = Assignment(plans, work.loose, bounds, vehicles)
            penalty *= _CAREFUL
        constants = {"warm": torch.full((), initial is not None, device=problem.device)}
        if problem.route_surcharge:
            constants["route_surcharge"] = problem.tensor(np.array([problem.route_surcharge]))
        if problem.needs_days:
            constants["margins"] = first_margins(problem)
            self.annealer.set_margins(constants["margins"])
        result = self.annealer(work, 0, torch.zeros_like(penalty[:, 0]), penalty, self.generator)
        broken = result.best_violation.any(1, keepdim=True)
        penalty = torch.where(broken, FIRST_PENALTY, _SEARCH_PENALTY).expand_as(penalty)
        result = replace(result, penalty=penalty)
        return self._with_trial(merged(problem, result, work.bounds, constants, count))

    def rehearse(self) -> None:
        if self.budget.seconds and self.problem.customers <= _MOST_SHUFFLED:
            state, briefly = self.generator.get_state(), Progress(0, 0.0, pace=0.0)
            generation = self._annealed(self.start(None), briefly)
            generation = self._bred(generation, briefly) if self.teams.breeds else generation
            Elite.empty(self.problem).updated(*generation.candidates, 2).to("cpu")
            self.generator.set_state(state)

    def adopt(self, generation: Generation, same_device: bool) -> Generation:
        """A checkpoint up to version 3 has no margin against overtime."""
        if not self.problem.needs_days:
            return generation
        stored, usual = generation.memory["margins"], first_margins(self.problem)
        margins = torch.cat([stored, usual[len(stored) :]])
        return replace(generation, memory=generation.memory | {"margins": margins})

    def with_migrant(self, generation: Generation, plan: Plans, costs: Costs) -> Generation:
        return with_migrant(generation, plan, costs)

    def appraise(self, plan: Plans) -> tuple[Plans, Costs]:
        problem = self.problem
        if problem.needs_days:
            return plan, tried(problem, plan, self.trial_seed, self.trial_days)[0]
        if problem.chooses_times:
            routes = timed_routes(problem, plan)
            return replace(to_plans(problem, routes), breaks=None), stated_costs(
                problem, routes, True
            )
        return super().appraise(plan)
