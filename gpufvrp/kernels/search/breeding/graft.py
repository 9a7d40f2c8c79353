"""Copying whole routes: a mate's to make a child, and the parent's to undo it."""

from __future__ import annotations

import warp as wp

from gpufvrp.kernels.search.breeding.mates import is_served, mate_of
from gpufvrp.kernels.search.job import Job
from gpufvrp.kernels.search.moves.unassigned import leave_out, recall
from gpufvrp.kernels.search.moves.vehicle_assignment import assign
from gpufvrp.kernels.search.problem_data import NOWHERE, UNASSIGNED, ProblemData
from gpufvrp.kernels.search.routes.linked_routes import empty_route, link_after, unlink
from gpufvrp.kernels.search.routes.tours import Stretch, leave_as, open_slot, tag_at
from gpufvrp.kernels.search.routes.vehicles import vehicle_of
from gpufvrp.kernels.search.state import Member
from gpufvrp.kernels.templates import USES, always_inlined, inlined

MOST_GRAFTED = wp.constant(6)  # routes
_Positions = wp.types.vector(MOST_GRAFTED, int)


@inlined
def _route_end(plan: Stretch, first: int) -> int:
    end = first + 1
    while end < plan.end and not plan.starts[end]:
        end += 1
    return end


@inlined
def _lift(data: ProblemData, member: Member, customer: int) -> None:
    """From its route, or from those who are left out."""
    if member.links[customer].route >= 0:
        unlink(data, member, customer)
    if USES.fleet:
        if member.links[customer].route == UNASSIGNED:
            recall(data, member, customer)


@always_inlined
def _copy_route(data: ProblemData, member: Member, plan: Stretch, first: int, depot: int) -> None:
    """To behind the node `depot`. Without one, its customers wait."""
    after = depot
    if depot != NOWHERE:
        leave_as(member, depot - data.nodes, plan, first)
    for position in range(first, _route_end(plan, first)):
        customer = int(plan.tour[position])
        _lift(data, member, customer)
        if depot == NOWHERE:
            member.waiting[member.counters[0].waiting] = customer
            member.counters[0].waiting = member.counters[0].waiting + 1
        else:
            link_after(data, member, customer, after, tag_at(plan, position) % 2)
            after = customer


@always_inlined
def _make_room(data: ProblemData, member: Member, capacity: float) -> None:
    """Empty the routes that have lost most stops, for about so much capacity in all."""
    needed = capacity
    for _ in range(member.counters[0].touched):
        slot = int(NOWHERE)
        most = int(0)
        for index in range(member.counters[0].touched):
            other = member.touched[index]
            lost = member.kept_routes[other].stops - member.routes[other].stops
            if lost > most and not member.routes[other].cut:
                slot = other
                most = lost
        if slot == NOWHERE or needed < 0.5 * vehicle_of(data, member, slot).capacity:
            return
        needed -= vehicle_of(data, member, slot).capacity
        member.routes[slot].cut = True
        empty_route(data, member, slot)


@inlined
def _vehicle_for(data: ProblemData, member: Member, wanted: int) -> int:
    """That type if one is idle, or else the type of a route that has just made room."""
    kind = int(wanted)
    if USES.fleet:
        for index in range(member.counters[0].touched):
            route = member.routes[member.touched[index]]
            if member.idle[kind] <= 0 and route.cut and member.idle[route.vehicle_type] > 0:
                kind = route.vehicle_type
    return kind


@always_inlined
def graft(data: ProblemData, member: Member, job: Job, mate: int, centre: int, routes: int) -> None:
    """The mate's routes nearest to `centre` replace those that they overlap most.

    The other customers of those wait for a place.
    """
    plan = mate_of(data, job, mate)
    firsts = _Positions()
    found = int(0)
    capacity = float(0.0)
    for rank in range(data.neighbour_count):
        near = data.neighbours[centre, rank]
        first = job.mate_visits[mate, near][0]
        if member.links[near].route != NOWHERE and is_served(data, plan, first):
            while not plan.starts[first]:
                first -= 1
            for position in range(first, _route_end(plan, first)):
                _lift(data, member, int(plan.tour[position]))
            kind = tag_at(plan, first) // 2
            capacity += data.vehicle_types[kind].capacity if USES.fleet else data.only_type.capacity
            firsts[found] = first
            found += 1
            if found == routes:
                break
    _make_room(data, member, capacity)
    for index in range(found):
        kind = _vehicle_for(data, member, tag_at(plan, firsts[index]) // 2)
        _copy_route(data, member, plan, firsts[index], open_slot(data, member, kind))


@inlined
def mark_parent(member: Member) -> None:
    """The plan is now as the member's best stretch has it."""
    position = int(0)
    for slot in range(member.counters[0].open_slots):
        stops = member.routes[slot].stops
        member.routes[slot].in_parent = wp.where(stops > 0, position + 1, 0)
        member.routes[slot].altered = False
        member.kept_routes[slot].in_parent = member.routes[slot].in_parent
        member.kept_routes[slot].altered = False
        position += stops


@always_inlined
def restore_parent(data: ProblemData, member: Member, parent: Stretch) -> None:
    slots = member.counters[0].open_slots
    for slot in range(slots):
        if member.routes[slot].altered:
            empty_route(data, member, slot)
    for slot in range(slots):
        first = member.routes[slot].in_parent - 1
        if member.routes[slot].altered and first >= 0:
            if USES.fleet:
                assign(data, member, slot, tag_at(parent, first) // 2)
            _copy_route(data, member, parent, first, data.nodes + slot)
    if USES.fleet:
        for index in range(member.counters[0].waiting):
            if member.links[member.waiting[index]].route == NOWHERE:
                leave_out(data, member, member.waiting[index])
    member.counters[0].waiting = 0
