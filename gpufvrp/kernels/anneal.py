"""The search kernel: ruin and recreate under annealing, one block to a member."""

from functools import cache
from typing import Any

import warp as wp

from gpufvrp.kernels.flat import flattener, inlined
from gpufvrp.kernels.fleet import (
    drop_changes,
    estimated_change,
    find_spare,
    keep_changes,
    measured_change,
    refresh_touched,
)
from gpufvrp.kernels.recreate import recreate
from gpufvrp.kernels.ruin import exchange_tails, open_route, order_waiting, remove_strings
from gpufvrp.kernels.structs import (
    NEVER,
    NOWHERE,
    Clock,
    Link,
    Member,
    Offer,
    Route,
    Rules,
    Tally,
)
from gpufvrp.kernels.tours import Stretch, read_stretch, write_stretch

_flatten_rules, _flatten_member = flattener(Rules), flattener(Member)

# Shares of all steps:
_TAIL_EXCHANGE = wp.constant(0.25)
_NEW_ROUTE = wp.constant(0.05)
# Insertion overlooks a place now and then. On a wild step it overlooks every other, which is the
# only way past a place that it wrongly takes for the best.
_BLINK = wp.constant(0.004)
_WILD = wp.constant(0.25)  # of the thorough steps
# Penalties settle where a rule is broken 4% of the time. A slow fall keeps them from swinging.
_STEPS_PER_ADJUSTMENT = wp.constant(64)
_RISE, _FALL, _FLOOR = wp.constant(1.08), wp.constant(0.997), wp.constant(0.3)
_LARGEST_THOROUGH_START = wp.constant(2000)  # beyond it, one launch would scan for too long


@wp.struct
class Workspace:
    """The arrays of `Member`, with a row for each member."""

    links: wp.array2d[Link]
    clocks: wp.array2d[Clock]
    routes: wp.array2d[Route]
    kept_links: wp.array2d[Link]
    kept_clocks: wp.array2d[Clock]
    kept_routes: wp.array2d[Route]
    touched: wp.array2d[int]
    waiting: wp.array2d[int]
    ranks: wp.array2d[float]
    offers: wp.array2d[Offer]
    tally: wp.array2d[Tally]


@wp.struct
class Job:
    """One launch. Member m works on part `m % parts` of plan `m // parts`."""

    steps: int
    parts: int
    thorough: float  # the share of steps that take no short cuts
    tours: wp.array2d[wp.int64]  # [plan, position], read and then overwritten
    starts: wp.array2d[bool]
    loose: wp.array2d[bool]
    best_tours: wp.array2d[wp.int64]  # the best state that each part passed through
    best_starts: wp.array2d[bool]
    bounds: wp.array2d[int]  # [plan, part + 1]
    temperature: wp.array[float]  # [plan]
    vehicles: wp.array[int]  # [member]
    seeds: wp.array[int]  # [member]
    penalty: wp.array[wp.vec4]  # [member] multiples of the unit penalty, adjusted in place
    best: wp.array[wp.vec3]  # [member] the best state's violation, cost and expected detour
    last: wp.array[float]  # [member] the last state's cost with penalties


@inlined
def _member(space: Workspace, index: int) -> Member:
    return Member(
        space.links[index],
        space.clocks[index],
        space.routes[index],
        space.kept_links[index],
        space.kept_clocks[index],
        space.kept_routes[index],
        space.touched[index],
        space.waiting[index],
        space.ranks[index],
        space.offers[index],
        space.tally[index],
    )


@inlined
def _begin(rules: Rules, member: Member, job: Job, index: int, stretch: Stretch) -> None:
    """Load the plan. Placing its loose customers is the first step, which is always kept."""
    tally = Tally()
    tally.slots = job.vehicles[index]
    tally.spare = NOWHERE
    tally.penalty = wp.cw_mul(job.penalty[index], rules.unit_penalty)
    tally.thorough = stretch.end - stretch.begin <= _LARGEST_THOROUGH_START
    tally.allowance = NEVER
    member.tally[0] = tally
    read_stretch(rules, member, stretch, job.loose[index // job.parts])


@inlined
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
    if kind < _TAIL_EXCHANGE:
        exchange_tails(rules, member, centre, _fork(wp.randu(state)))
    elif kind < _TAIL_EXCHANGE + _NEW_ROUTE:
        open_route(rules, member, centre, _fork(wp.randu(state)))
    remove_strings(rules, member, centre, customers, _fork(wp.randu(state)))
    order_waiting(rules, member, _fork(wp.randu(state)))
    refresh_touched(rules, member)
    threshold = -temperature * wp.log(1.0 - wp.randf(state))
    member.tally[0].allowance = threshold - estimated_change(rules, member)
    return threshold


@inlined
def _fork(value: wp.uint32) -> wp.uint32:
    """A generator's output is its next state, so it must be scrambled to seed another."""
    return value ^ wp.uint32(1540483477)


@inlined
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
def _adjust_penalties(rules: Rules, member: Member) -> None:
    """A rule that is being broken gets dearer, and one that is not gets cheaper."""
    penalty = member.tally[0].penalty
    broken = member.tally[0].broken
    for rule in range(4):
        unit = rules.unit_penalty[rule]
        factor = wp.where(broken[rule] > 0, _RISE, _FALL)
        penalty[rule] = wp.clamp(penalty[rule] * factor, _FLOOR * unit, 1.0e7 * unit)
    member.tally[0].penalty = penalty


@inlined
def _weighed_violation(rules: Rules, tally: Tally, weights: wp.vec4) -> float:
    """The running sums drift, so only the counts say whether a rule is broken."""
    weighed = float(0.0)
    for rule in range(4):
        if tally.broken[rule] > 0:
            weighed += weights[rule] * wp.max(tally.violation[rule], rules.least_violation[rule])
    return weighed


@inlined
def _search(rules: Rules, job: Job, space: Workspace, index: int, lane: int) -> None:
    plan = index // job.parts
    begin = job.bounds[plan, index % job.parts]
    end = job.bounds[plan, index % job.parts + 1]
    if begin == end:
        return
    member = _member(space, index)
    _flatten_member(member)
    current = Stretch(job.tours[plan], job.starts[plan], begin, end)
    best = Stretch(job.best_tours[plan], job.best_starts[plan], begin, end)
    record = wp.vec2d(wp.float64(NEVER))

    for step in range(job.steps + 1):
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
                violation = _weighed_violation(rules, member.tally[0], rules.unit_penalty)
                now = wp.vec2d(wp.float64(violation), member.tally[0].cost)
                if now[0] < record[0] or (now[0] == record[0] and now[1] < record[1]):
                    record = now
                    detour = write_stretch(rules, member, best)
                    job.best[index] = wp.vec3(float(now[0]), float(now[1]), detour)
            if step % _STEPS_PER_ADJUSTMENT == _STEPS_PER_ADJUSTMENT - 1:
                _adjust_penalties(rules, member)

    if lane == 0:
        write_stretch(rules, member, current)
        opening = wp.cw_mul(job.penalty[index], rules.unit_penalty)
        job.last[index] = float(member.tally[0].cost) + _weighed_violation(
            rules, member.tally[0], opening
        )
        job.penalty[index] = wp.cw_div(member.tally[0].penalty, rules.unit_penalty)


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
