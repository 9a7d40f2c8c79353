"""A vehicle that has left goes on from where it is, and goods are where they are.

Its first trip has taken the amounts of the node at which it starts, as `Start` has it.
"""

from __future__ import annotations

from typing import Any

import warp as wp

from gpufvrp.kernels.rules.skills import SKILLS
from gpufvrp.kernels.rules.trips.rule import TRIPS
from gpufvrp.kernels.runtime import fill
from gpufvrp.kernels.search.hooks import (
    appraise,
    estimate,
    fixes_direction,
    price_place,
    retime,
    retime_around,
)
from gpufvrp.kernels.search.problem_data import (
    RELOAD_AFTER,
    RELOAD_BEFORE,
    ProblemData,
    VehicleType,
)
from gpufvrp.kernels.search.routes.vehicles import reloads_before, vehicle_of
from gpufvrp.kernels.search.state import LinkedRoute, Member, Place, Request, Verdict32
from gpufvrp.kernels.search.tables.problem_tables import SearchTables
from gpufvrp.kernels.templates import KernelRule, Real, inlined
from gpufvrp.kernels.walk import COUNT, FORBIDDEN, VehicleTerms, Walk
from gpufvrp.problem import rules
from gpufvrp.problem.under_way.bindings import Goods

UNDER_WAY = KernelRule(
    "under_way", lambda problem: rules.UNDER_WAY in problem.rules, needs=[TRIPS, SKILLS]
)
_, _AT_DEPOT, _ABOARD, _ARRIVING = (wp.constant(int(where)) for where in Goods)
_IMPOSSIBLE = wp.constant(30.0 * FORBIDDEN)  # so that no lateness makes up for it


@UNDER_WAY.adds_to(ProblemData)
class UnderWayData:
    goods: wp.array[int]
    barred: wp.array2d[bool]  # [vehicle type, node]
    begun_routes: int
    begun_work: wp.float64


@UNDER_WAY.adds_to(VehicleType)
class UnderWayType:
    start: int
    on_trip: bool


@UNDER_WAY.adds_to(VehicleTerms)
class UnderWayTerms:
    begun: bool
    work_before: Real
    idle_work: Real


@UNDER_WAY.adds_to(LinkedRoute)
class UnderWayRoute:
    without_goods: int  # stops


@UNDER_WAY.prepares
def _prepare(data: Any, tables: SearchTables) -> None:
    problem, begun = tables.problem, tables.problem.instance.begun
    fill(data, goods=problem.goods[tables.order], begun_routes=begun.routes, begun_work=begun.work)
    fill(data, barred=problem.vehicle_types.barred[:, tables.order])


@UNDER_WAY.on(fixes_direction)
def _fixes_direction(data: ProblemData) -> int:
    return 1


@inlined
def _on_wrong_trip(vehicle: VehicleType, goods: int, first_trip: bool) -> bool:
    return wp.where(first_trip and vehicle.on_trip, goods == _AT_DEPOT, goods >= _ABOARD)


@UNDER_WAY.on(retime)
def _retime(data: ProblemData, member: Member, slot: int) -> None:
    vehicle = vehicle_of(data, member, slot)
    node = data.nodes + slot
    first_trip = bool(True)
    wrong = int(0)
    for rank in range(member.routes[slot].stops):
        node = member.links[node].next
        first_trip = first_trip and not reloads_before(data, member, node)
        goods = data.goods[node]
        misplaced = data.barred[member.routes[slot].vehicle_type, node]
        misplaced = misplaced or (goods == _ARRIVING and rank > 0)
        wrong += int(misplaced or _on_wrong_trip(vehicle, goods, first_trip))
    member.routes[slot].without_goods = wrong


@UNDER_WAY.on(retime_around)
def _retime_around(data: ProblemData, member: Member, slot: int, newcomer: int) -> None:
    _retime(data, member, slot)


@UNDER_WAY.on(estimate)
def _estimate(
    data: ProblemData, member: Member, vehicle: VehicleType, route: LinkedRoute, verdict: Verdict32
) -> None:
    verdict.violation[COUNT] += _IMPOSSIBLE * float(route.without_goods)


@UNDER_WAY.on(appraise)
def _appraise(
    data: ProblemData, member: Member, slot: int, backward: bool, walk: Walk, verdict: Verdict32
) -> None:
    verdict.violation[COUNT] += _IMPOSSIBLE * float(member.routes[slot].without_goods)


@UNDER_WAY.on(price_place)
def _price_place(
    data: ProblemData, member: Member, vehicle: VehicleType, request: Request, place: Place
) -> None:
    goods = data.goods[request.customer]
    leads = place.after >= data.nodes
    head = member.links[data.nodes + place.slot].next
    first_trip = leads or member.trip_stops[place.after].head == head
    wrong = _on_wrong_trip(vehicle, goods, first_trip and place.way & RELOAD_BEFORE == 0)
    wrong = wrong or data.barred[member.routes[place.slot].vehicle_type, request.customer]
    wrong = wrong or (goods == _ARRIVING and not leads)
    if leads and place.before < data.nodes:  # it decides which trip is the first
        ahead = data.goods[place.before]
        joins = place.way & RELOAD_AFTER == 0
        wrong = wrong or ahead == _ARRIVING or _on_wrong_trip(vehicle, ahead, joins)
    place.cost += request.penalty[COUNT] * _IMPOSSIBLE * float(int(wrong))
