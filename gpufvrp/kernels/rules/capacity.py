"""Each trip's planned load must fit its vehicle."""

from __future__ import annotations

from typing import Any

import warp as wp

from gpufvrp.kernels.search.hooks import (
    add_stop,
    estimate,
    overload,
    price_entry,
    price_segment,
    set_out,
    sum_up,
)
from gpufvrp.kernels.search.moves.vehicle_assignment import larger_relative
from gpufvrp.kernels.search.problem_data import NOWHERE, ProblemData, VehicleType
from gpufvrp.kernels.search.routes.vehicles import day_capacity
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
from gpufvrp.kernels.templates import USES, KernelRule, Real
from gpufvrp.kernels.walk import (
    LOAD,
    VehicleTerms,
    Verdict,
    Visit,
    Walk,
    excess,
    judge,
    restock,
    serve,
)

CAPACITY = KernelRule("capacity", lambda problem: True)


@CAPACITY.adds_to(VehicleTerms)
class CapacityTerms:
    capacity: Real


@CAPACITY.adds_to(Walk)
class CapacityWalk:
    load: Real
    overload: Real  # of the trips before


@CAPACITY.on(serve)
def _serve(walk: Walk, terms: VehicleTerms, visit: Visit) -> None:
    walk.load += visit.load


@CAPACITY.on(restock)
def _restock(walk: Walk, terms: VehicleTerms, release: Real) -> None:
    walk.overload += excess(walk.load - terms.capacity)
    walk.load = Real(0.0)


@CAPACITY.on(judge)
def _judge(walk: Walk, terms: VehicleTerms, verdict: Verdict) -> None:
    verdict.violation[LOAD] += walk.overload + excess(walk.load - terms.capacity)


@CAPACITY.adds_to(Cargo)
class CapacityCargo:
    load: float


@CAPACITY.adds_to(ProblemData)
class CapacityData:
    exact_loads: bool  # float32 holds their sums and the capacities with no rounding


@CAPACITY.prepares
def _prepare(data: Any, tables: SearchTables) -> None:
    loads, fleet = tables.problem.loads, tables.problem.instance.fleet
    whole = not ((loads % 1).any() or any(vehicle.capacity % 1 for vehicle in fleet))
    data.exact_loads = whole and float(loads.sum()) < 2**24


@CAPACITY.on(set_out)
def _set_out(
    data: ProblemData, member: Member, vehicle: VehicleType, slot: int, walk: Walk
) -> None:
    if USES.under_way:
        walk.load = data.strict_load[vehicle.start]


@CAPACITY.on(add_stop)
def _add_stop(data: ProblemData, member: Member, slot: int, customer: int, cargo: Cargo) -> None:
    cargo.load += data.load[customer]


@CAPACITY.on(overload)
def _overload(data: ProblemData, vehicle: VehicleType, cargo: Cargo) -> float:
    return wp.max(cargo.load - vehicle.capacity, 0.0)


@CAPACITY.on(estimate)
def _estimate(
    data: ProblemData, member: Member, vehicle: VehicleType, route: LinkedRoute, verdict: Verdict32
) -> None:
    verdict.violation[LOAD] += (
        route.overload if USES.trips else _overload(data, vehicle, route.cargo)
    )


@CAPACITY.on(price_entry)
def _price_entry(data: ProblemData, member: Member, request: Request, entry: TripEntry) -> None:
    """Where it is cheaper than an overload, the route changes to a larger vehicle."""
    vehicle = entry.vehicle
    joined = entry.cargo
    add_stop(data, member, entry.slot, request.customer, joined)
    before = request.penalty[LOAD] * overload(data, vehicle, entry.cargo)
    cost = request.penalty[LOAD] * wp.clamp(joined.load - vehicle.capacity, 0.0, request.load)
    if USES.further_limits:
        cost = request.penalty[LOAD] * overload(data, vehicle, joined) - before
    if USES.fleet:
        if cost > 0.0 and vehicle.end_of_relatives - vehicle.first_relative > 1:
            kind = larger_relative(data, member, vehicle, joined)
            if kind != NOWHERE:
                other = data.vehicle_types[kind]
                price = other.fixed_cost - vehicle.fixed_cost - before
                price += (other.rate - vehicle.rate) * member.routes[entry.slot].length
                if price < cost:
                    cost = price
                    entry.vehicle = other
    entry.cost += cost


@CAPACITY.on(price_segment)
def _price_segment(
    data: ProblemData, vehicle: VehicleType, route: Segment, verdict: Verdict32
) -> None:
    verdict.violation[LOAD] += wp.max(route.cargo.load - day_capacity(vehicle), 0.0)


@CAPACITY.on(sum_up)
def _sum_up(data: ProblemData, vehicle: VehicleType, route: LinkedRoute, walk: Walk) -> int:
    walk.load = Real(route.cargo.load)
    over = route.cargo.load - float(vehicle.strict.capacity)
    return int(wp.abs(over) < 1.0e-4 * route.cargo.load and (over != 0.0 or not data.exact_loads))
