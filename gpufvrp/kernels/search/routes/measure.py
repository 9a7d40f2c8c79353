"""Holding a route against its limits in float64, before a step is kept."""

from __future__ import annotations

import warp as wp

from gpufvrp.kernels.rules.timetable.departure import Departures, next_departure
from gpufvrp.kernels.search.hooks import (
    appraise,
    describe_leg,
    describe_visit,
    fixes_direction,
    minds_direction,
    postponed,
    set_out,
    sum_up,
    time_leg,
    time_visit,
    trip_release,
)
from gpufvrp.kernels.search.problem_data import ProblemData, VehicleType
from gpufvrp.kernels.search.routes.distances import strict_distance
from gpufvrp.kernels.search.routes.estimates import penalised
from gpufvrp.kernels.search.routes.linked_routes import following
from gpufvrp.kernels.search.routes.vehicles import origin, reloads_before, target, vehicle_of
from gpufvrp.kernels.search.state import Member, Verdict32
from gpufvrp.kernels.templates import USES, Real, always_inlined, inlined
from gpufvrp.kernels.walk import Leg, Visit, Walk, advance, finish, reload, start, verdict_on


@inlined
def _leg(data: ProblemData, vehicle: VehicleType, walk: Walk, here: int, there: int) -> Leg:
    leg = Leg()
    leg.length = strict_distance(data, here, there)
    describe_leg(data, vehicle, here, there, leg)
    time_leg(data, vehicle, walk, leg)
    return leg


@always_inlined
def _walked(
    data: ProblemData, member: Member, vehicle: VehicleType, slot: int, backward: bool, leaves: Real
) -> Walk:
    """It leaves as soon as it may, but not before `leaves`."""
    terms = vehicle.strict
    node = following(member, data.nodes + slot, backward)
    here = origin(data, vehicle, data.nodes)
    walk = start(terms, wp.max(trip_release(data, member, node, backward), leaves))
    set_out(data, member, vehicle, slot, walk)
    while node < data.nodes:
        leg = _leg(data, vehicle, walk, here, node)
        visit = Visit()
        visit.load = data.strict_load[node]
        describe_visit(data, node, visit)
        time_visit(data, node, walk, leg, visit)
        advance(walk, terms, leg, visit)
        here = node
        node = following(member, node, backward)
        if USES.trips:
            if reloads_before(data, member, node):
                homeward = _leg(data, vehicle, walk, here, vehicle.home)
                reload(walk, terms, homeward, trip_release(data, member, node, backward))
                here = vehicle.home
    last = _leg(data, vehicle, walk, here, target(data, vehicle, node))
    finish(walk, terms, last)
    return walk


@always_inlined
def _verdict(data: ProblemData, member: Member, slot: int, backward: bool) -> Verdict32:
    """The running sums hold only one step's rounding, which seldom matters."""
    vehicle = vehicle_of(data, member, slot)
    walk = Walk()
    walk.stops = member.routes[slot].stops
    doubts = sum_up(data, vehicle, member.routes[slot], walk)
    due = doubts > 0 or data.always_walks or (backward and data.directed)
    leaves = Real(0.0)
    if USES.timetable:
        tried = Departures()
        while leaves >= Real(0.0):
            walk = _walked(data, member, vehicle, slot, backward, leaves)
            leaves = next_departure(data, member, vehicle, slot, walk, tried)
        walk = tried.best
    else:
        while due:
            walk = _walked(data, member, vehicle, slot, backward, leaves)
            later = postponed(data, walk)
            due = leaves == Real(0.0) and later > Real(0.0)
            leaves = later
    exact = verdict_on(walk, vehicle.strict)
    verdict = Verdict32()
    verdict.cost = float(exact.cost)
    verdict.violation = wp.vec4(exact.violation)
    appraise(data, member, slot, backward, walk, verdict)
    for dimension in range(4):
        # Even the slightest breach must weigh enough for a penalty to remove it.
        breach = verdict.violation[dimension]
        least = wp.where(breach > 0.0, data.least_violation[dimension], 0.0)
        verdict.violation[dimension] = wp.max(breach, least)
    return verdict


@inlined
def directions(data: ProblemData, member: Member, slot: int) -> int:
    """In how many the route is measured."""
    turn = wp.where(data.directed, member.counters[0].thorough, minds_direction(data) > 0)
    turn = turn and fixes_direction(data) == 0
    if USES.trips:
        turn = turn and member.routes[slot].trip_count == 1
    return wp.where(turn and member.routes[slot].stops > 1, 2, 1)


@always_inlined
def measure(data: ProblemData, member: Member, slot: int) -> float:
    """Record the verdict on the route's better direction, and return it with penalties."""
    best = Verdict32()
    reverse = bool(False)
    for turned in range(wp.where(member.routes[slot].stops > 0, directions(data, member, slot), 0)):
        verdict = _verdict(data, member, slot, turned == 1)
        if turned == 0 or penalised(member, verdict) < penalised(member, best):
            best = verdict
            reverse = turned == 1
    member.routes[slot].verdict = best
    member.routes[slot].reverse = reverse
    return penalised(member, best)
