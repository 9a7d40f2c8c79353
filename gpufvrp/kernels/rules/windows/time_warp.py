"""Schedules, cached along each route, so that an insertion is checked in constant time.

A late vehicle is set back to the deadline, and the time so gained is its time warp (Nagata, Bräysy
and Dullaert 2010).
"""

from __future__ import annotations

from typing import Any

import warp as wp

from gpufvrp.kernels.composition import hook
from gpufvrp.kernels.rules.windows.rule import WINDOWS, Window, start_of_service, window_table
from gpufvrp.kernels.rules.windows.segments import partners
from gpufvrp.kernels.rules.windows.setups import added_setup, note_setup, setup_at
from gpufvrp.kernels.rules.windows.several import Window32, before_any_gap, window_at
from gpufvrp.kernels.runtime import NEVER, fill
from gpufvrp.kernels.search.hooks import (
    describe_leg,
    describe_visit,
    estimate,
    keep_node,
    note_leg,
    price_place,
    retime,
    retime_around,
    urgency,
)
from gpufvrp.kernels.search.problem_data import ProblemData, VehicleType
from gpufvrp.kernels.search.routes.distances import strict_travel, travel, travel_to
from gpufvrp.kernels.search.routes.vehicles import origin, reloading_after, target, vehicle_of
from gpufvrp.kernels.search.state import LinkedRoute, Member, Place, Request, Verdict32
from gpufvrp.kernels.search.tables.problem_tables import SearchTables, lenient
from gpufvrp.kernels.templates import USES, Record, in_float32, inlined
from gpufvrp.kernels.walk import TIME, Leg, Visit

start_of_service32: Any = in_float32(start_of_service)


class StopClock(Record):
    drive: float  # to the next node
    leave: float
    latest: float  # the last arrival that adds no time warp further on
    warp_before: float  # up to and with this node
    warp_after: float  # from this node on


@WINDOWS.adds_to(ProblemData)
class WindowsData:
    windows: wp.array[Window32]  # with lenient deadlines
    strict_windows: wp.array[Window]


@WINDOWS.adds_to(VehicleType)
class WindowsType:
    deadline: float


@WINDOWS.adds_to(LinkedRoute)
class WindowsRoute:
    time_warp: float


@WINDOWS.adds_to(Member)
class WindowsMember:
    clocks: wp.array[StopClock]
    kept_clocks: wp.array[StopClock]


@WINDOWS.adds_to(Place)
class WindowsPlace:
    into: float  # the times of the two new legs
    onward: float
    gate: float  # the first arrival that releases allow, at the customer and after it
    onward_gate: float
    earlier_warp: float  # that waiting for the customer's goods adds before it


@WINDOWS.prepares
def _prepare(data: Any, tables: SearchTables) -> None:
    problem, columns = tables.problem, tables.vehicle_columns
    strict = window_table(problem, tables.order, problem.clock, time_warp=True)
    rough = strict.clone()
    rough[:, 1] = lenient(strict[:, 1])
    columns["deadline"] = lenient(columns["closing"]) if columns["hard_close"] else NEVER
    fill(data, windows=rough, strict_windows=strict, further_orders=4.0)
    fill(data, partners=tables.renumbered(partners(problem, tables.neighbours)))


@WINDOWS.on(describe_leg)
def _describe_leg(data: ProblemData, vehicle: VehicleType, here: int, there: int, leg: Leg) -> None:
    leg.time = strict_travel(data, here, there)


@WINDOWS.on(describe_visit)
def _describe_visit(data: ProblemData, customer: int, visit: Visit) -> None:
    visit.window = data.strict_windows[customer]


@WINDOWS.on(urgency)
def _urgency(data: ProblemData, customer: int, order: float) -> float:
    window = data.windows[customer]
    if order < 2.0:
        return window.opens - window.closes
    return wp.where(order < 3.0, -window.opens, window.closes)


@WINDOWS.on(note_leg)
def _note_leg(
    data: ProblemData, member: Member, vehicle: VehicleType, node: int, leg: wp.vec2i, reloads: bool
) -> None:
    time = travel(data, vehicle, wp.where(reloads, vehicle.home, leg[0]), leg[1])
    if reloads:
        time += travel_to(data, vehicle, vehicle.home, leg[0]) + vehicle.reload_time
    member.clocks[node].drive = time


@inlined
def driving_from(data: ProblemData, member: Member, vehicle: VehicleType, node: int) -> float:
    """The time at the wheel, up to the next node."""
    if USES.timetable:
        return member.paced[node].driving
    return member.clocks[node].drive - reloading_after(data, member, vehicle, node)


