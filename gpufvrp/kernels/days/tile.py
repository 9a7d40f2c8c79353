"""The walk, for many sampled days at once.

On the CPU a tile of days lies across the vector lanes: each field of the walk is a vector, and the
compiler vectorises each `while` over the days, which it does not do with Warp's `range`. On CUDA
the days lie across threads, so a tile is one day in a few registers.
"""

from __future__ import annotations

from typing import Any

import warp as wp

from gpufvrp.kernels import templates
from gpufvrp.kernels.flat import entry_mover
from gpufvrp.kernels.rules.refills import refill
from gpufvrp.kernels.runtime import NEVER
from gpufvrp.kernels.templates import (
    USES,
    Build,
    Record,
    Template,
    always_inlined,
    inlined,
    made,
    struct_of,
)
from gpufvrp.kernels.walk import Leg, VehicleTerms, Visit, Walk, advance, finish, reload, start

TILE: Any = Template(lambda build: build.tile)


def tile_for(lanes: int) -> int:
    return 128 if lanes == 1 else 1


def _vector(entry: Any) -> Any:
    return Template(lambda build: wp.types.vector(build.tile, entry))


Floats: Any = _vector(wp.float32)
Wholes: Any = _vector(wp.int32)
Doubles: Any = _vector(wp.float64)
_DayFloats: Any = Template(
    lambda build: made(Floats, build) if made(USES, build).time_of_day else float
)


@templates.func_native("return values.c[day];")
def at(values: wp.ref[Floats], day: int) -> float:
    """To index a vector that it has by reference, Warp would copy it whole."""


@templates.func_native("return values.c[day];")
def whole_at(values: wp.ref[Wholes], day: int) -> int: ...


@templates.func_native("return values.c[day];")
def double_at(values: wp.ref[Doubles], day: int) -> wp.float64: ...


@inlined
def days_in_tile(left: int) -> int:
    """A constant where the tile is one day."""
    return wp.clamp(left, 1, TILE)


def _walks(build: Build) -> Any:
    types = made(Walk, build).vars.items()
    fields = {name: wp.types.vector(build.tile, field.type) for name, field in types}
    return struct_of("Walks", fields, build, in_place=True)


def _mover(into_many: bool) -> Any:
    return Template(lambda build: entry_mover(made(Walks, build), made(Walk, build), into_many))


Walks: Any = Template(_walks)
_load, _store = _mover(False), _mover(True)


class Tile(Record, in_place=True):
    """Whoever drives fills in what the next step takes on each day."""

    walks: Walks
    times: Floats  # of the leg
    loads: Floats
    rooms: Floats  # these two are added to the visit's own
    stays: Floats
    clocks: _DayFloats  # in mid-leg
    openings: _DayFloats  # of a later window than the visit's own


class Met(Record):
    """At one stop, over the days."""

    refills: int
    refilling: int  # days on which it calls for any
    refilled: int  # days on which the trip has had one so far
    late: int


@inlined
def walk_on(tile: Tile, day: int) -> Walk:
    walk = Walk()
    _load(tile.walks, day, walk)
    return walk


@inlined
def _leg_on(tile: Tile, day: int) -> Leg:
    leg = Leg()
    leg.time = at(tile.times, day)
    return leg


@always_inlined
def start_days(tile: Tile, terms: VehicleTerms, count: int) -> None:
    walk = start(terms, -NEVER)
    day = int(0)
    while day < count:
        _store(tile.walks, day, walk)
        day += 1


@always_inlined
def advance_days(tile: Tile, terms: VehicleTerms, usual: Visit, count: int) -> Met:
    """The sums are plain numbers, since those in a struct would keep the loop scalar."""
    refills = int(0)
    refilling = int(0)
    refilled = int(0)
    late = int(0)
    day = int(0)
    while day < count:
        walk = walk_on(tile, day)
        leg = _leg_on(tile, day)
        visit = usual
        visit.load = at(tile.loads, day)
        visit.room += at(tile.rooms, day)
        if USES.windows:
            visit.window.service += at(tile.stays, day)
            late -= walk.late_stops
        if USES.time_of_day:
            waits = usual.window.ready > -0.5 * NEVER
            visit.window.opens = wp.max(usual.window.opens, at(tile.openings, day))
            visit.window.ready = wp.where(waits, visit.window.opens, usual.window.ready)
        advance(walk, terms, leg, visit)
        if USES.windows:
            late += walk.late_stops
        refills += int(walk.owed)
        refilling += int(walk.owed > 0.0)
        refilled += int(walk.trip_refills > 0.0)
        _store(tile.walks, day, walk)
        day += 1
    return Met(refills, refilling, refilled, late)


@always_inlined
def refill_days(tile: Tile, terms: VehicleTerms, length: float, count: int) -> None:
    day = int(0)
    while day < count:
        walk = walk_on(tile, day)
        round_trip = _leg_on(tile, day)
        round_trip.length = length
        refill(walk, terms, round_trip)
        _store(tile.walks, day, walk)
        day += 1


@always_inlined
def reload_days(tile: Tile, terms: VehicleTerms, release: float, count: int) -> None:
    day = int(0)
    while day < count:
        walk = walk_on(tile, day)
        leg = _leg_on(tile, day)
        reload(walk, terms, leg, release)
        _store(tile.walks, day, walk)
        day += 1


@inlined
def finished_on(tile: Tile, terms: VehicleTerms, day: int) -> Walk:
    walk = walk_on(tile, day)
    leg = _leg_on(tile, day)
    finish(walk, terms, leg)
    return walk
