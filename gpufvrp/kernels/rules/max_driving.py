"""A route's planned time at the wheel has a limit. Service, waiting and reloading do not count."""

from __future__ import annotations

import warp as wp

from gpufvrp.kernels.rules.windows.rule import WINDOWS
from gpufvrp.kernels.rules.windows.time_warp import added_driving, driving_from
from gpufvrp.kernels.search.hooks import estimate, price_place, retime, retime_around
from gpufvrp.kernels.search.problem_data import ProblemData, VehicleType
from gpufvrp.kernels.search.routes.vehicles import vehicle_of
from gpufvrp.kernels.search.state import (
    LinkedRoute,
    Member,
    Place,
    Request,
    Verdict32,
    added_excess,
)
from gpufvrp.kernels.templates import KernelRule, Real
from gpufvrp.kernels.walk import TIME, Leg, VehicleTerms, Verdict, Walk, drive, excess, judge
from gpufvrp.problem import rules

MAX_DRIVING = KernelRule(
    "max_driving",
    lambda problem: {rules.MAX_DRIVING, rules.WORK_COSTS}.intersection(problem.rules),
    needs=[WINDOWS],
)


@MAX_DRIVING.adds_to(VehicleTerms)
class DrivingTerms:
    max_driving: Real


@MAX_DRIVING.adds_to(Walk)
class DrivingWalk:
    driving: Real


@MAX_DRIVING.on(drive)
def _drive(walk: Walk, terms: VehicleTerms, leg: Leg) -> None:
    walk.driving += leg.time


@MAX_DRIVING.on(judge)
def _judge(walk: Walk, terms: VehicleTerms, verdict: Verdict) -> None:
    verdict.violation[TIME] += excess(walk.driving - terms.max_driving)


@MAX_DRIVING.adds_to(LinkedRoute)
class DrivingRoute:
    driving: float


@MAX_DRIVING.on(retime)
def _retime(data: ProblemData, member: Member, slot: int) -> None:
    vehicle = vehicle_of(data, member, slot)
    node = data.nodes + slot
    driving = float(0.0)
    for _ in range(member.routes[slot].stops + 1):
        driving += driving_from(data, member, vehicle, node)
        node = member.links[node].next
    member.routes[slot].driving = driving


@MAX_DRIVING.on(retime_around)
def _retime_around(data: ProblemData, member: Member, slot: int, newcomer: int) -> None:
    _retime(data, member, slot)


@MAX_DRIVING.on(estimate)
def _estimate(
    data: ProblemData, member: Member, vehicle: VehicleType, route: LinkedRoute, verdict: Verdict32
) -> None:
    verdict.violation[TIME] += wp.max(route.driving - vehicle.max_driving, 0.0)


@MAX_DRIVING.on(price_place)
def _price_place(
    data: ProblemData, member: Member, vehicle: VehicleType, request: Request, place: Place
) -> None:
    more = added_driving(data, member, vehicle, place)
    over = member.routes[place.slot].driving - vehicle.max_driving
    place.cost += request.penalty[TIME] * added_excess(over, more)
