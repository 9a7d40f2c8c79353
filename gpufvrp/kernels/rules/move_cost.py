"""When a plan is changed, each customer that gets another vehicle costs something."""

from __future__ import annotations

from typing import Any

import warp as wp

from gpufvrp.kernels.rules.fleet import FLEET
from gpufvrp.kernels.runtime import fill
from gpufvrp.kernels.search.hooks import add_stop, appraise, estimate, price_entry
from gpufvrp.kernels.search.problem_data import ProblemData, VehicleType
from gpufvrp.kernels.search.state import Cargo, LinkedRoute, Member, Request, TripEntry, Verdict32
from gpufvrp.kernels.search.tables.problem_tables import SearchTables
from gpufvrp.kernels.templates import KernelRule
from gpufvrp.kernels.walk import Walk
from gpufvrp.problem import rules

MOVE_COST = KernelRule("move_cost", lambda problem: rules.MOVE_COST in problem.rules, needs=[FLEET])


@MOVE_COST.adds_to(ProblemData)
class MoveCostData:
    move_cost: float
    strange: wp.array2d[bool]  # [vehicle type, node] the customer had another one before


@MOVE_COST.adds_to(Cargo)
class MoveCostCargo:
    moved: int


@MOVE_COST.prepares
def _prepare(data: Any, tables: SearchTables) -> None:
    strange = tables.problem.vehicle_types.strange[:, tables.order]
    fill(data, move_cost=tables.problem.instance.move_cost, strange=strange)


@MOVE_COST.on(add_stop)
def _add_stop(data: ProblemData, member: Member, slot: int, customer: int, cargo: Cargo) -> None:
    cargo.moved += int(data.strange[member.routes[slot].vehicle_type, customer])


@MOVE_COST.on(estimate)
def _estimate(
    data: ProblemData, member: Member, vehicle: VehicleType, route: LinkedRoute, verdict: Verdict32
) -> None:
    verdict.cost += data.move_cost * float(route.cargo.moved)


@MOVE_COST.on(price_entry)
def _price_entry(data: ProblemData, member: Member, request: Request, entry: TripEntry) -> None:
    if data.strange[member.routes[entry.slot].vehicle_type, request.customer]:
        entry.cost += data.move_cost


@MOVE_COST.on(appraise)
def _appraise(
    data: ProblemData, member: Member, slot: int, backward: bool, walk: Walk, verdict: Verdict32
) -> None:
    verdict.cost += data.move_cost * float(member.routes[slot].cargo.moved)
