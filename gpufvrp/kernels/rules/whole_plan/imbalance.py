"""No route's work is more than a share above the mean of the routes.

Insertion takes the mean of the last plan that was measured for a limit on each route.
"""

from __future__ import annotations

from typing import Any

import warp as wp

from gpufvrp.kernels.rules.whole_plan.rule import WHOLE_PLAN
from gpufvrp.kernels.rules.windows.rule import WINDOWS
from gpufvrp.kernels.rules.windows.time_warp import added_driving, driving_from
from gpufvrp.kernels.search.hooks import (
    appraise,
    estimate,
    fixes_direction,
    judge_plan,
    price_place,
    retime,
    retime_around,
)
from gpufvrp.kernels.search.problem_data import ProblemData, VehicleType
from gpufvrp.kernels.search.routes.vehicles import vehicle_of
from gpufvrp.kernels.search.state import (
    Counters,
    LinkedRoute,
    Member,
    Place,
    Request,
    Verdict32,
    added_excess,
)
from gpufvrp.kernels.search.tables.problem_tables import SearchTables
from gpufvrp.kernels.templates import USES, KernelRule, Real, inlined
from gpufvrp.kernels.walk import LENGTH, Leg, VehicleTerms, Visit, Walk, drive, excess, serve
from gpufvrp.problem import rules

MAX_IMBALANCE = KernelRule(
    "max_imbalance",
    lambda problem: rules.MAX_IMBALANCE in problem.rules,
    needs=[WHOLE_PLAN, WINDOWS],
)


@MAX_IMBALANCE.adds_to(Walk)
class ImbalanceWalk:
    work: Real


@MAX_IMBALANCE.on(drive)
def _drive(walk: Walk, terms: VehicleTerms, leg: Leg) -> None:
    walk.work += wp.where(terms.on.windows, leg.time, leg.length)


@MAX_IMBALANCE.on(serve)
def _serve(walk: Walk, terms: VehicleTerms, visit: Visit) -> None:
    walk.work += visit.window.service


@MAX_IMBALANCE.adds_to(ProblemData)
class ImbalanceData:
    most_work: wp.float64  # times the mean
    work_length: float  # the length that a unit of work weighs like


@MAX_IMBALANCE.adds_to(LinkedRoute)
class ImbalanceRoute:
    work: wp.float64
    rough_work: float


@MAX_IMBALANCE.adds_to(Counters)
class ImbalanceCounters:
    work_limit: float  # 0 before the first plan


@MAX_IMBALANCE.prepares
def _prepare(data: Any, tables: SearchTables) -> None:
    share = tables.problem.model.max_imbalance
    data.most_work = tables.problem.vehicles + 1 if share is None else 1 + share
    data.work_length = 1 / tables.legs.pace if tables.problem.timed else 1.0


@MAX_IMBALANCE.on(fixes_direction)
def _fixes_direction(data: ProblemData) -> int:
    return int(data.directed)


@inlined
def _work_before(vehicle: VehicleType) -> Real:
    return vehicle.strict.work_before if USES.under_way else Real(0.0)


@MAX_IMBALANCE.on(appraise)
def _appraise(
    data: ProblemData, member: Member, slot: int, backward: bool, walk: Walk, verdict: Verdict32
) -> None:
    member.routes[slot].work = walk.work + _work_before(vehicle_of(data, member, slot))


@MAX_IMBALANCE.on(judge_plan)
def _judge_plan(data: ProblemData, member: Member, verdict: Verdict32) -> None:
    total = Real(data.begun_work if USES.under_way else Real(0.0))
    routes = int(data.begun_routes if USES.under_way else 0)
    for slot in range(member.counters[0].open_slots):
        if member.routes[slot].stops > 0:
            total += member.routes[slot].work
            routes += 1
            if USES.under_way:
                vehicle = vehicle_of(data, member, slot)
                total -= vehicle.strict.idle_work
                routes -= int(vehicle.begun)
    limit = data.most_work * total / Real(wp.max(routes, 1))
    over = Real(0.0)
    for slot in range(member.counters[0].open_slots):
        if member.routes[slot].stops > 0:
            over += excess(member.routes[slot].work - limit)
    if over > Real(0.0):
        verdict.violation[LENGTH] += wp.max(
            data.work_length * float(over), data.least_violation[LENGTH]
        )
    member.counters[0].work_limit = float(limit)


@MAX_IMBALANCE.on(retime)
def _retime(data: ProblemData, member: Member, slot: int) -> None:
    work = member.routes[slot].length
    if data.on.windows:
        vehicle = vehicle_of(data, member, slot)
        node = data.nodes + slot
        work = driving_from(data, member, vehicle, node)
        for _ in range(member.routes[slot].stops):
            node = member.links[node].next
            work += data.windows[node].service + driving_from(data, member, vehicle, node)
    member.routes[slot].rough_work = work + float(_work_before(vehicle_of(data, member, slot)))


@MAX_IMBALANCE.on(retime_around)
def _retime_around(data: ProblemData, member: Member, slot: int, newcomer: int) -> None:
    _retime(data, member, slot)


@MAX_IMBALANCE.on(estimate)
def _estimate(
    data: ProblemData, member: Member, vehicle: VehicleType, route: LinkedRoute, verdict: Verdict32
) -> None:
    limit = member.counters[0].work_limit
    if limit > 0.0:
        verdict.violation[LENGTH] += data.work_length * wp.max(route.rough_work - limit, 0.0)


@MAX_IMBALANCE.on(price_place)
def _price_place(
    data: ProblemData, member: Member, vehicle: VehicleType, request: Request, place: Place
) -> None:
    limit = member.counters[0].work_limit
    more = place.longer
    if data.on.windows:
        more = added_driving(data, member, vehicle, place) + data.windows[request.customer].service
    if limit > 0.0:
        over = member.routes[place.slot].rough_work - limit
        place.cost += request.penalty[LENGTH] * data.work_length * added_excess(over, more)
