"""Driving one route through a tile of simulated days, and counting what happens."""

from __future__ import annotations

import warp as wp

from gpufvrp.kernels.days.diversions import (
    TO_DEPOT,
    TO_STOP,
    Diversion,
    draw_orders,
    draw_round_trip,
    find_way,
    time_restocking,
    time_way,
)
from gpufvrp.kernels.days.luck import Luck, draw_demands, draw_luck_of, draw_stays, draw_times
from gpufvrp.kernels.days.structs import (
    ARRIVES,
    FINISHES,
    FIRST_PART,
    LATE,
    LEAVES,
    REFILL,
    RELOADS,
    ROUTE_OVERTIME,
    ROUTE_REFILL,
    Counts,
    Draw,
    PlayedRoute,
    Timing,
    World,
)
from gpufvrp.kernels.days.tile import (
    Doubles,
    Floats,
    Tile,
    Wholes,
    advance_days,
    at,
    double_at,
    finished_on,
    refill_days,
    reload_days,
    restock_days,
    start_days,
    walk_on,
    whole_at,
)
from gpufvrp.kernels.days.time_of_day import choose_windows, time_leg, time_refills
from gpufvrp.kernels.rules.windows.rule import lateness
from gpufvrp.kernels.runtime import NEVER
from gpufvrp.kernels.templates import USES, Record, always_inlined, inlined
from gpufvrp.kernels.walk import Visit, verdict_on
from gpufvrp.problem.fuzzy import TOLERANCE


class Totals(Record, in_place=True):
    """Of each day, over the routes so far."""

    detours: Doubles
    costs: Doubles  # beyond the fixed part
    refills: Floats
    late_stops: Wholes


class Batch(Record):
    """Some days of a launch."""

    first: int
    count: int
    row: int


@inlined
def _count(counts: Counts, batch: Batch, position: int, event: int, amount: wp.int64) -> None:
    if amount != wp.int64(0):
        wp.atomic_add(counts.events, batch.row, position, event, amount)


@always_inlined
def _trace(counts: Counts, batch: Batch, tile: Tile, position: int, moment: int) -> None:
    """But for a departure, at the end of the leg that has been drawn."""
    if counts.traced:
        for day in range(batch.count):
            time = walk_on(tile, day).clock + wp.where(moment == LEAVES, 0.0, at(tile.times, day))
            if USES.diversions:
                time = wp.where(at(tile.passed, day) > 0.0, NEVER, time)
            counts.times[position, moment, batch.first + day] = time


@inlined
def _in_units(amount: float, units: float) -> wp.int64:
    return wp.int64(int(amount * units + 0.5))


@always_inlined
def _count_parts(counts: Counts, batch: Batch, route: PlayedRoute, tile: Tile) -> None:
    detour = wp.int64(0)
    early = wp.int64(0)
    late = wp.int64(0)
    unhappy = wp.int64(0)
    duration = wp.int64(0)
    units = counts.part_units
    day = int(0)
    while day < batch.count:
        walk = finished_on(tile, route.terms, day)
        detour += _in_units(walk.detour, units[0])
        if USES.windows:
            early += _in_units(walk.early, units[1])
            late += _in_units(lateness(walk, route.terms), units[1])
            unhappy += _in_units(walk.dissatisfaction, units[2])
            duration += _in_units(route.least_duration + walk.clock, units[1])
        day += 1
    _count(counts, batch, route.first, FIRST_PART, detour)
    _count(counts, batch, route.first, FIRST_PART + 1, early)
    _count(counts, batch, route.first, FIRST_PART + 2, late)
    _count(counts, batch, route.first, FIRST_PART + 3, unhappy)
    _count(counts, batch, route.first, FIRST_PART + 4, duration)


