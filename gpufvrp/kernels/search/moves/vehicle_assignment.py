"""Which vehicle drives a route. Relatives differ only in what they hold and cost."""

from __future__ import annotations

import warp as wp

from gpufvrp.kernels.search.hooks import add_stop, overload, price_vehicle
from gpufvrp.kernels.search.problem_data import NOWHERE, ProblemData, VehicleType
from gpufvrp.kernels.search.routes.linked_routes import relink, touch
from gpufvrp.kernels.search.routes.vehicles import fullest_trip
from gpufvrp.kernels.search.state import Cargo, Member
from gpufvrp.kernels.templates import USES, inlined
from gpufvrp.kernels.walk import LOAD


@inlined
def _take(member: Member, slot: int, kind: int) -> None:
    touch(member, slot)
    if member.routes[slot].stops > 0:
        former = member.routes[slot].vehicle_type
        member.idle[former] = member.idle[former] + 1
        member.idle[kind] = member.idle[kind] - 1
    member.routes[slot].vehicle_type = kind


@inlined
def assign(data: ProblemData, member: Member, slot: int, kind: int) -> None:
    """Hand the route to a vehicle of any type. It must be refreshed afterwards."""
    _take(member, slot, kind)
    if USES.timetable:
        if member.routes[slot].stops == 0:
            member.routes[slot].not_before = wp.float64(0.0)
    relink(data, member, slot, False)
    cargo = Cargo()
    node = member.links[data.nodes + slot].next
    while node < data.nodes:
        add_stop(data, member, slot, node, cargo)
        node = member.links[node].next
    member.routes[slot].cargo = cargo


@inlined
def larger_relative(data: ProblemData, member: Member, vehicle: VehicleType, cargo: Cargo) -> int:
    """The smallest that is idle and holds the cargo, or NOWHERE."""
    for rank in range(vehicle.first_relative, vehicle.end_of_relatives):
        kind = data.relatives[rank]
        if member.idle[kind] > 0 and overload(data, data.vehicle_types[kind], cargo) == 0.0:
            return kind
    return NOWHERE


@inlined
def refit(data: ProblemData, member: Member, slot: int) -> bool:
    """Give the route the cheapest of its vehicle's idle relatives. Returns whether it changed."""
    current = member.routes[slot].vehicle_type
    vehicle = data.vehicle_types[current]
    if vehicle.end_of_relatives - vehicle.first_relative == 1 or member.routes[slot].stops == 0:
        return False
    route = member.routes[slot]
    cargo = fullest_trip(route)
    best = current
    least = float(wp.inf)
    for rank in range(vehicle.first_relative, vehicle.end_of_relatives):
        kind = data.relatives[rank]
        if member.idle[kind] > 0 or kind == current:
            other = data.vehicle_types[kind]
            cost = other.fixed_cost + other.rate * route.length
            cost += member.counters[0].penalty[LOAD] * overload(data, other, cargo)
            cost += price_vehicle(data, member, other, route)
            if cost < least:
                best = kind
                least = cost
    if best != current:
        _take(member, slot, best)
    return best != current


@inlined
def idle_kind(data: ProblemData, member: Member, first: int) -> int:
    """The first idle one from `first` on, going round, or NOWHERE."""
    for offset in range(data.type_count):
        kind = (first + offset) % data.type_count
        if member.idle[kind] > 0:
            return kind
    return NOWHERE
