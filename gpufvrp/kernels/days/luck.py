"""Drawing a tile of days' demands and times."""

from __future__ import annotations

import warp as wp

from gpufvrp.batch.quantiles import OCTAVES, TAIL_OFFSET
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
_FIRST_TAIL = wp.constant((127 + 4) << 23)  # the bits of `TAIL_OFFSET`
_WIDEST_TAIL = wp.constant(2**30 - 64)
_PLACES = wp.constant(2 * OCTAVES << 23)


class Luck(Record, in_place=True):
    low_keys: Wholes  # the halves of each day's key
    high_keys: Wholes
    busy: Floats  # what the day adds to the normal score of every demand
    slow: Floats  # and of every leg
    history_days: Wholes
    chances: Wholes  # of the draw at hand
    scores: Floats
    cells: Wholes  # of a law, for those chances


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
    """For a cell in which a discrete law has uneven steps."""
    share = (wp.float64(chance) + wp.float64(0.5)) / wp.float64(LAST_CHANCE)
    first = int(0)
    last = world.last_piece
    while first < last:
        middle = (first + last) >> 1
        beyond = share > world.law_pieces[law, middle][0]
        first = wp.where(beyond, middle + 1, first)
        last = wp.where(beyond, last, middle)
    return float(world.law_pieces[law, first][1])


@always_inlined
def _from_law(world: World, luck: Luck, law: int, count: int) -> None:
    """Into `scores`."""
    shift = world.cell_shift
    first = int(0)
    while first < count:
        chance = whole_at(luck.chances, first)
        tail = wp.min(wp.min(chance, LAST_CHANCE - chance) + TAIL_OFFSET, _WIDEST_TAIL)
        place = wp.cast(float(tail), wp.int32) - _FIRST_TAIL
        place = wp.where(chance > LAST_CHANCE // 2, _PLACES - 1 - place, place)
        luck.cells[first] = place >> shift
        luck.scores[first] = float(place & ((1 << shift) - 1)) * (1.0 / float(1 << shift))
        first += 1
    # Tables are read one day at a time, so all else has a loop of its own.
    signs = int(0)
    day = int(0)
    while day < count:
        cell = world.law_cells[law, whole_at(luck.cells, day)]
        luck.scores[day] = cell[0] + cell[1] * wp.floor(cell[2] + cell[3] * at(luck.scores, day))
        signs |= wp.cast(cell[0], wp.int32)
        day += 1
    for odd in range(wp.where(signs < 0, count, 0)):
        if world.law_cells[law, whole_at(luck.cells, odd)][0] < 0.0:
            luck.scores[odd] = _in_piece(world, law, whole_at(luck.chances, odd))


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
def _draw_traffic(world: World, luck: Luck, leg: Draw, count: int) -> None:
    draw_chances(luck, leg.salt, count)
    if world.shared[TRAVEL] > 0.0:
        _link(luck, luck.slow, world.apart[TRAVEL], count)


@always_inlined
def draw_times(world: World, luck: Luck, leg: Draw, tile: Tile, adds: bool, count: int) -> None:
    """In place of the tile's times, or if it `adds`, on top of them."""
    if leg.width > 0.0:
        _draw_traffic(world, luck, leg, count)
    _drawn(world, luck, leg, tile.times, adds, count)


@always_inlined
def draw_luck_of(world: World, luck: Luck, leg: Draw, count: int) -> None:
    """For a leg that may begin elsewhere: its chances, and with a law their `scores`."""
    if world.fuzzy_legs:
        _draw_traffic(world, luck, leg, count)
    if leg.law >= 0:
        _from_law(world, luck, leg.law, count)


@always_inlined
def draw_stays(world: World, luck: Luck, stay: Draw, tile: Tile, count: int) -> None:
    draw_chances(luck, stay.salt, count)
    _drawn(world, luck, stay, tile.stays, False, count)
