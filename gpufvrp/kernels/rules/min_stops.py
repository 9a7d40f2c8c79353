"""A route serves at least so many customers."""

from __future__ import annotations

import warp as wp

from gpufvrp.kernels.rules.capacity import CAPACITY
from gpufvrp.kernels.search.hooks import estimate, price_entry
from gpufvrp.kernels.search.problem_data import ProblemData, VehicleType
from gpufvrp.kernels.search.state import LinkedRoute, Member, Request, TripEntry, Verdict32
from gpufvrp.kernels.templates import KernelRule, Real, inlined
from gpufvrp.kernels.walk import COUNT, VehicleTerms, Verdict, Walk, judge

MIN_STOPS = KernelRule("min_stops", lambda problem: True, needs=[CAPACITY])


@MIN_STOPS.adds_to(VehicleTerms)
class MinStopsTerms:
    min_stops: int


@inlined
def _missing(min_stops: int, stops: int) -> int:
    return wp.where(stops > 0, wp.max(min_stops - stops, 0), 0)


@MIN_STOPS.on(judge)
def _judge(walk: Walk, terms: VehicleTerms, verdict: Verdict) -> None:
    verdict.violation[COUNT] += Real(_missing(terms.min_stops, walk.stops))


@MIN_STOPS.on(estimate)
def _estimate(
    data: ProblemData, member: Member, vehicle: VehicleType, route: LinkedRoute, verdict: Verdict32
) -> None:
    verdict.violation[COUNT] += float(_missing(vehicle.min_stops, route.stops))


@MIN_STOPS.on(price_entry)
def _price_entry(data: ProblemData, member: Member, request: Request, entry: TripEntry) -> None:
    """The first stop also pays for the vehicle."""
    stops = member.routes[entry.slot].stops
    least = entry.vehicle.min_stops
    if stops < least:
        cost = request.penalty[COUNT] * float(_missing(least, stops + 1) - _missing(least, stops))
        entry.cost += cost + wp.where(stops == 0, entry.vehicle.fixed_cost, 0.0)