@inlined
def added_driving(data: ProblemData, member: Member, vehicle: VehicleType, place: Place) -> float:
    reloads = float((place.way + 1) // 2)  # on neither side, on one, or on both
    more = place.into + place.onward - reloads * vehicle.reload_time
    if USES.timetable:
        more -= member.paced[place.after].pause.duration
    return more - driving_from(data, member, vehicle, place.after)


@WINDOWS.on(keep_node)
def _keep_node(data: ProblemData, member: Member, node: int, keep: bool) -> None:
    if keep:
        member.kept_clocks[node] = member.clocks[node]
    else:
        member.clocks[node] = member.kept_clocks[node]


@inlined
def _released(arrival: float, gate: float) -> float:
    return wp.max(arrival, gate) if USES.trips else arrival


@inlined
def gate_of(member: Member, node: int) -> float:
    return member.trip_stops[node].gate if USES.trips else 0.0


@inlined
def arrival_at(member: Member, node: int, unhindered: float) -> float:
    return _released(unhindered, gate_of(member, node))


@inlined
def _from_before(member: Member, node: int) -> StopClock:
    """The node's clock as the one before sees it, with the wait for the trip's release."""
    clock = member.clocks[node]
    if USES.trips:
        gate = gate_of(member, node)
        clock.warp_after += wp.max(gate - clock.latest, 0.0)
        clock.latest = wp.max(clock.latest, gate)
    return clock


@inlined
def _setup(data: ProblemData, member: Member, slot: int, node: int) -> float:
    return setup_at(data, member, vehicle_of(data, member, slot), node) if USES.setups else 0.0


@inlined
def _push_forward(data: ProblemData, member: Member, slot: int, first: int, whole: bool) -> None:
    node = first
    while member.links[node].next < data.nodes:
        clock = member.clocks[node]
        fresh = node == first
        node = member.links[node].next
        arrival = arrival_at(member, node, clock.leave + clock.drive)
        window = window_at(data, node, arrival)
        leave = (
            start_of_service32(window, arrival) + window.service + _setup(data, member, slot, node)
        )
        warp = clock.warp_before + wp.max(arrival - window.deadline, 0.0)
        same = leave == member.clocks[node].leave and warp == member.clocks[node].warp_before
        member.clocks[node].leave = leave
        member.clocks[node].warp_before = warp
        if same and not (whole or fresh):
            return


@inlined
def _pull_backward(data: ProblemData, member: Member, slot: int, last: int, whole: bool) -> None:
    node = last
    while node < data.nodes:
        ahead = _from_before(member, member.links[node].next)
        window = data.windows[node]
        needed = ahead.latest - member.clocks[node].drive - window.service
        needed -= _setup(data, member, slot, node)
        latest = before_any_gap(data, node, start_of_service32(window, needed))
        warp = ahead.warp_after + wp.max(window.ready - needed, 0.0)
        same = latest == member.clocks[node].latest and warp == member.clocks[node].warp_after
        if same and not whole and node != last:
            break
        member.clocks[node].latest = latest
        member.clocks[node].warp_after = warp
        node = member.links[node].previous
    depot = data.nodes + slot
    first = _from_before(member, member.links[depot].next)
    late = wp.max(member.clocks[depot].leave + member.clocks[depot].drive - first.latest, 0.0)
    member.routes[slot].time_warp = first.warp_after + late


@WINDOWS.on(retime)
def _retime(data: ProblemData, member: Member, slot: int) -> None:
    depot = data.nodes + slot
    vehicle = vehicle_of(data, member, slot)
    member.clocks[depot].leave = vehicle.departure
    member.clocks[depot].latest = vehicle.deadline
    _push_forward(data, member, slot, depot, True)
    _pull_backward(data, member, slot, member.links[depot].previous, True)


@WINDOWS.on(retime_around)
def _retime_around(data: ProblemData, member: Member, slot: int, newcomer: int) -> None:
    """Only as far each way as the change is felt."""
    if USES.setups:  # the next stop's changes too
        _retime(data, member, slot)
    else:
        _push_forward(data, member, slot, member.links[newcomer].previous, False)
        _pull_backward(data, member, slot, newcomer, False)


@WINDOWS.on(estimate)
def _estimate(
    data: ProblemData, member: Member, vehicle: VehicleType, route: LinkedRoute, verdict: Verdict32
) -> None:
    verdict.violation[TIME] += route.time_warp


@hook
def time_legs(
    data: ProblemData, member: Member, vehicle: VehicleType, customer: int, place: Place
) -> None:
    """For a rule that makes the place's new legs take longer than the direct ways."""


@hook
def slow_legs(data: ProblemData, member: Member, customer: int, place: Place) -> None:
    """After that, for one by which they depend on the time of day."""


@inlined
def arrivals(data: ProblemData, member: Member, customer: int, place: Place) -> wp.vec2:
    """At the newcomer, and at the node after it."""
    arrival = _released(member.clocks[place.after].leave + place.into, place.gate)
    window = window_at(data, customer, arrival)
    onward = (
        start_of_service32(window, arrival) + window.service + added_setup(place) + place.onward
    )
    return wp.vec2(arrival, _released(onward, place.onward_gate))


@WINDOWS.on(price_place)
def _price_place(
    data: ProblemData, member: Member, vehicle: VehicleType, request: Request, place: Place
) -> None:
    customer = request.customer
    place.into = travel_to(data, vehicle, customer, origin(data, vehicle, place.after))
    place.onward = travel(data, vehicle, customer, target(data, vehicle, place.before))
    note_setup(data, vehicle, customer, place)
    time_legs(data, member, vehicle, customer, place)
    slow_legs(data, member, customer, place)
    times = arrivals(data, member, customer, place)
    late = wp.max(times[0] - data.windows[customer].deadline, 0.0)
    late += wp.max(times[1] - member.clocks[place.before].latest, 0.0)
    if USES.trips:
        late += place.earlier_warp
    warp = member.clocks[place.after].warp_before + late + member.clocks[place.before].warp_after
    warp -= member.routes[place.slot].time_warp
    if USES.several_windows:  # the sum is then only right for a route that is on time
        warp = wp.max(warp, 0.0)
    place.cost += request.penalty[TIME] * warp
