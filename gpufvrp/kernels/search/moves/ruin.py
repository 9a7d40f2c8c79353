"""Taking a plan apart: string removals (Christiaens and Vanden Berghe's SISR) and tail exchange."""

from __future__ import annotations

import math

import warp as wp

from gpufvrp.kernels.flat import prefetch
from gpufvrp.kernels.lanes import (
    barrier,
    count,
    count_before,
    from_lane,
    lane_count,
    peers,
    running_total,
    sortable,
    votes,
)
from gpufvrp.kernels.runtime import NEVER
from gpufvrp.kernels.search.hooks import urgency
from gpufvrp.kernels.search.problem_data import ProblemData
from gpufvrp.kernels.search.routes.chains import carry, take_out
from gpufvrp.kernels.search.state import Member
from gpufvrp.kernels.templates import USES, inlined
from gpufvrp.problem.under_way.bindings import Goods

_REMOVED = wp.constant(6.5)  # customers a step, on average
_LONGEST_STRING = wp.constant(6.5)
_SCATTERED_STRING = wp.constant(1.5)  # the longest, on a step that takes a little from many routes
_SPLIT_RATE = wp.constant(0.3)  # the share of strings whose middle is spared
_BY_ABSENCE = wp.constant(0.5)  # of the steps of a squeeze
_ABOARD = wp.constant(int(Goods.ABOARD))
_SPARED = wp.constant(1 / math.log(0.95))  # from the chance of sparing one stop more


@inlined
def _remove_string(
    data: ProblemData, member: Member, anchor: int, size: int, listed_at: int, seed: wp.uint32
) -> None:
    """Remove adjacent stops around `anchor`, at times sparing a few in their middle."""
    state = seed
    stops = member.routes[member.links[anchor].route].stops
    spared = int(0)
    if size > 1 and size < stops and wp.randf(state) < _SPLIT_RATE:
        spared = wp.min(1 + int(wp.log(1.0 - wp.randf(state)) * _SPARED), stops - size)
    # The string grows back from the anchor and then forward, as far as the route allows.
    behind = int(wp.randf(state) * float(size + spared))
    last = anchor
    ahead = int(0)
    while ahead + behind < size + spared - 1:
        node = member.links[last].next
        if node >= data.nodes:
            break
        last = node
        ahead += 1
    first = anchor
    for _ in range(size + spared - 1 - ahead):
        node = member.links[first].previous
        if node >= data.nodes:
            break
        first = node
    piece = wp.where(spared > 0, 1 + int(wp.randf(state) * float(size - 1)), size)
    done = int(0)
    while done < size:
        for _ in range(wp.where(done > 0, spared, 0)):
            first = member.links[first].next
        first = take_out(data, member, first, piece, listed_at + done)
        done += piece
        piece = size - done


@inlined
def remove_strings(
    data: ProblemData, member: Member, centre: int, customers: int, seed: wp.uint32, lane: int
) -> int:
    """One string from each of a few routes near `centre`, each taken by a lane of its own.

    Returns how many customers now wait.
    """
    state = seed
    counters = member.counters[0]
    longest = wp.where(counters.scattered, _SCATTERED_STRING, _LONGEST_STRING)
    longest = wp.min(longest, float(customers) / float(wp.max(counters.routes, 1)))
    left = 1 + int(wp.randf(state) * wp.max(4.0 * _REMOVED / (1.0 + longest) - 1.0, 1.0))
    waiting = int(counters.waiting)
    touched = int(counters.touched)
    for first in range(0, data.neighbour_count, lane_count()):
        anchor = data.neighbours[centre, wp.min(first + lane, data.neighbour_count - 1)]
        slot = member.links[anchor].route
        route = member.routes[wp.max(slot, 0)]
        nearest = count_before(peers(slot, lane), lane) == 0
        fresh = nearest and slot >= 0 and not route.cut
        offered = votes(fresh, lane)
        if offered != 0:
            chosen = fresh and count_before(offered, lane) < left
            forked = state + wp.uint32(anchor)
            size = 1 + int(wp.randf(forked) * wp.min(float(route.stops), longest))
            size = wp.where(chosen, wp.min(size, route.stops), 0)
            listed = running_total(size, lane)
            untouched = votes(chosen and not route.touched, lane)
            barrier()
            if chosen:
                if not route.touched:
                    member.touched[touched + count_before(untouched, lane)] = slot
                member.routes[slot].touched = True
                member.routes[slot].cut = True
                _remove_string(data, member, anchor, size, waiting + listed - size, forked)
            barrier()
            waiting += from_lane(listed, lane_count() - 1, lane)
            touched += count(untouched)
            left -= count(offered)
            if left <= 0:
                break
    barrier()
    if lane == 0:
        member.counters[0].waiting = waiting
        member.counters[0].touched = touched
    return waiting


