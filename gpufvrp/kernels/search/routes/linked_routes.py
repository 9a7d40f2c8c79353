"""Routes as cycles of linked nodes: changing them, and taking a change back."""

from __future__ import annotations

from typing import Any

import warp as wp

from gpufvrp.kernels.flat import adder
from gpufvrp.kernels.search.hooks import add_stop, keep_node, note_leg
from gpufvrp.kernels.search.problem_data import (
    NOWHERE,
    RELOAD_AFTER,
    RELOAD_BEFORE,
    ProblemData,
    VehicleType,
)
from gpufvrp.kernels.search.routes.distances import distance, distance_to
from gpufvrp.kernels.search.routes.vehicles import origin, reloads_before, target, vehicle_of
from gpufvrp.kernels.search.state import Cargo, LinkedRoute, Member
from gpufvrp.kernels.templates import USES, Template, always_inlined, inlined, made

add_cargo: Any = Template(lambda build: adder(made(Cargo, build)))


@inlined
def following(member: Member, node: int, backward: bool) -> int:
    return wp.where(backward, member.links[node].previous, member.links[node].next)


@inlined
def touch(member: Member, slot: int) -> None:
    if not member.routes[slot].touched:
        count = member.counters[0].touched
        member.routes[slot].touched = True
        member.touched[count] = slot
        member.counters[0].touched = count + 1


@inlined
def connect(
    data: ProblemData, member: Member, vehicle: VehicleType, first: int, second: int
) -> float:
    """Let `second` follow `first`, and return the distance between them."""
    here = origin(data, vehicle, first)
    there = target(data, vehicle, second)
    reloads = reloads_before(data, member, second)
    leg = distance(data, wp.where(reloads, vehicle.home, here), there)
    if reloads:
        leg += distance_to(data, vehicle.home, here)
    member.links[first].next = second
    member.links[first].leg = leg
    member.links[second].previous = first
    note_leg(data, member, vehicle, first, wp.vec2i(here, there), reloads)
    return leg


@inlined
def account(
    data: ProblemData, member: Member, slot: int, stops: int, cargo: Cargo, added: float
) -> None:
    """So many stops have joined the route, or if the number is negative, have left it."""
    route = member.routes[slot]
    member.routes[slot].stops = route.stops + stops
    member.routes[slot].length = route.length + added
    add_cargo(route.cargo, cargo, stops)
    member.routes[slot].cargo = route.cargo
    if not route.touched:
        touch(member, slot)
    if USES.fleet:
        if route.stops + stops == 0 or route.stops == 0:
            wp.atomic_add(member.idle, route.vehicle_type, wp.where(stops > 0, -1, 1))


@inlined
def unlink(data: ProblemData, member: Member, customer: int) -> None:
    link = member.links[customer]
    before = link.leg + member.links[link.previous].leg
    if USES.trips:
        if link.next < data.nodes:
            reload = member.trip_stops[link.next].reload | member.trip_stops[customer].reload
            member.trip_stops[link.next].reload = wp.where(link.previous < data.nodes, reload, 0)
    vehicle = vehicle_of(data, member, link.route)
    cargo = Cargo()
    add_stop(data, member, link.route, customer, cargo)
    added = connect(data, member, vehicle, link.previous, link.next) - before
    member.links[customer].route = NOWHERE
    account(data, member, link.route, -1, cargo, added)


@inlined
def set_aside(data: ProblemData, member: Member, customer: int) -> None:
    """Take the customer out, to be inserted again."""
    unlink(data, member, customer)
    member.waiting[member.counters[0].waiting] = customer
    member.counters[0].waiting = member.counters[0].waiting + 1


@always_inlined
def empty_route(data: ProblemData, member: Member, slot: int) -> None:
    while member.routes[slot].stops > 0:
        set_aside(data, member, member.links[data.nodes + slot].next)


@inlined
def link_after(data: ProblemData, member: Member, customer: int, after: int, way: int) -> None:
    """`way` says on which sides of the customer the vehicle reloads."""
    link = member.links[after]
    if USES.trips:
        member.trip_stops[customer].reload = int(after < data.nodes and way & RELOAD_BEFORE != 0)
        if link.next < data.nodes:
            member.trip_stops[link.next].reload = int(way & RELOAD_AFTER != 0)
    vehicle = vehicle_of(data, member, link.route)
    cargo = Cargo()
    add_stop(data, member, link.route, customer, cargo)
    added = connect(data, member, vehicle, after, customer)
    added += connect(data, member, vehicle, customer, link.next)
    member.links[customer].route = link.route
    account(data, member, link.route, 1, cargo, added - link.leg)


@inlined
def relink(data: ProblemData, member: Member, slot: int, backward: bool) -> None:
    """Make every leg anew: to turn the route round, or for another vehicle's depots."""
    vehicle = vehicle_of(data, member, slot)
    first = data.nodes + slot
    second = following(member, first, backward)
    length = float(0.0)
    for _ in range(member.routes[slot].stops + 1):
        further = following(member, second, backward)
        length += connect(data, member, vehicle, first, second)
        first = second
        second = further
    member.routes[slot].length = length


@inlined
def keep_route(data: ProblemData, member: Member, slot: int) -> None:
    """Make the working route the kept one. Fresh sums keep rounding from piling up."""
    node = data.nodes + slot
    route = member.routes[slot]
    length = float(0.0)
    cargo = Cargo()
    for _ in range(route.stops + 1):
        link = member.links[node]
        member.kept_links[node] = link
        length += link.leg
        add_stop(data, member, slot, wp.where(node < data.nodes, node, 0), cargo)
        keep_node(data, member, node, True)
        node = link.next
    route.length = length
    route.cargo = cargo
    route.touched = False
    route.cut = False
    member.routes[slot] = route
    member.kept_routes[slot] = route


@inlined
def restore_route(data: ProblemData, member: Member, slot: int) -> None:
    node = data.nodes + slot
    kept = member.kept_routes[slot]
    member.routes[slot] = kept
    for _ in range(kept.stops + 1):
        link = member.kept_links[node]
        member.links[node] = link
        keep_node(data, member, node, False)
        node = link.next


@inlined
def clear_route(data: ProblemData, member: Member, slot: int) -> None:
    depot = data.nodes + slot
    member.routes[slot] = LinkedRoute()
    member.routes[slot].length = connect(data, member, vehicle_of(data, member, slot), depot, depot)
    member.links[depot].route = slot
