"""An instance and a model on a device."""

from collections.abc import Callable
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any

import torch
from torch import Tensor

from gpufvrp.batch import fuzzy
from gpufvrp.batch.costs import Costs
from gpufvrp.batch.plans import Plans
from gpufvrp.batch.problem import Problem
from gpufvrp.engine import validation as valid
from gpufvrp.kernels.devices import choose_device
from gpufvrp.kernels.population.building import greedy_split
from gpufvrp.kernels.population.exact import ExactPricing
from gpufvrp.kernels.population.fitness import Simulation
from gpufvrp.kernels.population.setting import setting_of
from gpufvrp.memetic.polish import Polisher
from gpufvrp.problem.errors import InputError
from gpufvrp.problem.instance import Instance
from gpufvrp.problem.model import Model
from gpufvrp.problem.rules import memetic_rules
from gpufvrp.problem.validation import checks
from gpufvrp.settings.options import Options
from gpufvrp.settings.solvers import Published

_USUAL_DAYS = 1000


@dataclass(frozen=True)
class Days:
    """Sampled days, on which any number of plans can be costed alike."""

    demands: Tensor  # [node, day] float32, with the depot first
    _simulation: Simulation = field(repr=False)


class Engine:
    """It takes one depot and identical vehicles, and refuses any other rule by name."""

    def __init__(
        self, instance: Instance, model: Model | None = None, device: str | torch.device = "auto"
    ) -> None:
        if not isinstance(instance, Instance) or not isinstance(model, Model | None):
            raise InputError("Engine takes an Instance, and then a Model")
        self.instance, self.model = instance, replace(model or Model())
        self.device = choose_device(Options(device=str(device)).device).device
        self._problem = problem = Problem(instance, self.model, self.device)
        refused = memetic_rules(instance, self.model)
        if refused := refused + ["model.recourse=restock"] * (self.model.recourse == "restock"):
            raise InputError(f"the engine cannot express {', '.join(refused)}")
        self.customers: int = instance.customers
        self.distances: Tensor = problem.table  # [node, node] float64, with the depot first
        self.demands: Tensor = problem.tensor(instance.demands.planning_triangles)  # [node, 3]
        self._setting = setting_of(problem)
        self._like = torch.empty(0, self.customers, device=self.device)
        self._priced = 0  # plans so far
        # A run sets these for its solver.
        self.samples: int | None = None
        self._screened: Callable[[Plans], Costs] | None = None
        self._polisher: Polisher | None = None

    def random_tours(self, count: int, generator: torch.Generator) -> Tensor:
        """`[count, customers]` permutations of 1 to `customers`."""
        shape = checks.whole(count, "count"), self.customers
        return torch.rand(shape, generator=generator, device=self.device).argsort(1) + 1

    def sample_days(self, count: int, generator: torch.Generator) -> Days:
        """A run's `samples` takes the place of `count`. Where nothing varies, one day does."""
        simulation = Simulation(
            self._problem,
            self.samples or checks.whole(count, "count"),
            False,
            generator,
            overloads=True,
        )
        return Days(simulation.demands, simulation)

    def days(self, demands: Any, generator: torch.Generator | None = None) -> Days:
        """From `[node, day]` demands of your own. The `generator` draws any uncertain times."""
        demands = valid.demands(demands, self.customers, self.device)
        generator = generator or torch.Generator(self.device).manual_seed(0)
        given = self._problem, demands.shape[1], False, generator
        return Days(demands, Simulation(*given, overloads=True, demands=demands))

    def split(self, tours: Tensor, optimal: bool = False) -> Plans:
        """Cut each tour into routes: whenever a limit would be passed, or at least exact cost."""
        tours = valid.tours(tours, like=self._like)
        return self._exact.split(tours) if optimal else greedy_split(self._setting, tours)

    def credibility(self, plans: Plans) -> Tensor:
        """`[population, position]` that the load of each position's route fits."""
        plans = self._checked(plans)
        loads = plans.running_sum(self._problem.demand_corners[plans.tours])
        return plans.at_last(fuzzy.credibility_within_tolerance(loads, self.instance.capacity))

    def costs(self, plans: Plans, days: Days | None = None) -> Costs:
        """`[population]` each, with recourse in the total: exact, or the mean over `days`.

        A model that only sampled days can judge gets the same thousand each time.
        """
        plans = self._checked(plans)
        self._priced += len(plans)
        if self._screened:
            return self._screened(plans)
        if days is None and not (self._problem.needs_days or self.samples):
            return self._exact.costs(plans)
        return self._simulation_of(days or self._usual_days)(plans).costs

    def day_costs(self, plans: Plans, days: Days) -> Tensor:
        """`[population, day]` float32 totals, whose means are those of `costs`."""
        plans = self._checked(plans)
        self._priced += len(plans)
        return self._simulation_of(days).by_day(plans)

    def _simulation_of(self, days: Days) -> Simulation:
        if not isinstance(days, Days) or days._simulation.problem is not self._problem:
            raise InputError("days must come from this engine's sample_days or days")
        return days._simulation

    def polish(
        self,
        plans: Plans,
        generator: torch.Generator,
        steps: int | None = None,
        fraction: float = 1,
    ) -> Plans:
        """Each after a short annealing by the model's costs, colder at a later `fraction`."""
        plans, fraction = self._checked(plans), checks.number(fraction, "fraction", most=1)
        settings = Published(polish_count=len(plans), polish_steps=steps)
        if self._polisher is None:
            self._polisher = Polisher(self._problem, settings)
        self._polisher.adjust(settings)
        return self._polisher(plans, fraction, generator)

    def _checked(self, plans: Plans, name: str = "plans") -> Plans:
        return valid.plans(plans, name, self._like)

    @cached_property
    def _exact(self) -> ExactPricing:
        return ExactPricing(self._problem, self._setting)

    @cached_property
    def _usual_days(self) -> Days:
        return self.sample_days(_USUAL_DAYS, torch.Generator(self.device).manual_seed(0))
