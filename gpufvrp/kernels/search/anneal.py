"""The search kernel: ruin and recreate under annealing, one block to a member."""

from functools import cache
from typing import Any

import warp as wp

from gpufvrp.kernels.flat import always_inlined, flattener, inlined
from gpufvrp.kernels.lanes import barrier, lane_count
from gpufvrp.kernels.runtime import warp_settings
from gpufvrp.kernels.search.absentees import recall_nearby, settle_absentees
from gpufvrp.kernels.search.builds import BUILD, Build, building
from gpufvrp.kernels.search.changes import (
    drop_changes,
    find_spare,
    keep_changes,
    measured_change,
    refresh_touched,
)
from gpufvrp.kernels.search.chip import fetch_routes, fetch_tally, store
from gpufvrp.kernels.search.fleet_moves import (
    change_vehicle,
    dissolve,
    evict_misfits,
    hand_over_trip,
    move_reload,
    ready_spare,
    serve_alone,
)
from gpufvrp.kernels.search.job import Job, Workspace, member_of
from gpufvrp.kernels.search.penalties import (
    STEPS_PER_ADJUSTMENT,
    adjust_penalties,
    weighed_violation,
)
from gpufvrp.kernels.search.recreate import recreate
from gpufvrp.kernels.search.ruin import exchange_tails, open_route, order_waiting, remove_strings
from gpufvrp.kernels.search.state import Member, Tally
from gpufvrp.kernels.search.structs import NEVER, NOWHERE, Rules
from gpufvrp.kernels.search.tours import Stretch, read_stretch, write_stretch
from gpufvrp.kernels.search.vehicles import terms_of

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
# With a fleet, shares of all steps:
_NEW_VEHICLE, _DISSOLVE, _TRIP_MOVES = wp.constant(0.1), wp.constant(0.03), wp.constant(0.3)
_EARLY_REFIT = wp.constant(0.5)
# Prizes seem larger on a greedy step, since several customers may share a way that none is worth.
_GREEDY, _MOST_GREED = wp.constant(0.4), wp.constant(2.0)
_RECALLED = wp.constant(10)
_LARGEST_THOROUGH_START = wp.constant(2000)  # beyond it, one launch would scan for too long


