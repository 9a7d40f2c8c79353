"""A vehicle may reload and drive several trips, none of which leaves before its goods are there.

This changes what a route is, so the search links and moves trips under `USES.trips`.
"""

from __future__ import annotations

from typing import Any

import warp as wp

from gpufvrp.kernels.rules.fleet import FLEET
from gpufvrp.kernels.rules.further_limits import FURTHER_LIMITS, Loads
from gpufvrp.kernels.rules.recourse.rule import RECOURSE
from gpufvrp.kernels.rules.recourse.series import refill_trip, rough_refills
from gpufvrp.kernels.rules.windows.rule import WINDOWS
from gpufvrp.kernels.rules.windows.time_warp import time_legs
from gpufvrp.kernels.runtime import NEVER, fill
from gpufvrp.kernels.search.hooks import (
    add_stop,
    estimate,
    keep_node,
    overload,
    sum_trips,
    trip_release,
)
from gpufvrp.kernels.search.problem_data import (
    RELOAD_AFTER,
    RELOAD_BEFORE,
    ProblemData,
    VehicleType,
)
from gpufvrp.kernels.search.routes.distances import travel, travel_to
from gpufvrp.kernels.search.routes.linked_routes import following
from gpufvrp.kernels.search.routes.vehicles import reloads_before, trip_origin, vehicle_of
from gpufvrp.kernels.search.state import Cargo, LinkedRoute, Member, Place, Verdict32
from gpufvrp.kernels.search.tables.problem_tables import SearchTables
from gpufvrp.kernels.templates import USES, KernelRule, Real, Record, inlined
from gpufvrp.kernels.walk import COUNT, FORBIDDEN, VehicleTerms, Verdict, Walk, judge, restock
from gpufvrp.problem import rules

_BY_TRIP = {rules.TRIPS, rules.RELEASES, rules.FURTHER_LIMITS, rules.UNDER_WAY}
TRIPS = KernelRule(
    "trips",
    lambda problem: _BY_TRIP.intersection(problem.rules),
    needs=[FLEET, FURTHER_LIMITS, WINDOWS, RECOURSE],
)


@TRIPS.adds_to(VehicleTerms)
class TripsTerms:
    trips: int


@TRIPS.adds_to(Walk)
class TripsWalk:
    reloads: int


@TRIPS.on(restock)
def _restock(walk: Walk, terms: VehicleTerms, release: Real) -> None:
    walk.reloads += 1


@TRIPS.on(judge)
def _judge(walk: Walk, terms: VehicleTerms, verdict: Verdict) -> None:
    verdict.violation[COUNT] += Real(FORBIDDEN * float(wp.max(walk.reloads + 1 - terms.trips, 0)))


class TripStop(Record):
    """One node's place in its trip."""

    reload: int  # 1 if the vehicle comes by way of its depot
    head: int  # the trip's first customer
    gate: float  # at a head: the first arrival that the trip's release allows
    busy: float  # from the trip's departure to leaving this node, without waiting
    call: float  # the trip's last departure that is in time up to here


class Trip(Record):
    """Kept at its head."""

    cargo: Cargo
    release: float
    refills: wp.vec2  # as a route's


@TRIPS.adds_to(ProblemData)
class TripsData:
    release: wp.array[float]
    strict_release: wp.array[wp.float64]


@TRIPS.adds_to(LinkedRoute)
class TripsRoute:
    trip_count: int
    overload: float  # of all trips
    fullest: Cargo  # with the most of each further load that any trip has


@TRIPS.adds_to(Member)
class TripsMember:
    trip_stops: wp.array[TripStop]
    trips: wp.array[Trip]
    kept_trip_stops: wp.array[TripStop]
    kept_trips: wp.array[Trip]


@TRIPS.prepares
def _prepare(data: Any, tables: SearchTables) -> None:
    release = tables.problem.clock(tables.problem.vehicle_types.releases).clamp(min=0)
    fill(data, release=release[tables.order], strict_release=release[tables.order])


@TRIPS.on(keep_node)
def _keep_node(data: ProblemData, member: Member, node: int, keep: bool) -> None:
    if keep:
        member.kept_trip_stops[node] = member.trip_stops[node]
        if member.trip_stops[node].head == node:
            member.kept_trips[node] = member.trips[node]
    else:
        member.trip_stops[node] = member.kept_trip_stops[node]
        if member.trip_stops[node].head == node:
            member.trips[node] = member.kept_trips[node]


@TRIPS.on(estimate)
def _estimate(
    data: ProblemData, member: Member, vehicle: VehicleType, route: LinkedRoute, verdict: Verdict32
) -> None:
    verdict.violation[COUNT] += FORBIDDEN * float(wp.max(route.trip_count - vehicle.trips, 0))


