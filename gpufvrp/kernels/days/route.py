"""Driving one route through one simulated day."""

import warp as wp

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
    Itinerary,
    World,
)
from gpufvrp.kernels.draws import from_table, linked, mix, normal, triangular
from gpufvrp.kernels.due import dissatisfaction
from gpufvrp.kernels.flat import always_inlined, inlined
from gpufvrp.problem.fuzzy import TOLERANCE


@wp.struct
class Day:
    key: wp.uint64
    index: int  # within the launch
    shifts: wp.vec2  # what the day adds to the normal number of every demand, and of every leg


@inlined
def day_of(world: World, key: wp.uint64, index: int) -> Day:
    day = Day()
    day.key = key
    day.index = index
    for kind in range(2):
        if world.shared[kind] > 0.0:
            day.shifts[kind] = world.shared[kind] * normal(mix(key, wp.int64(-2 - kind)))
    return day


@inlined
def _add_part(counts: Counts, row: int, position: int, part: int, amount: wp.float64) -> None:
    if amount > wp.float64(0.0):
        whole = wp.int64(amount + wp.float64(0.5))
        wp.atomic_add(counts.events, row, position, FIRST_PART + part, whole)


@inlined
def _note(counts: Counts, row: int, position: int, event: int) -> None:
    if row >= 0:
        wp.atomic_add(counts.events, row, position, event, wp.int64(1))


@inlined
def _trace(counts: Counts, day: Day, position: int, moment: int, time: wp.float64) -> None:
    if counts.traced:
        counts.times[day.index, position, moment] = float(time)


@inlined
def _demand(world: World, plan: Itinerary, position: int, day: Day) -> wp.float64:
    customer = plan.customers[position]
    bits = linked(mix(day.key, wp.int64(customer)), day.shifts[0], world.own[0])
    amount = triangular(plan.visits[position].demand, bits)
    if world.poisson_entries > 0 and plan.visits[position].poisson_step > wp.float64(0.0):
        entry = from_table(world.poisson[customer], world.poisson_entries, bits)
        amount = plan.visits[position].poisson_least
        amount += wp.float64(entry) * plan.visits[position].poisson_step
    if world.scenario_days > 0:
        scenario = int(mix(day.key, wp.int64(0)) % wp.uint64(world.scenario_days))
        amount += world.scenarios[scenario, customer]
    return amount


@inlined
def _travel(world: World, time: wp.vec3d, day: Day, origin: int, target: int) -> wp.float64:
    """A leg takes the same time all day, in every plan that drives it."""
    if time[2] == wp.float64(0.0):
        return time[0]
    bits = mix(day.key, wp.int64(world.nodes) * wp.int64(origin + 1) + wp.int64(target))
    return triangular(time, linked(bits, day.shifts[1], world.own[1]))


@always_inlined
def play_route(
    world: World,
    plan: Itinerary,
    route: int,
    day: Day,
    counts: Counts,
    row: int,
) -> wp.vec4d:
    """(The detour, the cost that varies, refills, late stops)."""
    span = plan.routes[route]
    shift = plan.shifts[route]
    home = span[2]
    zero = wp.float64(0.0)
    refilled = wp.float64(0.0)
    load = wp.float64(0.0)
    refills = wp.float64(0.0)
    detour = wp.float64(0.0)
    early = wp.float64(0.0)
    late = wp.float64(0.0)
    unhappy = wp.float64(0.0)
    duration = wp.float64(0.0)
    late_stops = wp.float64(0.0)
    slack = wp.float64(1.0e-9)
    room = shift.capacity * (wp.float64(1.0) + slack)
    clock = shift.departure
    here = int(home)
    for position in range(span[0], span[1]):
        if plan.reloads and plan.visits[position].release >= zero:
            load = zero
            refills = zero
            room = shift.capacity * (wp.float64(1.0) + slack)
            clock += _travel(world, plan.visits[position].to_reload, day, here, home)
            _trace(counts, day, position, RELOADS, clock - shift.departure)
            clock = wp.max(clock + shift.reload_time, plan.visits[position].release)
            here = home
        load += _demand(world, plan, position, day)
        trips = wp.float64(0.0)
        if load > room:
            trips = wp.ceil(load / shift.capacity - slack) - wp.float64(1.0) - refills
            refills += trips
            refilled += trips
            room = shift.capacity * (refills + wp.float64(1.0) + slack)
            detour += trips * plan.visits[position].trip
            _note(counts, row, position, REFILL)
        if world.timed:
            visit = plan.visits[position]
            customer = plan.customers[position]
            clock += _travel(world, visit.drive, day, here, customer)
            _trace(counts, day, position, ARRIVES, clock - shift.departure)
            early += wp.max(visit.opens - clock, zero)
            late += wp.max(clock - visit.closes, zero)
            if clock > visit.closes + wp.float64(TOLERANCE):
                late_stops += wp.float64(1.0)
                _note(counts, row, position, LATE)
            if world.waits:
                clock = wp.max(clock, visit.opens)
            unhappy += dissatisfaction(visit.due, clock)
            stay = visit.service[0]
            if visit.service[2] > zero:
                stay = triangular(visit.service, mix(day.key, wp.int64(-4 - customer)))
            clock += stay
            _trace(counts, day, position, LEAVES, clock - shift.departure)
            if trips > zero:
                away = _travel(world, visit.home, day, customer, home) + shift.reload_time
                clock += trips * (away + _travel(world, visit.out, day, home, customer))
            here = customer
    if refilled > zero:
        _note(counts, row, span[0], ROUTE_REFILL)
    if world.timed:
        clock += _travel(world, shift.to_end, day, here, span[3])
        if world.soft_close:
            late += wp.max(clock - shift.closing, zero)
        duration = clock - shift.departure
        _trace(counts, day, span[0], FINISHES, duration)
        if clock > shift.closing + wp.float64(TOLERANCE):
            _note(counts, row, span[0], ROUTE_OVERTIME)
    if row >= 0 and plan.part_units[0] > zero:
        _add_part(counts, row, span[0], 0, detour * plan.part_units[0])
        _add_part(counts, row, span[0], 1, early * plan.part_units[1])
        _add_part(counts, row, span[0], 2, late * plan.part_units[1])
        _add_part(counts, row, span[0], 3, unhappy * plan.part_units[2])
        _add_part(counts, row, span[0], 4, duration * plan.part_units[1])
    price = world.early_cost * early + world.late_cost * late + shift.time_cost * duration
    price += world.dissatisfaction_cost * unhappy
    return wp.vec4d(detour, price + shift.detour_cost * detour, refilled, late_stops)
