"""A route serves at most so many customers, over all its trips."""

from __future__ import annotations

import warp as wp

from gpufvrp.kernels.search.hooks import estimate, price_entry
from gpufvrp.kernels.search.problem_data import ProblemData, VehicleType
from gpufvrp.kernels.search.state import LinkedRoute, Member, Request, TripEntry, Verdict32
from gpufvrp.kernels.templates import KernelRule, Real, inlined
from gpufvrp.kernels.walk import COUNT, VehicleTerms, Verdict, Walk, excess, judge
from gpufvrp.problem import rules

MAX_STOPS = KernelRule("max_stops", lambda problem: rules.MAX_STOPS in problem.rules)


@MAX_STOPS.adds_to(VehicleTerms)
class MaxStopsTerms:
    max_stops: Real


@MAX_STOPS.on(judge)
def _judge(walk: Walk, terms: VehicleTerms, verdict: Verdict) -> None:
    verdict.violation[COUNT] += excess(Real(walk.stops) - terms.max_stops)


@inlined
def _surplus(vehicle: VehicleType, stops: int) -> float:
    return wp.max(float(stops) - float(vehicle.strict.max_stops), 0.0)


@MAX_STOPS.on(estimate)
def _estimate(
    data: ProblemData, member: Member, vehicle: VehicleType, route: LinkedRoute, verdict: Verdict32
) -> None:
    verdict.violation[COUNT] += _surplus(vehicle, route.stops)


@MAX_STOPS.on(price_entry)
def _price_entry(data: ProblemData, member: Member, request: Request, entry: TripEntry) -> None:
    if _surplus(entry.vehicle, member.routes[entry.slot].stops + 1) > 0.0:
        entry.cost += request.penalty[COUNT]
