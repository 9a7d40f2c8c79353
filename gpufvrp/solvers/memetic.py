"""The default solver: annealing in a fused kernel, with selection and recombination between."""

from dataclasses import astuple

import torch
from torch import Tensor

from gpufvrp.batch.costs import plan_costs
from gpufvrp.batch.plans import Plans
from gpufvrp.kernels.annealer import Annealer, Assignment
from gpufvrp.operators.regions import best_of_replicas, divide, share_fleet
from gpufvrp.operators.route_crossover import transplant_routes
from gpufvrp.solvers.base import Generation, Progress, Solver
from gpufvrp.solvers.settings import Memetic
from gpufvrp.solvers.teams import Teams, default_population, form_teams

TUNE = dict(caution=3.0, calm=0.3, turnover=0.1, cross=1.0, pen=30.0)


class MemeticSolver(Solver):
    settings: Memetic

    def prepare(self) -> None:
        problem, settings, budget = self.problem, self.settings, self.budget
        population = settings.population or default_population(problem, budget, settings.steps)
        self.teams = form_teams(problem, budget, settings.steps, population)
        self.annealer = Annealer(problem, self.teams.members)
        nearest = problem.distances.gather(1, self.annealer.neighbours[:, :4])[1:]
        self.spacing = nearest.sum(1).mean() / max(nearest.shape[1] - 1, 1)

    def adopt(self, generation: Generation) -> None:
        """The teams depend on the budget and the machine, so those of the checkpoint stay."""
        teams = Teams(*generation.memory["teams"].tolist())
        if teams != self.teams:
            self.teams, self.annealer = teams, Annealer(self.problem, teams.members)

    def start(self, initial: Plans | None) -> Generation:
        problem, count = self.problem, self.teams.plans
        work = Assignment.from_scratch(problem, count, self.generator)
        if initial is not None:
            work = Assignment.whole(problem, initial[initial.tours.new_zeros(count)])
        spread = (torch.arange(count, device=problem.device) + 0.5) / count
        memory = {
            "penalty": torch.full((count, 4), TUNE["pen"], device=problem.device),
            "caution": TUNE["caution"] ** (2 * spread),
            "warm": torch.full((), initial is not None, device=problem.device),
            "teams": torch.tensor(astuple(self.teams), device=problem.device),
        }
        return self._anneal(work, memory, 0, self.random(count), 0.0, 1)

    def step(self, generation: Generation, progress: Progress) -> Generation:
        memory = dict(generation.memory)
        plans = Plans(memory["tours"], memory["starts"])
        loose = torch.zeros_like(plans.starts)
        if len(plans) > 1 and progress.iteration > 0:
            plans, loose = self._breed(plans, generation, memory, progress)
        left_over = loose.gather(1, plans.tours.argsort(1))
        plans, bounds = divide(plans, self.problem.distances, self.teams.parts, self.generator)
        vehicles = share_fleet(plans, bounds, self.problem.vehicles)
        work = Assignment(plans, left_over.gather(1, plans.tours - 1), bounds, vehicles)
        steps = max(round(self.settings.steps * progress.pace), 1)
        temperature = self._temperature(generation, progress.fraction).expand(len(plans))
        return self._anneal(
            work, memory, steps, temperature, progress.fraction, self.teams.replicas
        )

    def _breed(
        self, plans: Plans, generation: Generation, memory: dict[str, Tensor], progress: Progress
    ) -> tuple[Plans, Tensor]:
        """Some of the worse plans make way for children of the better ones."""
        count = len(plans)
        ranking = generation.costs.fitness().argsort()
        rank = ranking.argsort()
        replaced = self.random(count) < TUNE["turnover"] * 4 * (rank / (count - 1)) ** 3
        receiver = ranking[(self.random(count) ** 2 * count / 2).long()]
        donor = (receiver + 1 + (self.random(count) * (count - 1)).long()) % count
        donor = torch.where(self.random(count) < TUNE["cross"], donor, receiver)
        children, loose = transplant_routes(
            plans[receiver], plans[donor], self.problem.distances, self.generator
        )
        source = torch.where(replaced, receiver, torch.arange(count, device=rank.device))
        memory["penalty"], memory["caution"] = memory["penalty"][source], memory["caution"][source]
        return children.where(replaced, plans), loose & replaced[:, None]

    def _temperature(self, generation: Generation, fraction: float) -> Tensor:
        """Relative to what one stop costs, so that it suits any units."""
        model, plans, costs = self.problem.model, generation.plans, generation.costs
        legs = self.problem.distances[plans.previous, plans.tours] * ~plans.starts
        leg = torch.maximum(legs.sum() / (~plans.starts).sum().clamp(min=1), self.spacing)
        timing = (
            model.early_cost * costs.early
            + model.late_cost * costs.late
            + model.dissatisfaction_cost * costs.dissatisfaction
        )
        scale = model.distance_cost * leg + timing.mean() / self.problem.customers
        hot, cold = self.settings.first_temperature, self.settings.last_temperature
        temperature = hot * (cold / hot) ** fraction
        # A plan that was handed in is refined, not melted.
        warm_limit = min(temperature, (hot * cold) ** 0.5)
        return torch.where(generation.memory["warm"], scale * warm_limit, scale * temperature)

    def _anneal(
        self,
        work: Assignment,
        memory: dict[str, Tensor],
        steps: int,
        temperature: Tensor,
        fraction: float,
        replicas: int,
    ) -> Generation:
        count = len(work.plans)
        copies = torch.arange(count, device=temperature.device).repeat_interleave(replicas)
        caution = memory["caution"] ** max(1 - fraction / TUNE["calm"], 0)
        caution = caution.masked_fill(memory["warm"], 1)
        result = self.annealer(
            Assignment(
                work.plans[copies], work.loose[copies], work.bounds[copies], work.vehicles[copies]
            ),
            steps,
            temperature[copies],
            caution[copies],
            memory["penalty"][copies],
            self.generator,
        )

        def by_replica(values: Tensor) -> Tensor:
            return values.view(count, replicas, -1)

        current = best_of_replicas(
            result.current, work.bounds, by_replica(result.current_cost).argmin(1)
        )
        standing = result.best_cost.double() + 1e9 * result.best_violation.double()
        winners = by_replica(standing).argmin(1)
        best = best_of_replicas(result.best, work.bounds, winners)
        recourse = by_replica(result.best_recourse).gather(1, winners[:, None]).sum((1, 2))
        memory = memory | {
            "tours": current.tours,
            "starts": current.starts,
            "penalty": by_replica(result.penalty).log().mean(1).exp(),
        }
        evaluations = steps * len(copies) * work.vehicles.shape[1]
        return Generation(best, plan_costs(self.problem, best, recourse), evaluations, memory)
