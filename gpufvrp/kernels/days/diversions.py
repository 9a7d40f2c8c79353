"""Where a tile of days leaves the route: to pass a stop over, or to refill before running out."""

from __future__ import annotations

from typing import Any

import warp as wp

from gpufvrp.kernels.days.luck import Luck, draw_chances, draw_times
from gpufvrp.kernels.days.structs import WAYS_AT_ONCE, Draw, World
from gpufvrp.kernels.days.tile import DivertedFloats, Tile, at, walk_on, whole_at
from gpufvrp.kernels.days.time_of_day import time_refills
from gpufvrp.kernels.draws import LAST_CHANCE, above_low, as_share
from gpufvrp.kernels.templates import USES, Record, always_inlined, inlined

TO_STOP, TO_DEPOT = wp.constant(0), wp.constant(1)
_Ways: Any = wp.types.vector(WAYS_AT_ONCE, wp.float32)


class Diversion(Record, in_place=True):
    """On each day, from wherever the vehicle is."""

    driven: DivertedFloats  # 1, or 0 if its end is passed over
    lows: DivertedFloats
    rises: DivertedFloats
    widths: DivertedFloats


@always_inlined
def draw_orders(
    world: World, luck: Luck, position: int, leg: Diversion, tile: Tile, count: int
) -> None:
    """Who has not ordered has no demand."""
    last = world.stops[position].last_order
    if last < LAST_CHANCE:
        draw_chances(luck, world.stops[position].order_salt, count)
    day = int(0)
    while day < count:
        orders = whole_at(luck.chances, day) <= last
        leg.driven[day] = wp.where(orders, 1.0, 0.0)
        tile.loads[day] = wp.where(orders, at(tile.loads, day), 0.0)
        day += 1
    each = int(0)
    while each < wp.where(world.skips_empty, count, 0):
        ordered = world.history_orders[position, whole_at(luck.history_days, each)]
        leg.driven[each] = at(leg.driven, each) * float(ordered)
        each += 1


@inlined
def _ways(world: World, position: int, kind: int, first: int, part: int) -> _Ways:
    ways = _Ways()
    for passed in range(WAYS_AT_ONCE):
        ways[passed] = world.ways[position, kind, first + passed][part]
    return ways


@inlined
def _picked(ways: _Ways, index: int) -> float:
    odd = index & 1 != 0
    twos = index & 2 != 0
    low = wp.where(twos, wp.where(odd, ways[3], ways[2]), wp.where(odd, ways[1], ways[0]))
    high = wp.where(twos, wp.where(odd, ways[7], ways[6]), wp.where(odd, ways[5], ways[4]))
    return wp.where(index & 4 != 0, high, low)


@always_inlined
def find_way(
    world: World, position: int, kind: int, leg: Diversion, tile: Tile, count: int
) -> None:
    """Few stops are passed over in a row, so choosing among a few ways stays vector code."""
    first = int(0)
    further = int(1)
    always = wp.where(kind == TO_DEPOT, 1.0, 0.0)
    while further > 0:
        lengths = _ways(world, position, kind, first, 0)
        lows = _ways(world, position, kind, first, 1)
        rises = _ways(world, position, kind, first, 2)
        widths = _ways(world, position, kind, first, 3)
        further = int(0)
        day = int(0)
        while day < count:
            index = wp.min(int(at(tile.passed, day)), world.most_passed) - first
            taken = wp.uint32(index) < wp.uint32(WAYS_AT_ONCE)
            driven = wp.where(kind == TO_DEPOT, always, at(leg.driven, day))
            tile.lengths[day] = at(tile.lengths, day) + wp.where(
                taken, _picked(lengths, index) * driven, 0.0
            )
            if USES.windows:
                leg.driven[day] = driven
                leg.lows[day] = wp.where(taken, _picked(lows, index), at(leg.lows, day))
                leg.rises[day] = wp.where(taken, _picked(rises, index), at(leg.rises, day))
                leg.widths[day] = wp.where(taken, _picked(widths, index), at(leg.widths, day))
            further += int(index >= WAYS_AT_ONCE)
            day += 1
        first += WAYS_AT_ONCE
    each = int(0)
    while each < count:
        tile.passed[each] = (
            (at(tile.passed, each) + 1.0) * (1.0 - always) * (1.0 - at(leg.driven, each))
        )
        each += 1


@always_inlined
def time_way(
    luck: Luck, planned: Draw, least: float, leg: Diversion, tile: Tile, count: int
) -> None:
    """With the luck that the `planned` leg has just been drawn with, whose `least` time that is."""
    day = int(0)
    while day < count:
        width = at(leg.widths, day)
        more = above_low(at(leg.rises, day), width, as_share(whole_at(luck.chances, day)))
        more = wp.where(planned.law < 0, more, width * at(luck.scores, day))
        tile.times[day] = planned.low - least + at(leg.driven, day) * (at(leg.lows, day) + more)
        day += 1


@always_inlined
def time_restocking(
    world: World, luck: Luck, position: int, reload: float, leg: Diversion, tile: Tile, count: int
) -> None:
    """The days that owe a refill come to the stop by way of the depot."""
    stop = world.stops[position]
    leg.lows = tile.times
    draw_round_trip(world, luck, world.stops[position - 1].homeward, stop.outward, tile, count)
    if USES.time_of_day:
        time_refills(world, stop.drive_timing, tile, reload, count)
    day = int(0)
    while day < count:
        by_depot = at(tile.times, day) + reload + stop.unmoved
        tile.times[day] = wp.where(walk_on(tile, day).owed > 0.0, by_depot, at(leg.lows, day))
        day += 1


@always_inlined
def draw_round_trip(
    world: World, luck: Luck, homeward: Draw, outward: Draw, tile: Tile, count: int
) -> None:
    """Where the time of day matters, as `time_refills` takes it."""
    draw_times(world, luck, homeward, tile, False, count)
    if USES.time_of_day:
        tile.clocks = tile.times
    draw_times(world, luck, outward, tile, not USES.time_of_day, count)
