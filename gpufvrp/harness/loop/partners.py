"""Two searches at once, on two devices, which pass their best plans to each other.

Each goes at its own pace, so neither ever waits for the other.
"""

from collections.abc import Sequence
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace
from functools import partial

from gpufvrp.batch.costs import Costs
from gpufvrp.batch.plans import Plans
from gpufvrp.harness.loop import generations
from gpufvrp.harness.loop.algorithm import Algorithm, Budget
from gpufvrp.harness.loop.elite import elite_size

Migrant = tuple[Plans, Costs]


def _moved(migrant: Migrant, solver: Algorithm) -> Migrant:
    plans, costs = migrant
    device = solver.problem.device
    return plans.mapped(lambda values: values.to(device)), Costs.of(costs.stacked().to(device))


def _with_elite(
    state: generations.State, solver: Algorithm, other: generations.State
) -> generations.State:
    migrant = _moved((other.elite.plans, Costs.of(other.elite.costs[:, 0])), solver)
    return replace(state, elite=state.elite.updated(*migrant, elite_size(solver.problem)))


def run_together(
    lead: Algorithm,
    partner: Algorithm,
    initial: Plans | None,
    observers: Sequence[generations.Observer],
    resumed: generations.State | None,
) -> tuple[generations.State, bool]:
    """Like `generations.run`. The state is the lead's, with the best plans of both."""
    posted: dict[Algorithm, generations.State] = {}
    over = False

    def trade(own: Algorithm, other: Algorithm, state: generations.State) -> generations.State:
        posted[own] = state
        if (theirs := posted.pop(other, None)) is None:
            return state
        plans, costs = theirs.generation.plans, theirs.generation.costs
        leader = costs.fitness().argmin()[None]
        generation = own.with_migrant(
            state.generation, *_moved((plans[leader], costs[leader]), own)
        )
        return _with_elite(replace(state, generation=generation), own, theirs)

    def stop_with_the_lead(state: generations.State) -> None:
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
            generations.run,
            partner,
            start,
            [stop_with_the_lead],
            None,
            partial(trade, partner, lead),
        )
        try:
            state, interrupted = generations.run(
                lead, initial, observers, resumed, partial(trade, lead, partner)
            )
        finally:
            over = True
        return _with_elite(state, lead, beside.result()[0]), interrupted
