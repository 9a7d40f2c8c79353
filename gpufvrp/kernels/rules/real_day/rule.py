"""What a route's schedule costs on the mean day, and how far it passes its margins.

Insertion sees clocks that leave as early as they may and never refill. Measuring adds both.
"""

from __future__ import annotations

import warp as wp

from gpufvrp.kernels.rules.real_day.measure import clock_at, measure_days, release_of
from gpufvrp.kernels.rules.real_day.moments import (
    Moment,
    after_leg,
    drive_to,
    moment_at,
    moment_at_end,
    pause_after,
    spread,
)
from gpufvrp.kernels.rules.real_day.tables import prepare_days
from gpufvrp.kernels.rules.recourse.rule import RECOURSE
from gpufvrp.kernels.rules.timetable.rule import Pause
from gpufvrp.kernels.rules.windows.rule import WINDOWS
from gpufvrp.kernels.runtime import NEVER
from gpufvrp.kernels.search.hooks import (
    appraise,
    estimate,
    guesses,
    keep_node,
    most_relief,
    price_place_fully,
    relief,
    retime,
    retime_around,
)
from gpufvrp.kernels.search.problem_data import (
    RELOAD_AFTER,
    RELOAD_BEFORE,
    ProblemData,
    VehicleType,
)
from gpufvrp.kernels.search.routes.vehicles import origin, reloads_before, target, vehicle_of
from gpufvrp.kernels.search.state import LinkedRoute, Member, Place, Request, Verdict32, may_win
from gpufvrp.kernels.templates import USES, KernelRule, always_inlined, inlined
from gpufvrp.kernels.walk import TIME, Walk

REAL_DAY = KernelRule("real_day", lambda problem: problem.times_days, needs=[WINDOWS, RECOURSE])


@REAL_DAY.adds_to(ProblemData)
class RealDayData:
    """A leg's mean and deviation are entries of two matrices, times their scales."""

    mean_time: wp.array2d[float]
    mean_scale: float
    time_deviation: wp.array2d[float]
    deviation_scale: float
    shared: float  # the root of the correlation
    stays: wp.array[wp.vec2]  # the mean and the variance of service
    normal: wp.array[wp.vec2]  # the tail and the density, over the standard score
    mean_day_priced: bool  # or else only its chances matter
    day_early_cost: float
    day_late_cost: float
    day_dissatisfaction_cost: float
    day_overtime_cost: float
    bounds_lateness: bool
    bounds_overtime: bool
    finish: int  # its entry in the next two
    margin: wp.array[float]  # deviations that each arrival must have to spare
    allowed: wp.array[float]  # the same as a chance
    chance_scale: float  # the time that a chance of 1 weighs like
    slow_share: float  # of the time on the road, by which a slow day is behind
    negligible: float  # a delay that is not followed further


@REAL_DAY.adds_to(LinkedRoute)
class RealDayRoute:
    day_price: float
    exposure: float  # by how much its arrivals pass their margins


@REAL_DAY.adds_to(Member)
class RealDayMember:
    moments: wp.array[Moment]
    kept_moments: wp.array[Moment]


REAL_DAY.prepares(prepare_days)


@REAL_DAY.on(keep_node)
def _keep_node(data: ProblemData, member: Member, node: int, keep: bool) -> None:
    if keep:
        member.kept_moments[node] = member.moments[node]
    else:
        member.moments[node] = member.kept_moments[node]


@always_inlined
def _time_days(data: ProblemData, member: Member, slot: int, first: int) -> None:
    """Update the clocks after the node `first`, and the route's sums."""
    vehicle = vehicle_of(data, member, slot)
    depot = data.nodes + slot
    member.moments[depot].leave = wp.vec3(vehicle.departure, 0.0, 0.0)
    node = first
    clock = member.moments[node].leave
    while member.links[node].next != depot:
        ahead = member.links[node].next
        arrival = clock_at(data, member, vehicle, clock, node, ahead, pause_after(member, node))
        moment = moment_at(data, ahead, arrival)
        member.moments[ahead] = moment
        clock = moment.leave
        node = ahead
    back = clock_at(data, member, vehicle, clock, node, depot, pause_after(member, node))
    total = moment_at_end(data, vehicle, back).price
    member.moments[depot].onward = total
    while node != depot:
        total += member.moments[node].price
        member.moments[node].onward = total
        node = member.links[node].previous
    member.routes[slot].day_price = total[0] + total[1]
    member.routes[slot].exposure = total[2]


