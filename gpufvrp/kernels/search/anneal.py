"""The search kernel: one block to a member.

Every step changes the plan, inserts those who then wait, and measures the routes that it has
touched. It is then kept or taken back. Annealing and breeding differ in how they change the plan.
"""

from __future__ import annotations

import warp as wp

from gpufvrp.kernels.lanes import barrier, lane_count
from gpufvrp.kernels.rules.pickups.shipments import pair_up
from gpufvrp.kernels.runtime import NEVER
from gpufvrp.kernels.search.breeding.child import breed, end_child
from gpufvrp.kernels.search.job import Job, Workspace, member_of
from gpufvrp.kernels.search.moves.absences import copy_absences
from gpufvrp.kernels.search.moves.recreate import recreate
from gpufvrp.kernels.search.moves.shake import line_up, ruin
from gpufvrp.kernels.search.moves.unassigned import settle_unassigned
from gpufvrp.kernels.search.penalties import (
    STEPS_PER_ADJUSTMENT,
    adjust_penalties,
    weighed_violation,
)
from gpufvrp.kernels.search.problem_data import NOWHERE, ProblemData
from gpufvrp.kernels.search.record import breaks_record, note_record
from gpufvrp.kernels.search.routes.changes import (
    drop_changes,
    find_spare,
    keep_changes,
    measured_change,
    refresh_touched,
)
from gpufvrp.kernels.search.routes.tours import Stretch, read_stretch, write_stretch
from gpufvrp.kernels.search.shared_memory import fetch_counters, fetch_routes, store
from gpufvrp.kernels.search.state import ANNEAL, DESCEND, MUTATE, Counters, Member
from gpufvrp.kernels.templates import USES, always_inlined, flattener, inlined, kernel_template

_flatten_data, _flatten_member = flattener(ProblemData), flattener(Member)

_DOUBT = wp.constant(1.5)  # temperatures by which an estimate may overshoot and still be measured
_GAIN = wp.constant(0.01)  # temperatures that a move of a descent must gain, so that it ends
_ALL_WORTHWHILE, _LOADING = wp.constant(1.0e4), wp.constant(1.0e6)  # times prizes, and penalties
_LARGEST_THOROUGH_START = wp.constant(2000)  # beyond it, one launch would scan for too long


@inlined
def _opening_penalty(data: ProblemData, job: Job, index: int) -> wp.vec4:
    return wp.cw_mul(job.penalty[index], data.unit_penalty)


