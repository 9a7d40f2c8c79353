"""A member's routes as a whole: free vehicles, and keeping or dropping a step's changes."""

import warp as wp

from gpufvrp.kernels.flat import always_inlined, inlined
from gpufvrp.kernels.lanes import barrier, lane_count, total
from gpufvrp.kernels.search.builds import BUILD
from gpufvrp.kernels.search.garage import refit
from gpufvrp.kernels.search.outlook import refresh_outlook
from gpufvrp.kernels.search.pricing import (
    directions,
    estimate,
    estimate_slot,
    measure,
    refresh,
    retime,
    verdict,
)
from gpufvrp.kernels.search.recourse import estimate_recourse, replay_days
from gpufvrp.kernels.search.rings import clear_route, copy_route, relink
from gpufvrp.kernels.search.state import Member
from gpufvrp.kernels.search.structs import NEVER, NOWHERE, Rules
from gpufvrp.kernels.search.trips import sum_trips
from gpufvrp.kernels.search.vehicles import kept_duty_of


@inlined
def find_spare(rules: Rules, member: Member) -> None:
    """Point `spare` at an empty route, if the fleet has one."""
    tally = member.tally[0]
    if tally.spare != NOWHERE and member.routes[tally.spare].stops == 0:
        return
    member.tally[0].spare = NOWHERE
    for slot in range(tally.open_slots):
        if member.routes[slot].stops == 0:
            member.tally[0].spare = slot
            return
    if tally.open_slots < tally.slots:
        clear_route(rules, member, tally.open_slots)
        if BUILD.only_kind:
            retime(rules, member, tally.open_slots)
        copy_route(rules, member, tally.open_slots, True)
        member.tally[0].spare = tally.open_slots
        member.tally[0].open_slots = tally.open_slots + 1


@inlined
def _refit_touched(rules: Rules, member: Member, summed: bool, lane: int) -> None:
    """The routes compete for idle vehicles, so one lane takes them in turn."""
    if lane == 0:
        for index in range(member.tally[0].touched):
            slot = member.touched[index]
            if BUILD.trips:
                if not summed:
                    sum_trips(rules, member, slot)
            if refit(rules, member, slot):
                if BUILD.trips:
                    sum_trips(rules, member, slot)
    barrier()


@inlined
def _with_prizes(member: Member, change: float, lane: int) -> float:
    forgone = float(member.tally[0].forgone) if BUILD.fleet else float(0.0)
    return total(change, lane) + forgone


@always_inlined
def refresh_touched(rules: Rules, member: Member, lane: int) -> float:
    """Returns by how much the estimate has changed. Here and below, each lane takes a route."""
    if BUILD.fleet:
        if member.tally[0].refitted:
            _refit_touched(rules, member, False, lane)
    change = float(0.0)
    for index in range(lane, member.tally[0].touched, lane_count()):
        slot = member.touched[index]
        refresh(rules, member, slot)
        change += estimate_slot(rules, member, slot)
        change -= estimate(rules, member, member.kept_routes[slot], kept_duty_of(member, slot))
    return _with_prizes(member, change, lane)


@always_inlined
def measured_change(rules: Rules, member: Member, lane: int) -> float:
    if BUILD.fleet:
        if member.tally[0].blink < 0.5:
            _refit_touched(rules, member, True, lane)
    if rules.risk.price > 0.0 and rules.risk.day_count > 0:
        for index in range(member.tally[0].touched):
            slot = member.touched[index]
            replay_days(rules, member, slot, directions(rules, member, slot), lane)
        barrier()
    change = float(0.0)
    for index in range(lane, member.tally[0].touched, lane_count()):
        slot = member.touched[index]
        change += measure(rules, member, slot) - verdict(member, member.kept_routes[slot])
    return _with_prizes(member, change, lane)


@inlined
def _count_touched(member: Member) -> None:
    tally = member.tally[0]
    broken = tally.broken
    for index in range(tally.touched):
        old = member.kept_routes[member.touched[index]]
        new = member.routes[member.touched[index]]
        for rule in range(4):
            broken[rule] += int(new.violation[rule] > 0.0) - int(old.violation[rule] > 0.0)
        tally.routes = tally.routes + int(new.stops > 0) - int(old.stops > 0)
        tally.cost = tally.cost + (wp.float64(new.cost) - wp.float64(old.cost))
        tally.violation = tally.violation - old.violation + new.violation
    tally.broken = broken
    member.tally[0] = tally


@inlined
def keep_changes(rules: Rules, member: Member, lane: int) -> None:
    """The touched routes must have been measured."""
    touched = member.tally[0].touched
    barrier()
    if lane == 0:
        _count_touched(member)
    barrier()
    for index in range(lane, touched, lane_count()):
        slot = member.touched[index]
        if member.routes[slot].reverse:
            relink(rules, member, slot, True)
            retime(rules, member, slot)
        if BUILD.whole_loads:
            if rules.risk.price > 0.0:
                recourse = member.routes[slot].detour
                if rules.risk.day_count > 0:
                    recourse = estimate_recourse(rules, member, slot, 0, NOWHERE, NEVER)
                member.routes[slot].recourse = recourse
                refresh_outlook(rules, member, slot)
        copy_route(rules, member, slot, True)


@inlined
def _count_idle(member: Member, slot: int, sign: int) -> None:
    if member.routes[slot].stops > 0:
        wp.atomic_add(member.idle, member.duties[slot].kind, sign)


@inlined
def drop_changes(rules: Rules, member: Member, lane: int) -> None:
    for index in range(lane, member.tally[0].touched, lane_count()):
        slot = member.touched[index]
        if BUILD.fleet:
            _count_idle(member, slot, 1)
        copy_route(rules, member, slot, False)
        if BUILD.fleet:
            _count_idle(member, slot, -1)