@always_inlined
def _begin(rules: Rules, member: Member, job: Job, index: int, stretch: Stretch) -> None:
    """Load the plan. Placing its loose customers is the first step, which is always kept."""
    tally = Tally()
    tally.slots = job.vehicles[index, 0]
    tally.greed = 1.0
    if BUILD.fleet:
        vehicles = int(0)
        for kind in range(rules.fleet.kind_count):
            member.idle[kind] = job.vehicles[index, kind]
            vehicles += member.idle[kind]
        tally.slots = wp.min(vehicles, stretch.end - stretch.begin)
    tally.spare = NOWHERE
    tally.penalty = wp.cw_mul(job.penalty[index], rules.unit_penalty)
    tally.thorough = stretch.end - stretch.begin <= _LARGEST_THOROUGH_START
    tally.record = wp.vec2d(wp.float64(NEVER))
    member.tally[0] = tally
    read_stretch(rules, member, stretch, job.loose[index // job.parts])


@always_inlined
def _shake_fleet(rules: Rules, member: Member, centre: int, seed: wp.uint32) -> bool:
    """Perhaps make one of the moves that only a fleet has. Returns whether it did."""
    state = seed
    slot = member.links[centre].route
    choice = wp.randf(state)
    if choice < _NEW_VEHICLE:
        if rules.fleet.kind_count > 1:
            change_vehicle(rules, member, centre, _fork(wp.randu(state)))
        return rules.fleet.kind_count > 1
    if choice < _NEW_VEHICLE + _DISSOLVE:
        dissolve(rules, member, slot, wp.randf(state))
        return True
    if BUILD.trips:
        if choice > 1.0 - _TRIP_MOVES and terms_of(rules, member, slot).trips > 1:
            other = wp.randi(state, 0, member.tally[0].open_slots)
            if wp.randf(state) < 0.4:
                move_reload(rules, member, centre, _fork(wp.randu(state)))
                return True
            if member.routes[other].stops == 0:
                if not ready_spare(rules, member, slot, _fork(wp.randu(state))):
                    return False
                other = member.tally[0].spare
            hand_over_trip(rules, member, centre, other, _fork(wp.randu(state)))
            return True
    return False


@always_inlined
def _shake(rules: Rules, member: Member, job: Job, centre: int, seed: wp.uint32) -> None:
    """Choose what kind of step this is, and make its moves of whole routes and their ends."""
    state = seed
    kind = wp.randf(state)
    member.tally[0].thorough = wp.randf(state) < job.thorough
    wild = member.tally[0].thorough and wp.randf(state) < _WILD
    member.tally[0].blink = wp.where(wild, 0.5, _BLINK)
    find_spare(rules, member)
    scatter = float(_SCATTER)
    opens = kind >= _TAIL_EXCHANGE and kind < _TAIL_EXCHANGE + _NEW_ROUTE
    exchanges = kind < _TAIL_EXCHANGE
    if BUILD.fleet:
        slot = member.links[centre].route
        shaken = slot >= 0 and _shake_fleet(rules, member, centre, _fork(wp.randu(state)))
        exchanges = exchanges and slot >= 0 and not shaken
        opens = opens and not shaken and ready_spare(rules, member, slot, _fork(wp.randu(state)))
        member.tally[0].refitted = not shaken and not wild and wp.randf(state) < _EARLY_REFIT
        most = wp.randi(state, 1, _RECALLED)
        if opens and slot < 0:
            serve_alone(rules, member, centre)
            most *= 3
            opens = False
        greedy = wp.randf(state) < _GREEDY
        member.tally[0].greed = wp.where(greedy, 1.0 + _MOST_GREED * wp.randf(state), 1.0)
        if wild and greedy:
            member.tally[0].greed = 1.0 / (wp.randf(state) + 0.01)
        if rules.fleet.optional or slot < 0:
            recall_nearby(rules, member, centre, most, _fork(wp.randu(state)))
    if exchanges:
        exchange_tails(rules, member, centre, _fork(wp.randu(state)))
    elif opens:
        open_route(rules, member, centre, _fork(wp.randu(state)))
        scatter = _SCATTER_FOR_NEW_ROUTE
    if BUILD.fleet:
        evict_misfits(rules, member)
    member.tally[0].scattered = wp.randf(state) < scatter


@always_inlined
def _ruin(
    rules: Rules, member: Member, job: Job, stretch: Stretch, seed: wp.uint32, lane: int
) -> None:
    state = seed
    customers = stretch.end - stretch.begin
    centre = int(stretch.tour[stretch.begin + wp.randi(state, 0, customers)])
    moves = _fork(wp.randu(state))
    if lane == 0:
        _shake(rules, member, job, centre, moves)
    barrier()
    waiting = remove_strings(rules, member, centre, customers, _fork(wp.randu(state)), lane)
    order_waiting(rules, member, waiting, _fork(wp.randu(state)), lane)


@inlined
def _fork(value: wp.uint32) -> wp.uint32:
    """A generator's output is its next state, so it must be scrambled to seed another."""
    return value ^ wp.uint32(1540483477)


@always_inlined
def _decide(rules: Rules, member: Member, threshold: float, lane: int) -> bool:
    tally = member.tally[0]
    hopeful = tally.waiting == 0 and (tally.allowance > 0.0 or tally.thorough)
    if hopeful:
        hopeful = measured_change(rules, member, lane) < threshold
    if hopeful:
        keep_changes(rules, member, lane)
    else:
        barrier()
        drop_changes(rules, member, lane)
    barrier()
    if lane == 0:
        member.tally[0].waiting = 0
        member.tally[0].touched = 0
        if BUILD.fleet:
            settle_absentees(member, hopeful)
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
def _search(rules: Rules, job: Job, space: Workspace, seat: int, lane: int) -> None:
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
    fetch_tally(member, stored, lane)
    temperature = job.temperature[plan]
    seed = job.seeds[index]

    for step in range(job.launched[0], job.launched[1]):
        state = wp.rand_init(seed, step)
        threshold = float(wp.inf)
        if step == 0:
            for customer in range(lane, rules.nodes, lane_count()):
                member.links[customer].route = NOWHERE
            barrier()
            if lane == 0:
                _begin(rules, member, job, index, current)
            barrier()
        else:
            if step == wp.max(job.launched[0], 1):
                fetch_routes(member, stored, step == 1, lane)
            threshold = -temperature * wp.log(1.0 - wp.randf(state))
            _ruin(rules, member, job, current, state, lane)
        change = refresh_touched(rules, member, lane)
        barrier()
        if lane == 0:
            find_spare(rules, member)
            member.tally[0].allowance = wp.min(threshold + _DOUBT * temperature - change, NEVER)
        recreate(rules, member, lane, int(state))
        kept = _decide(rules, member, threshold, lane)
        if lane == 0:
            if kept:
                _note_record(rules, member, job, index, best)
            if step % STEPS_PER_ADJUSTMENT == STEPS_PER_ADJUSTMENT - 1:
                adjust_penalties(rules, member)

    if lane == 0:
        store(member, stored)
        if job.launched[1] > job.steps:
            _end(rules, member, job, index, current)


@cache
def anneal_kernel(build: Build) -> Any:
    """It must be compiled while `building` the same build."""
    timed, risky, fleet, trips, days, computed = build
    fixed = not (trips or days)

    def anneal(given: Rules, job: Job, space: Workspace, first_seat: int) -> None:
        block, lane = wp.tid()
        rules = given
        _flatten_rules(rules)
        # Everything is inlined here, so the compiler carries these constants to every branch.
        if fixed:
            rules.timed = timed
        if not timed:
            rules.priced_time = False
        if not risky:
            rules.risk.price = 0.0
        if not fleet:
            rules.fleet.soft_windows = False
        if computed:
            rules.one_way = False
        if not days:
            rules.days.timed = False
        _search(rules, job, space, first_seat + block, lane % lane_count())

    with warp_settings(1), building(build):
        return wp.kernel(anneal, module="unique", enable_backward=False)
