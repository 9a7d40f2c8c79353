"""A vehicle pays for its planned time at the wheel, and for its time at stops."""

from __future__ import annotations

from gpufvrp.kernels.rules.fleet import FLEET
from gpufvrp.kernels.rules.max_driving import MAX_DRIVING
from gpufvrp.kernels.rules.windows.time_warp import added_driving
from gpufvrp.kernels.search.hooks import add_stop, estimate, price_entry, price_place
from gpufvrp.kernels.search.problem_data import ProblemData, VehicleType
from gpufvrp.kernels.search.state import (
    Cargo,
    LinkedRoute,
    Member,
    Place,
    Request,
    TripEntry,
    Verdict32,
)
from gpufvrp.kernels.templates import KernelRule, Real
from gpufvrp.kernels.walk import VehicleTerms, Verdict, Visit, Walk, judge, serve
from gpufvrp.problem import rules

WORK_COSTS = KernelRule(
    "work_costs", lambda problem: rules.WORK_COSTS in problem.rules, needs=[FLEET, MAX_DRIVING]
)


@WORK_COSTS.adds_to(VehicleTerms)
class WorkTerms:
    driving_cost: Real
    service_cost: Real


@WORK_COSTS.adds_to(Walk)
class WorkWalk:
    service: Real


@WORK_COSTS.on(serve)
def _serve(walk: Walk, terms: VehicleTerms, visit: Visit) -> None:
    walk.service += visit.window.service


@WORK_COSTS.on(judge)
def _judge(walk: Walk, terms: VehicleTerms, verdict: Verdict) -> None:
    verdict.cost += terms.driving_cost * walk.driving + terms.service_cost * walk.service


@WORK_COSTS.adds_to(Cargo)
class WorkCargo:
    service: float


@WORK_COSTS.on(add_stop)
def _add_stop(data: ProblemData, member: Member, slot: int, customer: int, cargo: Cargo) -> None:
    cargo.service += data.windows[customer].service


@WORK_COSTS.on(estimate)
def _estimate(
    data: ProblemData, member: Member, vehicle: VehicleType, route: LinkedRoute, verdict: Verdict32
) -> None:
    verdict.cost += (
        vehicle.driving_cost * route.driving + vehicle.service_cost * route.cargo.service
    )


@WORK_COSTS.on(price_entry)
def _price_entry(data: ProblemData, member: Member, request: Request, entry: TripEntry) -> None:
    entry.cost += entry.vehicle.service_cost * data.windows[request.customer].service


@WORK_COSTS.on(price_place)
def _price_place(
    data: ProblemData, member: Member, vehicle: VehicleType, request: Request, place: Place
) -> None:
    place.cost += vehicle.driving_cost * added_driving(data, member, vehicle, place)
