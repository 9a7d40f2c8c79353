"""Drawing a tile of days' demands and times."""

from __future__ import annotations

import warp as wp

from gpufvrp.batch.quantiles import CELL_BITS
from gpufvrp.kernels.days.structs import Draw, World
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
from gpufvrp.kernels.templates import Record, always_inlined, inlined

DEMAND, TRAVEL = wp.constant(0), wp.constant(1)
_CELL_SHIFT = wp.constant(31 - CELL_BITS)
_CELL = wp.constant(2**_CELL_SHIFT)
_GROUP = wp.constant(32)  # days, as the bits of a whole number


class Luck(Record, in_place=True):
    low_keys: Wholes  # the halves of each day's key
    high_keys: Wholes
    busy: Floats  # what the day adds to the normal score of every demand
    slow: Floats  # and of every leg
    history_days: Wholes
    chances: Wholes  # of the draw at hand
    scores: Floats


@always_inlined
def draw_chances(luck: Luck, salt: wp.uint64, count: int) -> None:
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


@inlined
def _in_piece(world: World, law: int, chance: int) -> float:
    share = (wp.float64(chance) + wp.float64(0.5)) / wp.float64(LAST_CHANCE)
    first = int(0)
    last = world.last_piece
    while first < last:
        middle = (first + last) >> 1
        beyond = share > world.law_pieces[law, middle][0]
        first = wp.where(beyond, middle + 1, first)
        last = wp.where(beyond, last, middle)
    piece = world.law_pieces[law, first]
    return wp.max(float(piece[1] - piece[2] * (piece[0] - share)), 0.0)


@always_inlined
def _from_law(world: World, luck: Luck, law: int, count: int) -> None:
    """Into `scores`. The few days whose cell does not settle it are gone over again."""
    day = int(0)
    while day < count:
        chance = whole_at(luck.chances, day)
        cell = world.law_cells[law, chance >> _CELL_SHIFT]
        share = float(chance & (_CELL - 1)) * (1.0 / float(_CELL))
        luck.scores[day] = wp.where(
            cell[0] < 0.0, -1.0, cell[0] + cell[1] * float(int(cell[2] + cell[3] * share))
        )
        day += 1
    first = int(0)
    while first < count:
        unsettled = int(0)
        each = int(0)
        while each < wp.min(_GROUP, count - first):
            unsettled |= int(at(luck.scores, first + each) < 0.0) << each
            each += 1
        while unsettled != 0:
            lowest = unsettled & -unsettled
            odd = first + (wp.cast(float(lowest), wp.int32) >> 23 & 255) - 127
            luck.scores[odd] = _in_piece(world, law, whole_at(luck.chances, odd))
            unsettled ^= lowest
        first += _GROUP


@always_inlined
def _drawn(
    world: World, luck: Luck, draw: Draw, amounts: wp.ref[Floats], adds: bool, count: int
) -> None:
    if draw.law < 0:
        _from_triangle(luck, draw, amounts, adds, count)
    else:
        _from_law(world, luck, draw.law, count)
        day = int(0)
        while day < count:
            amount = draw.low + draw.width * at(luck.scores, day)
            amounts[day] = amount + wp.where(adds, at(amounts, day), 0.0)
            day += 1


@always_inlined
def draw_demands(world: World, luck: Luck, position: int, tile: Tile, count: int) -> None:
    demand = world.stops[position].demand
    if demand.width > 0.0:
        draw_chances(luck, demand.salt, count)
        if world.shared[DEMAND] > 0.0:
            _link(luck, luck.busy, world.apart[DEMAND], count)
    _drawn(world, luck, demand, tile.loads, False, count)
    if world.history_days > 0:
        each = int(0)
        while each < count:
            tile.rooms[each] = world.history_rooms[position, whole_at(luck.history_days, each)]
            each += 1


@always_inlined
def draw_times(world: World, luck: Luck, leg: Draw, tile: Tile, adds: bool, count: int) -> None:
    """In place of the tile's times, or if it `adds`, on top of them."""
    if leg.width > 0.0 or (world.skips and world.fuzzy_legs):
        draw_chances(luck, leg.salt, count)
        if world.shared[TRAVEL] > 0.0:
            _link(luck, luck.slow, world.apart[TRAVEL], count)
    _drawn(world, luck, leg, tile.times, adds, count)


@always_inlined
def draw_stays(world: World, luck: Luck, stay: Draw, tile: Tile, count: int) -> None:
    draw_chances(luck, stay.salt, count)
    _drawn(world, luck, stay, tile.stays, False, count)
