"""The default solver: annealing in a fused kernel, with selection and recombination between."""

from dataclasses import astuple, replace

import numpy as np
import torch
from torch import Tensor

from gpufvrp.batch.costs import Costs, plan_costs
from gpufvrp.batch.plans import Plans, from_named, named
from gpufvrp.batch.route_lists import to_plans
from gpufvrp.harness.annealing.breeding import bred
from gpufvrp.harness.annealing.calibration import first_margins, refitted
from gpufvrp.harness.annealing.fleet_reduction import FleetReduction
from gpufvrp.harness.annealing.route_pool import RoutePool
from gpufvrp.harness.annealing.scouts import Missions, Scouts
from gpufvrp.harness.annealing.teams import Processor, Teams, default_population, form_teams
from gpufvrp.harness.annealing.temperature import TemperatureScale
from gpufvrp.harness.finishing.timetables import timed_routes
from gpufvrp.harness.finishing.trials import stated_costs, trial_days, tried
from gpufvrp.harness.loop.algorithm import Algorithm, Generation, Progress
from gpufvrp.harness.settings.solvers import Memetic
from gpufvrp.kernels.days.trial import SEARCH_DAYS, Trial
from gpufvrp.kernels.rules.whole_plan.rule import WHOLE_PLAN
from gpufvrp.kernels.search.annealer import FIRST_PENALTY, Annealed, Annealer, Assignment
from gpufvrp.operators.regions import (
    best_of_replicas,
    districts,
    divide,
    share_fleet,
    share_vehicle_types,
)
from gpufvrp.problem.errors import warn
from gpufvrp.problem.validation import checks, limits

_GENERATIONS_TO_MEASURE = 3
_CAREFUL = 1000  # times the penalties, since so large a start must keep the rules by itself
_FROZEN = 1e6  # a plan that such penalties have not mended does better to start from low ones
_UNBREAKABLE = 1e7
_MANY_REGIONS = 8  # so many are seldom all feasible at once, unless the penalties rise for it
_LEAST_POOLED = 1  # seconds
_MOST_SHUFFLED = 2000  # customers; more start by district, since undoing a random start takes long


