"""Routes differ in their vehicles, and customers may be left out.

This changes what a plan is, so the search has moves for it, which it makes under `USES.fleet`.
"""

from __future__ import annotations

import math
from dataclasses import replace
from functools import reduce
from typing import Any

import numpy as np
import torch
import warp as wp
from torch import Tensor

from gpufvrp.batch.costs import route_costs
from gpufvrp.batch.plans import Plans
from gpufvrp.batch.problem import Problem
from gpufvrp.batch.recourse import expected_detours
from gpufvrp.kernels.runtime import fill
from gpufvrp.kernels.search.job import Job
from gpufvrp.kernels.search.problem_data import ProblemData, VehicleType
from gpufvrp.kernels.search.state import Counters, LinkedRoute, Member
from gpufvrp.kernels.search.tables.leg_scales import LegScales
from gpufvrp.kernels.search.tables.problem_tables import SearchTables
from gpufvrp.kernels.templates import KernelRule, Record
from gpufvrp.kernels.walk import COUNT, FORBIDDEN
from gpufvrp.problem import rules
from gpufvrp.problem.fleet import Vehicle

FLEET = KernelRule("fleet", lambda problem: problem.has_fleet)
# Times the dearest route to one customer: the prize of one who must be served, and the least with
# which serving a customer comes before all driving.
_FORFEIT, _VITAL = 1e4, 10
_SOLOS_AT_ONCE = 100_000
_ABSENCE = 10  # typical trips; no place that keeps the rules costs as much


class Solo(Record):
    """A route to just one customer, or for just one shipment."""

    cost: float
    violation: wp.vec4


@FLEET.adds_to(ProblemData)
class FleetData:
    vehicle_types: wp.array[VehicleType]
    type_count: int
    relatives: wp.array[int]  # types, family by family, each from its smallest
    open_end: int  # the place that is no distance from any other
    solos: wp.array2d[Solo]  # [node, vehicle type]
    cheapest_solo: wp.array[float]
    optional: bool  # some customer has a prize
    prize: wp.array[float]
    forfeit: float  # those who must be served have a prize above this
    vital: wp.array[bool]  # they, and those whose prize outweighs any way to serve them
    absence_cost: float  # of one of these, for each step of a squeeze for which it is left out


@FLEET.adds_to(Job)
class FleetJob:
    squeezing: bool
    absences: wp.array2d[float]  # [member, node] if it is, and then changed in place


@FLEET.adds_to(VehicleType)
class FleetType:
    first_relative: int  # with the next two, places in `relatives`
    end_of_relatives: int
    rank: int


@FLEET.adds_to(LinkedRoute)
class FleetRoute:
    vehicle_type: int


@FLEET.adds_to(Counters)
class FleetCounters:
    forgone: wp.float64  # the prizes that this step has given up, less those that it has won
    recalled: int  # customers that were left out before this step
    greed: float  # prizes count so many times when this step inserts
    together: bool  # any place will do that the prizes of all who wait can pay for
    refitted: bool  # routes shrink to their cheapest vehicle before insertion
    customers: int
    squeezing: bool


@FLEET.adds_to(Member)
class FleetMember:
    idle: wp.array[int]  # vehicles, by type
    customers: wp.array[int]  # all that belong to the member
    recalled: wp.array[int]
    absences: wp.array[float]


