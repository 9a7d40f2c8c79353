"""Pickups count against further limits too. `rule.py` guides insertion for all loads at once."""

from __future__ import annotations

from typing import Any

import warp as wp

from gpufvrp.kernels.rules.further_limits import FURTHER_LIMITS
from gpufvrp.kernels.rules.pickups.rule import PICKUPS
from gpufvrp.kernels.runtime import fill
from gpufvrp.kernels.search.hooks import appraise
from gpufvrp.kernels.search.problem_data import ProblemData
from gpufvrp.kernels.search.routes.linked_routes import following
from gpufvrp.kernels.search.routes.vehicles import origin, reloads_before, vehicle_of
from gpufvrp.kernels.search.state import Member, Verdict32
from gpufvrp.kernels.search.tables.problem_tables import SearchTables
from gpufvrp.kernels.templates import KernelRule, Real
from gpufvrp.kernels.walk import LOAD, Walk, excess

PICKUP_LOADS = KernelRule(
    "pickup_loads",
    lambda problem: any(amounts.any() for amounts in problem.instance.pickup_loads.values()),
    needs=[PICKUPS, FURTHER_LIMITS],
)


@PICKUP_LOADS.adds_to(ProblemData)
class PickupLoadsData:
    strict_changes: wp.array2d[wp.float64]  # [node, name]


@PICKUP_LOADS.prepares
def _prepare(data: Any, tables: SearchTables) -> None:
    fill(data, strict_changes=tables.problem.aboard_changes[tables.order, 1:])


@PICKUP_LOADS.on(appraise)
def _appraise(
    data: ProblemData, member: Member, slot: int, backward: bool, walk: Walk, verdict: Verdict32
) -> None:
    """Beyond the overload of the deliveries alone."""
    for name in range(data.load_names):
        room = data.strict_rooms[member.routes[slot].vehicle_type, name]
        load = data.strict_further[origin(data, vehicle_of(data, member, slot), data.nodes), name]
        held = Real(0.0)
        most = Real(0.0)
        node = following(member, data.nodes + slot, backward)
        while node < data.nodes:
            load += data.strict_further[node, name]
            held += data.strict_changes[node, name]
            most = wp.max(most, held)
            node = following(member, node, backward)
            if node >= data.nodes or reloads_before(data, member, node):
                over = excess(load + most - room) - excess(load - room)
                verdict.violation[LOAD] += data.load_weights[name] * float(over)
                load = Real(0.0)
                held = Real(0.0)
                most = Real(0.0)
