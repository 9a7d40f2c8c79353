"""Changes that no insertion would make: to a route's vehicle."""

from __future__ import annotations

import warp as wp

from gpufvrp.kernels.search.moves.unassigned import recall
from gpufvrp.kernels.search.moves.vehicle_assignment import assign, idle_kind
from gpufvrp.kernels.search.problem_data import NOWHERE, ProblemData
from gpufvrp.kernels.search.routes.linked_routes import empty_route, link_after, set_aside
from gpufvrp.kernels.search.routes.vehicles import vehicle_of
from gpufvrp.kernels.search.state import Member
from gpufvrp.kernels.templates import USES, always_inlined, inlined

_USUAL_DISSOLVED = wp.constant(10.0)  # stops; a longer route is dissolved less often


@always_inlined
def ready_spare(data: ProblemData, member: Member, like: int, seed: wp.uint32) -> bool:
    """Give the spare route an idle vehicle, often of the type that slot `like` has."""
    state = seed
    first = wp.randi(state, 0, data.type_count)
    if like >= 0 and wp.randf(state) < 0.5:
        first = member.routes[like].vehicle_type
    kind = idle_kind(data, member, first)
    if kind == NOWHERE or member.counters[0].spare == NOWHERE:
        return False
    assign(data, member, member.counters[0].spare, kind)
    if USES.timetable:
        if like >= 0:
            member.routes[member.counters[0].spare].not_before = member.routes[like].not_before
    return True


@inlined
def serve_alone(data: ProblemData, member: Member, customer: int) -> None:
    """Send the ready spare to one who was left out. Its neighbours may make that pay."""
    recall(data, member, customer)
    link_after(data, member, customer, data.nodes + member.counters[0].spare, 0)


@inlined
def _route_of_kind(data: ProblemData, member: Member, centre: int, kind: int, first: int) -> int:
    """One that passes near `centre`, if `first` is even and there is one."""
    for rank in range(wp.where(first % 2 == 0, data.neighbour_count, 0)):
        slot = member.links[data.neighbours[centre, rank]].route
        if slot >= 0 and member.routes[slot].vehicle_type == kind:
            return slot
    for offset in range(member.counters[0].open_slots):
        slot = (first // 2 + offset) % member.counters[0].open_slots
        if member.routes[slot].stops > 0 and member.routes[slot].vehicle_type == kind:
            return slot
    return NOWHERE


@inlined
def change_vehicle(data: ProblemData, member: Member, centre: int, seed: wp.uint32) -> None:
    """Hand the route to another type: an idle vehicle, or else one that takes over its own."""
    state = seed
    slot = member.links[centre].route
    former = member.routes[slot].vehicle_type
    vehicle = data.vehicle_types[former]
    kind = (former + wp.randi(state, 1, data.type_count)) % data.type_count
    rank = vehicle.rank + wp.where(wp.randf(state) < 0.5, -1, 1)
    if vehicle.first_relative <= rank and rank < vehicle.end_of_relatives and wp.randf(state) < 0.7:
        kind = data.relatives[rank]
    other = int(NOWHERE)
    if member.idle[kind] <= 0 or wp.randf(state) < 0.3:
        other = _route_of_kind(data, member, centre, kind, wp.randi(state, 0, 1000000))
    if member.idle[kind] > 0 or other != NOWHERE:
        for turn in range(wp.where(other == NOWHERE, 1, 2)):
            changed = wp.where(turn == 0, slot, other)
            assign(data, member, changed, wp.where(turn == 0, kind, former))
            _shed(data, member, changed, wp.randf(state))


@inlined
def _shed(data: ProblemData, member: Member, slot: int, chance: float) -> None:
    """Take out a string of stops that the new vehicle has no room for."""
    if USES.trips:
        if member.routes[slot].trip_count > 1:
            return
    node = data.nodes + slot
    for _ in range(int(chance * float(member.routes[slot].stops + 1))):
        node = member.links[node].next
    limit = vehicle_of(data, member, slot).capacity
    while member.routes[slot].stops > 1 and member.routes[slot].cargo.load > limit:
        ahead = member.links[node].next
        if node < data.nodes:
            set_aside(data, member, node)
        node = ahead


@always_inlined
def dissolve(data: ProblemData, member: Member, slot: int, chance: float) -> None:
    """Only an empty route saves its vehicle."""
    if chance * float(member.routes[slot].stops) < _USUAL_DISSOLVED:
        empty_route(data, member, slot)
