"""What a route gets from its vehicle. Without a fleet these are constants."""

from __future__ import annotations

import warp as wp

from gpufvrp.kernels.search.problem_data import ProblemData, VehicleType
from gpufvrp.kernels.search.state import Cargo, LinkedRoute, Member
from gpufvrp.kernels.templates import USES, inlined


@inlined
def type_of(route: LinkedRoute) -> int:
    return route.vehicle_type if USES.fleet else 0


@inlined
def with_less_room(vehicle: VehicleType, collected: float) -> VehicleType:
    """For recourse, pickups make a vehicle smaller. They are a share of the largest capacity."""
    smaller = vehicle
    if USES.recourse:
        smaller.scale = vehicle.scale / wp.max(1.0 - vehicle.scale * collected, 0.01)
    return smaller


@inlined
def _leaving(vehicle: VehicleType, not_before: wp.float64) -> VehicleType:
    """Every rule takes a route's choice of a later departure for a later shift."""
    later = vehicle
    if vehicle.flexible and not_before > vehicle.strict.departure:
        later.departure = float(not_before)
        later.strict.departure = not_before
    return later


@inlined
def vehicle(data: ProblemData, route: LinkedRoute) -> VehicleType:
    vehicle = data.vehicle_types[route.vehicle_type] if USES.fleet else data.only_type
    if USES.pickups:
        vehicle = with_less_room(vehicle, route.collected)
    if USES.timetable:
        vehicle = _leaving(vehicle, route.not_before)
    return vehicle


@inlined
def vehicle_of(data: ProblemData, member: Member, slot: int) -> VehicleType:
    vehicle = data.vehicle_types[member.routes[slot].vehicle_type] if USES.fleet else data.only_type
    if USES.pickups:
        vehicle = with_less_room(vehicle, member.routes[slot].collected)
    if USES.timetable:
        vehicle = _leaving(vehicle, member.routes[slot].not_before)
    return vehicle


@inlined
def has_left(vehicle: VehicleType) -> bool:
    return vehicle.begun if USES.under_way else False


@inlined
def day_capacity(vehicle: VehicleType) -> float:
    """What all its trips hold."""
    return vehicle.capacity * float(vehicle.trips) if USES.trips else vehicle.capacity


@inlined
def origin(data: ProblemData, vehicle: VehicleType, node: int) -> int:
    """The node's place in the matrices, where a leg begins at it."""
    if USES.under_way:
        return wp.where(node < data.nodes, node, vehicle.start)
    return wp.where(node < data.nodes, node, vehicle.home if USES.fleet else 0)


@inlined
def trip_origin(data: ProblemData, member: Member, vehicle: VehicleType, head: int) -> int:
    """Where the trip with this first customer begins. That node has what the trip has taken."""
    if USES.under_way:
        return wp.where(member.links[head].previous < data.nodes, vehicle.home, vehicle.start)
    return vehicle.home if USES.fleet else 0


@inlined
def target(data: ProblemData, vehicle: VehicleType, node: int) -> int:
    """Likewise, where a leg ends at it."""
    return wp.where(node < data.nodes, node, vehicle.end if USES.fleet else 0)


@inlined
def reloads_before(data: ProblemData, member: Member, node: int) -> bool:
    if USES.trips:
        return node < data.nodes and member.trip_stops[node].reload != 0
    return False


@inlined
def reloading_after(data: ProblemData, member: Member, vehicle: VehicleType, node: int) -> float:
    """The time at the depot, on the leg from this node."""
    return wp.where(reloads_before(data, member, member.links[node].next), vehicle.reload_time, 0.0)


@inlined
def fullest_trip(route: LinkedRoute) -> Cargo:
    return route.fullest if USES.trips else route.cargo
