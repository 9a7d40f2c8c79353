"""A shipment is collected at one stop, and left at a later one of the same trip.

No plan of the search breaks this. The two stops are taken out together, and only the first waits
for a place. Each place for it is priced with the best that it leaves for the second, which is
inserted right afterwards.
"""

from __future__ import annotations

from typing import Any

import warp as wp

from gpufvrp.kernels.rules.pickups.rule import PICKUPS, aboard_at, too_high
from gpufvrp.kernels.rules.windows.setups import setup_after
from gpufvrp.kernels.rules.windows.several import window_at
from gpufvrp.kernels.rules.windows.time_warp import arrival_at, arrivals, start_of_service32
from gpufvrp.kernels.runtime import NEVER, fill
from gpufvrp.kernels.search.hooks import fixes_direction, price_place_fully
from gpufvrp.kernels.search.moves.unassigned import recall
from gpufvrp.kernels.search.problem_data import (
    RELOAD_AFTER,
    UNASSIGNED,
    ProblemData,
    VehicleType,
)
from gpufvrp.kernels.search.routes.distances import distance, distance_to, travel, travel_to
from gpufvrp.kernels.search.routes.linked_routes import set_aside
from gpufvrp.kernels.search.routes.vehicles import origin, reloads_before, target
from gpufvrp.kernels.search.state import (
    Counters,
    Member,
    Place,
    Request,
    added_excess,
    may_win,
)
from gpufvrp.kernels.search.tables.problem_tables import SearchTables
from gpufvrp.kernels.templates import USES, KernelRule, inlined
from gpufvrp.kernels.walk import COUNT, FORBIDDEN, LENGTH, LOAD, TIME
from gpufvrp.problem import rules

SHIPMENTS = KernelRule(
    "shipments", lambda problem: rules.SHIPMENT in problem.rules, needs=[PICKUPS]
)
_WHOLE = wp.constant(-1)


@SHIPMENTS.adds_to(ProblemData)
class ShipmentsData:
    deliver_to: wp.array[int]  # 0 for a stop that is in no shipment
    collect_from: wp.array[int]


@SHIPMENTS.adds_to(Counters)
class ShipmentsCounters:
    owes: bool  # a first stop has been inserted, and the second waits in its place


@SHIPMENTS.adds_to(Member)
class ShipmentsMember:
    marks: wp.array[int]  # 0, but while a route is checked


@SHIPMENTS.prepares
def _prepare(data: Any, tables: SearchTables) -> None:
    partners = tables.order.argsort()[tables.problem.partners[tables.order]]
    fill(data, deliver_to=partners[:, 0], collect_from=partners[:, 1])


@SHIPMENTS.on(fixes_direction)
def _fixes_direction(data: ProblemData) -> int:
    return 1


@inlined
def _set_parted_aside(data: ProblemData, member: Member, slot: int) -> None:
    node = member.links[data.nodes + slot].next
    trip = int(1)
    while node < data.nodes:
        trip += int(reloads_before(data, member, node))
        source = data.collect_from[node]
        if data.deliver_to[node] > 0:
            member.marks[node] = trip
        elif source > 0 and member.marks[source] == trip:
            member.marks[source] = _WHOLE
        node = member.links[node].next
    node = member.links[data.nodes + slot].next
    while node < data.nodes:
        ahead = member.links[node].next
        first = wp.where(data.deliver_to[node] > 0, node, data.collect_from[node])
        whole = member.marks[first] == _WHOLE
        if first > 0 and not whole:
            set_aside(data, member, node)
        if first != node or not whole:
            member.marks[first] = 0
        node = ahead


@inlined
def pair_up(data: ProblemData, member: Member) -> None:
    """After a ruin: of each shipment that is no longer whole, just the first stop is to wait."""
    for index in range(member.counters[0].touched):
        _set_parted_aside(data, member, member.touched[index])
    waiting = int(0)
    for index in range(member.counters[0].waiting):
        node = member.waiting[index]
        source = data.collect_from[node]
        partner = source + data.deliver_to[node]
        left_out = partner > 0 and member.links[partner].route == UNASSIGNED
        if left_out:
            recall(data, member, partner)
        if source == 0 or left_out:
            member.waiting[waiting] = wp.where(source > 0, source, node)
            waiting += 1
    member.counters[0].waiting = waiting


