"""A route's expected detour, followed stop by stop."""

from __future__ import annotations

import warp as wp

from gpufvrp.kernels.lanes import lane_count, total
from gpufvrp.kernels.rules.recourse.dominant_triangle import FULL, dominated_refills
from gpufvrp.kernels.rules.recourse.series import (
    expected_refills,
    in_vehicle,
    refill_trip,
    scale_of,
)
from gpufvrp.kernels.runtime import NEVER
from gpufvrp.kernels.search.problem_data import NOWHERE, ProblemData
from gpufvrp.kernels.search.routes.linked_routes import following
from gpufvrp.kernels.search.routes.vehicles import (
    origin,
    reloads_before,
    trip_origin,
    type_of,
    vehicle_of,
    with_less_room,
)
from gpufvrp.kernels.search.state import Member
from gpufvrp.kernels.templates import USES, inlined

_MANY_STOPS = wp.constant(8)  # their sum is smooth enough for the series alone
_DOMINANT = wp.constant(0.4)  # the share of a load's variance at which a triangle is taken apart


@inlined
def _from_the_end(
    data: ProblemData,
    member: Member,
    slot: int,
    whole: wp.vec4,
    whole_refills: float,
    newcomer: int,
    after: int,
    backward: bool,
    bound: float,
) -> float:
    """Unload the route from its last stop, until a refill is out of the question.

    `newcomer` is taken to follow `after`. The result is only known to exceed `bound` if it does.
    """
    kind = type_of(member.routes[slot])
    vehicle = vehicle_of(data, member, slot)
    gate = after
    if backward and after != NOWHERE:
        gate = member.links[after].next
    node = following(member, data.nodes + slot, not backward)
    load = whole
    refills = whole_refills
    detour = float(0.0)
    left = member.routes[slot].stops + wp.where(after == NOWHERE, 0, 1)
    while refills > 0.0 and detour <= bound:
        stop = node
        if node == gate:
            stop = newcomer
            gate = NOWHERE
        else:
            node = following(member, node, not backward)
        left -= 1
        load -= data.cumulants[stop]
        earlier = float(0.0)
        if left == 1:
            earlier = data.alone[kind, wp.where(node == gate, newcomer, node)]
        elif left > 1:
            earlier = expected_refills(data, vehicle, load)
        detour += (refills - earlier) * refill_trip(data, vehicle, stop)
        refills = earlier
    return detour


@inlined
def estimate_recourse(
    data: ProblemData, member: Member, slot: int, newcomer: int, after: int, bound: float
) -> float:
    """The route's expected detour, in the better direction if it may be turned freely.

    Pass `newcomer` 0 and `after` NOWHERE for the route as it is.
    """
    kind = type_of(member.routes[slot])
    vehicle = vehicle_of(data, member, slot)
    stops = member.routes[slot].stops + wp.where(after == NOWHERE, 0, 1)
    if stops <= 1:
        only = wp.where(after == NOWHERE, member.links[data.nodes + slot].next, newcomer)
        if stops == 0:
            only = 0
        return data.alone[kind, only] * refill_trip(data, vehicle, only)
    whole = member.routes[slot].cargo.cumulants + data.cumulants[newcomer]
    refills = expected_refills(data, vehicle, whole)
    if refills == 0.0:
        return 0.0
    detour = float(NEVER)
    for turned in range(wp.where(data.directed, 1, 2)):
        limit = wp.min(bound, detour)
        way = _from_the_end(data, member, slot, whole, refills, newcomer, after, turned == 1, limit)
        detour = wp.min(detour, way)
    return detour


