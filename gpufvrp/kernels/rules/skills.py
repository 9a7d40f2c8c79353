"""A vehicle serves only customers whose needs it meets."""

from __future__ import annotations

from typing import Any

import warp as wp

from gpufvrp.kernels.composition import KernelRule
from gpufvrp.kernels.rules.fleet import FLEET
from gpufvrp.kernels.runtime import fill
from gpufvrp.kernels.search.hooks import add_stop, appraise, estimate, price_entry, repair
from gpufvrp.kernels.search.problem_data import ProblemData, VehicleType
from gpufvrp.kernels.search.routes.linked_routes import set_aside
from gpufvrp.kernels.search.state import Cargo, LinkedRoute, Member, Request, TripEntry, Verdict32
from gpufvrp.kernels.search.tables.problem_tables import SearchTables
from gpufvrp.kernels.templates import inlined
from gpufvrp.kernels.walk import COUNT, FORBIDDEN, Walk
from gpufvrp.problem import rules

SKILLS = KernelRule("skills", lambda problem: rules.SKILLS in problem.rules, needs=[FLEET])


@SKILLS.adds_to(ProblemData)
class SkillsData:
    unfit: wp.array2d[bool]  # [vehicle type, node]


@SKILLS.adds_to(Cargo)
class SkillsCargo:
    misfits: int


@SKILLS.prepares
def _prepare(data: Any, tables: SearchTables) -> None:
    fill(data, unfit=tables.problem.vehicle_types.unfit[:, tables.order])


@inlined
def _is_misfit(data: ProblemData, member: Member, slot: int, customer: int) -> int:
    return int(data.unfit[member.routes[slot].vehicle_type, customer])


@SKILLS.on(add_stop)
def _add_stop(data: ProblemData, member: Member, slot: int, customer: int, cargo: Cargo) -> None:
    cargo.misfits += _is_misfit(data, member, slot, customer)


@SKILLS.on(estimate)
def _estimate(
    data: ProblemData, member: Member, own: VehicleType, route: LinkedRoute, verdict: Verdict32
) -> None:
    verdict.violation[COUNT] += FORBIDDEN * float(route.cargo.misfits)


@SKILLS.on(price_entry)
def _price_entry(data: ProblemData, member: Member, request: Request, entry: TripEntry) -> None:
    misfits = float(_is_misfit(data, member, entry.slot, request.customer))
    entry.cost += request.penalty[COUNT] * FORBIDDEN * misfits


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
