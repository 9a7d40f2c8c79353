"""A plan has at least so many routes."""

from __future__ import annotations

from typing import Any

import warp as wp

from gpufvrp.kernels.composition import KernelRule
from gpufvrp.kernels.rules.whole_plan.rule import WHOLE_PLAN
from gpufvrp.kernels.search.hooks import judge_plan
from gpufvrp.kernels.search.problem_data import ProblemData
from gpufvrp.kernels.search.state import Member, Verdict32
from gpufvrp.kernels.search.tables.problem_tables import SearchTables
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


@MIN_VEHICLES.on(judge_plan)
def _judge_plan(data: ProblemData, member: Member, verdict: Verdict32) -> None:
    missing = data.min_vehicles
    for slot in range(member.counters[0].open_slots):
        missing -= int(member.routes[slot].stops > 0)
    verdict.violation[COUNT] += float(wp.max(missing, 0))
