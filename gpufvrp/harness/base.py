"""What the loop and a solver know of each other."""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any

import torch
from torch import Tensor

from gpufvrp.batch.costs import Costs, exact_costs
from gpufvrp.batch.plans import Plans
from gpufvrp.batch.problem import Problem


@dataclass(frozen=True)
class Budget:
    """Exactly one of the first two is set."""

    seconds: float | None = None
    iterations: int | None = None
    own_rule: bool = False  # the algorithm may also stop by its own rule


@dataclass(frozen=True)
class Progress:
    iteration: int  # generations finished
    fraction: float  # of the budget, used up
    pace: float = 1.0  # under a time limit: how much work suits one generation, as a multiple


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


class Solver(ABC):
    """`step` changes nothing but the generator, and reads nothing back from the device."""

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
        self.prepare()

    @abstractmethod
    def prepare(self) -> None:
        """Set up what stays the same throughout the search."""

    @abstractmethod
    def start(self, initial: Plans | None) -> Generation:
        """The first generation, which includes the one plan `initial` if it is given."""

    @abstractmethod
    def step(self, generation: Generation, progress: Progress) -> Generation: ...

    def adopt(self, generation: Generation) -> None:  # noqa: B027
        """Get ready to go on from a generation that another process made."""

    def finish(self, generation: Generation) -> None:  # noqa: B027
        """Called once with the last generation."""

    def appraise(self, plan: Plans) -> tuple[Plans, Costs]:
        """A plan from outside, once for each run, with costs that compare with the solver's."""
        plans = plan[plan.tours.new_zeros(self.problem.runs)]
        return plans, exact_costs(self.problem, plans)

    def complete(self, routes: Sequence[Sequence[int]]) -> Plans:
        """The routes without repeated visits, and a route of its own for each missing customer."""
        seen: set[int] = set()
        clean = []
        for route in [*routes, *([stop] for stop in range(1, self.problem.customers + 1))]:
            if fresh := [stop for stop in dict.fromkeys(route) if stop not in seen]:
                clean.append(fresh)
                seen.update(fresh)
        return Plans.from_routes([clean], self.problem.device)

    def random(self, *shape: int) -> Tensor:
        return torch.rand(shape, generator=self.generator, device=self.problem.device)
