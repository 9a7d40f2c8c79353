"""A member's routes as a whole: free vehicles, and keeping or dropping a step's changes."""

from __future__ import annotations

from typing import Any

import warp as wp

from gpufvrp.kernels.lanes import barrier, lane_count, total
from gpufvrp.kernels.rules.whole_plan.fewest_vehicles import has_all_routes
from gpufvrp.kernels.rules.whole_plan.rule import measure_whole
from gpufvrp.kernels.search.breeding.awake import wake_route
from gpufvrp.kernels.search.hooks import before_measuring, reprice, retime, sum_trips
from gpufvrp.kernels.search.moves.vehicle_assignment import refit
from gpufvrp.kernels.search.problem_data import NOWHERE, ProblemData
from gpufvrp.kernels.search.routes.estimates import estimated, penalised, reorder
from gpufvrp.kernels.search.routes.linked_routes import (
    clear_route,
    keep_route,
    relink,
    restore_route,
)
from gpufvrp.kernels.search.routes.measure import measure
from gpufvrp.kernels.search.routes.segments import renew_segments
from gpufvrp.kernels.search.state import DESCEND, RETURN, Member
from gpufvrp.kernels.templates import USES, Template, always_inlined, inlined

_LONG_ROUTE = wp.constant(12)  # for one lane; several lanes copy their routes side by side
# Whether a member keeps nothing for a node but its link.
ONLY_LINKS: Any = Template(lambda build: not any(Member in rule.parts for rule in build.rules))


@always_inlined
def find_spare(data: ProblemData, member: Member) -> None:
    """Point `spare` at an empty route, if the fleet has one."""
    counters = member.counters[0]
    if USES.fewest_vehicles:
        if has_all_routes(data, member):
            member.counters[0].spare = NOWHERE
            return
    if counters.spare != NOWHERE and member.routes[counters.spare].stops == 0:
        return
    member.counters[0].spare = NOWHERE
    for slot in range(counters.open_slots):
        if member.routes[slot].stops == 0:
            member.counters[0].spare = slot
            return
    if counters.open_slots < counters.slots:
        clear_route(data, member, counters.open_slots)
        if wp.static(not USES.fleet):
            retime(data, member, counters.open_slots)
        keep_route(data, member, counters.open_slots)
        member.counters[0].spare = counters.open_slots
        member.counters[0].open_slots = counters.open_slots + 1


@always_inlined
def _refit_touched(data: ProblemData, member: Member, summed: bool, lane: int) -> None:
    """The routes compete for idle vehicles, so one lane takes them in turn."""
    if lane == 0:
        for index in range(member.counters[0].touched):
            slot = member.touched[index]
            if not summed:
                sum_trips(data, member, slot)
            if refit(data, member, slot):
                sum_trips(data, member, slot)
    barrier()


@inlined
def _with_prizes(member: Member, change: float, lane: int) -> float:
    summed = total(change, lane)
    return summed + float(member.counters[0].forgone) if USES.fleet else summed


@always_inlined
def refresh_touched(data: ProblemData, member: Member, lane: int) -> float:
    """Returns by how much the estimate has changed. Here and below, each lane takes a route."""
    if USES.fleet:
        if member.counters[0].refitted:
            _refit_touched(data, member, False, lane)
    change = float(0.0)
    for index in range(lane, member.counters[0].touched, lane_count()):
        slot = member.touched[index]
        reorder(data, member, slot, NOWHERE)
        reprice(data, member, slot, False)
        change += estimated(data, member, member.routes[slot])
        change -= estimated(data, member, member.kept_routes[slot])
    if USES.whole_plan:  # insertion does not see what the step may mend
        if lane == 0:
            change -= wp.dot(member.counters[0].penalty, member.counters[0].whole)
    return _with_prizes(member, change, lane)


