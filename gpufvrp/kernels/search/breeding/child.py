"""The life of a child, as steps of the search: its birth, the moves of a descent, and a way back.

The parent is the member's best state. A child that keeps the rules and is cheaper becomes that.
"""

from __future__ import annotations

import warp as wp

from gpufvrp.kernels.lanes import barrier
from gpufvrp.kernels.search.breeding.awake import let_all_sleep, next_awake, wake_route
from gpufvrp.kernels.search.breeding.descent import improve
from gpufvrp.kernels.search.breeding.graft import MOST_GRAFTED, graft, mark_parent, restore_parent
from gpufvrp.kernels.search.breeding.mates import differs, is_crowded
from gpufvrp.kernels.search.hooks import repair
from gpufvrp.kernels.search.job import Job
from gpufvrp.kernels.search.moves.shake import calm
from gpufvrp.kernels.search.penalties import steer_penalties
from gpufvrp.kernels.search.problem_data import ProblemData
from gpufvrp.kernels.search.record import breaks_record, note_record, standing
from gpufvrp.kernels.search.routes.linked_routes import set_aside
from gpufvrp.kernels.search.routes.tours import Stretch
from gpufvrp.kernels.search.state import ANNEAL, DESCEND, GRAFT, MUTATE, RETURN, STRICT, Member
from gpufvrp.kernels.templates import always_inlined, inlined

_TRIES = wp.constant(32)  # to find a customer whose legs differ in some mate
_REPAIRS, _STRICTER = wp.constant(2), wp.constant(4.0)
_STEERING = wp.constant(1.03)  # either way, so that half of the children keep each rule
_LEAST_PENALTY = wp.constant(0.01)


@always_inlined
def _born(data: ProblemData, member: Member, job: Job, seed: wp.uint32) -> int:
    """A few mates soon have nothing new to give, so then more children begin with a ruin."""
    state = seed
    mark_parent(member)
    let_all_sleep(data, member)
    member.counters[0].descents = 1
    for _ in range(wp.where(wp.randi(state, 0, job.mates + 1) < 2, 0, _TRIES)):
        mate = wp.randi(state, 0, job.mates)
        centre = wp.randi(state, 1, data.nodes)
        if differs(data, member, job, mate, centre):
            graft(data, member, job, mate, centre, 1 + wp.randi(state, 0, MOST_GRAFTED))
            return GRAFT
    return MUTATE


@inlined
def _descends_again(data: ProblemData, member: Member) -> bool:
    """A child that is cheap but breaks a rule gets further descents, at higher penalties."""
    counters = member.counters[0]
    if counters.descents == 1:
        steer_penalties(data, member, wp.vec2(_STEERING, 1.0 / _STEERING), _LEAST_PENALTY)
    cheap = standing(data, member)[1] < counters.record[1]
    if wp.max(counters.broken) == 0 or not cheap or counters.descents > _REPAIRS:
        return False
    member.counters[0].descents = counters.descents + 1
    member.counters[0].penalty = member.counters[0].penalty * _STRICTER
    for slot in range(counters.open_slots):
        if wp.max(member.routes[slot].verdict.violation) > 0.0:
            wake_route(data, member, slot, True)
    return True


@inlined
def end_child(member: Member) -> None:
    for _ in range(member.counters[0].descents - 1):
        member.counters[0].penalty = member.counters[0].penalty / _STRICTER
    member.counters[0].descents = 0


@always_inlined
def _next_stage(data: ProblemData, member: Member, job: Job, seed: wp.uint32) -> int:
    """A parent that breaks a rule has no children, and is annealed until it keeps them all."""
    state = seed
    if member.counters[0].record[0] > wp.float64(0.0):
        return ANNEAL
    if member.counters[0].descents == 0:
        return _born(data, member, job, state)
    member.counters[0].centre = next_awake(data, member, wp.randi(state, 0, data.nodes))
    return DESCEND if member.counters[0].centre > 0 or _descends_again(data, member) else RETURN


@always_inlined
def breed(
    data: ProblemData,
    member: Member,
    job: Job,
    index: int,
    parent: Stretch,
    gain: float,
    seed: wp.uint32,
    lane: int,
) -> int:
    """Change the plan for one step, and say which stage that is. Any ruin is yet to come."""
    barrier()
    if lane == 0:
        member.counters[0].stage = _next_stage(data, member, job, seed)
    barrier()
    stage = member.counters[0].stage
    customer = member.counters[0].centre
    stuck = bool(False)
    succeeds = bool(False)
    if stage == DESCEND and customer > 0 and member.links[customer].route >= 0:
        stuck = not improve(data, member, customer, gain, lane)
    elif stage == RETURN and breaks_record(data, member):
        succeeds = not is_crowded(data, member, job, index, standing(data, member)[1], lane)
    barrier()
    if lane == 0:
        if succeeds:
            note_record(data, member, job, index, parent)
            mark_parent(member)
        if stage == RETURN:
            end_child(member)
            restore_parent(data, member, parent)
        if STRICT:  # insertion knows every rule, and also tries other vehicles and leaving out
            if stuck:
                set_aside(data, member, customer)
        calm(member)
        repair(data, member)
    barrier()
    return stage
