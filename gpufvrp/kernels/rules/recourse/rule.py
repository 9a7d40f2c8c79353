"""Refills cost their expected detours.

A vehicle runs out near the end of its route, if at all. So most steps are guided by a rough figure
from two chances: that it runs out, and that it does so before the last stop. Thorough steps follow
the route stop by stop, unless it may have several trips.
"""

from __future__ import annotations

from typing import Any

import warp as wp

from gpufvrp.batch.problem import Problem
from gpufvrp.kernels.lanes import barrier
from gpufvrp.kernels.rules.capacity import CAPACITY
from gpufvrp.kernels.rules.recourse.detours import estimate_recourse, measure_recourse, replay_days
from gpufvrp.kernels.rules.recourse.series import refill_trip, rough_refills
from gpufvrp.kernels.rules.recourse.tables import common_share, recourse_fields
from gpufvrp.kernels.runtime import NEVER, fill
from gpufvrp.kernels.search.hooks import (
    add_stop,
    appraise,
    before_measuring,
    estimate,
    guesses,
    minds_direction,
    price_entry,
    price_place_fully,
    price_segment,
    price_vehicle,
    reprice,
    weighted_detour,
)
from gpufvrp.kernels.search.problem_data import NOWHERE, ProblemData, VehicleType
from gpufvrp.kernels.search.routes.measure import directions
from gpufvrp.kernels.search.routes.vehicles import day_capacity, fullest_trip, vehicle_of
from gpufvrp.kernels.search.state import (
    Cargo,
    LinkedRoute,
    Member,
    Place,
    Request,
    Segment,
    TripEntry,
    Verdict32,
    may_win,
)
from gpufvrp.kernels.search.tables.problem_tables import SearchTables
from gpufvrp.kernels.templates import USES, KernelRule, inlined
from gpufvrp.kernels.walk import Verdict, Walk


def _matters(problem: Problem) -> bool:
    """Refills may matter for their chance or their delay, even where their length is free."""
    harmless = problem.instance.demands.is_certain and problem.model.credibility > 0
    harmless = harmless and not problem.shortfalls.any()
    return not harmless and (problem.model.recourse_cost > 0 or problem.needs_days)


RECOURSE = KernelRule("recourse", _matters, needs=[CAPACITY])
CORRELATED_DEMAND = KernelRule("correlated_demand", common_share, needs=[RECOURSE])


@RECOURSE.adds_to(ProblemData)
class RecourseData:
    refill_trips: wp.array2d[float]  # [depot, node] there and back
    # With correlation, these are the mean, a demand's own variance, its skew times its deviation,
    # and its share in how busy the whole day is.
    cumulants: wp.array[wp.vec4]
    correlation: float
    demand_ranges: wp.array[wp.vec2]  # the least and the most that a demand can be
    alone: wp.array2d[float]  # [vehicle type, node] exact expected refills of a route's first stop
    tails: wp.array[wp.vec4]  # the terms of the Edgeworth series, over the standard score
    only_triangles: bool  # and they are independent
    all_vary: bool
    grain: float  # the step between possible loads, or 0 if they are continuous
    history: wp.array2d[float]  # [node, day]
    history_days: int  # 0 if there are no scenarios


@RECOURSE.adds_to(VehicleType)
class RecourseType:
    detour_price: float
    scale: float  # the largest capacity over its own
    distance_cost: float  # its own factor on the price of distance


@RECOURSE.adds_to(Cargo)
class RecourseCargo:
    cumulants: wp.vec4


@RECOURSE.adds_to(LinkedRoute)
class RecourseRoute:
    detour: float  # on thorough steps
    rough_detour: float
    refills: wp.vec2  # roughly how many, and how long one more would be
    replayed: wp.vec2  # the mean detour on the days of a history, forward and backward


@RECOURSE.adds_to(Verdict)
class RecourseVerdict:
    detour: float


@RECOURSE.prepares
def _prepare(data: Any, tables: SearchTables) -> None:
    problem, columns = tables.problem, tables.vehicle_columns
    fill(data, **recourse_fields(problem, tables.neighbours, tables.order))
    columns["scale"] = problem.instance.capacity * columns["capacities"]
    if problem.has_fleet:
        columns["distance_cost"] = [kind.distance_cost for kind in problem.vehicle_types.vehicles]


@RECOURSE.on(add_stop)
def _add_stop(data: ProblemData, member: Member, slot: int, customer: int, cargo: Cargo) -> None:
    cargo.cumulants = cargo.cumulants + data.cumulants[customer]


@inlined
def _follows(thorough: bool) -> bool:
    return False if USES.trips else thorough


@inlined
def _share_before_last(load: wp.vec4, last: wp.vec4) -> float:
    """Of the refills, on a route that is as full as good routes are. This is about exp(-x)."""
    x = 2.0 * last[0] / wp.sqrt(wp.max(load[1], 1.0e-16))
    return 1.0 / (1.0 + x * (1.0 + x * (0.5 + 0.3 * x)))


