"""A search's state in plain numbers."""

import math
from collections.abc import Callable
from dataclasses import dataclass

from gpufvrp.problem.plan import Cost
from gpufvrp.run.generations import State
from gpufvrp.solving.algorithm import Budget
from gpufvrp.solving.diversity import diversity

_SECONDS_BETWEEN = 0.2
_FIRST_ITERATIONS = 20


@dataclass(frozen=True)
class Status:
    """Costs are the solver's estimates; only the final plan is costed exactly."""

    iteration: int
    seconds: float
    fraction: float
    best: Cost
    feasible: bool
    mean: float
    worst: float
    diversity: float
    evaluations_a_second: float
    figures: dict[str, float]


def status_of(state: State, budget: Budget) -> Status:
    *parts, violation = state.elite.leaders().stacked()[:, 0].tolist()
    totals = state.generation.shown(state.generation.costs.total)
    parts[0] = float(state.generation.shown(state.elite.leaders().total)[0])
    return Status(
        state.iteration,
        state.seconds,
        state.fraction(budget),
        Cost(*parts),
        violation == 0,
        float(totals.mean()),
        float(totals.max()),
        float(diversity(state.generation.plans)),
        state.evaluations / max(state.seconds, 1e-9),
        {name: float(value) for name, value in state.generation.figures.items()},
    )


def observer(budget: Budget, *listeners: Callable[[Status], None]) -> Callable[[State], None]:
    """Tells of the first generations and the last, and of a few each second between them."""
    last = -math.inf

    def observe(state: State) -> None:
        nonlocal last
        due = state.seconds - last >= _SECONDS_BETWEEN or state.iteration < _FIRST_ITERATIONS
        if due or state.finished(budget):
            last = state.seconds
            status = status_of(state, budget)
            for listen in listeners:
                listen(status)

    return observe
