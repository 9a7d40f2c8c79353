"""A search's state in plain numbers."""

import math
from collections.abc import Callable
from dataclasses import dataclass

from gpufvrp.batch.plans import Plans
from gpufvrp.problem.plan import Cost
from gpufvrp.problem.rules import ranked_orders
from gpufvrp.run.generations import State
from gpufvrp.solving.algorithm import Algorithm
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


def _ranking_part(solver: Algorithm, best: Plans) -> float:
    """What priorities add to the best plan's total in the search, and to no stated one."""
    problem, given = solver.problem, solver.given
    if best.tags is None or not ranked_orders(given.instance, given.model).any():
        return 0.0
    left_out = best.tours[0][best.vehicle_types[0] == problem.vehicle_types.nobody]
    added = (problem.vehicle_types.prizes - given.vehicle_types.prizes)[left_out]
    routes = int((best.starts[0] & (best.vehicle_types[0] != problem.vehicle_types.nobody)).sum())
    return float(added.nan_to_num().sum()) + routes * (
        problem.model.vehicle_cost - given.model.vehicle_cost
    )


def status_of(state: State, solver: Algorithm) -> Status:
    *parts, violation = state.elite.leaders().stacked()[:, 0].tolist()
    ranking = _ranking_part(solver, state.elite.plans[:1])
    totals = state.generation.shown(state.generation.costs.total) - ranking
    parts[0] = float(state.generation.shown(state.elite.leaders().total)[0]) - ranking
    return Status(
        state.iteration,
        state.seconds,
        state.fraction(solver.budget),
        Cost(*parts),
        violation == 0,
        float(totals.mean()),
        float(totals.max()),
        float(diversity(state.generation.plans)),
        state.evaluations / max(state.seconds, 1e-9),
        {name: float(value) for name, value in state.generation.figures.items()},
    )


def observer(solver: Algorithm, *listeners: Callable[[Status], None]) -> Callable[[State], None]:
    """Tells of the first generations and the last, and of a few each second between them."""
    last = -math.inf

    def observe(state: State) -> None:
        nonlocal last
        due = state.seconds - last >= _SECONDS_BETWEEN or state.iteration < _FIRST_ITERATIONS
        if due or state.finished(solver.budget):
            last = state.seconds
            status = status_of(state, solver)
            for listen in listeners:
                listen(status)

    return observe
