"""Moving several adjacent stops at once. Only the legs at their two ends change."""

import warp as wp

from gpufvrp.kernels.flat import inlined
from gpufvrp.kernels.search.builds import BUILD
from gpufvrp.kernels.search.rings import (
    Cargo,
    account,
    connect,
    is_misfit,
    link_after,
    unlink,
    with_stop,
)
from gpufvrp.kernels.search.state import Link, Member
from gpufvrp.kernels.search.structs import NOWHERE, RELOAD_AFTER, Rules
from gpufvrp.kernels.search.vehicles import reloads_before, terms_of


@inlined
def take_out(rules: Rules, member: Member, first: int, stops: int, listed_at: int) -> int:
    """List so many stops as waiting, and return the node after them."""
    node = first
    if BUILD.trips:
        for index in range(stops):
            member.waiting[listed_at + index] = node
            unlink(rules, member, node)
            node = member.links[node].next
    else:
        slot = member.links[first].route
        before = member.links[first].previous
        length = member.links[before].leg
        cargo = Cargo()
        for index in range(stops):
            link = member.links[node]
            cargo = with_stop(rules, member, cargo, slot, node)
            member.links[node].route = NOWHERE
            member.waiting[listed_at + index] = node
            length += link.leg
            node = link.next
        added = connect(rules, member, terms_of(rules, member, slot), before, node) - length
        account(rules, member, slot, cargo, -1, added)
    return node


@inlined
def _carry_with_reloads(rules: Rules, member: Member, first: int, last: int, target: int) -> None:
    node = first
    after = target
    while after != last:
        customer = node
        node = member.links[node].next
        unlink(rules, member, customer)
        way = int(member.hops[customer].head == customer)
        way += wp.where(reloads_before(rules, member, member.links[after].next), RELOAD_AFTER, 0)
        link_after(rules, member, customer, after, way)
        after = customer


@inlined
def _splice(rules: Rules, member: Member, first: int, last: int, target: int, turn: bool) -> None:
    source = member.links[first].route
    before = member.links[first].previous
    place = member.links[target]
    into = member.links[before].leg
    leg = float(into)
    length = float(0.0)
    cargo = Cargo()
    misfits = wp.vec2i()
    node = first
    going = bool(True)
    while going:
        link = member.links[node]
        cargo = with_stop(rules, member, cargo, source, node)
        misfits += is_misfit(rules, member, place.route, node)
        if turn:
            member.links[node] = Link(link.previous, link.next, place.route, leg)
        member.links[node].route = place.route
        leg = link.leg
        length += leg
        going = node != last
        node = link.next
    closed = connect(rules, member, terms_of(rules, member, source), before, node)
    own = terms_of(rules, member, place.route)
    added = connect(rules, member, own, target, wp.where(turn, last, first))
    added += connect(rules, member, own, wp.where(turn, first, last), place.next)
    account(rules, member, source, cargo, -1, closed - into - length)
    cargo.misfits = misfits
    account(rules, member, place.route, cargo, 1, added + length - leg - place.leg)


@inlined
def carry(rules: Rules, member: Member, first: int, last: int, target: int, turn: bool) -> None:
    """Move these stops to behind `target`, in another route. `turn` is for undirected routes."""
    if BUILD.trips:
        _carry_with_reloads(rules, member, first, last, target)
    else:
        _splice(rules, member, first, last, target, turn)