@inlined
def _second_entry(
    data: ProblemData, member: Member, vehicle: VehicleType, request: Request, slot: int
) -> float:
    second = data.deliver_to[request.customer]
    cost = float(0.0)
    if USES.skills:
        if data.on.skills:
            misfit = data.unfit[member.routes[slot].vehicle_type, second]
            cost += request.penalty[COUNT] * FORBIDDEN * float(int(misfit))
    if USES.max_stops:
        surplus = float(member.routes[slot].stops + 2) > vehicle.max_stops
        cost += wp.where(surplus, request.penalty[COUNT], 0.0)
    return cost


@SHIPMENTS.on(price_place_fully)
def _price_second_stop(
    data: ProblemData, member: Member, vehicle: VehicleType, request: Request, place: Place
) -> None:
    """By its legs, its load and its windows. The other rules have their say when it is inserted."""
    second = data.deliver_to[request.customer]
    if second == 0 or not may_win(place):
        return
    place.cost += _second_entry(data, member, vehicle, request, place.slot)
    best = place.bound + place.relief - place.cost
    found = bool(False)
    aboard = aboard_at(data, member, place)
    amount = data.handling[request.customer].shipped
    level = aboard.level
    peak = wp.max(aboard.before, aboard.after)
    too_long = member.routes[place.slot].length + place.longer - vehicle.max_distance
    here = request.customer
    ahead = place.before
    reloads = USES.trips and place.way & RELOAD_AFTER != 0
    timed = bool(False)
    clock = float(0.0)
    drive = float(0.0)
    warp = float(0.0)  # so far, less all that the first stop has been charged for
    late_cost = float(0.0)
    time_cost = float(0.0)
    if USES.windows:
        timed = data.on.windows
        if timed:
            times = arrivals(data, member, here, place)
            window = window_at(data, here, times[0])
            clock = start_of_service32(window, times[0]) + window.service
            clock += setup_after(data, origin(data, vehicle, place.after), here)
            drive = place.onward
            warp = -wp.max(times[1] - member.clocks[ahead].latest, 0.0)
            warp -= member.clocks[ahead].warp_after
            late_cost = wp.where(data.on.window_prices, vehicle.late_cost, 0.0)
    if USES.duration:
        time_cost = vehicle.time_cost
    if USES.work_costs:
        time_cost += vehicle.driving_cost
    going = bool(True)
    while going:
        crowding = too_high(vehicle, wp.max(peak, level + amount)) - too_high(vehicle, peak)
        floor = request.penalty[LOAD] * crowding  # no later place costs less
        there = wp.where(reloads, vehicle.home, target(data, vehicle, ahead))
        direct = distance(data, here, there)
        longer = distance_to(data, second, here) + distance(data, second, there) - direct
        cost = (
            floor + vehicle.rate * longer + request.penalty[LENGTH] * added_excess(too_long, longer)
        )
        if USES.windows:
            if timed:
                floor += request.penalty[TIME] * wp.max(clock - data.windows[second].deadline, 0.0)
                if cost < best:
                    into = travel_to(data, vehicle, second, here)
                    window = window_at(data, second, clock + into)
                    onward = (
                        travel(data, vehicle, second, there)
                        + drive
                        - travel(data, vehicle, here, there)
                    )
                    leave = start_of_service32(window, clock + into) + window.service
                    leave += setup_after(data, here, second) + setup_after(data, second, there)
                    before = wp.where(
                        here == request.customer, origin(data, vehicle, place.after), here
                    )
                    leave -= setup_after(data, before, there)
                    late = wp.max(clock + into - window.deadline, 0.0)
                    late += wp.max(leave + onward - member.clocks[ahead].latest, 0.0)
                    late += warp + member.clocks[ahead].warp_after
                    cost += request.penalty[TIME] * wp.max(late, 0.0)
                    cost += late_cost * wp.max(clock + into - window.closes, 0.0)
                    cost += time_cost * (into + window.service + onward - drive)
        if cost <= best:
            best = cost
            found = True
        going = ahead < data.nodes and not reloads and floor < best
        if going:
            setup = setup_after(data, here, ahead)
            here = ahead
            ahead = member.links[here].next
            reloads = reloads_before(data, member, ahead)
            level = wp.max(level, member.aboard[here].level)
            if USES.windows:
                if timed:
                    arrival = arrival_at(member, here, clock + drive)
                    window = window_at(data, here, arrival)
                    warp += wp.max(arrival - window.deadline, 0.0)
                    clock = start_of_service32(window, arrival) + window.service + setup
                    drive = member.clocks[here].drive
    place.cost = wp.where(found, place.cost + best, NEVER)