@always_inlined
def _begin(data: ProblemData, member: Member, job: Job, index: int, stretch: Stretch) -> None:
    """Load the plan. Placing its loose customers is the first step, which is always kept."""
    counters = Counters()
    counters.slots = job.vehicles[index, 0]
    if USES.fleet:
        # Some prizes pay only together, so every other plan begins by serving all.
        counters.greed = wp.where(index // job.parts % 2 == 0, 1.0, _ALL_WORTHWHILE)
        vehicles = int(0)
        for kind in range(data.type_count):
            member.idle[kind] = job.vehicles[index, kind]
            vehicles += member.idle[kind]
        counters.customers = stretch.end - stretch.begin
        counters.slots = wp.min(vehicles, counters.customers)
        counters.squeezing = job.squeezing
        copy_absences(data, member, job, index, False)
        if USES.fewest_vehicles:
            counters.vehicles = vehicles
            counters.most_routes = job.most_routes[index]
    counters.spare = NOWHERE
    counters.breeding = job.mates > 0
    counters.penalty = _opening_penalty(data, job, index)
    if counters.breeding:  # or loading might turn a route, or change its vehicle, and break a rule
        counters.penalty = _LOADING * data.unit_penalty
    counters.thorough = stretch.end - stretch.begin <= _LARGEST_THOROUGH_START
    counters.record = wp.vec2d(wp.float64(NEVER))
    member.counters[0] = counters
    read_stretch(data, member, stretch, job.loose[index // job.parts])
    if USES.shipments:
        pair_up(data, member)


@always_inlined
def _decide(data: ProblemData, member: Member, threshold: float, lane: int) -> bool:
    counters = member.counters[0]
    hopeful = counters.waiting == 0 and (counters.allowance > 0.0 or counters.thorough)
    if hopeful:
        hopeful = measured_change(data, member, lane) < threshold
    if hopeful:
        keep_changes(data, member, lane)
    else:
        barrier()
        drop_changes(data, member, lane)
    barrier()
    if lane == 0:
        member.counters[0].waiting = 0
        member.counters[0].touched = 0
        if USES.fleet:
            settle_unassigned(member, hopeful)
    return hopeful


@inlined
def _end(data: ProblemData, member: Member, job: Job, index: int, current: Stretch) -> None:
    """Replicas are compared at the penalties that they all began with."""
    write_stretch(data, member, current)
    end_child(member)
    if USES.fleet:
        copy_absences(data, member, job, index, True)
    opening = _opening_penalty(data, job, index)
    penalties = weighed_violation(data, member.counters[0], opening)
    job.last[index] = float(member.counters[0].cost) + penalties
    job.penalty[index] = wp.cw_div(member.counters[0].penalty, data.unit_penalty)


@always_inlined
def _search(data: ProblemData, job: Job, space: Workspace, seat: int, lane: int) -> None:
    index = job.first + seat
    plan = index // job.parts
    begin = job.bounds[plan, index % job.parts]
    end = job.bounds[plan, index % job.parts + 1]
    if begin == end:
        return
    member = member_of(space, seat)
    _flatten_member(member)
    current = Stretch(
        job.tours[plan], job.starts[plan], job.tags[plan], job.not_before[plan], begin, end
    )
    best = Stretch(
        job.best_tours[plan],
        job.best_starts[plan],
        job.best_tags[plan],
        job.best_not_before[plan],
        begin,
        end,
    )

    stored = member_of(space, seat)
    _flatten_member(stored)
    fetch_counters(member, stored, lane)
    seed = job.seeds[index]

    for step in range(job.launched[0], job.launched[1]):
        state = wp.rand_init(seed, step)
        temperature = job.temperature[plan] * wp.exp(job.cooling * float(step))
        threshold = float(wp.inf)
        stage = int(ANNEAL)
        if step == 0:
            for customer in range(lane, data.nodes, lane_count()):
                member.links[customer].route = NOWHERE
            barrier()
            if lane == 0:
                _begin(data, member, job, index, current)
            barrier()
        else:
            if step == wp.max(job.launched[0], 1):
                fetch_routes(member, stored, step == 1, lane)
            threshold = -temperature * wp.log(1.0 - wp.randf(state))
            if job.mates > 0:
                stage = breed(data, member, job, index, best, _GAIN * temperature, state, lane)
                if stage >= DESCEND and member.counters[0].touched == 0:
                    continue
            if stage <= MUTATE:
                ruin(data, member, job, current, threshold, state, lane)
            line_up(data, member, state, lane)
            if stage != ANNEAL:
                threshold = wp.where(stage == DESCEND, -_GAIN * temperature, NEVER)
            if USES.fewest_vehicles:
                barrier()
                threshold = wp.where(member.counters[0].forced, NEVER, threshold)
        change = refresh_touched(data, member, lane)
        barrier()
        if lane == 0:
            find_spare(data, member)
            reinserts = stage == DESCEND and member.counters[0].waiting > 0
            doubt = wp.where(reinserts, 0.0, _DOUBT * temperature)
            member.counters[0].allowance = wp.min(threshold + doubt - change, NEVER)
        recreate(data, member, lane, int(state))
        kept = _decide(data, member, threshold, lane)
        if lane == 0 and stage == ANNEAL:
            if kept and breaks_record(data, member):
                note_record(data, member, job, index, best)
            if step == 0:
                member.counters[0].penalty = _opening_penalty(data, job, index)
            elif (
                step + seed // 2
            ) % STEPS_PER_ADJUSTMENT == 0:  # also in a generation of a few steps
                adjust_penalties(data, member)

    if lane == 0:
        store(member, stored)
        if job.launched[1] > job.steps:
            _end(data, member, job, index, current)


@kernel_template
def anneal(given: ProblemData, job: Job, space: Workspace, first_seat: int) -> None:
    block, lane = wp.tid()
    data = given
    _flatten_data(data)
    _search(data, job, space, first_seat + block, lane % lane_count())
