"""The real day in closed form: a clock's mean and variance, carried along a route.

A clock is (mean, its share in how slow the whole day is, its own variance), and is taken for
normal. Waiting cuts its early tail off, which keeps the first two moments exact (Clark 1961).
"""

import warp as wp

from gpufvrp.kernels.flat import inlined
from gpufvrp.kernels.search.builds import BUILD
from gpufvrp.kernels.search.recourse import TAIL_SCORE, TAIL_STEPS
from gpufvrp.kernels.search.state import Moment
from gpufvrp.kernels.search.structs import NEVER, Kind, Rules
from gpufvrp.kernels.search.ways import computed


@inlined
def spread(clock: wp.vec3) -> float:
    return wp.sqrt(clock[1] * clock[1] + clock[2] + 1.0e-12)


@inlined
def beyond(rules: Rules, gap: float, deviation: float) -> wp.vec3:
    """Of what a normal value lies more than `gap` above its mean: (chance, mean, mean square)."""
    if gap >= TAIL_SCORE * deviation:
        return wp.vec3()
    if gap <= -TAIL_SCORE * deviation:
        return wp.vec3(1.0, -gap, gap * gap + deviation * deviation)
    index = (gap / deviation + TAIL_SCORE) * TAIL_STEPS
    row = int(index)
    normal = wp.lerp(rules.days.normal[row], rules.days.normal[row + 1], index - float(row))
    mean = deviation * normal[1] - gap * normal[0]
    return wp.vec3(normal[0], mean, deviation * deviation * normal[0] - gap * mean)


@inlined
def not_before(rules: Rules, clock: wp.vec3, deviation: float, time: float) -> wp.vec3:
    gap = time - clock[0]
    if gap <= -TAIL_SCORE * deviation:
        return clock
    later = beyond(rules, gap, deviation)
    shared = clock[1] * later[0]
    return wp.vec3(
        time + later[1], shared, wp.max(later[2] - later[1] * later[1] - shared * shared, 0.0)
    )


@inlined
def leg(rules: Rules, here: int, there: int) -> wp.vec3:
    """What driving it adds to a clock."""
    days = rules.days
    mean = computed(rules, here, there) if BUILD.computed else days.mean[here, there]
    deviation = (mean if BUILD.computed else days.spread[here, there]) * days.spread_scale
    own = deviation * deviation * (1.0 - days.shared * days.shared)
    return wp.vec3(mean * days.mean_scale, deviation * days.shared, own)


@inlined
def drive_to(
    rules: Rules, own: Kind, clock: wp.vec3, here: int, there: int, reloads: bool, release: float
) -> wp.vec3:
    """`release` holds where a trip begins."""
    if BUILD.trips:
        if reloads or here == own.home:
            ready = clock
            if reloads:
                ready = clock + leg(rules, here, own.home) + wp.vec3(own.reload_time, 0.0, 0.0)
            return not_before(rules, ready, spread(ready), release) + leg(rules, own.home, there)
    return clock + leg(rules, here, there)


@inlined
def _dissatisfaction(rules: Rules, node: int, start: wp.vec3) -> float:
    window = rules.windows[node]
    if window.preferred < -0.5 * NEVER:
        return 0.0
    deviation = spread(start)
    total = float(0.0)
    for side in range(wp.where(rules.nodes > 0, 2, 0)):
        sign = float(2 * side - 1)
        width = sign * (wp.where(side == 0, window.earliest, window.latest) - window.preferred)
        gap = sign * (window.preferred - start[0]) + 1.0e-6 * (1.0 + start[0])
        near = beyond(rules, gap, deviation)
        if width > 1.0e-3 * deviation:
            total += (near[1] - beyond(rules, gap + width, deviation)[1]) / width
        else:
            total += near[0]
    return total


@inlined
def visit(rules: Rules, node: int, arrival: wp.vec3) -> Moment:
    """The clock on leaving, and the price of the visit. `onward` is left for the caller."""
    window = rules.windows[node]
    deviation = spread(arrival)
    late = beyond(rules, window.closes - arrival[0], deviation)
    start = arrival
    if window.ready > 0.0:
        start = not_before(rules, arrival, deviation, window.ready)
    moment = Moment()
    price = wp.vec3()
    if rules.days.priced:
        price[0] = rules.late_cost * late[1]
        if rules.early_cost > 0.0:
            price[1] = rules.early_cost * beyond(rules, arrival[0] - window.opens, deviation)[1]
        if rules.dissatisfaction_cost > 0.0:
            price[1] = price[1] + rules.dissatisfaction_cost * _dissatisfaction(rules, node, start)
    if rules.days.bounds_lateness:
        last = arrival[0] + rules.days.margin[node] * deviation
        price[2] = wp.max(last - window.closes * 1.000004 - 1.0e-5, 0.0)
    service = rules.days.service[node]
    moment.leave = start + wp.vec3(service[0], 0.0, service[1])
    moment.price = price
    moment.late_chance = late[0]
    return moment


@inlined
def end_price(rules: Rules, own: Kind, arrival: wp.vec3) -> float:
    if rules.days.priced and rules.overtime_cost > 0.0:
        return rules.overtime_cost * beyond(rules, own.closes - arrival[0], spread(arrival))[1]
    return 0.0


@inlined
def mixed(first: wp.vec3, second: wp.vec3, share: float) -> wp.vec3:
    """One clock for days of two sorts, of which `share` are of the second."""
    apart = second - first
    between = share * (1.0 - share) * (apart[0] * apart[0] + apart[1] * apart[1])
    return first + share * apart + wp.vec3(0.0, 0.0, between)
