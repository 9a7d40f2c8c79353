"""When a plan is changed, each customer that gets another vehicle or place costs something.

`batch/costs.py` is the definition. Insertion sees only whether a place's neighbours are in order.
"""

from __future__ import annotations

from typing import Any

import warp as wp

from gpufvrp.kernels.rules.fleet import FLEET
from gpufvrp.kernels.runtime import fill
from gpufvrp.kernels.search.hooks import (
    add_stop,
    appraise,
    estimate,
    minds_direction,
    price_entry,
    price_place,
)
from gpufvrp.kernels.search.problem_data import ProblemData, VehicleType
from gpufvrp.kernels.search.routes.linked_routes import following
from gpufvrp.kernels.search.state import (
    Cargo,
    LinkedRoute,
    Member,
    Place,
    Request,
    TripEntry,
    Verdict32,
)
from gpufvrp.kernels.search.tables.problem_tables import SearchTables
from gpufvrp.kernels.templates import KernelRule, inlined
from gpufvrp.kernels.walk import Walk
from gpufvrp.problem import rules

MOVE_COST = KernelRule("move_cost", lambda problem: rules.MOVE_COST in problem.rules, needs=[FLEET])


@MOVE_COST.adds_to(ProblemData)
class MoveCostData:
    move_cost: float
    strange: wp.array2d[bool]  # [vehicle type, node] the customer had another one before
    earlier_ranks: wp.array[int]  # [node] on its route then, or 0


@MOVE_COST.adds_to(Cargo)
class MoveCostCargo:
    moved: int


@MOVE_COST.prepares
def _prepare(data: Any, tables: SearchTables) -> None:
    types = tables.problem.vehicle_types
    strange, ranks = types.strange[:, tables.order], types.earlier_ranks[tables.order]
    fill(data, move_cost=tables.problem.instance.move_cost, strange=strange, earlier_ranks=ranks)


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


@inlined
def _rank(data: ProblemData, member: Member, slot: int, node: int) -> int:
    """0 unless the node is a customer that was on this route before."""
    stop = wp.where(node < data.nodes, node, 0)
    return wp.where(
        data.strange[member.routes[slot].vehicle_type, stop], 0, data.earlier_ranks[stop]
    )


@inlined
def _reordered(data: ProblemData, member: Member, slot: int, backward: bool) -> int:
    first = following(member, data.nodes + slot, backward)
    node = first
    last = int(0)
    in_order = bool(True)
    while node < data.nodes:
        rank = _rank(data, member, slot, node)
        in_order = in_order and (rank == 0 or rank > last)
        last = wp.max(last, rank)
        node = following(member, node, backward)
    count = int(0)
    place = int(0)
    node = wp.where(in_order, data.nodes, first)
    while node < data.nodes:
        rank = _rank(data, member, slot, node)
        sooner = int(0)
        other = wp.where(rank > 0, first, data.nodes)
        while other < data.nodes:
            rival = _rank(data, member, slot, other)
            sooner += int(rival > 0 and rival < rank)
            other = following(member, other, backward)
        count += int(rank > 0 and sooner != place)
        place += int(rank > 0)
        node = following(member, node, backward)
    return count


@MOVE_COST.on(price_place)
def _price_place(
    data: ProblemData, member: Member, vehicle: VehicleType, request: Request, place: Place
) -> None:
    rank = _rank(data, member, place.slot, request.customer)
    ahead = _rank(data, member, place.slot, place.before)
    passed = wp.max(_rank(data, member, place.slot, place.after) - rank, 0)
    passed = wp.max(passed, wp.where(ahead > 0, rank - ahead, 0))
    place.cost += wp.where(rank > 0 and passed > 0, data.move_cost * float(passed + 1), 0.0)


@MOVE_COST.on(minds_direction)
def _minds_direction(data: ProblemData) -> int:
    return 1


@MOVE_COST.on(appraise)
def _appraise(
    data: ProblemData, member: Member, slot: int, backward: bool, walk: Walk, verdict: Verdict32
) -> None:
    moved = member.routes[slot].cargo.moved + _reordered(data, member, slot, backward)
    verdict.cost += data.move_cost * float(moved)