@always_inlined
def measured_change(data: ProblemData, member: Member, lane: int) -> float:
    if USES.fleet:
        if member.counters[0].blink < 0.5 and member.counters[0].stage != RETURN:
            _refit_touched(data, member, True, lane)
    before_measuring(data, member, lane)
    change = float(0.0)
    for index in range(lane, member.counters[0].touched, lane_count()):
        slot = member.touched[index]
        if USES.timetable:  # the choice of a departure reads clocks that insertion left rough
            reorder(data, member, slot, NOWHERE)
        change += measure(data, member, slot) - penalised(member, member.kept_routes[slot].verdict)
    if USES.whole_plan:
        barrier()
        if lane == 0:
            change += measure_whole(data, member)
    return _with_prizes(member, change, lane)


@inlined
def _count_touched(member: Member) -> None:
    counters = member.counters[0]
    broken = counters.broken
    for index in range(counters.touched):
        old = member.kept_routes[member.touched[index]]
        new = member.routes[member.touched[index]]
        for dimension in range(4):
            broken[dimension] += int(new.verdict.violation[dimension] > 0.0)
            broken[dimension] -= int(old.verdict.violation[dimension] > 0.0)
        counters.routes += int(new.stops > 0) - int(old.stops > 0)
        counters.cost += wp.float64(new.verdict.cost) - wp.float64(old.verdict.cost)
        counters.violation = counters.violation - old.verdict.violation + new.verdict.violation
    if USES.whole_plan:
        for dimension in range(4):
            broken[dimension] += int(counters.measured_whole[dimension] > 0.0)
            broken[dimension] -= int(counters.whole[dimension] > 0.0)
        counters.violation = counters.violation - counters.whole + counters.measured_whole
        counters.whole = counters.measured_whole
    counters.broken = broken
    member.counters[0] = counters


@always_inlined
def keep_changes(data: ProblemData, member: Member, lane: int) -> None:
    """The touched routes must have been measured."""
    touched = member.counters[0].touched
    barrier()
    if lane == 0:
        _count_touched(member)
    barrier()
    for index in range(lane, touched, lane_count()):
        slot = member.touched[index]
        if member.routes[slot].reverse:
            relink(data, member, slot, True)
            reorder(data, member, slot, NOWHERE)
        reprice(data, member, slot, True)
        if member.counters[0].breeding:
            broken = wp.max(member.routes[slot].verdict.violation) > 0.0
            wake_route(data, member, slot, broken and member.counters[0].stage < DESCEND)
            renew_segments(data, member, slot)
            member.routes[slot].altered = True
        keep_route(data, member, slot)


@inlined
def _count_idle(member: Member, slot: int, sign: int) -> None:
    if member.routes[slot].stops > 0:
        wp.atomic_add(member.idle, member.routes[slot].vehicle_type, sign)


@inlined
def _put_back_removed(member: Member, lane: int) -> None:
    """Only they and their neighbours, old or new, have changed. Long routes need not be copied."""
    for index in range(lane, member.counters[0].touched, lane_count()):
        member.routes[member.touched[index]] = member.kept_routes[member.touched[index]]
    if lane == 0:
        removed = member.counters[0].removed
        for index in range(removed):
            link = member.links[member.waiting[index]]
            member.ranked[index] = wp.int64(link.previous) << wp.int64(32) | wp.int64(link.next)
        for index in range(removed):
            customer = member.waiting[index]
            link = member.kept_links[customer]
            now = member.ranked[index]
            nodes = wp.vec4i(link.previous, link.next, int(now >> wp.int64(32)), int(now))
            member.links[customer] = link
            for side in range(4):
                member.links[nodes[side]] = member.kept_links[nodes[side]]


@inlined
def drop_changes(data: ProblemData, member: Member, lane: int) -> None:
    if ONLY_LINKS:
        first = member.kept_routes[member.touched[0]]
        if member.counters[0].removed > 0 and first.stops > _LONG_ROUTE * wp.min(lane_count(), 4):
            _put_back_removed(member, lane)
            return
    for index in range(lane, member.counters[0].touched, lane_count()):
        slot = member.touched[index]
        if USES.fleet:
            _count_idle(member, slot, 1)
        restore_route(data, member, slot)
        if USES.fleet:
            _count_idle(member, slot, -1)