class MemeticSolver(Algorithm):
    """A generation's plans are the best states of its launch; the last states are in `memory`."""

    settings: Memetic
    lanes: int | None = None  # as many as suit the device

    def prepare(self) -> None:
        problem = self.problem
        size = (self.settings.population or 1) * problem.customers
        checks.number(size, "solver.population x customers", most=limits.MEMETIC_VALUES)
        self.annealer = Annealer(problem, 1, self.lanes)
        self.processor = Processor.guessed(
            problem, self.annealer.launch.width, self.annealer.member_bytes
        )
        self.unmeasured, self.workload = _GENERATIONS_TO_MEASURE, 1.0
        self.scouts = Scouts(problem, self.annealer.trip_cost, self.generator)
        fewest = problem.model.fewest_vehicles
        self.reduction = FleetReduction(problem, self.generator) if fewest else None
        problem.timetabler = self.annealer
        self._form_teams()
        if problem.needs_days:
            self.trial_seed = SEARCH_DAYS + self.generator.initial_seed()
            self.trial_days = trial_days(problem, self.samples)
            Trial(problem, [[1]], 0)  # so that compiling is not counted as search
        self.temperature_scale = TemperatureScale(problem, self.annealer)
        # Pricing thousands of routes exactly is too slow where it takes a series or sampled days.
        demands = problem.instance.demands
        plain = not (problem.needs_days or demands.is_fuzzy or demands.poisson.any())
        plain = plain and not (problem.chooses_times or WHOLE_PLAN.used(problem))
        seconds = self.budget.seconds or 0
        pooled = plain and seconds >= _LEAST_POOLED and problem.customers <= _MOST_SHUFFLED
        self.pool = RoutePool(problem, seconds) if pooled else None

    def _form_teams(self) -> None:
        given = self.problem, self.budget, self.settings.steps, self.processor
        population = self.settings.population or default_population(*given)
        while True:
            self.teams = form_teams(*given, population)
            try:
                return self.annealer.resize(self.teams.members)
            except torch.OutOfMemoryError:
                if population == 1:
                    raise
                population //= 2
                warn(f"the device ran out of memory; going on with a population of {population}")

    def adopt(self, generation: Generation, same_device: bool) -> Generation:
        """A counted run keeps its teams, to end as an unbroken one would. Others get new ones."""
        if same_device and self.budget.seconds is None:
            self.teams = Teams(*generation.memory["teams"].tolist())
            self.annealer.resize(self.teams.members)
        return self._regrouped(generation)

    def _regrouped(self, generation: Generation) -> Generation:
        """With as many plans as the teams need: the best ones, again and again if need be."""
        count, device = self.teams.plans, self.problem.device
        teams = {"teams": torch.tensor(astuple(self.teams), device=device)}
        if count == len(generation.plans):
            return replace(generation, memory=generation.memory | teams)
        ranking = generation.costs.fitness().argsort(stable=True)
        chosen = ranking[torch.arange(count, device=device) % len(ranking)]
        memory = generation.memory | named(from_named(generation.memory)[chosen]) | teams
        memory["penalty"] = memory["penalty"][chosen]
        return Generation(generation.plans[chosen], generation.costs[chosen], 0, memory)

    def _measured(self, generation: Generation, took: float) -> Generation:
        """Once generations have their full length, size the teams for the rate that they show."""
        self.unmeasured -= 1
        if self.unmeasured == 0:
            before = self.teams.members
            rate = generation.evaluations / took / min(before, self.processor.width)
            self.processor = replace(self.processor, rate=rate)
            self._form_teams()
            self.workload = self.processor.turns(before) / self.processor.turns(self.teams.members)
        return generation if self.unmeasured > 0 else self._regrouped(generation)

    def with_migrant(self, generation: Generation, plan: Plans, costs: Costs) -> Generation:
        """It takes the place of the worst plan, if it is better than the best."""
        fitness, count = generation.costs.fitness(), len(generation.plans)
        order = torch.arange(count, device=fitness.device)
        joined = Costs.side_by_side(generation.costs, costs, 1)
        order[(order == fitness.argmax()) & (joined.fitness().argmin() == count)] = count
        plans, current = (
            Plans.side_by_side(own, plan, 1)[order]
            for own in (generation.plans, from_named(generation.memory))
        )
        memory = generation.memory | named(current)
        return replace(generation, plans=plans, costs=joined[order], memory=memory)

    def start(self, initial: Plans | None) -> Generation:
        problem, count = self.problem, self.teams.plans
        work = Assignment.from_scratch(problem, count, self.generator)
        penalty = torch.full((count, 4), FIRST_PENALTY, device=problem.device)
        if initial is not None:
            work = Assignment.whole(problem, initial[initial.tours.new_zeros(count)])
        elif problem.customers > _MOST_SHUFFLED:
            plans, bounds = districts(problem, self.annealer.order, count, self.teams.parts)
            work = Assignment(
                plans, work.loose, bounds, self._vehicles(plans, bounds, self.scouts.at_rest(count))
            )
            penalty *= _CAREFUL
        constants = {
            "warm": torch.full((), initial is not None, device=problem.device),
            "teams": torch.tensor(astuple(self.teams), device=problem.device),
        }
        if problem.route_surcharge:
            constants["route_surcharge"] = problem.tensor(np.array([problem.route_surcharge]))
        if problem.needs_days:
            constants["margins"] = first_margins(problem)
            self.annealer.set_margins(constants["margins"])
        result = self.annealer(work, 0, torch.zeros_like(penalty[:, 0]), penalty, self.generator)
        result = replace(result, penalty=penalty.clamp(max=FIRST_PENALTY))
        return self._with_trial(self._merged(result, work.bounds, constants, evaluations=count))

    def step(self, generation: Generation, progress: Progress) -> Generation:
        if self.reduction:
            if squeezed := self._squeezed(self.reduction, generation, progress):
                return squeezed
            # What is left of the run is a whole annealing.
            begun = min(self.reduction.end(generation), progress.fraction)
            progress = replace(progress, fraction=(progress.fraction - begun) / (1 - begun))
        if self.budget.seconds and progress.took:
            generation = self._measured(generation, progress.took)
        if self.pool:
            generation = self._pooled(self.pool, generation, progress.fraction)
        problem, teams = self.problem, self.teams
        scouts = self.scouts.number(teams.plans, progress.fraction)
        plans, left_over, penalty = bred(
            problem, generation, progress.fraction, scouts, self.generator
        )
        missions = self.scouts.at_rest(teams.plans)
        if scouts:
            plans, left_over, penalty, missions = self.scouts.among(
                generation, progress.fraction, plans, left_over, penalty
            )
        plans, bounds = divide(plans, problem.distances, teams.parts, self.generator)
        loose, vehicles = left_over.gather(1, plans.tours), self._vehicles(plans, bounds, missions)

        copies = torch.arange(teams.plans, device=problem.device).repeat_interleave(teams.replicas)
        work = Assignment(
            plans[copies], loose[copies], bounds[copies], vehicles[copies], missions.bonus[copies]
        )
        if self.reduction:
            most = self.reduction.most_routes(generation, plans, bounds)
            if most is not None:
                # With no route to spare, a plan that breaks a rule seldom finds its way back.
                work, penalty = replace(work, most_routes=most[copies]), penalty.clamp(_UNBREAKABLE)
        steps = max(round(self.settings.steps * progress.pace * self.workload), 1)
        temperature = self._temperature(generation, progress.fraction).expand(len(copies))
        if problem.needs_days:
            self.annealer.set_margins(generation.memory["margins"])
        paced = self.budget.seconds is not None
        result = self.annealer(work, steps, temperature, penalty[copies], self.generator, paced)
        memory = generation.memory | missions.named()
        return self._with_trial(self._merged(result, bounds, memory, steps * teams.members))

    def _squeezed(
        self, reduction: FleetReduction, generation: Generation, progress: Progress
    ) -> Generation | None:
        """A few members go deep, with the steps that all would take."""
        members = min(self.teams.members, self.processor.width if self.budget.seconds else 2)
        members = self.teams.members if self.processor.kind == "cuda" else members
        work = reduction.work(generation, progress.fraction, members)
        if work is None:
            return None
        steps = max(round(self.settings.steps * progress.pace * self.teams.members / members), 1)
        temperature = self._temperature(generation, 0).expand(members)
        penalty = torch.full((members, 4), _UNBREAKABLE, device=self.problem.device)
        paced = self.budget.seconds is not None
        result = self.annealer(work, steps, temperature, penalty, self.generator, paced)
        found = self._merged(result, work.bounds, {}, steps * members)
        return self._with_trial(reduction.after(generation, found, work, progress.fraction))

    def _pooled(self, pool: RoutePool, generation: Generation, fraction: float) -> Generation:
        ranking = generation.costs.fitness().argsort(stable=True)
        pool.gather(fraction, ranking, generation.plans, from_named(generation.memory))
        if not pool.due(fraction) or generation.costs.violation[ranking[0]] > 0:
            return generation
        plan = pool.recombined(generation.plans[ranking[:1]])
        return generation if plan is None else self.with_migrant(generation, *self.appraise(plan))

    def _vehicles(self, plans: Plans, bounds: Tensor, missions: Missions) -> Tensor:
        if self.problem.has_fleet:
            return share_vehicle_types(plans, bounds, missions.vehicles, self.generator)
        return share_fleet(plans, bounds, missions.vehicles)[..., None]

    def _temperature(self, generation: Generation, fraction: float) -> Tensor:
        return self.temperature_scale.scheduled(generation, fraction, self.settings, self.teams)

    def _merged(
        self, result: Annealed, bounds: Tensor, memory: dict[str, Tensor], evaluations: int
    ) -> Generation:
        """Each region of each plan, from the replica that did best on it."""

        def by_replica(values: Tensor) -> Tensor:
            return values.unflatten(0, (len(bounds), -1))

        current = best_of_replicas(
            result.current, bounds, by_replica(result.current_cost).argmin(1)
        )
        violation = by_replica(result.best_violation)
        outclassed = violation > violation.amin(1, keepdim=True)
        winners = by_replica(result.best_cost).masked_fill(outclassed, torch.inf).argmin(1)
        best = best_of_replicas(result.best, bounds, winners)
        recourse = by_replica(result.best_recourse).gather(1, winners[:, None]).sum((1, 2))
        penalty = by_replica(result.penalty).log().mean(1).exp()
        if self.teams.parts >= _MANY_REGIONS:
            broken = violation.amin(1).any(1, keepdim=True)
            penalty = torch.where(broken, 2 * penalty, penalty).clamp(max=1e7)
        else:
            stuck = (violation.amin(1) > 0).any(1) & (penalty.amax(1) > _FROZEN)
            penalty = penalty.where(~stuck[:, None], penalty.clamp(max=FIRST_PENALTY))
        memory = memory | named(current) | {"penalty": penalty}
        problem = self.problem
        costs = plan_costs(problem, best, recourse, timed=not problem.stepwise)
        if not (problem.needs_days or problem.learns_costs or problem.stepwise):
            return Generation(best, costs, evaluations, memory)
        total, violation = (
            by_replica(values).gather(1, winners[:, None]).sum((1, 2)).double()
            for values in (result.best_cost, result.best_violation)
        )
        if problem.route_surcharge:
            routes = best.routes_by_type(problem.vehicle_types.nobody).sum(1)
            total = total + problem.route_surcharge * routes.double()
        costs = replace(costs, total=total, violation=costs.violation + violation)
        return Generation(best, costs, evaluations, memory)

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
