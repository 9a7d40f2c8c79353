"""Changes to trips that no insertion would make."""

from __future__ import annotations

import warp as wp

from gpufvrp.kernels.rules.trips.rule import trip_departure
from gpufvrp.kernels.search.problem_data import RELOAD_AFTER, ProblemData
from gpufvrp.kernels.search.routes.linked_routes import connect, link_after, touch, unlink
from gpufvrp.kernels.search.routes.vehicles import vehicle_of
from gpufvrp.kernels.search.state import Member
from gpufvrp.kernels.templates import inlined


@inlined
def _set_reload(data: ProblemData, member: Member, node: int, reload: int) -> None:
    link = member.links[node]
    if node < data.nodes and link.previous < data.nodes:
        touch(member, link.route)
        member.trip_stops[node].reload = reload
        before = member.links[link.previous].leg
        vehicle = vehicle_of(data, member, link.route)
        added = connect(data, member, vehicle, link.previous, node) - before
        member.routes[link.route].length = member.routes[link.route].length + added


@inlined
def _after_trip(data: ProblemData, member: Member, head: int) -> int:
    node = head
    while node < data.nodes and member.trip_stops[node].head == head:
        node = member.links[node].next
    return node


@inlined
def move_reload(data: ProblemData, member: Member, centre: int, seed: wp.uint32) -> None:
    """Drop the reload before or after the trip, add one before `centre`, or do both."""
    state = seed
    slot = member.links[centre].route
    head = member.trip_stops[centre].head
    dropped = wp.where(wp.randf(state) < 0.5, head, _after_trip(data, member, head))
    choice = wp.randf(state)
    if choice < 0.6 or member.routes[slot].trip_count >= vehicle_of(data, member, slot).trips:
        _set_reload(data, member, dropped, 0)
    if choice > 0.3:
        _set_reload(data, member, centre, 1)


@inlined
def _carry_trips(data: ProblemData, member: Member, head: int, end: int, behind: int) -> None:
    node = head
    after = behind
    while node != end:
        customer = node
        node = member.links[node].next
        unlink(data, member, customer)
        begins = int(member.trip_stops[customer].head == customer)
        link_after(data, member, customer, after, begins | RELOAD_AFTER)
        after = customer


@inlined
def hand_over_trip(
    data: ProblemData, member: Member, centre: int, slot: int, seed: wp.uint32
) -> None:
    """Give the trip to the route in `slot` at about its own time, perhaps for one of that route's.

    At times the later trips go along.
    """
    state = seed
    home = member.links[centre].route
    head = member.trip_stops[centre].head
    vehicle = vehicle_of(data, member, slot)
    rival = member.links[data.nodes + slot].next
    by_time = data.on.windows and slot != home and wp.randf(state) < 0.8
    last = member.links[_after_trip(data, member, head)].previous
    while rival < data.nodes:
        onward = _after_trip(data, member, rival)
        done = wp.randf(state) * float(member.routes[slot].trip_count + 1) < 1.5
        if by_time:
            left = trip_departure(data, member, vehicle_of(data, member, home), head)
            moment = wp.lerp(left, member.clocks[last].leave, wp.randf(state))
            ends = member.clocks[member.links[onward].previous].leave
            done = 0.5 * (trip_departure(data, member, vehicle, rival) + ends) > moment
        if done:
            break
        rival = onward
    behind = member.links[rival].previous
    if rival == head or behind == last:
        return
    swaps = slot != home and rival < data.nodes and wp.randf(state) < 0.6
    tails = slot != home and wp.randf(state) < 0.4
    rival_end = wp.where(tails, data.nodes + slot, _after_trip(data, member, rival))
    end = wp.where(tails, data.nodes + home, member.links[last].next)
    vacated = member.links[head].previous
    for turn in range(wp.where(swaps, 2, 1)):
        first = wp.where(turn == 0, head, rival)
        until = wp.where(turn == 0, end, rival_end)
        _carry_trips(data, member, first, until, wp.where(turn == 0, behind, vacated))
