"""A network prices each leg, and pools over the route, for what it costs beyond its length.

`route_costs/legs.py` and `pooling.py` are the definitions. Both depend on the stops still to come,
so a place is priced by going over the whole route with the customer in it.
"""

from __future__ import annotations

from typing import Any

import torch
import warp as wp

from gpufvrp.kernels.runtime import NEVER, fill
from gpufvrp.kernels.search.hooks import (
    appraise,
    estimate,
    minds_direction,
    price_place_fully,
    retime,
    retime_around,
)
from gpufvrp.kernels.search.problem_data import (
    NOWHERE,
    RELOAD_AFTER,
    RELOAD_BEFORE,
    ProblemData,
    VehicleType,
)
from gpufvrp.kernels.search.routes.distances import distance, travel
from gpufvrp.kernels.search.routes.linked_routes import following
from gpufvrp.kernels.search.routes.vehicles import (
    origin,
    reloads_before,
    target,
    type_of,
    vehicle_of,
)
from gpufvrp.kernels.search.state import LinkedRoute, Member, Place, Request, Verdict32, may_win
from gpufvrp.kernels.search.tables.problem_tables import SearchTables
from gpufvrp.kernels.templates import USES, KernelRule, Record, always_inlined, inlined
from gpufvrp.kernels.walk import Walk

LEARNED_COST = KernelRule("learned_cost", lambda problem: problem.learns_costs)

WIDTH = wp.constant(16)  # both the inputs, of which the last is 1, and the hidden units
# A type of vehicle has a row of weights for each input, and then these.
UNITS, UNITS_BY_LENGTH, INPUTS, INPUTS_BY_LENGTH, ROWS = map(wp.constant, range(16, 21))
Wide: Any = wp.types.vector(WIDTH, wp.float32)
POOLS = ("max", "min", "sum", "spread", "length", "vehicle")
MOST_TERMS = 24
BY_NODE = {"unit_shifts": WIDTH, "stop_prices": 2, "traits": WIDTH}
_Pools: Any = wp.types.vector(len(POOLS), wp.float32)


@LEARNED_COST.adds_to(ProblemData)
class LearnedData:
    weights: wp.array2d[Wide]  # [vehicle type, row]
    unit_shifts: wp.array[Wide]  # [node] what its traits add to the hidden units of the leg to it
    stop_prices: wp.array[wp.vec2]  # and to that leg's a and b
    traits: wp.array[Wide]  # [node] those that are pooled
    pooled_terms: wp.array2d[wp.vec4]  # [term, factor] pool, trait, knot, weight; then zeros
    places: wp.array[wp.vec2]
    horizon: float  # a window's ends count for no more than this far away


@LEARNED_COST.adds_to(LinkedRoute)
class LearnedRoute:
    learned: float


@LEARNED_COST.prepares
def _prepare(data: Any, tables: SearchTables) -> None:
    problem = tables.problem
    shapes: dict[str, Any] = {
        "weights": (problem.vehicle_types.nobody, ROWS, WIDTH),
        "pooled_terms": (MOST_TERMS + 1, 2, 4),
    }
    shapes |= {name: (len(tables.order), width) for name, width in BY_NODE.items()}
    learnt = {name: torch.zeros(shape, device=problem.device) for name, shape in shapes.items()}
    tables.shared |= learnt
    places = torch.nn.functional.pad(problem.places[tables.order], (0, 0, 0, 1))
    fill(data, **learnt, places=places, horizon=tables.legs.trip_time)


class Course(Record):
    """A route, perhaps driven backward or with one more customer."""

    backward: bool
    customer: int
    after: int  # NOWHERE if there is none
    way: int


@inlined
def _next(member: Member, course: Course, node: int) -> int:
    if node == course.after:
        return course.customer
    return following(member, wp.where(node == course.customer, course.after, node), course.backward)


@inlined
def _reloads(data: ProblemData, member: Member, course: Course, here: int, there: int) -> bool:
    if here == course.after or here == course.customer:
        return course.way & wp.where(here == course.after, RELOAD_BEFORE, RELOAD_AFTER) != 0
    return reloads_before(data, member, there)


@inlined
def _trip_load(data: ProblemData, member: Member, course: Course, head: int) -> float:
    load = float(0.0)
    node = head
    while node < data.nodes:
        load += data.load[node]
        ahead = _next(member, course, node)
        node = wp.where(_reloads(data, member, course, node, ahead), data.nodes, ahead)
    return load


@inlined
def _leg_price(weights: wp.array[Wide], inputs: Wide, shifts: Wide) -> Wide:
    """To be summed."""
    units = weights[WIDTH - 1] + shifts
    for row in range(WIDTH - 1):
        units += weights[row] * inputs[row]
    for unit in range(WIDTH):
        units[unit] = units[unit] + wp.sqrt(units[unit] * units[unit] + 1.0)
    hidden = wp.cw_mul(units, weights[UNITS] + weights[UNITS_BY_LENGTH] * inputs[0])
    return hidden + wp.cw_mul(inputs, weights[INPUTS] + weights[INPUTS_BY_LENGTH] * inputs[0])


class Pooled(Record):
    """Of the traits of a route's customers."""

    high: Wide
    low: Wide
    sum: Wide
    length: float
    vehicle: float


