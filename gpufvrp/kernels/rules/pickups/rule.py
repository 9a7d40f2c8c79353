"""Pickups take room from a trip, so its load must fit on every leg.

A leg's *level* is what the trip left with, plus the pickups so far, less the least that has been
delivered. Each stop keeps the highest levels before and after it, to price a place at once.
"""

from __future__ import annotations

from typing import Any

import numpy as np
import torch
import warp as wp

from gpufvrp.batch.pickups import LEAST_ROOM
from gpufvrp.kernels.rules.capacity import CAPACITY
from gpufvrp.kernels.rules.fleet import FLEET
from gpufvrp.kernels.rules.further_limits import load_weights
from gpufvrp.kernels.runtime import NEVER, fill
from gpufvrp.kernels.search.hooks import (
    describe_visit,
    estimate,
    fixes_direction,
    keep_node,
    price_place,
    price_vehicle,
    set_out,
    sum_trips,
)
from gpufvrp.kernels.search.problem_data import (
    RELOAD_AFTER,
    RELOAD_BEFORE,
    ProblemData,
    VehicleType,
)
from gpufvrp.kernels.search.routes.vehicles import reloads_before, trip_origin, vehicle_of
from gpufvrp.kernels.search.state import LinkedRoute, Member, Place, Request, Verdict32
from gpufvrp.kernels.search.tables.problem_tables import SearchTables, lenient
from gpufvrp.kernels.templates import USES, KernelRule, Real, Record, Template, inlined, made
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
from gpufvrp.problem import rules
from gpufvrp.problem.validation.limits import FURTHER_LOADS

PICKUPS = KernelRule(
    "pickups",
    lambda problem: {rules.PICKUPS, rules.SHIPMENT}.intersection(problem.rules),
    needs=[CAPACITY, FLEET],
)
_WIDTH: Any = Template(lambda build: 1 + FURTHER_LOADS * made(USES, build).pickup_loads)
Levels: Any = Template(lambda build: wp.types.vector(made(_WIDTH, build), wp.float32))


@PICKUPS.adds_to(VehicleTerms)
class PickupsTerms:
    hold: Real  # the capacity, even where credibility 0 lifts it from the deliveries


@PICKUPS.adds_to(Visit)
class PickupsVisit:
    handled: wp.vec3d  # the load that counts, the change of level, and the least room it needs


@PICKUPS.adds_to(Walk)
class PickupsWalk:
    loaded: Real
    held: Real
    collected: Real
    least_room: Real
    crowded: Real  # on the trips before


@PICKUPS.on(serve)
def _serve(walk: Walk, terms: VehicleTerms, visit: Visit) -> None:
    walk.loaded += Real(visit.handled[0])
    walk.held += Real(visit.handled[1])
    walk.collected = wp.max(walk.collected, walk.held)
    walk.least_room = wp.max(walk.least_room, Real(visit.handled[2]))


@inlined
def _crowding(walk: Walk, terms: VehicleTerms) -> Real:
    """Beyond the overload of the deliveries alone."""
    needed = wp.max(walk.loaded, walk.least_room) + walk.collected
    return excess(needed - terms.hold) - excess(walk.loaded - terms.hold)


@PICKUPS.on(restock)
def _restock(walk: Walk, terms: VehicleTerms, release: Real) -> None:
    walk.crowded += _crowding(walk, terms)
    walk.loaded = Real(0.0)
    walk.held = Real(0.0)
    walk.collected = Real(0.0)
    walk.least_room = Real(0.0)


@PICKUPS.on(judge)
def _judge(walk: Walk, terms: VehicleTerms, verdict: Verdict) -> None:
    verdict.violation[LOAD] += walk.crowded + _crowding(walk, terms)


class Handling(Record):
    load: Levels
    change: Levels
    shipped: Levels  # the part of the change that a later stop takes back


class Aboard(Record):
    """At one stop."""

    loaded: Levels  # what its trip left with
    level: Levels  # on leaving it
    before: Levels  # the highest up to then
    after: Levels  # and from then on


@PICKUPS.adds_to(ProblemData)
class PickupsData:
    handling: wp.array[Handling]
    strict_handling: wp.array[wp.vec3d]
    largest_hold: float


@PICKUPS.adds_to(VehicleType)
class PickupsType:
    holds: Levels


@PICKUPS.adds_to(LinkedRoute)
class PickupsRoute:
    crowding: float
    highest: Levels
    collected: float  # the most of any trip, as a share of the largest capacity


@PICKUPS.adds_to(Member)
class PickupsMember:
    aboard: wp.array[Aboard]
    kept_aboard: wp.array[Aboard]


@PICKUPS.prepares
def _prepare(data: Any, tables: SearchTables) -> None:
    problem, types, instance = tables.problem, tables.problem.vehicle_types, tables.problem.instance
    loads, changes = problem.run_loads[0], problem.aboard_changes
    taken = problem.tensor(np.column_stack([instance.pickups, *instance.pickup_loads.values()]))
    hold, width = types.terms.capacity[:-1], made(_WIDTH, tables.build)
    weights = torch.cat([hold.new_ones(1), load_weights(problem)])

    def levels(values: torch.Tensor) -> torch.Tensor:
        return torch.nn.functional.pad(values * weights, (0, FURTHER_LOADS))[:, :width]

    shipped = taken * (problem.partners[:, :1] > 0)
    handling = [torch.column_stack([loads, types.loads]), changes, shipped]
    strict = torch.column_stack([loads, changes[:, 0], problem.demanded * LEAST_ROOM])
    holds = lenient(torch.column_stack([hold, types.load_limits[:-1]])).clamp(max=NEVER)
    tables.vehicle_columns["holds"] = levels(holds)
    tables.vehicle_columns["strict"]["hold"] = hold
    fill(data, handling=torch.hstack(list(map(levels, handling)))[tables.order])
    fill(data, strict_handling=strict[tables.order], largest_hold=instance.capacity)
    data.directed = True