@always_inlined
def _settle(counts: Counts, batch: Batch, route: PlayedRoute, tile: Tile, totals: Totals) -> None:
    refilled = int(0)
    overtime = int(0)
    day = int(0)
    while day < batch.count:
        walk = finished_on(tile, route.terms, day)
        cost = verdict_on(walk, route.terms).cost
        if USES.diversions:
            cost += route.length_cost * at(tile.lengths, day)
            tile.lengths[day] = 0.0
        if USES.windows:
            cost += route.time_cost * (route.least_duration + walk.clock)
            overtime += int(walk.overtime > TOLERANCE)
            totals.late_stops[day] = whole_at(totals.late_stops, day) + walk.late_stops
        refilled += int(walk.refills > 0.0)
        totals.refills[day] = at(totals.refills, day) + walk.refills
        totals.detours[day] = double_at(totals.detours, day) + wp.float64(walk.detour)
        totals.costs[day] = double_at(totals.costs, day) + wp.float64(cost)
        day += 1
    _count(counts, batch, route.first, ROUTE_REFILL, wp.int64(refilled))
    _count(counts, batch, route.first, ROUTE_OVERTIME, wp.int64(overtime))
    if counts.by_route:
        _count_parts(counts, batch, route, tile)


@always_inlined
def _drive(
    world: World,
    luck: Luck,
    way: wp.vec2i,
    draw: Draw,
    timing: Timing,
    leg: Diversion,
    tile: Tile,
    count: int,
) -> None:
    """`way` is where the leg stands among the world's."""
    planned = bool(True)
    if USES.diversions:
        if world.skips:
            planned = False
            find_way(world, way[0], way[1], leg, tile, count)
            if USES.windows:
                draw_luck_of(world, luck, draw, count)
                time_way(luck, draw, world.ways[way[0], way[1], 0][1], leg, tile, count)
    if USES.windows:
        if planned:
            draw_times(world, luck, draw, tile, False, count)
    if USES.time_of_day:
        time_leg(world, timing, tile, count)


@always_inlined
def play_route(
    world: World,
    route: PlayedRoute,
    counts: Counts,
    batch: Batch,
    luck: Luck,
    tile: Tile,
    totals: Totals,
) -> None:
    terms = route.terms
    count = batch.count
    eventful = bool(wp.static(USES.windows or USES.diversions))
    leg = Diversion()
    start_days(tile, terms, count)
    for position in range(route.first, route.end):
        stop = world.stops[position]
        if stop.reloads:
            way = wp.vec2i(position - 1, TO_DEPOT)
            _drive(world, luck, way, stop.to_reload, stop.to_reload_timing, leg, tile, count)
            if USES.windows:
                _trace(counts, batch, tile, position, RELOADS)
            reload_days(tile, terms, stop.release, count)
        restocking = int(0)
        if USES.diversions:
            if stop.refill_below > 0.0:
                restocking = restock_days(tile, stop, world.stops[position - 1].room, count)
        draw_demands(world, luck, position, tile, count)
        if USES.diversions:
            if world.skips:
                draw_orders(world, luck, position, leg, tile, count)
        visit = Visit()
        visit.room = stop.room
        terms.capacities = stop.capacities
        way = wp.vec2i(position, TO_STOP)
        _drive(world, luck, way, stop.drive, stop.drive_timing, leg, tile, count)
        if USES.windows:
            visit.window = stop.window
            if USES.diversions:
                if restocking > 0:
                    time_restocking(world, luck, position, terms.reload_time, leg, tile, count)
            if USES.time_of_day:
                choose_windows(world, stop.gaps, tile, count)
            _trace(counts, batch, tile, position, ARRIVES)
            if world.fuzzy_stays:
                draw_stays(world, luck, stop.stay, tile, count)
        met = advance_days(tile, terms, visit, stop.least_stay, count)
        _count(counts, batch, position, REFILL, wp.int64(met.refilling))
        _count(counts, batch, position, LATE, wp.int64(met.late))
        if USES.windows:
            _trace(counts, batch, tile, position, LEAVES)
        if met.refilling > 0:
            eventful = True
            if USES.windows:
                draw_round_trip(world, luck, stop.homeward, stop.outward, tile, count)
                if USES.time_of_day:
                    time_refills(world, stop.refill_timing, tile, terms.reload_time, count)
            refill_days(tile, terms, stop.trip, count)
    home = wp.vec2i(route.end - 1, TO_DEPOT)
    _drive(world, luck, home, route.to_end, route.end_timing, leg, tile, count)
    if USES.windows:
        _trace(counts, batch, tile, route.first, FINISHES)
    if eventful:
        _settle(counts, batch, route, tile, totals)