@inlined
def _factor(pooled: Pooled, factor: wp.vec4) -> float:
    trait = int(factor[1])
    high = pooled.high[trait]
    low = pooled.low[trait]
    pools = _Pools(high, low, pooled.sum[trait], high - low, pooled.length, pooled.vehicle)
    figure = pools[int(factor[0])]
    return wp.where(factor[2] < -0.5 * NEVER, figure, wp.where(figure > factor[2], 1.0, 0.0))


@inlined
def _terms_price(data: ProblemData, pooled: Pooled) -> float:
    price = float(0.0)
    term = int(0)
    while data.pooled_terms[term, 0][3] != 0.0:
        first = data.pooled_terms[term, 0]
        price += first[3] * _factor(pooled, first) * _factor(pooled, data.pooled_terms[term, 1])
        term += 1
    return price


@always_inlined
def _priced(data: ProblemData, member: Member, slot: int, course: Course) -> float:
    vehicle = vehicle_of(data, member, slot)
    weights = data.weights[type_of(member.routes[slot])]
    stops = member.routes[slot].stops + int(course.after != NOWHERE)
    node = _next(member, course, data.nodes + slot)
    here = origin(data, vehicle, data.nodes)
    aboard = _trip_load(data, member, course, node)
    clock = vehicle.departure if USES.windows else 0.0
    inputs = Wide()
    inputs[15] = 1.0
    prices = Wide()
    price = float(0.0)
    pooled = Pooled(Wide(-NEVER), Wide(NEVER), Wide(0.0), 0.0, float(type_of(member.routes[slot])))
    pools = stops > 0 and data.pooled_terms[0, 0][3] != 0.0
    reloads = bool(False)
    going = stops > 0
    while going:
        home = reloads or node >= data.nodes
        there = wp.where(reloads, vehicle.home, target(data, vehicle, node))
        stop = wp.where(home, 0, node)
        left = wp.where(home, 0.0, data.load[stop])
        inputs[1] = inputs[0]
        inputs[2] = inputs[2] + inputs[0]
        inputs[0] = distance(data, here, there)
        inputs[3] = aboard
        inputs[4] = left
        inputs[7] = float(stops) - inputs[6]
        inputs[8] = float(int(home))
        inputs[9] = float(int(here == 0 or here >= data.nodes))
        inputs[10] = data.places[there][0]
        inputs[11] = data.places[there][1]
        if USES.windows:
            if data.on.windows:
                window = data.windows[stop]
                clock += travel(data, vehicle, here, there)
                inputs[12] = clock
                inputs[13] = wp.where(home, 0.0, wp.clamp(window.opens - clock, 0.0, data.horizon))
                inputs[14] = wp.where(
                    home, -data.horizon, wp.max(clock - window.closes, -data.horizon)
                )
                clock = wp.where(
                    home, clock + vehicle.reload_time, wp.max(clock, window.ready) + window.service
                )
        prices += _leg_price(weights, inputs, data.unit_shifts[stop])
        price += wp.dot(data.stop_prices[stop], wp.vec2(1.0, inputs[0]))
        if pools and not home:
            traits = data.traits[stop]
            pooled.high = wp.max(pooled.high, traits)
            pooled.low = wp.min(pooled.low, traits)
            pooled.sum = pooled.sum + traits
        going = node < data.nodes
        here = there
        if reloads:
            aboard = _trip_load(data, member, course, node)
            inputs[5] = 0.0
            reloads = False
        elif going:
            aboard -= left
            inputs[5] = inputs[5] + left
            inputs[6] = inputs[6] + 1.0
            node = _next(member, course, here)
            reloads = _reloads(data, member, course, here, node)
    if pools:
        pooled.length = inputs[2] + inputs[0]
        price += _terms_price(data, pooled)
    return price + wp.dot(prices, Wide(1.0))


@LEARNED_COST.on(retime)
def _retime(data: ProblemData, member: Member, slot: int) -> None:
    member.routes[slot].learned = _priced(data, member, slot, Course(False, NOWHERE, NOWHERE, 0))


@LEARNED_COST.on(retime_around)
def _retime_around(data: ProblemData, member: Member, slot: int, newcomer: int) -> None:
    _retime(data, member, slot)


@LEARNED_COST.on(estimate)
def _estimate(
    data: ProblemData, member: Member, vehicle: VehicleType, route: LinkedRoute, verdict: Verdict32
) -> None:
    verdict.cost += route.learned


@LEARNED_COST.on(price_place_fully)
def _price_place(
    data: ProblemData, member: Member, vehicle: VehicleType, request: Request, place: Place
) -> None:
    if may_win(place):
        course = Course(False, request.customer, place.after, place.way)
        place.cost += _priced(data, member, place.slot, course) - member.routes[place.slot].learned


@LEARNED_COST.on(minds_direction)
def _minds_direction(data: ProblemData) -> int:
    return 1


@LEARNED_COST.on(appraise)
def _appraise(
    data: ProblemData, member: Member, slot: int, backward: bool, walk: Walk, verdict: Verdict32
) -> None:
    if backward:
        verdict.cost += _priced(data, member, slot, Course(True, NOWHERE, NOWHERE, 0))
    else:
        verdict.cost += member.routes[slot].learned
