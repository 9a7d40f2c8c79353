"""A bound on the chance of a refill, kept by a margin of so many standard deviations."""

from __future__ import annotations

from typing import Any

import warp as wp

from gpufvrp.kernels.rules.recourse.dominant_triangle import FULL
from gpufvrp.kernels.rules.recourse.rule import RECOURSE
from gpufvrp.kernels.rules.recourse.series import in_vehicle, scale_of
from gpufvrp.kernels.runtime import fill
from gpufvrp.kernels.search.hooks import appraise, estimate, price_entry, price_vehicle
from gpufvrp.kernels.search.problem_data import ProblemData, VehicleType
from gpufvrp.kernels.search.routes.vehicles import fullest_trip, vehicle_of
from gpufvrp.kernels.search.state import LinkedRoute, Member, Request, TripEntry, Verdict32
from gpufvrp.kernels.search.tables.problem_tables import SearchTables
from gpufvrp.kernels.templates import KernelRule, inlined
from gpufvrp.kernels.walk import LOAD, Walk
from gpufvrp.problem import rules

REFILL_CHANCE = KernelRule(
    "refill_chance",
    lambda problem: RECOURSE.used(problem) and rules.MAX_REFILL_CHANCE in problem.rules,
    needs=[RECOURSE],
)


@REFILL_CHANCE.adds_to(ProblemData)
class RefillChanceData:
    load_margin: wp.array[float]  # one entry
    largest_capacity: float


@REFILL_CHANCE.prepares
def _prepare(data: Any, tables: SearchTables) -> None:
    fill(data, load_margin=tables.margins[:1], largest_capacity=tables.problem.instance.capacity)


@inlined
def _exposed(data: ProblemData, vehicle: VehicleType, cumulants: wp.vec4, stops: int) -> float:
    """By how much a load with its margin passes the capacity. A lone stop cannot be helped."""
    if stops <= 1:
        return 0.0
    load = in_vehicle(data, vehicle, cumulants)
    deviation = wp.sqrt(wp.max(load[1], 1.0e-16))
    margin = data.load_margin[0]
    skew = wp.clamp(load[2] / (deviation * deviation * deviation), -1.0, 1.0)
    margin += skew * (margin * margin - 1.0) / 6.0  # Cornish and Fisher
    over = load[0] + margin * deviation - FULL
    return wp.max(over, 0.0) * data.largest_capacity / scale_of(vehicle)


@inlined
def _of_route(data: ProblemData, vehicle: VehicleType, route: LinkedRoute) -> float:
    return _exposed(data, vehicle, fullest_trip(route).cumulants, route.stops)


@REFILL_CHANCE.on(estimate)
def _estimate(
    data: ProblemData, member: Member, vehicle: VehicleType, route: LinkedRoute, verdict: Verdict32
) -> None:
    verdict.violation[LOAD] += _of_route(data, vehicle, route)


@REFILL_CHANCE.on(price_vehicle)
def _price_vehicle(
    data: ProblemData, member: Member, vehicle: VehicleType, route: LinkedRoute
) -> float:
    return member.counters[0].penalty[LOAD] * _of_route(data, vehicle, route)


@REFILL_CHANCE.on(price_entry)
def _price_entry(data: ProblemData, member: Member, request: Request, entry: TripEntry) -> None:
    load = entry.cargo.cumulants
    joined = load + data.cumulants[request.customer]
    exposed = _exposed(data, entry.vehicle, joined, wp.where(load[0] > 0.0, 2, 1))
    vehicle = vehicle_of(data, member, entry.slot)
    exposed -= _exposed(data, vehicle, load, member.routes[entry.slot].stops)
    entry.cost += request.penalty[LOAD] * exposed


@REFILL_CHANCE.on(appraise)
def _appraise(
    data: ProblemData, member: Member, slot: int, backward: bool, walk: Walk, verdict: Verdict32
) -> None:
    verdict.violation[LOAD] += _of_route(data, vehicle_of(data, member, slot), member.routes[slot])
