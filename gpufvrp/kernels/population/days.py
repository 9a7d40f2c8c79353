"""Driving whole populations through sampled days, with the delays that refills cause."""

from __future__ import annotations

from typing import Any

import warp as wp

from gpufvrp.kernels.days.tile import (
    TILE,
    Floats,
    Tile,
    advance_days,
    at,
    days_in_tile,
    finished_on,
    refill_days,
    start_days,
    walk_on,
)
from gpufvrp.kernels.draws import above_low
from gpufvrp.kernels.lanes import lane_count, total
from gpufvrp.kernels.population.launch import walk_kernel
from gpufvrp.kernels.population.setting import (
    SCHEDULE,
    Setting,
    Starts,
    Tours,
    flatten_setting,
    leg_times,
    route_end,
    visit_to,
)
from gpufvrp.kernels.rules.windows.rule import lateness
from gpufvrp.kernels.templates import USES, Record, always_inlined, flattener, inlined
from gpufvrp.kernels.walk import VehicleTerms
from gpufvrp.problem.fuzzy import TOLERANCE

LEGS_A_NODE = wp.constant(3)  # from the depot, to the depot, and from another customer
# What is summed over the days: the first at each position, and the others at each route's end.
# Without times there are only the first three.
DAYS_LATE, DETOUR, DAYS_REFILLED, EARLY, LATENESS, UNHAPPY, DAYS_OVER = map(wp.constant, range(7))
_Eight: Any = wp.types.vector(8, wp.float32)


class SampledDays(Record):
    """An array that does not vary is still there to be read, and counts for nothing."""

    count: int
    demands: wp.array2d[float]  # [node, day]
    highest: wp.array[float]  # [node] of its demands
    traffic: wp.array2d[float]  # [leg, day] chances, or with a law shares of the highest time
    traffic_varies: int
    service: wp.array2d[float]  # [node, day]
    service_varies: int


_flatten_days = flattener(SampledDays)


@inlined
def leg_row(days: SampledDays, here: int, there: int) -> int:
    row = wp.where(there == 0, LEGS_A_NODE * here + 1, LEGS_A_NODE * there + 2 * int(here != 0))
    return row * days.traffic_varies


@always_inlined
def _fetch(
    table: wp.array2d[float], row: int, span: wp.vec2i, values: wp.ref[Floats], adds: bool
) -> None:
    kept = float(int(adds))
    day = int(0)
    while day < span[1]:
        values[day] = table[row, span[0] + day] + kept * at(values, day)
        day += 1


@always_inlined
def _time_leg(
    setting: Setting, days: SampledDays, leg: wp.vec2i, span: wp.vec2i, tile: Tile, adds: bool
) -> None:
    times = wp.vec3(leg_times(setting, leg[0], leg[1]))
    times = wp.where(days.traffic_varies != 0, times, wp.vec3(times[1]))
    row = leg_row(days, leg[0], leg[1])
    day = int(0)
    while day < span[1]:
        chance = days.traffic[row, span[0] + day]
        time = times[0] + above_low(times[1] - times[0], times[2] - times[0], chance)
        time = wp.where(setting.has_travel_law, times[2] * chance, time)
        tile.times[day] = time + wp.where(adds, at(tile.times, day), 0.0)
        day += 1


@inlined
def _sum(values: wp.ref[Floats], count: int) -> float:
    """Eight sums side by side, since a compiler may not reorder one. The rest of the tile is 0."""
    if wp.static(TILE == 1):
        return at(values, 0)
    sums = _Eight()
    first = int(0)
    while first < count:
        for day in range(8):
            sums[day] = sums[day] + at(values, first + day)
        first += 8
    return wp.dot(sums, _Eight(1.0))


@inlined
def _add(sums: wp.array2d[float], position: int, part: int, value: float, lane: int) -> None:
    summed = total(value, lane)
    if lane == 0:
        sums[position, part] = sums[position, part] + summed


class Parts(Record, in_place=True):
    """On each day: of the route at hand, and the `costs` of all routes so far."""

    costs: Floats
    early: Floats
    late: Floats
    unhappy: Floats
    over: Floats


class Daily(Record):
    """Each day's cost, if it is `kept`."""

    kept: bool
    prices: wp.vec4  # of recourse, earliness, lateness and dissatisfaction
    certain: wp.array[float]  # [member] the rest of the cost
    costs: wp.array2d[float]  # [member, day]


_flatten_daily = flattener(Daily)


