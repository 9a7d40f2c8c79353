"""Two searches at once, on two devices, which pass their best plans to each other.

Each goes at its own pace, so neither ever waits for the other.
"""

from collections.abc import Sequence
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace
from functools import partial

from gpufvrp.batch.costs import Costs
from gpufvrp.batch.plans import Plans
from gpufvrp.harness import loop
from gpufvrp.harness.base import Budget, Solver
from gpufvrp.harness.elite import elite_size

Offer = tuple[Plans, Costs]


def _moved(offer: Offer, solver: Solver) -> Offer:
    plans, costs = offer
    device = solver.problem.device
    return plans.mapped(lambda values: values.to(device)), Costs.of(costs.stacked().to(device))


def _with_elite(state: loop.State, solver: Solver, other: loop.State) -> loop.State:
    offer = _moved((other.elite.plans, Costs.of(other.elite.costs[:, 0])), solver)
    return replace(state, elite=state.elite.updated(*offer, elite_size(solver.problem)))


def run_together(
    lead: Solver,
    partner: Solver,
    initial: Plans | None,
    observers: Sequence[loop.Observer],
    resumed: loop.State | None,
) -> tuple[loop.State, bool]:
    """Like `loop.run`. The state is the lead's, with the best plans of both."""
    posted: dict[Solver, loop.State] = {}
    over = False

    def trade(own: Solver, other: Solver, state: loop.State) -> loop.State:
        posted[own] = state
        if (theirs := posted.pop(other, None)) is None:
            return state
        plans, costs = theirs.generation.plans, theirs.generation.costs
        leader = costs.fitness().argmin()[None]
        generation = own.welcomed(state.generation, *_moved((plans[leader], costs[leader]), own))
        return _with_elite(replace(state, generation=generation), own, theirs)

    def stop_with_the_lead(state: loop.State) -> None:
        if over:
            raise KeyboardInterrupt

    start = initial
    if resumed:
        start = resumed.elite.plans[:1]
        partner.budget = Budget(seconds=max((lead.budget.seconds or 0) - resumed.seconds, 0))
    if start is not None:
        start = start.mapped(lambda values: values.to(partner.problem.device))
    with ThreadPoolExecutor(1, thread_name_prefix="gpufvrp-partner") as pool:
        beside = pool.submit(
            loop.run, partner, start, [stop_with_the_lead], None, partial(trade, partner, lead)
        )
        try:
            state, interrupted = loop.run(
                lead, initial, observers, resumed, partial(trade, lead, partner)
            )
        finally:
            over = True
        return _with_elite(state, lead, beside.result()[0]), interrupted