@inlined
def _sum_trip(data: ProblemData, member: Member, vehicle: VehicleType, slot: int, head: int) -> int:
    """Returns the node after the trip."""
    trip = Trip()
    node = head
    last = head
    source = trip_origin(data, member, vehicle, head)
    if USES.under_way:
        trip.cargo.load = data.load[source]
        trip.cargo.further = data.further[source] if data.on.further_limits else Loads()
        trip.cargo.cumulants = data.cumulants[source] if data.on.recourse else wp.vec4()
    busy = travel(data, vehicle, source, head)
    call = float(NEVER)
    while node == head or (node < data.nodes and not reloads_before(data, member, node)):
        member.trip_stops[node].head = head
        member.trip_stops[node].gate = 0.0
        add_stop(data, member, slot, node, trip.cargo)
        if data.on.windows:
            trip.release = wp.max(trip.release, data.release[node])
            call = wp.min(call, data.windows[node].deadline - busy)
            busy += data.windows[node].service
            member.trip_stops[node].busy = busy
            member.trip_stops[node].call = call
            busy += member.clocks[node].drive
        last = node
        node = member.links[node].next
    member.trip_stops[head].gate = trip.release + travel(data, vehicle, source, head)
    if data.on.recourse:
        refills = rough_refills(data, vehicle, trip.cargo.cumulants)
        trip.refills = wp.vec2(refills, refill_trip(data, vehicle, last))
    member.trips[head] = trip
    return node


@TRIPS.on(sum_trips)
def _sum_trips(data: ProblemData, member: Member, slot: int) -> None:
    vehicle = vehicle_of(data, member, slot)
    fullest = Trip()
    count = int(0)
    over = float(0.0)
    detour = float(0.0)
    node = member.links[data.nodes + slot].next
    while node < data.nodes:
        head = node
        node = _sum_trip(data, member, vehicle, slot, head)
        trip = member.trips[head]
        count += 1
        over += overload(data, vehicle, trip.cargo)
        detour += trip.refills[0] * trip.refills[1]
        further = wp.max(fullest.cargo.further, trip.cargo.further)
        if trip.cargo.load >= fullest.cargo.load:
            fullest = trip
        fullest.cargo.further = further
    member.routes[slot].trip_count = count
    member.routes[slot].overload = over
    member.routes[slot].fullest = fullest.cargo
    member.routes[slot].refills = fullest.refills
    member.routes[slot].rough_detour = detour


@inlined
def trip_departure(data: ProblemData, member: Member, vehicle: VehicleType, head: int) -> float:
    clock = member.clocks[member.links[head].previous]
    arrival = wp.max(clock.leave + clock.drive, member.trip_stops[head].gate)
    return arrival - travel(data, vehicle, trip_origin(data, member, vehicle, head), head)


@TRIPS.on(trip_release)
def _trip_release(data: ProblemData, member: Member, head: int, backward: bool) -> Real:
    release = data.strict_release[head]
    node = following(member, head, backward)
    while node < data.nodes and not reloads_before(data, member, node):
        release = wp.max(release, data.strict_release[node])
        node = following(member, node, backward)
    return release


@TRIPS.on(time_legs)
def _time_legs(
    data: ProblemData, member: Member, vehicle: VehicleType, customer: int, place: Place
) -> None:
    """With the ways to the depot, and the waits for goods."""
    out = travel_to(data, vehicle, customer, vehicle.home)
    release = data.release[customer]
    onward_release = float(0.0)
    if place.before < data.nodes:
        onward_release = member.trips[member.trip_stops[place.before].head].release
    if place.way & RELOAD_AFTER != 0:
        onward = travel(data, vehicle, vehicle.home, place.before)
        place.onward = travel(data, vehicle, customer, vehicle.home) + vehicle.reload_time + onward
        place.onward_gate = onward_release + onward
    else:
        release = wp.max(release, onward_release)
    if place.way & RELOAD_BEFORE != 0:
        place.into = travel_to(data, vehicle, vehicle.home, place.after) + vehicle.reload_time + out
    if place.way & RELOAD_BEFORE != 0 or place.after >= data.nodes:
        place.gate = release + wp.where(place.after < data.nodes, out, place.into)
    elif release > member.trips[member.trip_stops[place.after].head].release:
        # The whole trip waits for the newcomer's goods, which may make its first stops late.
        stop = member.trip_stops[place.after]
        in_time = wp.max(stop.call, trip_departure(data, member, vehicle, stop.head))
        place.earlier_warp = wp.max(release - in_time, 0.0)
        place.gate = release - place.earlier_warp + stop.busy + place.into
