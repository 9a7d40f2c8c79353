"""A route's duration has a price or a limit, so its departure is put off while that cuts waiting.

A vehicle that never waits reaches each stop a fixed time after it leaves. So each stop names the
last departure that is punctual there, and the first that need not wait.
"""

from __future__ import annotations

import warp as wp

from gpufvrp.kernels.rules.windows.prices import WINDOW_PRICES
from gpufvrp.kernels.rules.windows.setups import added_setup, setup_at
from gpufvrp.kernels.rules.windows.several import window_at
from gpufvrp.kernels.rules.windows.time_warp import gate_of
from gpufvrp.kernels.runtime import NEVER
from gpufvrp.kernels.search.hooks import (
    estimate,
    keep_node,
    postponed,
    price_place,
    price_segment,
    retime,
    retime_around,
)
from gpufvrp.kernels.search.problem_data import ProblemData, VehicleType
from gpufvrp.kernels.search.routes.vehicles import has_left, vehicle_of
from gpufvrp.kernels.search.state import (
    LinkedRoute,
    Member,
    Place,
    Request,
    Segment,
    Verdict32,
    added_excess,
    may_win,
)
from gpufvrp.kernels.templates import USES, KernelRule, Real, Record, inlined
from gpufvrp.kernels.walk import (
    TIME,
    Leg,
    VehicleTerms,
    Verdict,
    Visit,
    Walk,
    arrive,
    close,
    depart,
    drive,
    excess,
    judge,
    restock,
    serve,
)

DURATION = KernelRule(
    "duration",
    lambda problem: problem.has_fleet and problem.vehicle_types.minds_duration,
    needs=[WINDOW_PRICES],
)


@DURATION.adds_to(VehicleTerms)
class DurationTerms:
    time_cost: Real
    max_duration: Real
    flexible: bool  # either of them holds for this vehicle, and it has not left


@DURATION.adds_to(Walk)
class DurationWalk:
    busy: Real  # the time so far, without waiting
    no_wait: Real  # these three are departures
    punctual: Real
    careful: Real  # like `punctual`, on a slow day
    delay: Real  # by which the departure is put off
    duration: Real


@DURATION.on(depart)
def _depart(walk: Walk, terms: VehicleTerms, release: Real) -> None:
    walk.no_wait = walk.departure
    walk.punctual = Real(NEVER)
    walk.careful = Real(NEVER)


@DURATION.on(drive)
def _drive(walk: Walk, terms: VehicleTerms, leg: Leg) -> None:
    walk.busy += leg.time


@inlined
def last_punctual(walk: Walk, visit: Visit) -> Real:
    """On arrival: the last departure that makes this stop no later."""
    return wp.max(visit.window.closes - walk.busy, walk.no_wait)


@DURATION.on(arrive)
def _arrive(walk: Walk, terms: VehicleTerms, visit: Visit) -> None:
    walk.punctual = wp.min(walk.punctual, last_punctual(walk, visit))


@DURATION.on(serve)
def _serve(walk: Walk, terms: VehicleTerms, visit: Visit) -> None:
    walk.no_wait = wp.max(walk.no_wait, visit.window.ready - walk.busy)
    walk.busy += visit.window.service


@DURATION.on(restock)
def _restock(walk: Walk, terms: VehicleTerms, release: Real) -> None:
    walk.busy += terms.reload_time
    walk.no_wait = wp.max(walk.no_wait, release - walk.busy)


@DURATION.on(close)
def _close(walk: Walk, terms: VehicleTerms) -> None:
    """Where the longest duration leaves no choice, care gives way, and so may soft windows."""
    back = walk.no_wait + walk.busy
    usual = wp.min(walk.punctual, walk.no_wait)
    needed = wp.min(back - terms.max_duration, wp.where(terms.hard_windows, usual, walk.no_wait))
    if terms.flexible:
        walk.delay = wp.max(wp.max(wp.min(usual, walk.careful), needed) - walk.departure, Real(0.0))
    walk.departure += walk.delay
    walk.duration = back - walk.departure
    if USES.under_way:  # it is at work while it waits for goods
        walk.duration = wp.where(terms.begun, back - terms.departure, walk.duration)


@DURATION.on(judge)
def _judge(walk: Walk, terms: VehicleTerms, verdict: Verdict) -> None:
    verdict.cost += terms.time_cost * walk.duration
    verdict.violation[TIME] += excess(walk.duration - terms.max_duration)


