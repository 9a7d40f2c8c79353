"""A plan has at least so many routes."""

from __future__ import annotations

from typing import Any

import warp as wp

from gpufvrp.kernels.rules.whole_plan.rule import WHOLE_PLAN
from gpufvrp.kernels.search.hooks import judge_plan, opening_reward
from gpufvrp.kernels.search.problem_data import ProblemData
from gpufvrp.kernels.search.routes.vehicles import has_left, vehicle_of
from gpufvrp.kernels.search.state import Member, Verdict32
from gpufvrp.kernels.search.tables.problem_tables import SearchTables
from gpufvrp.kernels.templates import USES, KernelRule, inlined
from gpufvrp.kernels.walk import COUNT
from gpufvrp.problem import rules

MIN_VEHICLES = KernelRule(
    "min_vehicles", lambda problem: rules.MIN_VEHICLES in problem.rules, needs=[WHOLE_PLAN]
)


@MIN_VEHICLES.adds_to(ProblemData)
class MinVehiclesData:
    min_vehicles: int


@MIN_VEHICLES.prepares
def _prepare(data: Any, tables: SearchTables) -> None:
    data.min_vehicles = min(tables.problem.model.min_vehicles, 2**30)


@inlined
def _missing(data: ProblemData, member: Member) -> int:
    missing = data.min_vehicles - (data.begun_routes if USES.under_way else 0)
    slot = int(0)
    while missing > 0 and slot < member.counters[0].open_slots:
        missing -= int(
            member.routes[slot].stops > 0 and not has_left(vehicle_of(data, member, slot))
        )
        slot += 1
    return missing


@MIN_VEHICLES.on(opening_reward)
def _opening_reward(data: ProblemData, member: Member) -> float:
    return wp.where(_missing(data, member) > 0, member.counters[0].penalty[COUNT], 0.0)


@MIN_VEHICLES.on(judge_plan)
def _judge_plan(data: ProblemData, member: Member, verdict: Verdict32) -> None:
    verdict.violation[COUNT] += float(_missing(data, member))
