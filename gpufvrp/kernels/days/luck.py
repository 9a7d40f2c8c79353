"""Drawing a tile of days' demands and times."""

from __future__ import annotations

import warp as wp

from gpufvrp.kernels.days.structs import Draw, PlayedStop, World
from gpufvrp.kernels.days.tile import Floats, Tile, Wholes, at, whole_at
from gpufvrp.kernels.draws import (
    LAST_CHANCE,
    above_low,
    as_share,
    chance_of,
    mix,
    normal_chance,
    normal_score,
)
from gpufvrp.kernels.templates import Record, always_inlined

DEMAND, TRAVEL = wp.constant(0), wp.constant(1)


class Luck(Record, in_place=True):
    low_keys: Wholes  # the halves of each day's key
    high_keys: Wholes
    busy: Floats  # what the day adds to the normal score of every demand
    slow: Floats  # and of every leg
    history_days: Wholes
    chances: Wholes  # of the draw at hand
    scores: Floats


@always_inlined
def _draw_chances(luck: Luck, salt: wp.uint64, count: int) -> None:
    day = int(0)
    while day < count:
        luck.chances[day] = chance_of(
            whole_at(luck.low_keys, day), whole_at(luck.high_keys, day), salt
        )
        day += 1


@always_inlined
def _link(luck: Luck, shifts: wp.ref[Floats], apart: float, count: int) -> None:
    """A one-factor Gaussian copula."""
    day = int(0)
    while day < count:
        luck.scores[day] = at(shifts, day) + apart * normal_score(whole_at(luck.chances, day))
        day += 1
    # A loop of its own, since one long chain of operations would leave the core idle.
    each = int(0)
    while each < count:
        luck.chances[each] = normal_chance(at(luck.scores, each))
        each += 1


@always_inlined
def open_days(world: World, luck: Luck, stream: wp.uint64, first: wp.int64, count: int) -> None:
    """No two days of a stream have the same key."""
    for day in range(count):
        key = mix(stream, first + wp.int64(day))
        luck.low_keys[day] = int(key)
        luck.high_keys[day] = int(key >> wp.uint64(32))
        if world.history_days > 0:
            share = mix(key, wp.int64(0)) >> wp.uint64(32)
            drawn = int((share * wp.uint64(world.history_days)) >> wp.uint64(32))
            if world.weighted:
                drawn = wp.lower_bound(world.history_ends, 0, world.history_days, wp.int64(share))
            luck.history_days[day] = drawn
        if world.shared[DEMAND] + world.shared[TRAVEL] > 0.0:
            bits = mix(key, wp.int64(1))
            luck.busy[day] = world.shared[DEMAND] * normal_score(int(bits) & LAST_CHANCE)
            luck.slow[day] = world.shared[TRAVEL] * normal_score(int(bits >> wp.uint64(33)))


@always_inlined
def _from_triangle(luck: Luck, draw: Draw, amounts: wp.ref[Floats], adds: bool, count: int) -> None:
    day = int(0)
    while day < count:
        amount = draw.low + above_low(draw.rise, draw.width, as_share(whole_at(luck.chances, day)))
        amounts[day] = amount + wp.where(adds, at(amounts, day), 0.0)
        day += 1


@always_inlined
def _from_poisson(
    world: World, luck: Luck, stop: PlayedStop, amounts: wp.ref[Floats], count: int
) -> None:
    """Tables are read one day at a time, so all else has a loop of its own."""
    day = int(0)
    while day < count:
        chance = whole_at(luck.chances, day)
        steps = int(world.poisson_guide[stop.poisson, chance >> world.guide_shift])
        while chance > world.poisson_tops[stop.poisson, steps]:
            steps += 1
        luck.chances[day] = steps
        day += 1
    each = int(0)
    while each < count:
        amounts[each] = float(whole_at(luck.chances, each)) * stop.poisson_step
        each += 1


@always_inlined
def draw_demands(world: World, luck: Luck, position: int, tile: Tile, count: int) -> None:
    stop = world.stops[position]
    if stop.demand.width > 0.0 or stop.poisson >= 0:
        _draw_chances(luck, stop.demand.salt, count)
        if world.shared[DEMAND] > 0.0:
            _link(luck, luck.busy, world.apart[DEMAND], count)
    if stop.poisson >= 0:
        _from_poisson(world, luck, stop, tile.loads, count)
    else:
        _from_triangle(luck, stop.demand, tile.loads, False, count)
    if world.history_days > 0:
        each = int(0)
        while each < count:
            tile.rooms[each] = world.history_rooms[position, whole_at(luck.history_days, each)]
            each += 1


@always_inlined
def draw_times(world: World, luck: Luck, leg: Draw, tile: Tile, adds: bool, count: int) -> None:
    """In place of the tile's times, or if it `adds`, on top of them."""
    if leg.width > 0.0:
        _draw_chances(luck, leg.salt, count)
        if world.shared[TRAVEL] > 0.0:
            _link(luck, luck.slow, world.apart[TRAVEL], count)
    _from_triangle(luck, leg, tile.times, adds, count)


@always_inlined
def draw_stays(luck: Luck, stay: Draw, tile: Tile, count: int) -> None:
    _draw_chances(luck, stay.salt, count)
    _from_triangle(luck, stay, tile.stays, False, count)
