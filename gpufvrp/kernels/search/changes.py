"""A member's routes as a whole: free vehicles, and keeping or dropping a step's changes."""

import warp as wp

from gpufvrp.kernels.flat import inlined
from gpufvrp.kernels.search.absentees import settle_absentees
from gpufvrp.kernels.search.builds import BUILD
from gpufvrp.kernels.search.garage import refit
from gpufvrp.kernels.search.outlook import refresh_outlook
from gpufvrp.kernels.search.pricing import (
    estimate,
    estimate_slot,
    measure,
    refresh,
    retime,
    verdict,
)
from gpufvrp.kernels.search.recourse import estimate_recourse
from gpufvrp.kernels.search.rings import clear_route, copy_route, relink
from gpufvrp.kernels.search.structs import NEVER, NOWHERE, Member, Route, Rules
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
def _refit(rules: Rules, member: Member, slot: int) -> None:
    if refit(rules, member, slot):
        if BUILD.trips:
            sum_trips(rules, member, slot)


@inlined
def refresh_touched(rules: Rules, member: Member, refitted: bool) -> None:
    for index in range(member.tally[0].touched):
        slot = member.touched[index]
        if BUILD.fleet:
            if refitted:
                if BUILD.trips:
                    sum_trips(rules, member, slot)
                refit(rules, member, slot)
        refresh(rules, member, slot)
    find_spare(rules, member)


@inlined
def estimated_change(rules: Rules, member: Member) -> float:
    change = float(member.tally[0].forgone) if BUILD.fleet else float(0.0)
    for index in range(member.tally[0].touched):
        slot = member.touched[index]
        change += estimate_slot(rules, member, slot)
        change -= estimate(rules, member, member.kept_routes[slot], kept_duty_of(member, slot))
    return change


@inlined
def measured_change(rules: Rules, member: Member) -> float:
    change = float(member.tally[0].forgone) if BUILD.fleet else float(0.0)
    for index in range(member.tally[0].touched):
        slot = member.touched[index]
        if BUILD.fleet:
            if member.tally[0].blink < 0.5:
                _refit(rules, member, slot)
        change += measure(rules, member, slot) - verdict(member, member.kept_routes[slot])
    return change


@inlined
def _count(member: Member, route: Route, sign: int) -> None:
    tally = member.tally[0]
    broken = tally.broken
    for rule in range(4):
        broken[rule] = broken[rule] + wp.where(route.violation[rule] > 0.0, sign, 0)
    tally.broken = broken
    tally.routes = tally.routes + wp.where(route.stops > 0, sign, 0)
    tally.cost = tally.cost + wp.float64(float(sign) * route.cost)
    tally.violation = tally.violation + float(sign) * route.violation
    member.tally[0] = tally


@inlined
def keep_changes(rules: Rules, member: Member) -> None:
    """The touched routes must have been measured."""
    for index in range(member.tally[0].touched):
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
        _count(member, member.kept_routes[slot], -1)
        _count(member, member.routes[slot], 1)
        copy_route(rules, member, slot, True)
    member.tally[0].touched = 0
    if BUILD.fleet:
        settle_absentees(member, True)


@inlined
def _count_idle(member: Member, slot: int, sign: int) -> None:
    if member.routes[slot].stops > 0:
        kind = member.duties[slot].kind
        member.idle[kind] = member.idle[kind] + sign


@inlined
def drop_changes(rules: Rules, member: Member) -> None:
    for index in range(member.tally[0].touched):
        slot = member.touched[index]
        if BUILD.fleet:
            _count_idle(member, slot, 1)
        copy_route(rules, member, slot, False)
        if BUILD.fleet:
            _count_idle(member, slot, -1)
    member.tally[0].touched = 0
    if BUILD.fleet:
        settle_absentees(member, False)
