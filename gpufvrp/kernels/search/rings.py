"""Routes as rings of linked nodes: changing them, and taking a change back."""

import warp as wp

from gpufvrp.kernels.flat import inlined
from gpufvrp.kernels.search.builds import BUILD
from gpufvrp.kernels.search.structs import (
    NOWHERE,
    RELOAD_AFTER,
    RELOAD_BEFORE,
    Duty,
    Kind,
    Member,
    Route,
    Rules,
)
from gpufvrp.kernels.search.vehicles import origin, reloads_before, target, terms_of


@inlined
def following(member: Member, node: int, backward: bool) -> int:
    return wp.where(backward, member.links[node].previous, member.links[node].next)


@inlined
def touch(member: Member, slot: int) -> None:
    if not member.routes[slot].touched:
        count = member.tally[0].touched
        member.routes[slot].touched = True
        member.touched[count] = slot
        member.tally[0].touched = count + 1


@inlined
def connect(rules: Rules, member: Member, own: Kind, first: int, second: int) -> float:
    """Let `second` follow `first`, and return the distance between them."""
    here = origin(rules, own, first)
    there = target(rules, own, second)
    leg = float(0.0)
    drive = float(0.0)
    if reloads_before(rules, member, second):
        leg = rules.distance_to[own.home, here]
        drive = rules.travel_to[own.home, here] + own.reload_time
        here = own.home
    leg += rules.distance[here, there]
    member.links[first].next = second
    member.links[first].leg = leg
    member.links[second].previous = first
    if rules.timed:
        member.clocks[first].drive = drive + rules.travel[here, there]
    return leg


@inlined
def account(
    rules: Rules, member: Member, slot: int, customer: int, sign: int, added: float
) -> None:
    touch(member, slot)
    stops = member.routes[slot].stops + sign
    member.routes[slot].stops = stops
    member.routes[slot].load = member.routes[slot].load + float(sign) * rules.load[customer]
    member.routes[slot].length = member.routes[slot].length + added
    if rules.risk.price > 0.0:
        share = float(sign) * rules.risk.cumulants[customer]
        member.routes[slot].cumulants = member.routes[slot].cumulants + share
    if BUILD.fleet:
        kind = member.duties[slot].kind
        if stops == 0 or stops == sign:
            member.idle[kind] = member.idle[kind] - sign
        if rules.fleet.skilled and rules.fleet.unfit[kind, customer]:
            member.duties[slot].misfits = member.duties[slot].misfits + sign


@inlined
def unlink(rules: Rules, member: Member, customer: int) -> None:
    link = member.links[customer]
    before = link.leg + member.links[link.previous].leg
    if BUILD.trips:
        if link.next < rules.nodes:
            reload = member.hops[link.next].reload | member.hops[customer].reload
            member.hops[link.next].reload = wp.where(link.previous < rules.nodes, reload, 0)
    own = terms_of(rules, member, link.route)
    added = connect(rules, member, own, link.previous, link.next) - before
    member.links[customer].route = NOWHERE
    account(rules, member, link.route, customer, -1, added)


@inlined
def set_aside(rules: Rules, member: Member, customer: int) -> None:
    """Take the customer out, to be inserted again."""
    unlink(rules, member, customer)
    member.waiting[member.tally[0].waiting] = customer
    member.tally[0].waiting = member.tally[0].waiting + 1


@inlined
def link_after(rules: Rules, member: Member, customer: int, after: int, way: int) -> None:
    """`way` says on which sides of the customer the vehicle reloads."""
    link = member.links[after]
    if BUILD.trips:
        member.hops[customer].reload = int(after < rules.nodes and way & RELOAD_BEFORE != 0)
        if link.next < rules.nodes:
            member.hops[link.next].reload = int(way & RELOAD_AFTER != 0)
    own = terms_of(rules, member, link.route)
    added = connect(rules, member, own, after, customer)
    added += connect(rules, member, own, customer, link.next)
    member.links[customer].route = link.route
    account(rules, member, link.route, customer, 1, added - link.leg)


@inlined
def relink(rules: Rules, member: Member, slot: int, backward: bool) -> None:
    """Make every leg anew: to turn the route round, or for another vehicle's depots."""
    own = terms_of(rules, member, slot)
    first = rules.nodes + slot
    second = following(member, first, backward)
    length = float(0.0)
    for _ in range(member.routes[slot].stops + 1):
        further = following(member, second, backward)
        length += connect(rules, member, own, first, second)
        first = second
        second = further
    member.routes[slot].length = length


@inlined
def copy_route(rules: Rules, member: Member, slot: int, keep: bool) -> None:
    """Make the working route the kept one, or else put the kept one back."""
    node = rules.nodes + slot
    if keep:
        member.routes[slot].touched = False
        member.kept_routes[slot] = member.routes[slot]
        for _ in range(member.routes[slot].stops + 1):
            member.kept_links[node] = member.links[node]
            if rules.timed:
                member.kept_clocks[node] = member.clocks[node]
            if BUILD.days:
                if rules.days.timed:
                    member.kept_moments[node] = member.moments[node]
            node = member.links[node].next
    else:
        member.routes[slot] = member.kept_routes[slot]
        for _ in range(member.routes[slot].stops + 1):
            member.links[node] = member.kept_links[node]
            if rules.timed:
                member.clocks[node] = member.kept_clocks[node]
            if BUILD.days:
                if rules.days.timed:
                    member.moments[node] = member.kept_moments[node]
            node = member.kept_links[node].next
    if BUILD.fleet:
        _copy_duty(rules, member, slot, keep)


@inlined
def _copy_duty(rules: Rules, member: Member, slot: int, keep: bool) -> None:
    if keep:
        member.kept_duties[slot] = member.duties[slot]
    else:
        member.duties[slot] = member.kept_duties[slot]
    node = rules.nodes + slot
    for _ in range(wp.where(BUILD.trips or rules.fleet.flexible, member.routes[slot].stops + 1, 0)):
        if rules.fleet.flexible:
            if keep:
                member.kept_spans[node] = member.spans[node]
            else:
                member.spans[node] = member.kept_spans[node]
        if BUILD.trips:
            if keep:
                member.kept_hops[node] = member.hops[node]
                if member.hops[node].head == node:
                    member.kept_trips[node] = member.trips[node]
            else:
                member.hops[node] = member.kept_hops[node]
                if member.hops[node].head == node:
                    member.trips[node] = member.kept_trips[node]
        node = member.links[node].next


@inlined
def clear_route(rules: Rules, member: Member, slot: int) -> None:
    depot = rules.nodes + slot
    member.routes[slot] = Route()
    if BUILD.fleet:
        member.duties[slot] = Duty()
    member.routes[slot].length = connect(rules, member, terms_of(rules, member, slot), depot, depot)
    member.links[depot].route = slot
