"""A member's routes as a whole: free vehicles, and keeping or dropping a step's changes."""

import warp as wp

from gpufvrp.kernels.flat import inlined
from gpufvrp.kernels.search.outlook import refresh_outlook
from gpufvrp.kernels.search.pricing import estimate, measure, refresh, verdict
from gpufvrp.kernels.search.recourse import estimate_recourse
from gpufvrp.kernels.search.rings import clear_route, copy_route, reverse
from gpufvrp.kernels.search.structs import NEVER, NOWHERE, Member, Route, Rules
from gpufvrp.kernels.search.timing import retime_route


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
        if rules.timed:
            retime_route(rules, member, tally.open_slots)
        copy_route(rules, member, tally.open_slots, True)
        member.tally[0].spare = tally.open_slots
        member.tally[0].open_slots = tally.open_slots + 1


@inlined
def refresh_touched(rules: Rules, member: Member) -> None:
    for index in range(member.tally[0].touched):
        refresh(rules, member, member.touched[index])
    find_spare(rules, member)


@inlined
def estimated_change(rules: Rules, member: Member) -> float:
    change = float(0.0)
    for index in range(member.tally[0].touched):
        slot = member.touched[index]
        change += estimate(rules, member, member.routes[slot])
        change -= estimate(rules, member, member.kept_routes[slot])
    return change


@inlined
def measured_change(rules: Rules, member: Member) -> float:
    change = float(0.0)
    for index in range(member.tally[0].touched):
        slot = member.touched[index]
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
            reverse(rules, member, slot)
            if rules.timed:
                retime_route(rules, member, slot)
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


@inlined
def drop_changes(rules: Rules, member: Member) -> None:
    for index in range(member.tally[0].touched):
        copy_route(rules, member, member.touched[index], False)
    member.tally[0].touched = 0
