"""The walk, for many sampled days at once.

On the CPU a tile of days lies across the vector lanes: each field of the walk is a vector, and the
compiler vectorises each `while` over the days, which it does not do with Warp's `range`. On CUDA
the days lie across threads, so a tile is one day in a few registers.
"""

from __future__ import annotations

from typing import Any

import warp as wp

from gpufvrp.kernels import templates
from gpufvrp.kernels.days.structs import PlayedStop
from gpufvrp.kernels.flat import entry_mover
from gpufvrp.kernels.rules.refills import refill
from gpufvrp.kernels.runtime import NEVER
from gpufvrp.kernels.templates import (
    CACHE_LINE,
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


def _only_with(rule: str) -> Any:
    """Without the rule it shrinks, but leaves the fields behind it aligned."""

    def make(build: Build) -> Any:
        size = build.tile if getattr(made(USES, build), rule) else min(build.tile, CACHE_LINE // 4)
        return wp.types.vector(size, wp.float32)

    return Template(make)


_DayFloats: Any = _only_with("time_of_day")
DivertedFloats: Any = _only_with("diversions")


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
    passed: DivertedFloats  # the stops that have been passed over since the last visit
    lengths: DivertedFloats  # of the route so far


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
def _lift_window(visit: Visit, passed_over: bool, least_stay: float) -> None:
    window = visit.window
    visit.window.ready = wp.where(passed_over, -NEVER, window.ready)
    visit.window.opens = wp.where(passed_over, -NEVER, window.opens)
    visit.window.closes = wp.where(passed_over, NEVER, window.closes)
    visit.window.early_slope = wp.where(passed_over, 0.0, window.early_slope)
    visit.window.late_slope = wp.where(passed_over, 0.0, window.late_slope)
    visit.window.service = wp.where(passed_over, -least_stay, window.service)


@always_inlined
def advance_days(
    tile: Tile, terms: VehicleTerms, usual: Visit, least_stay: float, count: int
) -> Met:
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
        if wp.static(USES.diversions and USES.windows):
            _lift_window(visit, at(tile.passed, day) > 0.0, least_stay)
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
def restock_days(tile: Tile, stop: PlayedStop, room: float, count: int) -> int:
    """Before the stop, on the days that have too little aboard: those then owe one refill.

    `room` is that of the stop before. Returns how many they are.
    """
    restocking = int(0)
    day = int(0)
    while day < count:
        walk = walk_on(tile, day)
        unloaded = room + at(tile.rooms, day)
        low = walk.trip_refills * stop.hold + unloaded - walk.carried < stop.refill_below
        walk.owed = wp.where(low, 1.0, 0.0)
        walk.carried = wp.where(low, unloaded - stop.hold, walk.carried)
        walk.trip_refills = wp.where(low, 0.0, walk.trip_refills)
        walk.refills += walk.owed
        walk.detour += walk.owed * stop.by_depot
        restocking += int(low)
        _store(tile.walks, day, walk)
        day += 1
    return restocking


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
