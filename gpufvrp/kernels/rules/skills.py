"""A vehicle serves only customers whose needs it meets, and whose goods it can have."""

from __future__ import annotations

from typing import Any

import numpy as np
import torch
import warp as wp

from gpufvrp.kernels.rules.fleet import FLEET
from gpufvrp.kernels.runtime import fill
from gpufvrp.kernels.search.hooks import (
    add_stop,
    appraise,
    describe_stop,
    estimate,
    join_segments,
    price_entry,
    price_segment,
    repair,
)
from gpufvrp.kernels.search.problem_data import ProblemData, VehicleType
from gpufvrp.kernels.search.routes.linked_routes import set_aside
from gpufvrp.kernels.search.state import (
    Cargo,
    LinkedRoute,
    Member,
    Request,
    Segment,
    TripEntry,
    Verdict32,
)
from gpufvrp.kernels.search.tables.problem_tables import SearchTables
from gpufvrp.kernels.templates import KernelRule, inlined
from gpufvrp.kernels.walk import COUNT, FORBIDDEN, Walk
from gpufvrp.problem import rules

SKILLS = KernelRule(
    "skills",
    lambda problem: {rules.SKILLS, rules.UNDER_WAY}.intersection(problem.rules),
    needs=[FLEET],
)
_BITS = 63


@SKILLS.adds_to(ProblemData)
class SkillsData:
    unfit: wp.array2d[bool]  # [vehicle type, node]
    unfit_types: wp.array[wp.int64]  # [node] the same as bits, for the first types


@SKILLS.adds_to(VehicleType)
class SkillsType:
    bit: wp.int64  # 0 for a later type


@SKILLS.adds_to(Segment)
class SkillsSegment:
    unfit_types: wp.int64


@SKILLS.adds_to(Cargo)
class SkillsCargo:
    misfits: int


@SKILLS.prepares
def _prepare(data: Any, tables: SearchTables) -> None:
    types = tables.problem.vehicle_types
    unfit = (types.unfit | types.barred)[: types.nobody, tables.order]
    bits = np.array([1 << kind if kind < _BITS else 0 for kind in range(types.nobody)])
    tables.vehicle_columns["bit"] = bits
    fill(
        data,
        unfit=unfit,
        unfit_types=(unfit[:_BITS] * torch.as_tensor(bits[:_BITS]).to(unfit.device)[:, None]).sum(
            0
        ),
    )


@inlined
def _is_misfit(data: ProblemData, member: Member, slot: int, customer: int) -> int:
    return int(data.unfit[member.routes[slot].vehicle_type, customer])


@SKILLS.on(add_stop)
def _add_stop(data: ProblemData, member: Member, slot: int, customer: int, cargo: Cargo) -> None:
    cargo.misfits += _is_misfit(data, member, slot, customer)


@SKILLS.on(estimate)
def _estimate(
    data: ProblemData, member: Member, vehicle: VehicleType, route: LinkedRoute, verdict: Verdict32
) -> None:
    verdict.violation[COUNT] += FORBIDDEN * float(route.cargo.misfits)


@SKILLS.on(price_entry)
def _price_entry(data: ProblemData, member: Member, request: Request, entry: TripEntry) -> None:
    misfits = float(_is_misfit(data, member, entry.slot, request.customer))
    entry.cost += request.penalty[COUNT] * FORBIDDEN * misfits


@SKILLS.on(describe_stop)
def _describe_stop(data: ProblemData, customer: int, segment: Segment) -> None:
    segment.unfit_types = data.unfit_types[customer]


@SKILLS.on(join_segments)
def _join(data: ProblemData, vehicle: VehicleType, segment: Segment, more: Segment) -> None:
    segment.unfit_types = segment.unfit_types | more.unfit_types


@SKILLS.on(price_segment)
def _price_segment(
    data: ProblemData, vehicle: VehicleType, route: Segment, verdict: Verdict32
) -> None:
    verdict.violation[COUNT] += wp.where(
        route.unfit_types & vehicle.bit != wp.int64(0), FORBIDDEN, 0.0
    )


@SKILLS.on(repair)
def _repair(data: ProblemData, member: Member) -> None:
    for index in range(member.counters[0].touched):
        slot = member.touched[index]
        node = member.links[data.nodes + slot].next
        while member.routes[slot].cargo.misfits > 0 and node < data.nodes:
            ahead = member.links[node].next
            if _is_misfit(data, member, slot, node) != 0:
                set_aside(data, member, node)
            node = ahead


@SKILLS.on(appraise)
def _appraise(
    data: ProblemData, member: Member, slot: int, backward: bool, walk: Walk, verdict: Verdict32
) -> None:
    verdict.violation[COUNT] += FORBIDDEN * float(member.routes[slot].cargo.misfits)
