"""What a user's own solver is made of."""

from abc import ABC, abstractmethod
from dataclasses import dataclass, field

import torch
from torch import Tensor

from gpufvrp.batch.costs import Costs
from gpufvrp.batch.plans import Plans
from gpufvrp.engine.core import Engine


@dataclass(frozen=True)
class Population:
    """A solver's whole state, which is what a checkpoint holds."""

    plans: Plans
    costs: Costs
    memory: dict[str, Tensor] = field(default_factory=dict)  # whatever else the next step needs


class Solver(ABC):
    """A subclass's constructor takes its settings as further keywords.

    A run repeats and resumes exactly if all random numbers come from `generator`, and a step
    changes nothing else.
    """

    def __init__(self, engine: Engine, generator: torch.Generator) -> None:
        self.engine, self.generator = engine, generator

    def costs(self, plans: Plans) -> Costs:
        """How the solver prices plans. Override it where that is by a cost of your own.

        The run asks it for the plans that it brings in itself: `initial`, and polished ones.
        """
        return self.engine.costs(plans)

    @abstractmethod
    def start(self, initial: Plans | None) -> Population:
        """`initial` is the one plan that the user gave, if any."""

    @abstractmethod
    def step(self, population: Population, fraction: float) -> Population:
        """The next generation. `fraction` of the budget is used up."""