@RECOURSE.on(reprice)
def _reprice(data: ProblemData, member: Member, slot: int, measured: bool) -> None:
    if wp.static(not USES.trips):  # or else `sum_trips` has done it
        vehicle = vehicle_of(data, member, slot)
        node = member.links[data.nodes + slot].previous
        trip = refill_trip(data, vehicle, node)
        further = refill_trip(data, vehicle, member.links[node].previous) - trip
        load = member.routes[slot].cargo.cumulants
        last = data.cumulants[wp.where(node < data.nodes, node, 0)]
        refills = rough_refills(data, vehicle, load)
        sooner = rough_refills(data, vehicle, load - last)
        one_more = trip + _share_before_last(load, last) * further
        member.routes[slot].refills = wp.vec2(refills, one_more)
        member.routes[slot].rough_detour = refills * trip + sooner * further
        if wp.where(measured, data.history_days > 0, member.counters[0].thorough):
            member.routes[slot].detour = estimate_recourse(data, member, slot, 0, NOWHERE, NEVER)
        elif measured:
            member.routes[slot].detour = member.routes[slot].verdict.detour


@RECOURSE.on(estimate)
def _estimate(
    data: ProblemData, member: Member, vehicle: VehicleType, route: LinkedRoute, verdict: Verdict32
) -> None:
    detour = wp.where(_follows(member.counters[0].thorough), route.detour, route.rough_detour)
    verdict.cost += vehicle.detour_price * detour


@RECOURSE.on(price_vehicle)
def _price_vehicle(
    data: ProblemData, member: Member, vehicle: VehicleType, route: LinkedRoute
) -> float:
    refills = rough_refills(data, vehicle, fullest_trip(route).cumulants)
    return vehicle.detour_price * refills * route.refills[1]


@RECOURSE.on(price_entry)
def _price_entry(data: ProblemData, member: Member, request: Request, entry: TripEntry) -> None:
    if not _follows(request.thorough):
        vehicle = entry.vehicle
        before = member.routes[entry.slot].refills
        if USES.trips:
            before = wp.vec2()
            if entry.head != NOWHERE:
                before = member.trips[entry.head].refills
        load = entry.cargo.cumulants + data.cumulants[request.customer]
        price = vehicle.detour_price * (rough_refills(data, vehicle, load) - before[0])
        entry.cost += price * before[1]
        entry.saving += price * wp.max(
            before[1] - refill_trip(data, vehicle, request.customer), 0.0
        )


@RECOURSE.on(price_segment)
def _price_segment(
    data: ProblemData, vehicle: VehicleType, route: Segment, verdict: Verdict32
) -> None:
    trip = refill_trip(data, vehicle, route.last)
    if not data.directed:
        trip = wp.min(trip, refill_trip(data, vehicle, route.first))
    if day_capacity(vehicle) == vehicle.capacity:
        verdict.cost += (
            vehicle.detour_price * rough_refills(data, vehicle, route.cargo.cumulants) * trip
        )


@RECOURSE.on(guesses)
def _guesses(data: ProblemData) -> int:
    return 1


@RECOURSE.on(price_place_fully)
def _price_place(
    data: ProblemData, member: Member, vehicle: VehicleType, request: Request, place: Place
) -> None:
    if wp.static(not USES.trips):
        if request.thorough and may_win(place):
            price = wp.max(vehicle.detour_price, 1.0e-20)
            before = member.routes[place.slot].detour
            most = before + (place.bound + place.relief - place.cost) / price
            detour = estimate_recourse(
                data, member, place.slot, request.customer, place.after, most
            )
            place.cost = wp.where(detour > most, NEVER, place.cost + price * (detour - before))


@RECOURSE.on(before_measuring)
def _replay(data: ProblemData, member: Member, lane: int) -> None:
    if data.history_days > 0:
        for index in range(member.counters[0].touched):
            slot = member.touched[index]
            replay_days(data, member, slot, directions(data, member, slot), lane)
        barrier()


@RECOURSE.on(minds_direction)
def _minds_direction(data: ProblemData) -> int:
    return 1


@RECOURSE.on(appraise)
def _appraise(
    data: ProblemData, member: Member, slot: int, backward: bool, walk: Walk, verdict: Verdict32
) -> None:
    verdict.detour = measure_recourse(data, member, slot, backward)
    verdict.cost += vehicle_of(data, member, slot).detour_price * verdict.detour


@RECOURSE.on(weighted_detour)
def _weighted_detour(data: ProblemData, vehicle: VehicleType, route: LinkedRoute) -> float:
    return (vehicle.distance_cost if USES.fleet else 1.0) * route.verdict.detour