@DURATION.on(postponed)
def _postponed(data: ProblemData, walk: Walk) -> Real:
    """Only prices depend on when the waiting is done."""
    return wp.where(data.on.window_prices and walk.delay > Real(0.0), walk.departure, Real(0.0))


class Span(Record):
    """One node's part in its route's duration. Pairs are (punctual until, no wait from)."""

    busy: float  # from the departure to leaving this node, without waiting
    so_far: wp.vec2
    onward: wp.vec2


@DURATION.adds_to(LinkedRoute)
class DurationRoute:
    busy: float
    duration: float


@DURATION.adds_to(Member)
class DurationMember:
    spans: wp.array[Span]
    kept_spans: wp.array[Span]


@DURATION.on(keep_node)
def _keep_node(data: ProblemData, member: Member, node: int, keep: bool) -> None:
    if keep:
        member.kept_spans[node] = member.spans[node]
    else:
        member.spans[node] = member.kept_spans[node]


@inlined
def _joined(first: wp.vec2, second: wp.vec2) -> wp.vec2:
    return wp.vec2(wp.min(first[0], second[0]), wp.max(first[1], second[1]))


@inlined
def _duration(vehicle: VehicleType, busy: float, bounds: wp.vec2) -> float:
    return busy + wp.max(bounds[1] - wp.max(bounds[0], vehicle.departure), 0.0)


@inlined
def _bounds_at(data: ProblemData, node: int, busy: float, gate: float, waited: float) -> wp.vec2:
    held = wp.max(waited, gate - busy)
    window = window_at(data, node, held + busy)
    return wp.vec2(wp.max(window.closes - busy, held), wp.max(window.ready, gate) - busy)


@DURATION.on(retime)
def _retime(data: ProblemData, member: Member, slot: int) -> None:
    vehicle = vehicle_of(data, member, slot)
    depot = data.nodes + slot
    node = depot
    busy = member.clocks[depot].drive
    bounds = wp.vec2(wp.where(has_left(vehicle), vehicle.departure, NEVER), vehicle.departure)
    ahead = wp.vec2(NEVER, -NEVER)
    member.spans[depot] = Span(0.0, bounds, ahead)
    for _ in range(member.routes[slot].stops):
        node = member.links[node].next
        here = _bounds_at(data, node, busy, gate_of(member, node), bounds[1])
        bounds = _joined(bounds, here)
        busy += data.windows[node].service + setup_at(data, member, vehicle, node)
        member.spans[node] = Span(busy, bounds, here)
        busy += member.clocks[node].drive
    while node != depot:
        ahead = _joined(ahead, member.spans[node].onward)
        member.spans[node].onward = ahead
        node = member.links[node].previous
    member.routes[slot].busy = busy
    member.routes[slot].duration = _duration(vehicle, busy, bounds)


@DURATION.on(retime_around)
def _retime_around(data: ProblemData, member: Member, slot: int, newcomer: int) -> None:
    _retime(data, member, slot)


@DURATION.on(estimate)
def _estimate(
    data: ProblemData, member: Member, vehicle: VehicleType, route: LinkedRoute, verdict: Verdict32
) -> None:
    verdict.cost += vehicle.time_cost * route.duration
    verdict.violation[TIME] += wp.max(route.duration - vehicle.max_duration, 0.0)


@DURATION.on(price_segment)
def _price_segment(
    data: ProblemData, vehicle: VehicleType, route: Segment, verdict: Verdict32
) -> None:
    verdict.cost += vehicle.time_cost * route.duration
    verdict.violation[TIME] += wp.max(route.duration - vehicle.max_duration, 0.0)


@DURATION.on(price_place)
def _price_place(
    data: ProblemData, member: Member, vehicle: VehicleType, request: Request, place: Place
) -> None:
    if (vehicle.flexible or has_left(vehicle)) and may_win(place):
        span = member.spans[place.after]
        busy = span.busy + place.into
        here = _bounds_at(data, request.customer, busy, place.gate, span.so_far[1])
        busy += data.windows[request.customer].service + added_setup(place) + place.onward
        delay = busy - span.busy - member.clocks[place.after].drive
        onward = member.spans[place.before].onward - wp.vec2(delay)
        bounds = _joined(_joined(span.so_far, here), onward)
        before = member.routes[place.slot].duration
        longer = _duration(vehicle, member.routes[place.slot].busy + delay, bounds) - before
        place.cost += vehicle.time_cost * longer
        place.cost += request.penalty[TIME] * added_excess(before - vehicle.max_duration, longer)
