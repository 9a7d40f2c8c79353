"""Where a tile of days leaves the route: to pass a stop over, or to refill before running out."""

from __future__ import annotations

import warp as wp

from gpufvrp.kernels.days.luck import Luck, draw_chances, draw_times
from gpufvrp.kernels.days.structs import Draw, World
from gpufvrp.kernels.days.tile import DivertedFloats, Tile, at, walk_on, whole_at
from gpufvrp.kernels.days.time_of_day import time_refills
from gpufvrp.kernels.draws import LAST_CHANCE, above_low, as_share
from gpufvrp.kernels.templates import USES, Record, always_inlined

TO_STOP, TO_DEPOT = wp.constant(0), wp.constant(1)


class Diversion(Record, in_place=True):
    """On each day, from wherever the vehicle is."""

    driven: DivertedFloats  # 1, or 0 if its end is passed over
    lows: DivertedFloats
    rises: DivertedFloats
    widths: DivertedFloats


@always_inlined
def draw_orders(world: World, luck: Luck, position: int, leg: Diversion, count: int) -> None:
    last = world.stops[position].last_order
    if last < LAST_CHANCE:
        draw_chances(luck, world.stops[position].order_salt, count)
    day = int(0)
    while day < count:
        leg.driven[day] = wp.where(whole_at(luck.chances, day) <= last, 1.0, 0.0)
        day += 1
    each = int(0)
    while each < wp.where(world.skips_empty, count, 0):
        ordered = world.history_orders[position, whole_at(luck.history_days, each)]
        leg.driven[each] = at(leg.driven, each) * float(ordered)
        each += 1


@always_inlined
def find_way(
    world: World, position: int, kind: int, leg: Diversion, tile: Tile, count: int
) -> None:
    """Few stops are passed over in a row, so each number of them is a loop of vector code."""
    most = int(0)
    first = int(0)
    while first < count:
        most = wp.max(most, int(at(tile.passed, first)))
        leg.driven[first] = wp.where(kind == TO_DEPOT, 1.0, at(leg.driven, first))
        first += 1
    for passed in range(most + 1):
        way = world.ways[position, kind, wp.min(passed, world.most_passed)]
        day = int(0)
        while day < count:
            taken = at(tile.passed, day) == float(passed)
            length = wp.where(taken, way[0] * at(leg.driven, day), 0.0)
            tile.lengths[day] = at(tile.lengths, day) + length
            if USES.windows:
                leg.lows[day] = wp.where(taken, way[1], at(leg.lows, day))
                leg.rises[day] = wp.where(taken, way[2], at(leg.rises, day))
                leg.widths[day] = wp.where(taken, way[3], at(leg.widths, day))
            day += 1
    each = int(0)
    while each < count:
        tile.passed[each] = (at(tile.passed, each) + 1.0) * (1.0 - at(leg.driven, each))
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
