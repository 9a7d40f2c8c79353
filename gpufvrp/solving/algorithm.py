"""What the loop and a solver know of each other."""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
import torch
from torch import Tensor

from gpufvrp.batch.assignment import with_vehicles
from gpufvrp.batch.costs import Costs, exact_costs
from gpufvrp.batch.plans import Plans
from gpufvrp.batch.problem import Problem
from gpufvrp.batch.route_lists import to_plans, to_routes
from gpufvrp.problem.errors import RouteCostError
from gpufvrp.problem.plan import Plan
from gpufvrp.problem.routes import AssignedRoute
from gpufvrp.solving.elite import Elite


@dataclass(frozen=True)
class Budget:
    """Exactly one of the first three is set."""

    seconds: float | None = None
    iterations: int | None = None
    evaluations: int | None = None
    own_rule: bool = False  # the algorithm may also stop by its own rule


@dataclass(frozen=True)
class Progress:
    iteration: int  # generations finished
    fraction: float  # of the budget, used up
    pace: float = 1.0  # under a time limit: how much work suits one generation, as a multiple
    took: float = 0.0  # the seconds of the generation before
    span: float = 0.0  # the fraction that this generation is expected to take

    def is_before(self, fraction: float) -> bool:
        """Whether most of this generation is. The first always is, and all are before the end."""
        return self.iteration == 0 or fraction >= 1 or self.fraction + self.span / 2 < fraction

    def within(self, begin: float, end: float) -> "Progress":
        """As if that part of the run were all of it."""
        length = max(end - begin, 1e-9)
        fraction = min(max(self.fraction - begin, 0) / length, 1)
        return replace(self, fraction=fraction, span=self.span / length)


@dataclass(frozen=True)
class Generation:
    """A solver's whole state. Independent runs lie one after another along `population`."""

    plans: Plans
    costs: Costs  # as the solver sees them: recourse may be an estimate
    evaluations: int = 0  # plans that were priced to get here from the generation before
    memory: dict[str, Tensor] = field(default_factory=dict)  # what else the next step needs
    figures: dict[str, Tensor] = field(default_factory=dict)  # scalars worth logging
    proven: tuple[Plans, Costs] | None = None  # if set, only these may become the best
    converged: Tensor | None = None  # true once the algorithm's own stopping rule is met

    @property
    def candidates(self) -> tuple[Plans, Costs]:
        return self.proven or (self.plans, self.costs)

    def shown(self, totals: Tensor) -> Tensor:
        """Without `Problem.route_surcharge`, which only ranks."""
        surcharge = self.memory.get("route_surcharge")
        return totals if surcharge is None else totals % surcharge


class Algorithm(ABC):
    """`step` changes nothing but the generator, and reads nothing back from the device."""

    partner: "Algorithm | None" = None  # searches beside it, on another device
    has_own_cost = False  # so the model's prices have no say in the final plan
    failure: RouteCostError | None = None  # that ended the search early

    def __init__(
        self,
        problem: Problem,
        settings: Any,
        budget: Budget,
        generator: torch.Generator,
        samples: int | None = None,
    ) -> None:
        self.problem, self.settings, self.budget = problem, settings, budget
        self.generator, self.samples = generator, samples
        self.given = problem  # as the user has it, where the search's own has more in it
        self.prepare()

    @abstractmethod
    def prepare(self) -> None:
        """Set up what stays the same throughout the search."""

    @abstractmethod
    def start(self, initial: Plans | None) -> Generation:
        """The first generation, which includes the one plan `initial` if it is given."""

    @abstractmethod
    def step(self, generation: Generation, progress: Progress) -> Generation: ...

    def rehearse(self) -> None:  # noqa: B027
        """Before the clock starts. CUDA loads each kind of tensor operation on its first use."""

    def adopt(self, generation: Generation, same_device: bool) -> Generation:
        """Get ready to go on from a generation that another process made."""
        return generation

    def with_migrant(self, generation: Generation, plan: Plans, costs: Costs) -> Generation:
        """With a plan that a partner has found, if the solver has a use for it."""
        return generation

    def finish(self, generation: Generation) -> None:  # noqa: B027
        """Called once with the last generation."""

    @property
    def waited(self) -> float:
        """Seconds so far that do not count as search time."""
        return 0.0

    def kept(self) -> dict[str, np.ndarray]:
        """What a checkpoint must hold beside the last generation."""
        return {}

    def recall(self, arrays: dict[str, np.ndarray]) -> None:  # noqa: B027
        """Take back what was `kept`."""

    def own_choice(self, elite: Elite, interrupted: bool) -> list[list[int]]:
        """The final plan, where the solver `has_own_cost`."""
        return to_routes(self.problem, elite.plans, 0)

    def stated(self, plan: Plan) -> Plan | None:
        """The evaluated plan with the solver's own cost, or None if that is not known."""
        return plan

    def appraise(self, plan: Plans) -> tuple[Plans, Costs]:
        """A plan from outside, once for each run, with costs that compare with the solver's."""
        plans = plan[plan.tours.new_zeros(self.problem.runs)]
        return plans, exact_costs(self.problem, plans)

    def complete(self, routes: Sequence[list[int]]) -> Plans:
        """The routes without repeated visits. A missing customer gets a route of its own, or
        with a fleet is left out, for the search to place.
        """
        problem = self.problem
        alone = [] if problem.has_fleet else [[stop] for stop in range(1, problem.customers + 1)]
        first_visits: dict[int, tuple[int, int]] = {}
        clean = []
        for number, route in enumerate([*with_vehicles(problem, routes), *alone]):
            fresh = (
                stop
                for index, stop in enumerate(route)
                if not stop or first_visits.setdefault(stop, (number, index)) == (number, index)
            )
            clean.append(AssignedRoute.of(route).through(fresh))
        return to_plans(problem, list(filter(None, clean)))

    def random(self, *shape: int) -> Tensor:
        return torch.rand(shape, generator=self.generator, device=self.problem.device)
