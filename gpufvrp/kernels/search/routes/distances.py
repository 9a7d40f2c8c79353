"""A leg's length and time: looked up, or on a large instance computed from its two places.

`distance_to(a, b)` is `distance(b, a)`, but reads along row `a` of a transposed matrix.
"""

from __future__ import annotations

import warp as wp

from gpufvrp.kernels.search.problem_data import (
    RELOAD_AFTER,
    RELOAD_BEFORE,
    ProblemData,
    VehicleType,
)
from gpufvrp.kernels.search.routes.vehicles import origin, target
from gpufvrp.kernels.templates import USES, inlined
from gpufvrp.problem.distances.crow_flies import EARTH_RADIUS_KM, HAIR

_NEARLY_FLAT = wp.constant(0.05)  # half a chord, over the radius; up to it two terms give the arc


@inlined
def computed(data: ProblemData, here: int, there: int) -> float:
    a = data.ground.points[here]
    b = data.ground.points[there]
    way = wp.length(wp.vec3(a[0] - b[0], a[1] - b[1], a[2] - b[2]))
    if data.ground.on_globe:
        half = way * (0.5 / EARTH_RADIUS_KM)
        way *= 1.0 + half * half * (1.0 / 6.0)
        if half > _NEARLY_FLAT:
            way = 2.0 * EARTH_RADIUS_KM * wp.asin(wp.min(half, 1.0))
    if data.ground.steps > 0.0:
        way = wp.floor(way * data.ground.steps + data.ground.lift) * data.ground.step
    return way * a[3] * b[3] if USES.fleet else way


@inlined
def _strictly_computed(data: ProblemData, here: int, there: int) -> wp.float64:
    way = wp.length(data.ground.strict_points[here] - data.ground.strict_points[there])
    if data.ground.on_globe:
        diameter = wp.float64(2.0) * data.ground.radius
        way = diameter * wp.asin(wp.min(way / diameter, wp.float64(1.0)))
    steps = wp.float64(data.ground.steps)
    if data.ground.steps > 1.0:
        way = wp.floor(way * steps + wp.float64(HAIR)) / steps
    elif data.ground.steps > 0.0:
        way = wp.floor(way + wp.float64(0.5))
    return way


@inlined
def distance(data: ProblemData, here: int, there: int) -> float:
    return computed(data, here, there) if USES.computed else data.distance[here, there]


@inlined
def distance_to(data: ProblemData, there: int, here: int) -> float:
    return computed(data, here, there) if USES.computed else data.distance_to[there, here]


@inlined
def at_own_pace(vehicle: VehicleType, time: float) -> float:
    return time * vehicle.pace if USES.speed_factor else time


@inlined
def travel(data: ProblemData, vehicle: VehicleType, here: int, there: int) -> float:
    if USES.computed:
        return at_own_pace(vehicle, computed(data, here, there) * float(data.ground.pace))
    return at_own_pace(vehicle, data.travel[here, there])


@inlined
def travel_to(data: ProblemData, vehicle: VehicleType, there: int, here: int) -> float:
    if USES.computed:
        return travel(data, vehicle, here, there)
    return at_own_pace(vehicle, data.travel_to[there, here])


@inlined
def _strict(
    data: ProblemData, matrix: wp.array2d[wp.float64], pace: wp.float64, here: int, there: int
) -> wp.float64:
    if USES.fleet:
        if there == data.open_end:
            return wp.float64(0.0)
    if USES.computed:
        return _strictly_computed(data, here, there) * pace
    return matrix[data.original[here], data.original[there]]


@inlined
def strict_distance(data: ProblemData, here: int, there: int) -> wp.float64:
    return _strict(data, data.strict_distance, wp.float64(1.0), here, there)


@inlined
def strict_travel(data: ProblemData, here: int, there: int) -> wp.float64:
    return _strict(data, data.strict_travel, data.ground.pace, here, there)


@inlined
def length_through(
    data: ProblemData, vehicle: VehicleType, customer: int, after: int, before: int, way: int
) -> float:
    """Of the legs that inserting the customer between two nodes would make."""
    here = origin(data, vehicle, after)
    there = target(data, vehicle, before)
    if USES.trips:
        by_depot = float(0.0)
        if way & RELOAD_BEFORE != 0:
            by_depot += distance_to(data, vehicle.home, here)
            here = vehicle.home
        if way & RELOAD_AFTER != 0:
            by_depot += distance(data, vehicle.home, there)
            there = vehicle.home
        return by_depot + distance_to(data, customer, here) + distance(data, customer, there)
    return distance_to(data, customer, here) + distance(data, customer, there)
