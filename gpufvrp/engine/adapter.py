"""Running a user's solver in the harness."""

import inspect
import os
import sys
from pkgutil import resolve_name
from typing import Any

import torch
from torch import Tensor

from gpufvrp.batch.costs import Costs
from gpufvrp.batch.plans import Plans
from gpufvrp.engine import validation as valid
from gpufvrp.engine.core import Engine
from gpufvrp.engine.solver import Population, Solver
from gpufvrp.harness.loop import algorithm
from gpufvrp.harness.settings.solvers import Own
from gpufvrp.problem.errors import InputError
from gpufvrp.problem.validation import checks


def _solver_class(target: Any) -> type[Solver]:
    """A name is looked for in the current folder too."""
    found = target
    if isinstance(target, str):
        sys.path.append(os.getcwd())
        try:
            found = resolve_name(target)
        except (ImportError, AttributeError, ValueError) as error:
            raise InputError(f"solver._target_={target} cannot be imported: {error}") from None
        finally:
            sys.path.remove(os.getcwd())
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
        try:
            inspect.signature(kind).bind(self.engine, self.generator, **self.settings.keywords)
        except TypeError as error:
            raise InputError(f"the settings do not suit {kind.__name__}: {error}") from None
        self.own = kind(self.engine, self.generator, **self.settings.keywords)

    def start(self, initial: Plans | None) -> algorithm.Generation:
        return self._generation(self.own.start(initial), "start")

    def step(
        self, generation: algorithm.Generation, progress: algorithm.Progress
    ) -> algorithm.Generation:
        # Copies, so that a solver that works in place cannot tear what Ctrl-C would save.
        population = Population(
            generation.plans.mapped(torch.clone),
            Costs.of(generation.costs.stacked().clone()),
            {name: values.clone() for name, values in generation.memory.items()},
        )
        return self._generation(self.own.step(population, progress.fraction), "step")

    def appraise(self, plan: Plans) -> tuple[Plans, Costs]:
        return plan, self.engine.costs(plan)

    def _generation(self, population: Population, method: str) -> algorithm.Generation:
        name = f"{type(self.own).__name__}.{method}()"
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
        return algorithm.Generation(plans, population.costs, len(plans), population.memory)