@inlined
def exchange_tails(data: ProblemData, member: Member, centre: int, seed: wp.uint32) -> None:
    """Let a close customer of another route follow `centre`, and swap what hangs on (2-opt*)."""
    state = seed
    link = member.links[centre]
    for _ in range(wp.where(data.neighbour_count > 1, 6, 0)):
        rank = 1 + int(wp.randf(state) * float(wp.min(data.neighbour_count - 1, 12)))
        partner = data.neighbours[centre, rank]
        other = member.links[partner]
        if other.route >= 0 and other.route != link.route:
            crossed = not data.directed and wp.randf(state) < 0.5
            depot = member.links[data.nodes + other.route]
            first = wp.where(crossed, depot.next, partner)
            last = wp.where(crossed, partner, depot.previous)
            own_last = member.links[data.nodes + link.route].previous
            behind = centre
            for _ in range(wp.where(own_last == centre, 1, 2)):
                carry(data, member, first, last, behind, crossed)
                first = link.next
                last = own_last
                behind = wp.where(crossed, data.nodes + other.route, other.previous)
            return


@inlined
def open_route(data: ProblemData, member: Member, centre: int, seed: wp.uint32) -> None:
    """Give the spare vehicle one end of the route through `centre`.

    Greedy insertion alone never does this, since no single customer pays for a whole trip.
    """
    state = seed
    spare = member.counters[0].spare
    slot = member.links[centre].route
    if spare >= 0:
        head = wp.randf(state) < 0.5
        if USES.trips:
            head = head and member.routes[slot].trip_count == 1
        depot = member.links[data.nodes + slot]
        first = wp.where(head, depot.next, centre)
        last = wp.where(head, centre, depot.previous)
        carry(data, member, first, last, data.nodes + spare, False)


@inlined
def _rank(data: ProblemData, customer: int, order: float, chance: float) -> float:
    """Customers of higher rank are inserted first."""
    if order < 4.0:
        return chance
    if order < 8.0:
        return data.load[customer]
    if order < 10.0:
        return data.remoteness[customer]
    if order < 11.0:
        return -data.remoteness[customer]
    return urgency(data, customer, order - 11.0)


@inlined
def order_waiting(
    data: ProblemData, member: Member, waiting: int, seed: wp.uint32, lane: int
) -> None:
    """Each customer goes to the place that the number of lower ranks gives it."""
    state = seed
    order = wp.randf(state) * (11.0 + data.further_orders)
    by_absence = wp.randf(state) < _BY_ABSENCE if USES.fleet else False
    for index in range(lane, waiting, lane_count()):
        customer = member.waiting[index]
        forked = state + wp.uint32(index)
        for column in range(0, wp.min(lane_count(), data.scanned + 1), 8):
            prefetch(data.neighbours, customer, column)
        urgent = _rank(data, customer, order, wp.randf(forked))
        if USES.fleet:
            if member.counters[0].squeezing and by_absence:
                urgent = member.absences[customer] * (1.0 + wp.randf(forked))
        if USES.under_way:  # a trip that has left comes back first, or a later one takes its place
            if data.goods[customer] >= _ABOARD:
                urgent = NEVER * (float(data.goods[customer]) + wp.randf(forked))
        rank = sortable(wp.cast(urgent, wp.int32))
        # The customer stands in the low bits, behind a tie-break.
        low = wp.int64(((index & 2047) << 20) | customer)
        member.ranked[index] = (wp.int64(rank) << wp.int64(32)) | low
    barrier()
    for index in range(lane, waiting, lane_count()):
        key = member.ranked[index]
        place = int(0)
        other = int(0)
        while other < waiting:
            place += int(member.ranked[other] < key)
            other += 1
        member.waiting[place] = int(key & wp.int64(0xFFFFF))
