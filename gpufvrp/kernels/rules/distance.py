"""A route pays for its length, which may have a limit, and takes only roads that exist.

For the search, a missing road is a leg that is longer than any route may be.
"""

from __future__ import annotations

from typing import Any

import warp as wp

from gpufvrp.kernels.runtime import NEVER
from gpufvrp.kernels.search.hooks import estimate, price_place, price_segment, sum_up
from gpufvrp.kernels.search.problem_data import ProblemData, VehicleType
from gpufvrp.kernels.search.state import (
    LinkedRoute,
    Member,
    Place,
    Request,
    Segment,
    Verdict32,
    added_excess,
)
from gpufvrp.kernels.search.tables.problem_tables import SearchTables
from gpufvrp.kernels.templates import KernelRule, Real
from gpufvrp.kernels.walk import LENGTH, Leg, VehicleTerms, Verdict, Walk, drive, excess, judge

DISTANCE = KernelRule("distance", lambda problem: True)


@DISTANCE.adds_to(VehicleTerms)
class DistanceTerms:
    rate: Real
    max_distance: Real


@DISTANCE.adds_to(Walk)
class DistanceWalk:
    length: Real
    roadless: int


@DISTANCE.on(drive)
def _drive(walk: Walk, terms: VehicleTerms, leg: Leg) -> None:
    walk.length += leg.length
    walk.roadless += int(leg.roadless)


@DISTANCE.on(judge)
def _judge(walk: Walk, terms: VehicleTerms, verdict: Verdict) -> None:
    verdict.cost += terms.rate * walk.length
    verdict.violation[LENGTH] += excess(walk.length - terms.max_distance) + Real(walk.roadless)


@DISTANCE.adds_to(ProblemData)
class DistanceData:
    uneven_legs: bool  # some are so long that float32 loses the others beside them


@DISTANCE.prepares
def _prepare(data: Any, tables: SearchTables) -> None:
    data.uneven_legs = tables.legs.forbidden > 0


@DISTANCE.on(estimate)
def _estimate(
    data: ProblemData, member: Member, vehicle: VehicleType, route: LinkedRoute, verdict: Verdict32
) -> None:
    verdict.cost += vehicle.rate * route.length
    verdict.violation[LENGTH] += wp.max(route.length - vehicle.max_distance, 0.0)


@DISTANCE.on(price_place)
def _price_place(
    data: ProblemData, member: Member, vehicle: VehicleType, request: Request, place: Place
) -> None:
    """The length itself is in the place's first cost."""
    if vehicle.max_distance < NEVER:
        over = member.routes[place.slot].length - vehicle.max_distance
        place.cost += request.penalty[LENGTH] * added_excess(over, place.longer)


@DISTANCE.on(price_segment)
def _price_segment(
    data: ProblemData, vehicle: VehicleType, route: Segment, verdict: Verdict32
) -> None:
    verdict.violation[LENGTH] += wp.max(route.length - vehicle.max_distance, 0.0)


@DISTANCE.on(sum_up)
def _sum_up(data: ProblemData, vehicle: VehicleType, route: LinkedRoute, walk: Walk) -> int:
    walk.length = Real(route.length)
    return int(vehicle.max_distance < NEVER or data.uneven_legs)
