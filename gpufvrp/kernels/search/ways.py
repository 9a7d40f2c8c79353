"""A leg's length and time: looked up, or on a large instance computed from its two places.

`distance_to(a, b)` is `distance(b, a)`, but reads along row `a` of a transposed matrix.
"""

import warp as wp

from gpufvrp.kernels.flat import inlined
from gpufvrp.kernels.search.builds import BUILD
from gpufvrp.kernels.search.structs import Rules
from gpufvrp.problem.distances.crow_flies import EARTH_RADIUS_KM, HAIR

_NEARLY_FLAT = wp.constant(0.05)  # half a chord, over the radius; up to it two terms give the arc


@inlined
def computed(rules: Rules, here: int, there: int) -> float:
    a = rules.ground.points[here]
    b = rules.ground.points[there]
    way = wp.length(wp.vec3(a[0] - b[0], a[1] - b[1], a[2] - b[2]))
    if rules.ground.on_globe:
        half = way * (0.5 / EARTH_RADIUS_KM)
        way *= 1.0 + half * half * (1.0 / 6.0)
        if half > _NEARLY_FLAT:
            way = 2.0 * EARTH_RADIUS_KM * wp.asin(wp.min(half, 1.0))
    if rules.ground.steps > 0.0:
        way = wp.floor(way * rules.ground.steps + rules.ground.lift) * rules.ground.step
    return way * a[3] * b[3] if BUILD.fleet else way


@inlined
def _strictly_computed(rules: Rules, here: int, there: int) -> wp.float64:
    way = wp.length(rules.ground.strict_points[here] - rules.ground.strict_points[there])
    if rules.ground.on_globe:
        diameter = wp.float64(2.0) * rules.ground.radius
        way = diameter * wp.asin(wp.min(way / diameter, wp.float64(1.0)))
    steps = wp.float64(rules.ground.steps)
    if rules.ground.steps > 1.0:
        way = wp.floor(way * steps + wp.float64(HAIR)) / steps
    elif rules.ground.steps > 0.0:
        way = wp.floor(way + wp.float64(0.5))
    return way


@inlined
def distance(rules: Rules, here: int, there: int) -> float:
    return computed(rules, here, there) if BUILD.computed else rules.distance[here, there]


@inlined
def distance_to(rules: Rules, there: int, here: int) -> float:
    return computed(rules, here, there) if BUILD.computed else rules.distance_to[there, here]


@inlined
def travel(rules: Rules, here: int, there: int) -> float:
    if BUILD.computed:
        return computed(rules, here, there) * float(rules.ground.pace)
    return rules.travel[here, there]


@inlined
def travel_to(rules: Rules, there: int, here: int) -> float:
    return travel(rules, here, there) if BUILD.computed else rules.travel_to[there, here]


@inlined
def _strict(
    rules: Rules, matrix: wp.array2d[wp.float64], pace: wp.float64, here: int, there: int
) -> wp.float64:
    if BUILD.fleet:
        if there == rules.fleet.open_end:
            return wp.float64(0.0)
    if BUILD.computed:
        return _strictly_computed(rules, here, there) * pace
    return matrix[rules.limits.original[here], rules.limits.original[there]]


@inlined
def strict_distance(rules: Rules, here: int, there: int) -> wp.float64:
    return _strict(rules, rules.limits.distance, wp.float64(1.0), here, there)


@inlined
def strict_travel(rules: Rules, here: int, there: int) -> wp.float64:
    return _strict(rules, rules.limits.travel, rules.ground.pace, here, there)