@inlined
def _replay_own_days(
    data: ProblemData, member: Member, slot: int, backward: bool, lane: int
) -> float:
    vehicle = vehicle_of(data, member, slot)
    days = data.history_days
    detour = float(0.0)
    for first in range(4 * lane, days, 4 * lane_count()):
        node = data.nodes + slot
        load = wp.vec4()
        if USES.under_way:
            load = wp.vec4(data.cumulants[origin(data, vehicle, node)][0])
        refills = float(0.0)
        for _ in range(member.routes[slot].stops):
            node = following(member, node, backward)
            if reloads_before(data, member, node):
                load = wp.vec4()
                refills = 0.0
            needed = float(0.0)
            for day in range(4):
                if first + day < days:
                    load[day] = load[day] + data.history[node, first + day]
                    needed += wp.floor(load[day] * (scale_of(vehicle) / FULL))
            detour += (needed - refills) * refill_trip(data, vehicle, node)
            refills = needed
    return detour / float(days)


@inlined
def replay_days(data: ProblemData, member: Member, slot: int, turns: int, lane: int) -> None:
    """Scenarios are correlated, which cumulants cannot follow, so each lane plays some out."""
    detours = wp.vec2()
    for turned in range(turns):
        detour = total(_replay_own_days(data, member, slot, turned == 1, lane), lane)
        detours = wp.vec2(wp.where(turned == 0, detour, detours[0]), detour)
    if lane == 0:
        member.routes[slot].replayed = detours


@inlined
def measure_recourse(data: ProblemData, member: Member, slot: int, backward: bool) -> float:
    """The route's expected detour in one direction, summed afresh."""
    kind = type_of(member.routes[slot])
    vehicle = vehicle_of(data, member, slot)
    if data.history_days > 0:
        replayed = member.routes[slot].replayed
        return wp.where(backward, replayed[1], replayed[0])
    if wp.static(not USES.trips):
        whole = member.routes[slot].cargo.cumulants
        # A triangle's fourth cumulant is -0.6 times its variance squared.
        even = whole[3] > -0.6 * _DOMINANT * whole[1] * whole[1]
        if data.all_vary and member.routes[slot].stops >= _MANY_STOPS and even:
            most = expected_refills(data, vehicle, whole)
            return _from_the_end(data, member, slot, whole, most, 0, NOWHERE, backward, NEVER)
    node = data.nodes + slot
    load = wp.vec4()
    refills = float(0.0)
    detour = float(0.0)
    span = wp.vec2()
    widest = int(0)
    rest = wp.vec4()
    for position in range(member.routes[slot].stops):
        node = following(member, node, backward)
        first = position == 0 or reloads_before(data, member, node)
        if first:
            load = wp.vec4()
            span = wp.vec2()
            refills = 0.0
            widest = 0
            rest = wp.vec4()
            if USES.under_way:
                source = trip_origin(data, member, vehicle, node)
                load = data.cumulants[source]
                rest = load
                span = data.demand_ranges[source] * scale_of(data.vehicle_types[kind])
                first = load[0] == 0.0
        if USES.pickups:  # `alone` holds for a trip that has all its room
            aboard = member.aboard[node]
            collected = wp.max(aboard.before[0], aboard.after[0]) - aboard.loaded[0]
            vehicle = with_less_room(data.vehicle_types[kind], collected / data.largest_hold)
            first = first and collected <= 0.0
        wider = data.cumulants[node][1] > data.cumulants[widest][1]
        rest += data.cumulants[wp.where(wider, widest, node)]
        widest = wp.where(wider, node, widest)
        load += data.cumulants[node]
        span += data.demand_ranges[node] * scale_of(vehicle)
        needed = data.alone[kind, node]
        if not first and data.only_triangles and data.cumulants[widest][1] > _DOMINANT * load[1]:
            ends = data.demand_ranges[widest]
            triangle = wp.vec3(ends[0], data.cumulants[widest][0], ends[1]) * scale_of(vehicle)
            needed = dominated_refills(triangle, in_vehicle(data, vehicle, rest), span)
        elif not first:
            # The series knows no bounds, which matters most for the sum of a few triangles.
            least = wp.floor(span[0] * (1.0 / FULL))
            needed = wp.clamp(
                expected_refills(data, vehicle, load), least, wp.floor(span[1] * (1.0 / FULL))
            )
        detour += (needed - refills) * refill_trip(data, vehicle, node)
        refills = needed
    return detour
