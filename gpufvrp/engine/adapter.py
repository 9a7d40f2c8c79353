"""A user's solver, as one that the loop can run."""

import inspect
from dataclasses import fields, replace
from typing import Any

import torch
from torch import Tensor

from gpufvrp.batch.costs import Costs, priced
from gpufvrp.batch.plans import Plans
from gpufvrp.engine import validation as valid
from gpufvrp.engine.core import Engine
from gpufvrp.engine.solver import Population, Solver
from gpufvrp.engine.surrogate.screening import PREFIX, Screening
from gpufvrp.kernels.population.fitness import planned
from gpufvrp.problem.errors import InputError
from gpufvrp.problem.plan import OwnCost, Plan
from gpufvrp.problem.validation import checks
from gpufvrp.settings.costing import imported
from gpufvrp.settings.solvers import Own, Published
from gpufvrp.solving import algorithm
from gpufvrp.solving.elite import Elite

_HELP = {key.name for key in fields(Published)} - {"population"}  # settings that the run heeds


def _solver_class(target: Any) -> type[Solver]:
    found = imported(target, "solver._target_") if isinstance(target, str) else target
    if not (isinstance(found, type) and issubclass(found, Solver)) or inspect.isabstract(found):
        raise InputError(
            f"the solver {target} must be a subclass of gpufvrp.engine.Solver, with start and step"
        )
    return found


class OwnSolver(algorithm.Algorithm):
    settings: Own

    def prepare(self) -> None:
        problem, kind = self.problem, _solver_class(self.settings.target)
        self.engine = Engine(problem.instance, problem.model, problem.device)
        self.engine.samples = self.samples
        signature, keywords = inspect.signature(kind), dict(self.settings.keywords)
        for_the_run = _HELP & keywords.keys() - signature.parameters.keys()
        self.help = Published(**{key: keywords.pop(key) for key in for_the_run})
        try:
            signature.bind(self.engine, self.generator, **keywords)
        except TypeError as error:
            raise InputError(f"the settings do not suit {kind.__name__}: {error}") from None
        self.solver = kind(self.engine, self.generator, **keywords)
        self.prices_plans = getattr(kind, "costs") is not Solver.costs  # noqa: B009
        self.screening, self.own_total = None, 0.0
        if self.help.uses_surrogate:
            days = self.engine._usual_days._simulation
            self.screening = Screening(days, self.help.surrogate, self.generator)
            self.engine._screened = self._screened

    def _screened(self, plans: Plans) -> Costs:
        assert self.screening
        first = not self.screening.screen.state
        return self.screening.first_costs(plans) if first else self.screening.costs(plans)

    def start(self, initial: Plans | None) -> algorithm.Generation:
        return self._sealed(self._generation(self.solver.start(initial), "start"))

    def adopt(self, generation: algorithm.Generation, same_device: bool) -> algorithm.Generation:
        self._note_own_cost(generation)
        return generation

    def step(
        self, generation: algorithm.Generation, progress: algorithm.Progress
    ) -> algorithm.Generation:
        if self.screening:
            self.screening.begin(generation, progress, self.budget.iterations)
        # Copies, so that a solver that works in place cannot tear what Ctrl-C would save.
        population = Population(
            generation.plans.mapped(torch.clone),
            Costs.of(generation.costs.stacked().clone()),
            {k: v.clone() for k, v in generation.memory.items() if not k.startswith(PREFIX)},
        )
        generation = self._generation(self.solver.step(population, progress.fraction), "step")
        return self._sealed(self._polished(generation, progress.fraction))

    def _polished(self, generation: algorithm.Generation, fraction: float) -> algorithm.Generation:
        """The best plans are annealed, and kept where the solver's own prices find them better."""
        if not self.help.polish:
            return generation
        self._require_prices("solver.polish")
        plans, costs = generation.plans, generation.costs
        chosen = costs.fitness().argsort(stable=True)[: self.help.polish_count]
        tried = self.engine.polish(plans[chosen], self.generator, self.help.polish_steps, fraction)
        tried_costs, order = (
            self.solver.costs(tried),
            torch.arange(len(plans), device=chosen.device),
        )
        order[chosen] = chosen.where(
            ~tried_costs.beats(costs[chosen]), order[: len(chosen)] + len(plans)
        )
        plans, costs = (
            Plans.side_by_side(plans, tried, 1),
            Costs.side_by_side(costs, tried_costs, 1),
        )
        priced, self.engine._priced = generation.evaluations + len(tried), 0
        return replace(generation, plans=plans[order], costs=costs[order], evaluations=priced)

    def _sealed(self, generation: algorithm.Generation) -> algorithm.Generation:
        self._note_own_cost(generation)
        if self.screening is None:
            return generation
        if self.has_own_cost or not self.screening.screen.state:
            raise InputError(
                "solver.surrogate predicts the model's costs, so the solver must rank by "
                "engine.costs. For a costly cost of your own, use route_cost"
            )
        return self.screening.sealed(generation)

    def _note_own_cost(self, generation: algorithm.Generation) -> None:
        """It shows in a total that is not the model's price of the plan's parts."""
        plans, costs, model = generation.plans, generation.costs, self.problem.model
        distance = planned(self.engine._setting, plans).costs.distance
        usual = priced(model, distance, *costs.stacked()[2:].double()).total
        usual = usual + model.vehicle_cost * (plans.starts.sum(1) - 1)
        self.has_own_cost |= not torch.allclose(costs.total.double(), usual, rtol=1e-5)

    def _require_prices(self, setting: str) -> None:
        if self.has_own_cost and not self.prices_plans:
            raise InputError(
                f"{type(self.solver).__name__} ranks plans by its own cost, so {setting} needs "
                "it to define the method costs(plans)"
            )

    def appraise(self, plan: Plans) -> tuple[Plans, Costs]:
        if self.has_own_cost and not self.prices_plans:  # it had the plan at its start
            return plan[:0], Costs.of(self.engine.costs(plan).stacked()[:, :0])
        if self.screening:
            return plan, self.screening.screen.simulation(plan).costs
        return plan, self.solver.costs(plan)

    def finish(self, generation: algorithm.Generation) -> None:
        if self.screening:
            self.screening.finish(generation)

    def own_choice(self, elite: Elite, interrupted: bool) -> list[list[int]]:
        self.own_total = float(elite.leaders().total[0])
        return super().own_choice(elite, interrupted)

    def stated(self, plan: Plan) -> Plan:
        if not (self.has_own_cost and self.own_total):
            return plan
        return replace(
            plan, own_cost=OwnCost(type(self.solver).__name__, self.own_total, plan.cost.total)
        )

    def _generation(self, population: Population, method: str) -> algorithm.Generation:
        name = f"{type(self.solver).__name__}.{method}()"
        if not (isinstance(population, Population) and isinstance(population.costs, Costs)):
            raise InputError(
                f"{name} must return a Population(plans, costs), not {checks.shown(population)}"
            )
        plans = self.engine._checked(population.plans, f"{name}.plans")
        valid.tensor(
            population.costs.total, f"{name}.costs.total", (len(plans),), None, self.engine.device
        )
        if not all(isinstance(values, Tensor) for values in population.memory.values()):
            raise InputError(f"{name}.memory may hold only tensors")
        priced, self.engine._priced = self.engine._priced or len(plans), 0
        return algorithm.Generation(plans, population.costs, priced, population.memory)
