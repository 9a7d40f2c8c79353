"""The real day in closed form: a clock's mean and variance, carried along a route.

A clock is (mean, its share in how slow the whole day is, its own variance), and is taken for
normal. Waiting cuts its early tail off, which keeps the first two moments exact (Clark 1961).
"""

from __future__ import annotations

import warp as wp

from gpufvrp.kernels.rules.recourse.series import TAIL_SCORE, TAIL_STEPS
from gpufvrp.kernels.rules.timetable.rule import Pause, paused_leg
from gpufvrp.kernels.rules.timetable.traffic import in_traffic
from gpufvrp.kernels.rules.windows.several import window_at
from gpufvrp.kernels.search.problem_data import ProblemData, VehicleType
from gpufvrp.kernels.search.routes.distances import at_own_pace, computed
from gpufvrp.kernels.search.state import Member
from gpufvrp.kernels.templates import USES, Record, inlined

_GAP_CAUTION = wp.constant(0.5)  # deviations


class Moment(Record):
    """One node on the real day. A price is (lateness, the rest, how far its margin is passed)."""

    leave: wp.vec3
    price: wp.vec3
    onward: wp.vec3  # the prices from this node on
    late_chance: float


@inlined
def spread(clock: wp.vec3) -> float:
    return wp.sqrt(clock[1] * clock[1] + clock[2] + 1.0e-12)


@inlined
def beyond(data: ProblemData, gap: float, deviation: float) -> wp.vec3:
    """Of what a normal value lies more than `gap` above its mean: (chance, mean, mean square)."""
    if gap >= TAIL_SCORE * deviation:
        return wp.vec3()
    if gap <= -TAIL_SCORE * deviation:
        return wp.vec3(1.0, -gap, gap * gap + deviation * deviation)
    index = (gap / deviation + TAIL_SCORE) * TAIL_STEPS
    row = int(index)
    normal = wp.lerp(data.normal[row], data.normal[row + 1], index - float(row))
    mean = deviation * normal[1] - gap * normal[0]
    return wp.vec3(normal[0], mean, deviation * deviation * normal[0] - gap * mean)


@inlined
def not_before(data: ProblemData, clock: wp.vec3, deviation: float, time: float) -> wp.vec3:
    gap = time - clock[0]
    if gap <= -TAIL_SCORE * deviation:
        return clock
    later = beyond(data, gap, deviation)
    shared = clock[1] * later[0]
    return wp.vec3(
        time + later[1], shared, wp.max(later[2] - later[1] * later[1] - shared * shared, 0.0)
    )


@inlined
def drawn_leg(data: ProblemData, vehicle: VehicleType, here: int, there: int) -> wp.vec3:
    """What driving it adds to a clock."""
    mean = computed(data, here, there) if USES.computed else data.mean_time[here, there]
    deviation = (mean if USES.computed else data.time_deviation[here, there]) * data.deviation_scale
    deviation = at_own_pace(vehicle, deviation)
    variance = deviation * deviation * (1.0 - data.shared * data.shared)
    return wp.vec3(at_own_pace(vehicle, mean * data.mean_scale), deviation * data.shared, variance)


@inlined
def after_leg(
    data: ProblemData, vehicle: VehicleType, clock: wp.vec3, here: int, there: int, pause: Pause
) -> wp.vec3:
    """A delay is a piece of road still to be driven, so it shrinks when the traffic eases."""
    leg = drawn_leg(data, vehicle, here, there)
    arrival = clock + leg
    if USES.traffic:
        times = paused_leg(data, clock[0], leg[0], pause)
        piece = spread(arrival) + 1.0e-3 * (1.0 + clock[0])  # float32 must be able to add it
        before = piece / in_traffic(data, clock[0], piece)
        after = in_traffic(data, times[0], piece) / piece
        arrival[0] = clock[0] + times[1]
        arrival[1] = after * (before * clock[1] + leg[1])
        arrival[2] = after * after * (before * before * clock[2] + leg[2])
    if USES.breaks:
        if pause.duration > 0.0:
            start = not_before(data, arrival, spread(arrival), pause.opens)
            return start + wp.vec3(pause.duration, 0.0, 0.0)
    return arrival


