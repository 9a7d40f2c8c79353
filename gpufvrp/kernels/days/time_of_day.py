"""Traffic, breaks and the gaps between windows, on a tile of sampled days.

Each turns what has been drawn for a leg into what the walk takes. Loops over the days stay
innermost, so that they become vector code.
"""

from __future__ import annotations

import warp as wp

from gpufvrp.kernels.days.structs import Timing, World
from gpufvrp.kernels.days.tile import Tile, at, walk_on
from gpufvrp.kernels.rules.timetable.traffic import Period, Way, within
from gpufvrp.kernels.runtime import NEVER
from gpufvrp.kernels.templates import always_inlined, inlined
from gpufvrp.problem.validation.limits import BREAKS

_BLUR = wp.constant(1.0e-6)  # no day is sooner than the least, so one that is as soon must show 0


@inlined
def _period(world: World, timing: Timing, index: int) -> Period:
    factor = float(world.periods[index][1])
    return Period(float(world.periods[index][0] - timing.zero), factor, 1.0 / factor)


@always_inlined
def _drive_on(world: World, timing: Timing, tile: Tile, until: float, count: int) -> None:
    index = timing.period
    going = bool(True)
    while going:
        period = _period(world, timing, index)
        unfinished = int(0)
        day = int(0)
        while day < count:
            way = within(period, Way(at(tile.clocks, day), at(tile.times, day)), until)
            tile.clocks[day] = way.clock
            tile.times[day] = way.left
            unfinished += int(way.left > 0.0)
            day += 1
        going = unfinished > 0 and period.ends < wp.min(until, 0.5 * NEVER)
        index += 1


@always_inlined
def time_leg(world: World, timing: Timing, tile: Tile, count: int) -> None:
    """Turns the free-flowing times into how far each clock advances."""
    first = int(0)
    while first < count:
        tile.clocks[first] = walk_on(tile, first).clock
        first += 1
    part = int(0)
    while part <= BREAKS:
        rest = wp.where(part < BREAKS, timing.rests[wp.min(part, BREAKS - 1)], 0.0)
        opens = timing.opens[wp.min(part, BREAKS - 1)]
        if rest >= 0.0:
            _drive_on(world, timing, tile, wp.where(part < BREAKS, opens, NEVER), count)
            day = int(0)
            while day < wp.where(part < BREAKS, count, 0):
                tile.clocks[day] = wp.max(at(tile.clocks, day), opens) + rest
                day += 1
        part += 1
    least = timing.least * (1.0 + _BLUR)
    each = int(0)
    while each < count:
        late = at(tile.clocks, each) - least
        late = wp.where(world.skips and late < -2.0 * _BLUR * least, late, wp.max(late, 0.0))
        tile.times[each] = late + timing.shift - walk_on(tile, each).clock
        each += 1


@always_inlined
def choose_windows(world: World, gaps: wp.vec2i, tile: Tile, count: int) -> None:
    """For a leg that has been timed: from when each day's window is open, if it is a later one."""
    first = int(0)
    while first < count:
        tile.openings[first] = -NEVER
        first += 1
    for index in range(gaps[0], gaps[1]):
        gap = world.gaps[index]
        day = int(0)
        while day < count:
            missed = walk_on(tile, day).clock + at(tile.times, day) > gap[0]
            tile.openings[day] = wp.where(missed, gap[1], at(tile.openings, day))
            day += 1


@inlined
def _reached(world: World, timing: Timing, clock: float, time: float) -> float:
    way = Way(clock, time)
    index = timing.period
    while way.left > 0.0:
        way = within(_period(world, timing, index), way, NEVER)
        index += 1
    return way.clock


@always_inlined
def time_refills(world: World, timing: Timing, tile: Tile, reload: float, count: int) -> None:
    """From the ways home, in `clocks`, and back, in `times`: each round trip's mean driving."""
    for day in range(count):
        walk = walk_on(tile, day)
        if walk.owed > 0.0:
            clock = walk.clock
            for _ in range(int(walk.owed)):
                clock = _reached(world, timing, clock, at(tile.clocks, day)) + reload
                clock = _reached(world, timing, clock, at(tile.times, day))
            tile.times[day] = (clock - walk.clock) / walk.owed - reload
