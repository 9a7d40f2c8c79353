"""A route on the real day, with its chosen departure and the delays of its refills."""

from __future__ import annotations

import warp as wp

from gpufvrp.kernels.rules.real_day.moments import (
    Moment,
    after_leg,
    drawn_leg,
    drive_to,
    mixed,
    moment_at,
    moment_at_end,
)
from gpufvrp.kernels.rules.recourse.series import expected_refills
from gpufvrp.kernels.rules.timetable.rule import Pause, pause_on
from gpufvrp.kernels.search.problem_data import ProblemData, VehicleType
from gpufvrp.kernels.search.routes.linked_routes import following
from gpufvrp.kernels.search.routes.vehicles import has_left, origin, reloads_before, target
from gpufvrp.kernels.search.state import Member
from gpufvrp.kernels.templates import USES, inlined
from gpufvrp.kernels.walk import Walk

_RARE = wp.constant(1.0e-4)  # days with a refill are not followed below this share


@inlined
def release_of(member: Member, node: int) -> float:
    return member.trips[member.trip_stops[node].head].release if USES.trips else 0.0


@inlined
def clock_at(
    data: ProblemData,
    member: Member,
    vehicle: VehicleType,
    clock: wp.vec3,
    first: int,
    second: int,
    pause: Pause,
) -> wp.vec3:
    here = origin(data, vehicle, first)
    there = target(data, vehicle, second)
    release = float(0.0)
    if second < data.nodes:
        release = release_of(member, second)
    reloads = reloads_before(data, member, second)
    return drive_to(data, vehicle, clock, here, there, reloads, release, pause)


@inlined
def _pause(data: ProblemData, vehicle: VehicleType, walk: Walk, first: int, last: int) -> Pause:
    if USES.breaks:
        return pause_on(data, vehicle, walk.break_legs, float(walk.departure), first, last)
    return Pause()


@inlined
def _weighed(data: ProblemData, node: int, usual: Moment, delayed: Moment, share: float) -> wp.vec3:
    price = wp.lerp(usual.price, delayed.price, share)
    chance = wp.lerp(usual.late_chance, delayed.late_chance, share)
    price[2] = usual.price[2]
    if wp.where(node == data.finish, data.bounds_overtime, data.bounds_lateness):
        price[2] = price[2] + wp.max(chance - data.allowed[node], 0.0) * data.chance_scale
    return price


@inlined
def measure_days(
    data: ProblemData, member: Member, vehicle: VehicleType, slot: int, backward: bool, walk: Walk
) -> wp.vec3:
    """(The price, how far the margins are passed, the mean duration).

    A refill is too long a delay to pass for normal, so the days that have had one keep a clock of
    their own.
    """
    node = data.nodes + slot
    departure = float(walk.departure)
    legs = int(0)
    usual = wp.vec3(departure, 0.0, 0.0)
    delayed = usual
    share = float(0.0)
    load = wp.vec4()
    if data.on.recourse:
        load = data.cumulants[origin(data, vehicle, node)]
    chance = float(0.0)  # of a refill on this trip so far
    total = wp.vec3()
    for _ in range(member.routes[slot].stops):
        ahead = following(member, node, backward)
        further = legs + int(reloads_before(data, member, ahead))
        pause = _pause(data, vehicle, walk, legs, further)
        legs = further + 1
        first = Moment()
        moment = Moment()
        for sort in range(wp.where(share > _RARE, 2, 1)):
            clock = wp.where(sort == 0, usual, delayed)
            moment = moment_at(
                data, ahead, clock_at(data, member, vehicle, clock, node, ahead, pause)
            )
            if sort == 0:
                first = moment
        total += wp.where(share > _RARE, _weighed(data, ahead, first, moment, share), first.price)
        usual = first.leave
        delayed = moment.leave
        node = ahead
        if data.on.recourse:
            if reloads_before(data, member, node):
                load = wp.vec4()
                chance = 0.0
            load += data.cumulants[node]
            now = wp.clamp(expected_refills(data, vehicle, load), chance, 1.0)
            moved = (1.0 - share) * (now - chance) / wp.max(1.0 - chance, 1.0e-6)
            if moved > 0.0:
                home = vehicle.home if USES.fleet else 0
                away = drawn_leg(data, vehicle, node, home) + drawn_leg(data, vehicle, home, node)
                refilled = usual + away + wp.vec3(vehicle.reload_time, 0.0, 0.0)
                delayed = mixed(
                    delayed, refilled, wp.where(share > _RARE, moved / (share + moved), 1.0)
                )
                share += moved
            chance = now
    here = origin(data, vehicle, node)
    there = target(data, vehicle, data.nodes)
    pause = _pause(data, vehicle, walk, legs, legs)
    usual = after_leg(data, vehicle, usual, here, there, pause)
    delayed = after_leg(data, vehicle, delayed, here, there, pause)
    on_usual = moment_at_end(data, vehicle, usual)
    on_delayed = moment_at_end(data, vehicle, delayed)
    total += wp.where(
        share > _RARE, _weighed(data, data.finish, on_usual, on_delayed, share), on_usual.price
    )
    since = wp.where(has_left(vehicle), vehicle.departure, departure)
    return wp.vec3(total[0] + total[1], total[2], wp.lerp(usual[0], delayed[0], share) - since)
