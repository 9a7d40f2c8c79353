"""Two searches at once, on two devices, which pass their best plans to each other.

Each goes at its own pace, so neither ever waits for the other.
"""

from collections.abc import Sequence
from concurrent.futures import Future, ThreadPoolExecutor, wait
from dataclasses import replace
from functools import partial
from typing import NamedTuple

from gpufvrp.batch.costs import Costs
from gpufvrp.batch.plans import Plans
from gpufvrp.run import generations
from gpufvrp.solving.algorithm import Algorithm, Budget
from gpufvrp.solving.elite import Elite, elite_size


class _Post(NamedTuple):
    """A search's news. It is on the CPU, so that reading it never waits for the other's device."""

    leader: Elite  # of its generation
    elite: Elite

    @classmethod
    def of(cls, state: generations.State) -> "_Post":
        plans, costs = state.generation.plans, state.generation.costs
        first = costs.fitness().argmin()[None]
        leader = Elite(plans[first], costs[first].stacked()[:, None])
        return cls(leader.to("cpu"), state.elite.to("cpu"))


def _migrants(elite: Elite, solver: Algorithm) -> tuple[Plans, Costs]:
    moved = elite.to(solver.problem.device)
    return moved.plans, Costs.of(moved.costs[:, 0])


def _with_elite(state: generations.State, solver: Algorithm, other: Elite) -> generations.State:
    elite = state.elite.updated(*_migrants(other, solver), elite_size(solver.problem))
    return replace(state, elite=elite)


def run_together(
    lead: Algorithm,
    partner: Algorithm,
    initial: Plans | None,
    observers: Sequence[generations.Observer],
    resumed: generations.State | None,
) -> tuple[generations.State, bool]:
    """Like `generations.run`. The state is the lead's, with the best plans of both."""
    posted: dict[Algorithm, _Post] = {}
    over = False

    def trade(solver: Algorithm, other: Algorithm, state: generations.State) -> generations.State:
        posted[solver] = _Post.of(state)
        if (theirs := posted.pop(other, None)) is None:
            return state
        generation = solver.with_migrant(state.generation, *_migrants(theirs.leader, solver))
        return _with_elite(replace(state, generation=generation), solver, theirs.elite)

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
            if not interrupted and state.fraction(lead.budget) < 1:  # its device has failed
                interrupted = _waited_for(beside)
        finally:
            over = True
        theirs = beside.result()[0]
    state = replace(state, seconds=max(state.seconds, theirs.seconds))
    return _with_elite(state, partner, theirs.elite), interrupted


def _waited_for(search: Future[tuple[generations.State, bool]]) -> bool:
    """Whether Ctrl-C came first."""
    try:
        wait([search])
    except KeyboardInterrupt:
        return True
    return False