@REAL_DAY.on(retime)
def _retime(data: ProblemData, member: Member, slot: int) -> None:
    _time_days(data, member, slot, data.nodes + slot)


@REAL_DAY.on(retime_around)
def _retime_around(data: ProblemData, member: Member, slot: int, newcomer: int) -> None:
    _time_days(data, member, slot, member.links[newcomer].previous)


@REAL_DAY.on(estimate)
def _estimate(
    data: ProblemData, member: Member, vehicle: VehicleType, route: LinkedRoute, verdict: Verdict32
) -> None:
    verdict.cost += route.day_price
    verdict.violation[TIME] += route.exposure


@REAL_DAY.on(relief)
def _relief(data: ProblemData, member: Member, node: int) -> float:
    return member.moments[node].onward[1]


@REAL_DAY.on(most_relief)
def _most_relief(data: ProblemData, member: Member, slot: int) -> float:
    return member.routes[slot].day_price


@inlined
def _added(
    data: ProblemData, member: Member, vehicle: VehicleType, request: Request, place: Place
) -> float:
    """What the newcomer adds, or NEVER once the place cannot win."""
    customer = request.customer
    weights = wp.vec3(1.0, 1.0, request.penalty[TIME])
    clock = member.moments[place.after].leave
    here = origin(data, vehicle, place.after)
    node = customer
    ahead = place.before
    reloads = bool(False)
    release = float(0.0)
    if USES.trips:
        reloads = place.way & RELOAD_BEFORE != 0
        release = data.release[customer]
        if ahead < data.nodes and place.way & RELOAD_AFTER == 0:
            release = wp.max(release, release_of(member, ahead))
    added = float(0.0)
    pause = Pause()  # one on the old leg is put after the newcomer
    while node < data.nodes:
        arrival = drive_to(data, vehicle, clock, here, node, reloads, release, pause)
        moment = moment_at(data, node, arrival)
        pause = pause_after(member, wp.where(node == customer, place.after, node))
        added += wp.dot(weights, moment.price)
        clock = moment.leave
        if node != customer:
            before = member.moments[node]
            added -= wp.dot(weights, before.price)
            if (
                wp.abs(clock[0] - before.leave[0]) + wp.abs(spread(clock) - spread(before.leave))
                < data.negligible
            ):
                return added  # waiting has absorbed the delay
            ahead = member.links[node].next
        if place.cost + added - member.moments[ahead].onward[1] > place.bound:
            return NEVER
        if USES.trips:
            reloads = wp.where(
                node == customer, place.way & RELOAD_AFTER != 0, reloads_before(data, member, ahead)
            )
            if ahead < data.nodes:
                release = release_of(member, ahead)
        here = node
        node = ahead
    back = after_leg(data, vehicle, clock, here, target(data, vehicle, node), pause)
    more = moment_at_end(data, vehicle, back).price - member.moments[node].onward
    return added + wp.dot(weights, more)


@REAL_DAY.on(price_place_fully)
def _price_place(
    data: ProblemData, member: Member, vehicle: VehicleType, request: Request, place: Place
) -> None:
    if may_win(place):
        place.cost += _added(data, member, vehicle, request, place)
        place.relief -= _relief(data, member, place.before)


@REAL_DAY.on(guesses)
def _guesses(data: ProblemData) -> int:
    return 1


@REAL_DAY.on(appraise)
def _appraise(
    data: ProblemData, member: Member, slot: int, backward: bool, walk: Walk, verdict: Verdict32
) -> None:
    vehicle = vehicle_of(data, member, slot)
    day = measure_days(data, member, vehicle, slot, backward, walk)
    verdict.cost += day[0]
    verdict.violation[TIME] += day[1]
    if USES.duration:
        if data.mean_day_priced:
            verdict.cost += vehicle.time_cost * (day[2] - float(walk.duration))
