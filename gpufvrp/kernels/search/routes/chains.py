"""Moving several adjacent stops at once. Only the legs at their two ends change."""

from __future__ import annotations

import warp as wp

from gpufvrp.kernels.search.hooks import add_stop
from gpufvrp.kernels.search.problem_data import NOWHERE, RELOAD_AFTER, ProblemData
from gpufvrp.kernels.search.routes.linked_routes import account, connect, link_after, unlink
from gpufvrp.kernels.search.routes.vehicles import reloads_before, vehicle_of
from gpufvrp.kernels.search.state import Cargo, Link, Member
from gpufvrp.kernels.templates import USES, inlined


@inlined
def take_out(data: ProblemData, member: Member, first: int, stops: int, listed_at: int) -> int:
    """List so many stops as waiting, and return the node after them."""
    node = first
    if USES.trips:
        for index in range(stops):
            member.waiting[listed_at + index] = node
            unlink(data, member, node)
            node = member.links[node].next
    else:
        slot = member.links[first].route
        before = member.links[first].previous
        length = member.links[before].leg
        cargo = Cargo()
        for index in range(stops):
            link = member.links[node]
            add_stop(data, member, slot, node, cargo)
            member.links[node].route = NOWHERE
            member.waiting[listed_at + index] = node
            length += link.leg
            node = link.next
        added = connect(data, member, vehicle_of(data, member, slot), before, node) - length
        account(data, member, slot, -stops, cargo, added)
    return node


@inlined
def _carry_with_reloads(
    data: ProblemData, member: Member, first: int, last: int, target: int
) -> None:
    node = first
    after = target
    while after != last:
        customer = node
        node = member.links[node].next
        unlink(data, member, customer)
        way = int(member.trip_stops[customer].head == customer)
        way += wp.where(reloads_before(data, member, member.links[after].next), RELOAD_AFTER, 0)
        link_after(data, member, customer, after, way)
        after = customer


@inlined
def _splice(
    data: ProblemData, member: Member, first: int, last: int, target: int, turn: bool
) -> None:
    source = member.links[first].route
    before = member.links[first].previous
    place = member.links[target]
    into = member.links[before].leg
    leg = float(into)
    length = float(0.0)
    stops = int(0)
    unloaded = Cargo()
    loaded = Cargo()
    node = first
    going = bool(True)
    while going:
        link = member.links[node]
        stops += 1
        add_stop(data, member, source, node, unloaded)
        add_stop(data, member, place.route, node, loaded)
        if turn:
            member.links[node] = Link(link.previous, link.next, place.route, leg)
        member.links[node].route = place.route
        leg = link.leg
        length += leg
        going = node != last
        node = link.next
    closed = connect(data, member, vehicle_of(data, member, source), before, node)
    vehicle = vehicle_of(data, member, place.route)
    added = connect(data, member, vehicle, target, wp.where(turn, last, first))
    added += connect(data, member, vehicle, wp.where(turn, first, last), place.next)
    account(data, member, source, -stops, unloaded, closed - into - length)
    account(data, member, place.route, stops, loaded, added + length - leg - place.leg)


@inlined
def carry(
    data: ProblemData, member: Member, first: int, last: int, target: int, turn: bool
) -> None:
    """Move these stops to behind `target`, in another route. `turn` is for undirected routes."""
    if USES.trips:
        _carry_with_reloads(data, member, first, last, target)
    else:
        _splice(data, member, first, last, target, turn)


@inlined
def reverse(data: ProblemData, member: Member, first: int, last: int) -> None:
    """Turn these stops round, in an undirected route of one trip."""
    slot = member.links[first].route
    before = member.links[first].previous
    after = member.links[last].next
    cut = member.links[before].leg + member.links[last].leg
    leg = float(0.0)
    node = first
    while node != after:
        link = member.links[node]
        member.links[node] = Link(link.previous, link.next, slot, leg)
        leg = link.leg
        node = link.next
    vehicle = vehicle_of(data, member, slot)
    added = connect(data, member, vehicle, before, last) + connect(
        data, member, vehicle, first, after
    )
    nothing = Cargo()
    account(data, member, slot, 0, nothing, added - cut)
