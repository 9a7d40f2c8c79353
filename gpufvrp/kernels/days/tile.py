"""The walk, for many sampled days at once.

On the CPU a tile of days lies across the vector lanes: each field of the walk is a vector, and the
compiler vectorises each `while` over the days, which it does not do with Warp's `range`. On CUDA
the days lie across threads, so `count` is 1 and a tile is a few registers.
"""

from __future__ import annotations

from typing import Any

import warp as wp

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

TILE = wp.constant(128)


def _vector(entry: Any) -> Any:
    return wp.types.vector(TILE, entry)


Floats: Any = _vector(wp.float32)
Wholes: Any = _vector(wp.int32)
Doubles: Any = _vector(wp.float64)


@wp.func_native("return values.c[day];")
def at(values: wp.ref[Floats], day: int) -> float:
    """To index a vector that it has by reference, Warp would copy it whole."""


@wp.func_native("return values.c[day];")
def whole_at(values: wp.ref[Wholes], day: int) -> int: ...


@wp.func_native("return values.c[day];")
def double_at(values: wp.ref[Doubles], day: int) -> wp.float64: ...


def _walks(build: Build) -> Any:
    fields = {name: _vector(field.type) for name, field in made(Walk, build).vars.items()}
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
def advance_days(tile: Tile, terms: VehicleTerms, usual: Visit, count: int) -> wp.vec2i:
    """Returns on how many days the stop calls for a refill, and on how many it is reached late."""
    short = int(0)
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
        advance(walk, terms, leg, visit)
        if USES.windows:
            late += walk.late_stops
        short += int(walk.owed > 0.0)
        _store(tile.walks, day, walk)
        day += 1
    return wp.vec2i(short, late)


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
