"""The search kernel: ruin and recreate under annealing, one block to a member."""

from functools import cache
from typing import Any

import warp as wp

from gpufvrp.kernels.flat import always_inlined, flattener, inlined
from gpufvrp.kernels.search.changes import (
    drop_changes,
    estimated_change,
    find_spare,
    keep_changes,
    measured_change,
    refresh_touched,
)
from gpufvrp.kernels.search.job import Job, Workspace, member_of
from gpufvrp.kernels.search.penalties import (
    STEPS_PER_ADJUSTMENT,
    adjust_penalties,
    weighed_violation,
)
from gpufvrp.kernels.search.recreate import recreate
from gpufvrp.kernels.search.ruin import exchange_tails, open_route, order_waiting, remove_strings
from gpufvrp.kernels.search.structs import NEVER, NOWHERE, Member, Rules, Tally
from gpufvrp.kernels.search.tours import Stretch, read_stretch, write_stretch

_flatten_rules, _flatten_member = flattener(Rules), flattener(Member)

# Shares of all steps:
_TAIL_EXCHANGE = wp.constant(0.15)
_NEW_ROUTE = wp.constant(0.2)
# A scattered step takes a stop or two from each of many routes. A new route needs that: it pays
# only once several full ones have each handed it a customer.
_SCATTER, _SCATTER_FOR_NEW_ROUTE = wp.constant(0.2), wp.constant(0.6)
_DOUBT = wp.constant(1.5)  # temperatures by which an estimate may overshoot and still be measured
# Insertion overlooks a place now and then. On a wild step it overlooks every other, which is the
# only way past a place that it wrongly takes for the best.
_BLINK = wp.constant(0.004)
_WILD = wp.constant(0.25)  # of the thorough steps
_LARGEST_THOROUGH_START = wp.constant(2000)  # beyond it, one launch would scan for too long


@always_inlined
def _begin(rules: Rules, member: Member, job: Job, index: int, stretch: Stretch) -> None:
    """Load the plan. Placing its loose customers is the first step, which is always kept."""
    tally = Tally()
    tally.slots = job.vehicles[index]
    tally.spare = NOWHERE
    tally.penalty = wp.cw_mul(job.penalty[index], rules.unit_penalty)
    tally.thorough = stretch.end - stretch.begin <= _LARGEST_THOROUGH_START
    tally.allowance = NEVER
    tally.record = wp.vec2d(wp.float64(NEVER))
    member.tally[0] = tally
    read_stretch(rules, member, stretch, job.loose[index // job.parts])


@always_inlined
def _ruin(
    rules: Rules,
    member: Member,
    job: Job,
    stretch: Stretch,
    temperature: float,
    seed: wp.uint32,
) -> float:
    """Take some customers out, and return by how much this step may raise the cost."""
    state = seed
    customers = stretch.end - stretch.begin
    centre = int(stretch.tour[stretch.begin + wp.randi(state, 0, customers)])
    kind = wp.randf(state)
    member.tally[0].thorough = wp.randf(state) < job.thorough
    wild = member.tally[0].thorough and wp.randf(state) < _WILD
    member.tally[0].blink = wp.where(wild, 0.5, _BLINK)
    find_spare(rules, member)
    scatter = float(_SCATTER)
    if kind < _TAIL_EXCHANGE:
        exchange_tails(rules, member, centre, _fork(wp.randu(state)))
    elif kind < _TAIL_EXCHANGE + _NEW_ROUTE:
        open_route(rules, member, centre, _fork(wp.randu(state)))
        scatter = _SCATTER_FOR_NEW_ROUTE
    scattered = wp.randf(state) < scatter
    remove_strings(rules, member, centre, customers, scattered, _fork(wp.randu(state)))
    order_waiting(rules, member, _fork(wp.randu(state)))
    refresh_touched(rules, member)
    threshold = -temperature * wp.log(1.0 - wp.randf(state))
    member.tally[0].allowance = threshold + _DOUBT * temperature - estimated_change(rules, member)
    return threshold


@inlined
def _fork(value: wp.uint32) -> wp.uint32:
    """A generator's output is its next state, so it must be scrambled to seed another."""
    return value ^ wp.uint32(1540483477)


@always_inlined
def _decide(rules: Rules, member: Member, threshold: float) -> bool:
    tally = member.tally[0]
    member.tally[0].waiting = 0
    hopeful = tally.waiting == 0 and (tally.allowance > 0.0 or tally.thorough)
    if hopeful:
        hopeful = measured_change(rules, member) < threshold
    if hopeful:
        keep_changes(rules, member)
    else:
        drop_changes(rules, member)
    return hopeful


@inlined
def _note_record(rules: Rules, member: Member, job: Job, index: int, best: Stretch) -> None:
    violation = weighed_violation(rules, member.tally[0], rules.unit_penalty)
    now = wp.vec2d(wp.float64(violation), member.tally[0].cost)
    record = member.tally[0].record
    if now[0] < record[0] or (now[0] == record[0] and now[1] < record[1]):
        member.tally[0].record = now
        detour = write_stretch(rules, member, best)
        job.best[index] = wp.vec3(float(now[0]), float(now[1]), detour)


@inlined
def _end(rules: Rules, member: Member, job: Job, index: int, current: Stretch) -> None:
    """Replicas are compared at the penalties that they all began with."""
    write_stretch(rules, member, current)
    opening = wp.cw_mul(job.penalty[index], rules.unit_penalty)
    penalties = weighed_violation(rules, member.tally[0], opening)
    job.last[index] = float(member.tally[0].cost) + penalties
    job.penalty[index] = wp.cw_div(member.tally[0].penalty, rules.unit_penalty)


@always_inlined
def _search(rules: Rules, job: Job, space: Workspace, index: int, lane: int) -> None:
    plan = index // job.parts
    begin = job.bounds[plan, index % job.parts]
    end = job.bounds[plan, index % job.parts + 1]
    if begin == end:
        return
    member = member_of(space, index)
    _flatten_member(member)
    current = Stretch(job.tours[plan], job.starts[plan], begin, end)
    best = Stretch(job.best_tours[plan], job.best_starts[plan], begin, end)

    for step in range(job.launched[0], job.launched[1]):
        state = wp.rand_init(job.seeds[index], step)
        threshold = float(wp.inf)
        if lane == 0:
            if step == 0:
                _begin(rules, member, job, index, current)
            else:
                threshold = _ruin(rules, member, job, current, job.temperature[plan], state)
        recreate(rules, member, lane, int(state))
        if lane == 0:
            if _decide(rules, member, threshold):
                _note_record(rules, member, job, index, best)
            if step % STEPS_PER_ADJUSTMENT == STEPS_PER_ADJUSTMENT - 1:
                adjust_penalties(rules, member)

    if lane == 0 and job.launched[1] > job.steps:
        _end(rules, member, job, index, current)


@cache
def anneal_kernel(timed: bool, risky: bool) -> Any:
    """Compiled without the code for schedules or for recourse, where there is none."""

    @wp.kernel(module="unique", enable_backward=False)
    def anneal(given: Rules, job: Job, space: Workspace, first_member: int) -> None:
        block, lane = wp.tid()
        rules = given
        _flatten_rules(rules)
        # Everything is inlined here, so the compiler carries these constants to every branch.
        rules.timed = timed
        if not timed:
            rules.priced_time = False
        if not risky:
            rules.risk.price = 0.0
        _search(rules, job, space, first_member + block, lane)

    return anneal
