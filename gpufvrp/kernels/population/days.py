"""Driving whole populations through sampled days, with the delays that refills cause."""

from typing import Any

import warp as wp

from gpufvrp.kernels.draws import above_low
from gpufvrp.kernels.due import dissatisfaction
from gpufvrp.kernels.flat import always_inlined, flattener, inlined
from gpufvrp.kernels.lanes import at_a_time, lane_count, total
from gpufvrp.kernels.population.launch import kernel
from gpufvrp.kernels.population.setting import (
    Setting,
    Starts,
    Tours,
    ends_route,
    flatten_setting,
    leg_times,
)

LEGS_A_NODE = wp.constant(3)  # from the depot, to the depot, and from another customer
# What is summed over the days at each position; the three times by route, at its end. Without
# times, only the first two are.
REFILLS, HAS_REFILLED, EARLY, LATE, IS_LATE, UNHAPPY, OVERTIME = map(wp.constant, range(7))
FULL = wp.constant(1.0 - 2.0e-6)  # in float32, a load that just fits may come out too high
TILE = wp.constant(128)
Tile: Any = wp.types.vector(TILE, wp.float32)
_Eight: Any = wp.types.vector(8, wp.float32)


@wp.struct
class Days:
    """An array that does not vary is still there to be read, and counts for nothing."""

    count: int
    timed: bool
    demands: wp.array2d[float]  # [node, day]
    traffic: wp.array2d[float]  # [leg, day] from 0 to 1
    traffic_varies: int
    service: wp.array2d[float]  # [node, day]
    service_varies: int


_flatten_days = flattener(Days)


@inlined
def leg_row(days: Days, here: int, there: int) -> int:
    row = wp.where(there == 0, LEGS_A_NODE * here + 1, LEGS_A_NODE * there + 2 * int(here != 0))
    return row * days.traffic_varies


@inlined
def _from_low(setting: Setting, days: Days, here: int, there: int) -> wp.vec3:
    times = wp.vec3(leg_times(setting, here, there))
    varied = wp.vec3(times[0], times[1] - times[0], times[2] - times[0])
    return wp.where(days.traffic_varies != 0, varied, wp.vec3(times[1], 0.0, 0.0))


@inlined
def _time(leg: wp.vec3, chance: float) -> float:
    return leg[0] + above_low(leg[1], leg[2], chance)


@inlined
def _sum(values: Tile) -> float:
    """Eight sums side by side, since a compiler may not reorder one."""
    if lane_count() > 1:
        return values[0]
    sums = _Eight()
    first = int(0)
    while first < TILE:
        for day in range(8):
            sums[day] = sums[day] + values[first + day]
        first += 8
    return wp.dot(sums, _Eight(1.0))


@inlined
def _add(sums: wp.array2d[float], position: int, part: int, value: float, lane: int) -> None:
    summed = total(value, lane)
    if lane == 0:
        sums[position, part] = sums[position, part] + summed


@always_inlined
def _play_tile(
    setting: Setting,
    days: Days,
    tours: Tours,
    starts: Starts,
    member: int,
    first: int,
    sums: wp.array2d[float],
    lane: int,
) -> None:
    """Clocks count from the origin, which keeps them precise in float32.

    The compiler vectorises each `while` over the days, but not Warp's `range`.
    """
    weight = float(int(first < days.count))
    begin = wp.min(first, days.count - 1)
    count = at_a_time(wp.min(days.count - begin, TILE))
    scale = FULL / float(setting.capacity)
    load = Tile()
    added = Tile()
    clock = Tile()
    early = Tile()
    late = Tile()
    overtime = Tile()
    for position in range(setting.customers):
        stop = int(tours[member, position])
        goes_on = not starts[member, position]
        kept = float(int(goes_on))
        refills = int(0)
        refilled = int(0)
        day = int(0)
        while day < count:
            before = load[day] * kept
            carried = before + days.demands[stop, begin + day]
            so_far = int(carried * scale)
            here_too = so_far - int(before * scale)
            load[day] = carried
            added[day] = float(here_too)
            refills += here_too
            refilled += int(so_far > 0)
            day += 1
        _add(sums, position, REFILLS, weight * float(refills), lane)
        _add(sums, position, HAS_REFILLED, weight * float(refilled), lane)
        if days.timed:
            node = setting.nodes[stop]
            here = int(tours[member, wp.max(position - 1, 0)]) * int(goes_on)
            drive = _from_low(setting, days, here, stop)
            row = leg_row(days, here, stop)
            opens = float(node.opens - setting.origin)
            closes = float(node.closes - setting.origin)
            waits = float(int(setting.waits))
            is_late = int(0)
            day = int(0)
            while day < count:
                arrival = clock[day] * kept + _time(drive, days.traffic[row, begin + day])
                soon = wp.max(opens - arrival, 0.0)
                early[day] = early[day] * kept + soon
                late[day] = late[day] * kept + wp.max(arrival - closes, 0.0)
                is_late += int(arrival > closes)
                clock[day] = arrival + waits * soon
                day += 1
            unhappy = float(0.0)
            for start in range(wp.where(setting.has_due_times, count, 0)):
                unhappy += float(
                    dissatisfaction(node.due, wp.float64(clock[start]) + setting.origin)
                )
            varies = float(days.service_varies)
            stay = float(node.service) * (1.0 - varies)
            day = int(0)
            while day < count:
                clock[day] = clock[day] + stay + varies * days.service[stop, begin + day]
                day += 1
            home = _from_low(setting, days, stop, 0)
            out = _from_low(setting, days, 0, stop)
            row = leg_row(days, stop, 0)
            out_row = leg_row(days, 0, stop)
            closing = float(setting.closing - setting.origin)
            ends = ends_route(setting, starts, member, position)
            if refills > 0 or ends:
                day = int(0)
                while day < count:
                    homeward = _time(home, days.traffic[row, begin + day])
                    away = homeward + _time(out, days.traffic[out_row, begin + day])
                    clock[day] = clock[day] + added[day] * away
                    overtime[day] = wp.max(clock[day] + homeward - closing, 0.0)
                    day += 1
            _add(sums, position, IS_LATE, weight * float(is_late), lane)
            _add(sums, position, UNHAPPY, weight * unhappy, lane)
            if ends:
                _add(sums, position, EARLY, weight * _sum(early), lane)
                _add(sums, position, LATE, weight * _sum(late), lane)
                _add(sums, position, OVERTIME, weight * _sum(overtime), lane)


@kernel
def play(
    given: Setting,
    given_days: Days,
    tours: Tours,
    starts: Starts,
    sums: wp.array3d[float],
    groups: int,
    blocks: int,
    first: int,
) -> None:
    """`groups` blocks share a member's days. `sums` is `[block, position, part]`."""
    index, lane = wp.tid()
    block = first + index
    setting = given
    flatten_setting(setting)
    days = given_days
    _flatten_days(days)
    tile = at_a_time(TILE)
    stride = lane_count() * tile
    for day in range(block % groups * stride, days.count, groups * stride):
        _play_tile(
            setting, days, tours, starts, block // groups, day + lane * tile, sums[block], lane
        )