@FLEET.prepares
def _prepare(data: Any, tables: SearchTables) -> None:
    problem, order, types = tables.problem, tables.order, tables.problem.vehicle_types
    relatives: list[int] = []
    places = np.zeros((3, types.nobody), dtype=int)
    for family in _families(types.vehicles):
        first, end = len(relatives), len(relatives) + len(family)
        places[:, family] = np.broadcast_arrays(first, end, np.arange(first, end))
        relatives += family
    tables.vehicle_columns |= zip(
        ("first_relative", "end_of_relatives", "rank"), places, strict=True
    )
    solos = _solos(problem, tables.legs, order[: problem.customers + 1], tables.on.get("recourse"))
    highest = float(tables.prizes.nan_to_num(posinf=0).max())
    forfeit = max(_FORFEIT * float(solos[..., 0].max()), 100 * highest, 1)
    tables.shared["solos"] = solos
    tables.shared["prizes"] = tables.prizes[order].clamp(max=1.01 * forfeit).float()
    tables.shared["vital"] = _vital(problem, order, solos, tables.shared["prizes"], forfeit)
    fill(
        data,
        type_count=types.nobody,
        relatives=torch.tensor(relatives, device=problem.device),
        open_end=len(order),
        solos=solos,
        cheapest_solo=solos[..., 0].amin(1),
        optional=rules.PRIZES in problem.rules,
        prize=tables.shared["prizes"],
        forfeit=forfeit,
        vital=tables.shared["vital"],
        # A power of two, so that its multiples are exact and leave no trace in a plan's cost.
        absence_cost=2.0 ** round(math.log2(_ABSENCE * (tables.trip_cost or 1.0))),
    )


def _vital(
    problem: Problem, order: Tensor, solos: Tensor, prizes: Tensor, forfeit: float
) -> Tensor:
    """`[node]`. It is no use to squeeze in an optional customer whom no vehicle can serve alone."""
    nodes, prizes = order[: len(solos)], prizes[: len(solos)]
    possible = ((solos[..., 1:] == 0).all(2) & (problem.vehicle_types.counts > 0)).any(1)
    if rules.SHIPMENT in problem.rules:
        sources = problem.partners[nodes, 1]
        possible = possible[order.argsort()[sources.where(sources > 0, nodes)]]
    dear = prizes > _VITAL * solos[..., 0].max()
    return (prizes >= forfeit) | (possible & dear & (not problem.model.fewest_vehicles))


def _families(vehicles: list[Vehicle]) -> list[list[int]]:
    """The types that can take over each other's routes as they are, smallest first."""
    families: dict[Vehicle, list[int]] = {}
    for kind in sorted(range(len(vehicles)), key=lambda k: vehicles[k].capacity):
        shared = replace(
            vehicles[kind], capacity=0, limits=(), fixed_cost=0, distance_cost=0, count=0
        )
        families.setdefault(shared, []).append(kind)
    return list(families.values())


def _solos(problem: Problem, legs: LegScales, nodes: Tensor, risky: object) -> Tensor:
    """`[node, vehicle type, field]` of `Solo`. One that the type is barred from is not priced."""
    types, stops = problem.vehicle_types, nodes.clamp(min=1)
    routes = torch.column_stack([stops, problem.partners[stops, 0]])
    barred = types.barred[: types.nobody, stops].T
    solos = torch.zeros(*barred.shape, 1 + len(rules.Dimension), device=nodes.device)
    for size in (1, 2):
        chosen = ~barred & ((routes[:, 1:] > 0) == (size == 2))
        for pairs in chosen.nonzero().split(_SOLOS_AT_ONCE) if chosen.any() else ():
            rows, kinds = pairs.T
            solos[rows, kinds] = _priced(problem, legs, routes[rows, :size], kinds, risky).float()
    solos[..., 0].masked_fill_(barred, solos[..., 0].max())
    solos[..., 1 + COUNT].masked_fill_(barred, FORBIDDEN**2)
    return solos


def _priced(
    problem: Problem, legs: LegScales, routes: Tensor, kinds: Tensor, risky: object
) -> Tensor:
    """`[route, field]` for `[route, stop]` on `[route]` vehicle types."""
    starts = (torch.arange(routes.shape[1], device=routes.device) == 0).expand_as(routes)
    plans = Plans(routes, starts, 2 * kinds[:, None].expand_as(routes))
    costs, excess = route_costs(problem, plans, expected_detours(problem, plans) if risky else None)
    weights = {rules.SKILLS: FORBIDDEN, rules.NO_ROAD: legs.length_limit}
    columns = [[torch.zeros_like(costs.total)] for _ in rules.Dimension]
    for rule, over in excess.items():
        weighed = over.clamp(max=FORBIDDEN**2) if rule is rules.UNDER_WAY else over
        columns[rule.dimension].append(weighed * weights.get(rule, 1))
    return torch.stack([costs.total, *(reduce(torch.add, c) for c in columns)], 2)[:, -1]
