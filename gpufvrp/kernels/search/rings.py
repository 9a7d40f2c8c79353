"""Routes as rings of linked nodes: changing them, and taking a change back."""

import warp as wp

from gpufvrp.kernels.flat import inlined
from gpufvrp.kernels.search.builds import BUILD
from gpufvrp.kernels.search.state import Duty, Member, Route
from gpufvrp.kernels.search.structs import NOWHERE, RELOAD_AFTER, RELOAD_BEFORE, Kind, Rules
from gpufvrp.kernels.search.vehicles import origin, reloads_before, target, terms_of
from gpufvrp.kernels.search.ways import distance, distance_to, travel, travel_to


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
        leg = distance_to(rules, own.home, here)
        drive = travel_to(rules, own.home, here) + own.reload_time
        here = own.home
    leg += distance(rules, here, there)
    member.links[first].next = second
    member.links[first].leg = leg
    member.links[second].previous = first
    if rules.timed:
        member.clocks[first].drive = drive + travel(rules, here, there)
    return leg


@wp.struct
class Cargo:
    """What some stops add to a route."""

    stops: int
    load: float
    cumulants: wp.vec4
    misfits: wp.vec2i


@inlined
def is_misfit(rules: Rules, member: Member, slot: int, customer: int) -> wp.vec2i:
    if BUILD.fleet:
        kind = member.duties[slot].kind
        unfit = rules.fleet.skilled and rules.fleet.unfit[kind, customer]
        strange = rules.fleet.move_cost > 0.0 and rules.fleet.strange[kind, customer]
        return wp.vec2i(int(unfit), int(strange))
    return wp.vec2i()


@inlined
def with_stop(rules: Rules, member: Member, cargo: Cargo, slot: int, customer: int) -> Cargo:
    cumulants = cargo.cumulants
    if rules.risk.price > 0.0:
        cumulants = cargo.cumulants + rules.risk.cumulants[customer]
    misfits = cargo.misfits + is_misfit(rules, member, slot, customer)
    return Cargo(cargo.stops + 1, cargo.load + rules.load[customer], cumulants, misfits)


@inlined
def account(rules: Rules, member: Member, slot: int, cargo: Cargo, sign: int, added: float) -> None:
    route = member.routes[slot]
    stops = route.stops + sign * cargo.stops
    member.routes[slot].stops = stops
    member.routes[slot].load = route.load + float(sign) * cargo.load
    member.routes[slot].length = route.length + added
    if rules.risk.price > 0.0:
        member.routes[slot].cumulants = route.cumulants + float(sign) * cargo.cumulants
    if not route.touched:
        touch(member, slot)
    if BUILD.fleet:
        if stops == 0 or route.stops == 0:
            wp.atomic_add(member.idle, member.duties[slot].kind, -sign)
        member.duties[slot].misfits = member.duties[slot].misfits + sign * cargo.misfits


@inlined
def unlink(rules: Rules, member: Member, customer: int) -> None:
    link = member.links[customer]
    before = link.leg + member.links[link.previous].leg
    if BUILD.trips:
        if link.next < rules.nodes:
            reload = member.hops[link.next].reload | member.hops[customer].reload
            member.hops[link.next].reload = wp.where(link.previous < rules.nodes, reload, 0)
    own = terms_of(rules, member, link.route)
    cargo = with_stop(rules, member, Cargo(), link.route, customer)
    added = connect(rules, member, own, link.previous, link.next) - before
    member.links[customer].route = NOWHERE
    account(rules, member, link.route, cargo, -1, added)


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
    cargo = with_stop(rules, member, Cargo(), link.route, customer)
    added = connect(rules, member, own, after, customer)
    added += connect(rules, member, own, customer, link.next)
    member.links[customer].route = link.route
    account(rules, member, link.route, cargo, 1, added - link.leg)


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
        route = member.routes[slot]
        length = float(0.0)
        cargo = Cargo()
        for _ in range(route.stops + 1):
            link = member.links[node]
            member.kept_links[node] = link
            length += link.leg
            cargo = with_stop(rules, member, cargo, slot, wp.where(node < rules.nodes, node, 0))
            if rules.timed:
                member.kept_clocks[node] = member.clocks[node]
            if BUILD.days:
                if rules.days.timed:
                    member.kept_moments[node] = member.moments[node]
            node = link.next
        # Fresh sums keep rounding from piling up.
        route.length = length
        if BUILD.whole_loads:
            route.load = cargo.load
            route.cumulants = cargo.cumulants
        route.touched = False
        route.cut = False
        member.routes[slot] = route
        member.kept_routes[slot] = route
    else:
        kept = member.kept_routes[slot]
        member.routes[slot] = kept
        for _ in range(kept.stops + 1):
            link = member.kept_links[node]
            member.links[node] = link
            if rules.timed:
                member.clocks[node] = member.kept_clocks[node]
            if BUILD.days:
                if rules.days.timed:
                    member.moments[node] = member.kept_moments[node]
            node = link.next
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
