"""Driving one route through one simulated day."""

import warp as wp

from gpufvrp.kernels.days.structs import (
    LATE,
    REFILL,
    ROUTE_OVERTIME,
    ROUTE_REFILL,
    Counts,
    Itinerary,
    World,
)
from gpufvrp.kernels.draws import from_table, mix, triangular
from gpufvrp.kernels.flat import inlined
from gpufvrp.problem.fuzzy import TOLERANCE


@inlined
def _note(counts: Counts, row: int, position: int, event: int) -> None:
    if row >= 0:
        wp.atomic_add(counts.events, row, position, event, wp.int64(1))


@inlined
def _demand(world: World, plan: Itinerary, position: int, key: wp.uint64) -> wp.float64:
    customer = plan.customers[position]
    bits = mix(key, wp.int64(customer))
    amount = triangular(plan.visits[position].demand, bits)
    if world.poisson_entries > 0 and plan.visits[position].poisson_step > wp.float64(0.0):
        entry = from_table(world.poisson[customer], world.poisson_entries, bits)
        amount = plan.visits[position].poisson_least
        amount += wp.float64(entry) * plan.visits[position].poisson_step
    if world.scenario_days > 0:
        day = int(mix(key, wp.int64(0)) % wp.uint64(world.scenario_days))
        amount += world.scenarios[day, customer]
    return amount


@inlined
def _travel(world: World, time: wp.vec3d, key: wp.uint64, origin: int, target: int) -> wp.float64:
    """A leg takes the same time all day, in every plan that drives it."""
    if time[2] == wp.float64(0.0):
        return time[0]
    return triangular(
        time, mix(key, wp.int64(world.nodes) * wp.int64(origin + 1) + wp.int64(target))
    )


@inlined
def _dissatisfaction(due: wp.vec3d, start: wp.float64) -> wp.float64:
    miss = wp.abs(start - due[1])
    if due[1] < wp.float64(0.0) or miss <= wp.float64(TOLERANCE):
        return wp.float64(0.0)
    side = wp.where(start < due[1], due[1] - due[0], due[2] - due[1])
    return miss / wp.max(side, miss)


@inlined
def play_route(
    world: World,
    plan: Itinerary,
    route: int,
    key: wp.uint64,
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
    price = wp.float64(0.0)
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
            clock += _travel(world, plan.visits[position].to_reload, key, here, home)
            clock = wp.max(clock + shift.reload_time, plan.visits[position].release)
            here = home
        load += _demand(world, plan, position, key)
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
            clock += _travel(world, visit.drive, key, here, customer)
            price += world.early_cost * wp.max(visit.opens - clock, zero)
            price += world.late_cost * wp.max(clock - visit.closes, zero)
            if clock > visit.closes + wp.float64(TOLERANCE):
                late_stops += wp.float64(1.0)
                _note(counts, row, position, LATE)
            if world.waits:
                clock = wp.max(clock, visit.opens)
            price += world.dissatisfaction_cost * _dissatisfaction(visit.due, clock)
            clock += visit.service
            if trips > zero:
                away = _travel(world, visit.home, key, customer, home) + shift.reload_time
                clock += trips * (away + _travel(world, visit.out, key, home, customer))
            here = customer
    if refilled > zero:
        _note(counts, row, span[0], ROUTE_REFILL)
    if world.timed:
        clock += _travel(world, shift.to_end, key, here, span[3])
        price += world.overtime_cost * wp.max(clock - shift.closing, zero)
        price += shift.time_cost * (clock - shift.departure)
        if clock > shift.closing + wp.float64(TOLERANCE):
            _note(counts, row, span[0], ROUTE_OVERTIME)
    return wp.vec4d(detour, price + shift.detour_cost * detour, refilled, late_stops)
