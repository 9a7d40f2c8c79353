"""Further capacities by name, on each trip. A further load is weighed like the demand of as many
usual customers.
"""

from __future__ import annotations

from typing import Any

import torch
import warp as wp

from gpufvrp.batch.problem import Problem
from gpufvrp.kernels.runtime import fill
from gpufvrp.kernels.search.hooks import add_stop, appraise, overload
from gpufvrp.kernels.search.problem_data import ProblemData, VehicleType
from gpufvrp.kernels.search.routes.vehicles import origin, reloads_before, vehicle_of
from gpufvrp.kernels.search.state import Cargo, Member, Verdict32
from gpufvrp.kernels.search.tables.problem_tables import SearchTables, lenient
from gpufvrp.kernels.templates import KernelRule, Real
from gpufvrp.kernels.walk import LOAD, Walk, excess
from gpufvrp.problem import rules
from gpufvrp.problem.validation.limits import FURTHER_LOADS

FURTHER_LIMITS = KernelRule("further_limits", lambda problem: rules.FURTHER_LIMITS in problem.rules)
Loads: Any = wp.types.vector(FURTHER_LOADS, wp.float32)


@FURTHER_LIMITS.adds_to(ProblemData)
class FurtherData:
    load_names: int
    load_weights: wp.array[float]
    further: wp.array[Loads]
    strict_further: wp.array2d[wp.float64]  # [node, name]
    strict_rooms: wp.array2d[wp.float64]  # [vehicle type, name]


@FURTHER_LIMITS.adds_to(VehicleType)
class FurtherType:
    room: Loads


@FURTHER_LIMITS.adds_to(Cargo)
class FurtherCargo:
    further: Loads


def load_weights(problem: Problem) -> torch.Tensor:
    """`[name]`."""
    customers = slice(1, problem.customers + 1)
    loads = torch.column_stack([problem.loads, problem.vehicle_types.loads])
    means = loads.maximum(problem.aboard_changes)[customers].mean(0)
    return torch.where(means[1:] > 0, (float(means[0]) or 1.0) / means[1:], 1)


@FURTHER_LIMITS.prepares
def _prepare(data: Any, tables: SearchTables) -> None:
    problem, types = tables.problem, tables.problem.vehicle_types
    loads, weights = types.loads[tables.order], load_weights(problem)
    padding, limits = (0, FURTHER_LOADS - len(weights)), types.load_limits[:-1]
    tables.vehicle_columns["room"] = torch.nn.functional.pad(lenient(limits) * weights, padding)
    fill(data, load_names=len(weights), load_weights=weights, strict_rooms=limits)
    fill(data, strict_further=loads, further=torch.nn.functional.pad(loads * weights, padding))


@FURTHER_LIMITS.on(add_stop)
def _add_stop(data: ProblemData, member: Member, slot: int, customer: int, cargo: Cargo) -> None:
    cargo.further = cargo.further + data.further[customer]


@FURTHER_LIMITS.on(overload)
def _overload(data: ProblemData, vehicle: VehicleType, cargo: Cargo) -> float:
    over = float(0.0)
    for name in range(data.load_names):
        over += wp.max(cargo.further[name] - vehicle.room[name], 0.0)
    return over


@FURTHER_LIMITS.on(appraise)
def _appraise(
    data: ProblemData, member: Member, slot: int, backward: bool, walk: Walk, verdict: Verdict32
) -> None:
    """One name at a time, since a walk with all of them in float64 would not fit the registers."""
    for name in range(data.load_names):
        room = data.strict_rooms[member.routes[slot].vehicle_type, name]
        load = data.strict_further[origin(data, vehicle_of(data, member, slot), data.nodes), name]
        node = member.links[data.nodes + slot].next
        while node < data.nodes:
            load += data.strict_further[node, name]
            node = member.links[node].next
            if node >= data.nodes or reloads_before(data, member, node):
                verdict.violation[LOAD] += data.load_weights[name] * float(excess(load - room))
                load = Real(0.0)