@always_inlined
def _charge_refills(tile: Tile, price: float, parts: Parts, count: int) -> None:
    day = int(0)
    while day < count:
        parts.costs[day] = at(parts.costs, day) + price * walk_on(tile, day).owed
        day += 1


@always_inlined
def _charge_times(parts: Parts, prices: wp.vec4, count: int) -> None:
    day = int(0)
    while day < count:
        times = wp.vec4(0.0, at(parts.early, day), at(parts.late, day), at(parts.unhappy, day))
        parts.costs[day] = at(parts.costs, day) + wp.dot(prices, times)
        day += 1


@always_inlined
def _take_apart(tile: Tile, terms: VehicleTerms, parts: Parts, count: int) -> None:
    day = int(0)
    while day < count:
        walk = finished_on(tile, terms, day)
        parts.early[day] = walk.early
        parts.late[day] = lateness(walk, terms)
        parts.unhappy[day] = walk.dissatisfaction
        parts.over[day] = wp.where(walk.overtime > TOLERANCE, 1.0, 0.0)
        day += 1


@always_inlined
def _play_tile(
    setting: Setting,
    days: SampledDays,
    tours: Tours,
    starts: Starts,
    member: int,
    first: int,
    sums: wp.array2d[float],
    daily: Daily,
    lane: int,
) -> None:
    weight = float(int(first < days.count))
    count = days_in_tile(days.count - first)
    span = wp.vec2i(wp.min(first, days.count - 1), count)
    terms = setting.terms
    tile = Tile()
    parts = Parts()
    begin = int(0)
    while begin < setting.customers:
        end = route_end(setting, starts, member, begin)
        start_days(tile, terms, count)
        here = int(0)
        detour = float(0.0)
        refilled = int(0)
        most = float(0.0)
        passed = bool(False)
        for position in range(begin, end):
            stop = int(tours[member, position])
            visit = visit_to(setting, stop, 0.0)
            _fetch(days.demands, stop, span, tile.loads, passed)
            if wp.static(not USES.windows):
                # While no day can run short, the stops may as well be one.
                most += days.highest[stop]
                passed = most <= float(setting.capacity)
                if passed:
                    continue
            if USES.windows:
                _time_leg(setting, days, wp.vec2i(here, stop), span, tile, False)
                if days.service_varies != 0:
                    visit.window.service = 0.0
                    _fetch(days.service, stop, span, tile.stays, False)
            met = advance_days(tile, terms, visit, 0.0, count)
            trip = float(setting.nodes[stop].trip)
            detour += trip * float(met.refills)
            refilled = met.refilled
            if daily.kept and met.refills > 0:
                _charge_refills(tile, daily.prices[0] * trip, parts, count)
            if USES.windows:
                _add(sums, position, DAYS_LATE, weight * float(met.late), lane)
                if met.refills > 0:
                    _time_leg(setting, days, wp.vec2i(stop, 0), span, tile, False)
                    _time_leg(setting, days, wp.vec2i(0, stop), span, tile, True)
                    refill_days(tile, terms, trip, count)
            here = stop
        _add(sums, end - 1, DAYS_REFILLED, weight * float(refilled), lane)
        _add(sums, end - 1, DETOUR, weight * detour, lane)
        if USES.windows:
            _time_leg(setting, days, wp.vec2i(here, 0), span, tile, False)
            _take_apart(tile, terms, parts, count)
            _add(sums, end - 1, EARLY, weight * _sum(parts.early, count), lane)
            _add(sums, end - 1, LATENESS, weight * _sum(parts.late, count), lane)
            _add(sums, end - 1, UNHAPPY, weight * _sum(parts.unhappy, count), lane)
            _add(sums, end - 1, DAYS_OVER, weight * _sum(parts.over, count), lane)
            if daily.kept:
                _charge_times(parts, daily.prices, count)
        begin = end
    if daily.kept and first < days.count:
        certain = daily.certain[member]
        day = int(0)
        while day < count:
            daily.costs[member, first + day] = certain + at(parts.costs, day)
            day += 1


@walk_kernel({"refills"}, SCHEDULE, tiled=(Tile, Parts))
def play(
    given: Setting,
    given_days: SampledDays,
    given_daily: Daily,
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
    daily = given_daily
    _flatten_daily(daily)
    stride = lane_count() * TILE
    for day in range(block % groups * stride, days.count, groups * stride):
        member = block // groups
        _play_tile(
            setting, days, tours, starts, member, day + lane * TILE, sums[block], daily, lane
        )
