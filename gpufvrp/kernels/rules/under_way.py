"""In the rest of a day, what has begun stays, and goods are where they are.

`problem/under_way/roles.py` has the roles.
"""

from __future__ import annotations

from typing import Any

import torch
import warp as wp

from gpufvrp.kernels.composition import KernelRule
from gpufvrp.kernels.rules.fleet import FLEET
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
from gpufvrp.kernels.templates import USES, inlined
from gpufvrp.kernels.walk import COUNT, FORBIDDEN, VehicleTerms, Walk
from gpufvrp.problem import rules
from gpufvrp.problem.under_way.roles import Role, Stage

UNDER_WAY = KernelRule("under_way", lambda problem: rules.UNDER_WAY in problem.rules, needs=[FLEET])
_, _AT_DEPOT, _ABOARD, _NEXT, _PAST = (wp.constant(int(role)) for role in Role)
_AT_HOME, _, _HOMEWARD = (wp.constant(int(stage)) for stage in Stage)


@UNDER_WAY.adds_to(ProblemData)
class UnderWayData:
    roles: wp.array[int]


@UNDER_WAY.adds_to(VehicleTerms)
class UnderWayTerms:
    stage: int


@UNDER_WAY.adds_to(LinkedRoute)
class UnderWayRoute:
    out_of_role: int


@UNDER_WAY.prepares
def _prepare(data: Any, tables: SearchTables) -> None:
    roles = torch.as_tensor(tables.problem.instance.roles, device=tables.problem.device)
    fill(data, roles=roles[tables.order])


@UNDER_WAY.on(fixes_direction)
def _fixes_direction(data: ProblemData) -> int:
    return 1


@inlined
def _role(data: ProblemData, node: int) -> int:
    return data.roles[wp.where(node < data.nodes, node, 0)]


@inlined
def _on_wrong_trip(own: VehicleType, role: int, first_trip: bool) -> bool:
    barred = wp.where(own.stage == _HOMEWARD, role != _PAST, role == _AT_DEPOT)
    return wp.where(first_trip, barred and own.stage != _AT_HOME, role >= _ABOARD)


@UNDER_WAY.on(retime)
def _retime(data: ProblemData, member: Member, slot: int) -> None:
    own = vehicle_of(data, member, slot)
    node = data.nodes + slot
    first_trip = bool(True)
    wrong = int(0)
    for rank in range(member.routes[slot].stops):
        node = member.links[node].next
        first_trip = first_trip and not reloads_before(data, member, node)
        role = data.roles[node]
        misplaced = role >= _NEXT and rank != _PAST - role
        wrong += int(misplaced or _on_wrong_trip(own, role, first_trip))
    member.routes[slot].out_of_role = wrong


@UNDER_WAY.on(retime_around)
def _retime_around(data: ProblemData, member: Member, slot: int, newcomer: int) -> None:
    _retime(data, member, slot)


@UNDER_WAY.on(estimate)
def _estimate(
    data: ProblemData, member: Member, own: VehicleType, route: LinkedRoute, verdict: Verdict32
) -> None:
    verdict.violation[COUNT] += FORBIDDEN * float(route.out_of_role)


@UNDER_WAY.on(appraise)
def _appraise(
    data: ProblemData, member: Member, slot: int, backward: bool, walk: Walk, verdict: Verdict32
) -> None:
    verdict.violation[COUNT] += FORBIDDEN * float(member.routes[slot].out_of_role)


@UNDER_WAY.on(price_place)
def _price_place(
    data: ProblemData, member: Member, own: VehicleType, request: Request, place: Place
) -> None:
    role = data.roles[request.customer]
    leads = place.after >= data.nodes
    first_trip = bool(True)
    joins = place.before < data.nodes
    if USES.trips:
        head = member.links[data.nodes + place.slot].next
        first_trip = leads or member.trip_stops[place.after].head == head
        first_trip = first_trip and place.way & RELOAD_BEFORE == 0
        joins = joins and place.way & RELOAD_AFTER == 0
    ahead = _role(data, place.before)
    wrong = _on_wrong_trip(own, role, first_trip) or (ahead >= _NEXT and ahead > role)
    if leads and place.before < data.nodes:  # it decides which trip is the first
        wrong = wrong or _on_wrong_trip(own, ahead, joins)
    if role >= _NEXT:
        wrong = wrong or not wp.where(role == _PAST, leads, _role(data, place.after) == _PAST)
    place.cost += request.penalty[COUNT] * FORBIDDEN * float(int(wrong))
