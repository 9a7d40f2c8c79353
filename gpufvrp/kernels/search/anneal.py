"""The search kernel: ruin and recreate under annealing, one block to a member."""

from __future__ import annotations

import warp as wp

from gpufvrp.kernels.lanes import barrier, lane_count
from gpufvrp.kernels.rules.pickups.shipments import pair_up
from gpufvrp.kernels.rules.whole_plan.fewest_vehicles import anybody_absent, copy_absences
from gpufvrp.kernels.runtime import NEVER
from gpufvrp.kernels.search.job import Job, Workspace, member_of
from gpufvrp.kernels.search.moves.recreate import recreate
from gpufvrp.kernels.search.moves.shake import _DOUBT, ruin
from gpufvrp.kernels.search.moves.unassigned import settle_unassigned
from gpufvrp.kernels.search.penalties import (
    STEPS_PER_ADJUSTMENT,
    adjust_penalties,
    weighed_violation,
)
from gpufvrp.kernels.search.problem_data import NOWHERE, ProblemData
from gpufvrp.kernels.search.routes.changes import (
    drop_changes,
    find_spare,
    keep_changes,
    measured_change,
    refresh_touched,
)
from gpufvrp.kernels.search.routes.tours import Stretch, read_stretch, write_stretch
from gpufvrp.kernels.search.shared_memory import fetch_counters, fetch_routes, store
from gpufvrp.kernels.search.state import Counters, Member
from gpufvrp.kernels.templates import USES, always_inlined, flattener, inlined, kernel_template

_flatten_data, _flatten_member = flattener(ProblemData), flattener(Member)

_LARGEST_THOROUGH_START = wp.constant(2000)  # beyond it, one launch would scan for too long


@always_inlined
def _begin(data: ProblemData, member: Member, job: Job, index: int, stretch: Stretch) -> None:
    """Load the plan. Placing its loose customers is the first step, which is always kept."""
    counters = Counters()
    counters.slots = job.vehicles[index, 0]
    if USES.fleet:
        counters.greed = 1.0
        counters.bonus = job.bonus[index // job.parts]
        vehicles = int(0)
        for kind in range(data.type_count):
            member.idle[kind] = job.vehicles[index, kind]
            vehicles += member.idle[kind]
        counters.slots = wp.min(vehicles, stretch.end - stretch.begin)
        if USES.fewest_vehicles:
            counters.vehicles = vehicles
            counters.customers = stretch.end - stretch.begin
            counters.most_routes = job.most_routes[index]
            counters.squeezing = job.squeezing
            copy_absences(data, member, job, index, False)
    counters.spare = NOWHERE
    counters.penalty = wp.cw_mul(job.penalty[index], data.unit_penalty)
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
def _note_record(data: ProblemData, member: Member, job: Job, index: int, best: Stretch) -> None:
    violation = weighed_violation(data, member.counters[0], data.unit_penalty)
    now = wp.vec2d(wp.float64(violation), member.counters[0].cost)
    if USES.fewest_vehicles:
        now[0] += wp.float64(int(anybody_absent(data, member)))
        now[1] += data.route_surcharge * wp.float64(member.counters[0].routes)
    record = member.counters[0].record
    if now[0] < record[0] or (now[0] == record[0] and now[1] < record[1]):
        member.counters[0].record = now
        detour = write_stretch(data, member, best)
        job.best[index] = wp.vec3(float(now[0]), float(member.counters[0].cost), detour)


@inlined
def _end(data: ProblemData, member: Member, job: Job, index: int, current: Stretch) -> None:
    """Replicas are compared at the penalties that they all began with."""
    write_stretch(data, member, current)
    if USES.fewest_vehicles:
        copy_absences(data, member, job, index, True)
    opening = wp.cw_mul(job.penalty[index], data.unit_penalty)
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
    current = Stretch(job.tours[plan], job.starts[plan], job.tags[plan], begin, end)
    best = Stretch(job.best_tours[plan], job.best_starts[plan], job.best_tags[plan], begin, end)

    stored = member_of(space, seat)
    _flatten_member(stored)
    fetch_counters(member, stored, lane)
    temperature = job.temperature[plan]
    seed = job.seeds[index]

    for step in range(job.launched[0], job.launched[1]):
        state = wp.rand_init(seed, step)
        threshold = float(wp.inf)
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
            ruin(data, member, job, current, threshold, state, lane)
            if USES.fewest_vehicles:
                barrier()
                threshold = wp.where(member.counters[0].forced, NEVER, threshold)
        change = refresh_touched(data, member, lane)
        barrier()
        if lane == 0:
            find_spare(data, member)
            member.counters[0].allowance = wp.min(threshold + _DOUBT * temperature - change, NEVER)
        recreate(data, member, lane, int(state))
        kept = _decide(data, member, threshold, lane)
        if lane == 0:
            if kept:
                _note_record(data, member, job, index, best)
            if step % STEPS_PER_ADJUSTMENT == STEPS_PER_ADJUSTMENT - 1:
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