@PICKUPS.on(set_out)
def _set_out(
    data: ProblemData, member: Member, vehicle: VehicleType, slot: int, walk: Walk
) -> None:
    if USES.under_way:
        walk.loaded = Real(data.strict_handling[vehicle.start][0])
        walk.held = Real(data.strict_handling[vehicle.start][1])


@PICKUPS.on(describe_visit)
def _describe_visit(data: ProblemData, customer: int, visit: Visit) -> None:
    visit.handled = data.strict_handling[customer]


@PICKUPS.on(fixes_direction)
def _fixes_direction(data: ProblemData) -> int:
    """Recourse reads the room that the stops keep."""
    return int(data.on.recourse) if USES.recourse else 0


@PICKUPS.on(keep_node)
def _keep_node(data: ProblemData, member: Member, node: int, keep: bool) -> None:
    if keep:
        member.kept_aboard[node] = member.aboard[node]
    else:
        member.aboard[node] = member.kept_aboard[node]


@inlined
def too_high(vehicle: VehicleType, level: Levels) -> float:
    over = float(0.0)
    for name in range(_WIDTH):
        over += wp.max(level[name] - vehicle.holds[name], 0.0)
    return over


@PICKUPS.on(sum_trips)
def _sum_trips(data: ProblemData, member: Member, slot: int) -> None:
    vehicle = vehicle_of(data, member, slot)
    crowding = float(0.0)
    collected = float(0.0)
    highest = Levels()
    node = member.links[data.nodes + slot].next
    while node < data.nodes:
        head = node
        last = node
        loaded = Levels()
        held = Levels()
        most = Levels()
        if USES.under_way:
            taken = data.handling[trip_origin(data, member, vehicle, head)]
            loaded = taken.load
            held = taken.change
        while node == head or (node < data.nodes and not reloads_before(data, member, node)):
            handling = data.handling[node]
            loaded += handling.load
            held += handling.change
            most = wp.max(most, held)
            member.aboard[node].level = held
            member.aboard[node].before = most
            last = node
            node = member.links[node].next
        after = loaded + held
        while last != member.links[head].previous:
            aboard = member.aboard[last]
            after = wp.max(after, loaded + aboard.level)
            member.aboard[last] = Aboard(
                loaded, loaded + aboard.level, loaded + aboard.before, after
            )
            last = member.links[last].previous
        crowding += too_high(vehicle, loaded + most) - too_high(vehicle, loaded)
        highest = wp.max(highest, loaded + most)
        collected = wp.max(collected, most[0])
    member.routes[slot].crowding = crowding
    member.routes[slot].highest = highest
    member.routes[slot].collected = collected / data.largest_hold


@PICKUPS.on(estimate)
def _estimate(
    data: ProblemData, member: Member, vehicle: VehicleType, route: LinkedRoute, verdict: Verdict32
) -> None:
    verdict.violation[LOAD] += route.crowding


@PICKUPS.on(price_vehicle)
def _price_vehicle(
    data: ProblemData, member: Member, vehicle: VehicleType, route: LinkedRoute
) -> float:
    return member.counters[0].penalty[LOAD] * too_high(vehicle, route.highest)


@inlined
def aboard_at(data: ProblemData, member: Member, place: Place) -> Aboard:
    """As if the place were a stop that changes nothing."""
    aboard = Aboard()
    follows = place.after < data.nodes and place.way & RELOAD_BEFORE == 0
    if follows:
        aboard = member.aboard[place.after]
    elif place.before < data.nodes and place.way & RELOAD_AFTER == 0:
        first = member.aboard[place.before]
        level = first.level - data.handling[place.before].change if USES.under_way else first.loaded
        aboard = Aboard(first.loaded, level, first.loaded, wp.max(level, first.after))
    return aboard


@PICKUPS.on(price_place)
def _price_place(
    data: ProblemData, member: Member, vehicle: VehicleType, request: Request, place: Place
) -> None:
    """Beyond what `capacity` has charged for the delivery alone."""
    aboard = aboard_at(data, member, place)
    handling = data.handling[request.customer]
    highest = wp.max(aboard.before, aboard.after + handling.change - handling.shipped)
    base = wp.max(aboard.before, aboard.after)
    if USES.shipments:
        source = data.collect_from[request.customer]
        if source > 0:  # its load is aboard already, and no place frees more than the first
            first = member.aboard[source]
            base = wp.max(first.before, first.after - data.handling[source].shipped)
    more = too_high(vehicle, highest + handling.load) - too_high(vehicle, base)
    more -= too_high(vehicle, aboard.loaded + handling.load) - too_high(vehicle, aboard.loaded)
    place.cost += request.penalty[LOAD] * wp.max(more, 0.0)