@inlined
def pause_after(member: Member, node: int) -> Pause:
    return member.paced[node].pause if USES.breaks else Pause()


@inlined
def drive_to(
    data: ProblemData,
    vehicle: VehicleType,
    clock: wp.vec3,
    here: int,
    there: int,
    reloads: bool,
    release: float,
    pause: Pause,
) -> wp.vec3:
    """`release` holds where a trip begins."""
    ready = clock
    start = here
    if USES.trips:
        if reloads:
            ready = after_leg(data, vehicle, clock, here, vehicle.home, Pause())
            ready[0] += vehicle.reload_time
            start = vehicle.home
        if start == vehicle.home:
            ready = not_before(data, ready, spread(ready), release)
    return after_leg(data, vehicle, ready, start, there, pause)


@inlined
def _dissatisfaction(data: ProblemData, node: int, start: wp.vec3) -> float:
    window = data.windows[node]
    if window.early_slope == 0.0:
        return 0.0
    deviation = spread(start)
    total = float(0.0)
    for side in range(wp.where(data.nodes > 0, 2, 0)):
        sign = float(2 * side - 1)
        width = 1.0 / wp.where(side == 0, window.early_slope, window.late_slope)
        gap = sign * (window.preferred - start[0]) + 1.0e-6 * (1.0 + start[0])
        near = beyond(data, gap, deviation)
        if width > 1.0e-3 * deviation:
            total += (near[1] - beyond(data, gap + width, deviation)[1]) / width
        else:
            total += near[0]
    return total


@inlined
def _missed_by(arrival: float, closes: float) -> float:
    return wp.max(arrival - closes * 1.000004 - 1.0e-5, 0.0)


@inlined
def moment_at(data: ProblemData, node: int, arrival: wp.vec3) -> Moment:
    """The clock on leaving, and the price of the visit. `onward` is left for the caller."""
    window = data.windows[node]
    deviation = spread(arrival)
    if USES.several_windows:
        # Missing a window on some days holds up all that follows, so it counts as missed.
        caution = wp.where(data.bounds_lateness, data.margin[node] + _GAP_CAUTION, 0.0)
        applying = window_at(data, node, arrival[0] + caution * deviation)
        window.opens = applying.opens
        window.ready = applying.ready
    late = beyond(data, window.closes - arrival[0], deviation)
    start = arrival
    if window.ready > 0.0:
        start = not_before(data, arrival, deviation, window.ready)
    moment = Moment()
    price = wp.vec3()
    if data.mean_day_priced:
        price[0] = data.day_late_cost * late[1]
        if data.day_early_cost > 0.0:
            price[1] = data.day_early_cost * beyond(data, arrival[0] - window.opens, deviation)[1]
        if data.day_dissatisfaction_cost > 0.0:
            price[1] = price[1] + data.day_dissatisfaction_cost * _dissatisfaction(
                data, node, start
            )
    if data.bounds_lateness:
        last = arrival[0] + data.margin[node] * deviation
        price[2] = _missed_by(last, window.closes)
    service = data.stays[node]
    moment.leave = start + wp.vec3(service[0], 0.0, service[1])
    moment.price = price
    moment.late_chance = late[0]
    return moment


@inlined
def moment_at_end(data: ProblemData, vehicle: VehicleType, arrival: wp.vec3) -> Moment:
    moment = Moment()
    priced = data.mean_day_priced and data.day_overtime_cost > 0.0
    if priced or data.bounds_overtime:
        deviation = spread(arrival)
        over = beyond(data, vehicle.closing - arrival[0], deviation)
        last = arrival[0] + data.margin[data.finish] * deviation
        exposure = wp.where(data.bounds_overtime, _missed_by(last, vehicle.closing), 0.0)
        moment.price = wp.vec3(
            wp.where(priced, data.day_overtime_cost * over[1], 0.0), 0.0, exposure
        )
        moment.late_chance = over[0]
    return moment


@inlined
def mixed(first: wp.vec3, second: wp.vec3, share: float) -> wp.vec3:
    """One clock for days of two sorts, of which `share` are of the second."""
    apart = second - first
    between = share * (1.0 - share) * (apart[0] * apart[0] + apart[1] * apart[1])
    return first + share * apart + wp.vec3(0.0, 0.0, between)
