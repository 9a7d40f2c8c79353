"""Looking for a customer's best place. The lanes share the work."""

from __future__ import annotations

import warp as wp

from gpufvrp.kernels.lanes import lane_count
from gpufvrp.kernels.runtime import NEVER
from gpufvrp.kernels.search.hooks import (
    most_relief,
    opening_reward,
    price_place,
    price_place_fully,
    relief,
)
from gpufvrp.kernels.search.moves.entry_costs import entry_of
from gpufvrp.kernels.search.moves.insertions import beats, cheapest_of_lanes
from gpufvrp.kernels.search.problem_data import NOWHERE, RELOAD_AFTER, RELOAD_BEFORE, ProblemData
from gpufvrp.kernels.search.routes.distances import length_through
from gpufvrp.kernels.search.routes.vehicles import reloads_before, vehicle_of
from gpufvrp.kernels.search.state import Insertion, Member, Place, Request, TripEntry, may_win
from gpufvrp.kernels.templates import USES, always_inlined, inlined

_NEAREST = wp.constant(8)  # neighbours that are always tried


@inlined
def _blinks(request: Request, place: int) -> bool:
    # A hash of the place, so that it does not matter which lane looks, or when.
    return wp.uint32(place + request.salt) * wp.uint32(1640531527) < request.blink


@always_inlined
def _consider(
    data: ProblemData,
    member: Member,
    request: Request,
    after: int,
    way: int,
    entry: TripEntry,
    best: Insertion,
) -> Insertion:
    """The better of `best` and the place behind `after`."""
    link = member.links[after]
    vehicle = vehicle_of(data, member, entry.slot)
    place = Place()
    place.slot = entry.slot
    place.after = after
    place.before = link.next
    place.way = way
    place.bound = best.cost
    place.longer = length_through(data, vehicle, request.customer, after, link.next, way) - link.leg
    last = link.next >= data.nodes
    if USES.trips:
        last = last or way & RELOAD_AFTER != 0
    place.cost = entry.cost - wp.where(last, entry.saving, 0.0) + entry.vehicle.rate * place.longer
    place.relief = relief(data, member, link.next)
    if not may_win(place):
        return best
    price_place(data, member, vehicle, request, place)
    price_place_fully(data, member, vehicle, request, place)
    insertion = Insertion(place.cost, after, way)
    if beats(insertion, best) and not _blinks(request, after + 100003 * way):
        return insertion
    return best


@always_inlined
def scan_neighbours(
    data: ProblemData, member: Member, request: Request, lane: int, start: Insertion
) -> Insertion:
    """The places beside the nearest customers, for as long as they are near enough to win.

    Where there are several lanes, two share a neighbour and each takes one side of it.
    """
    best = start
    # These are the hottest loops, and Warp's `range` costs a few instructions a turn.
    first = int(1)
    while first <= data.scanned:
        if first > _NEAREST and out_of_reach(data, request, first, best):
            break
        rank = wp.where(lane_count() == 1, first, wp.min(first + (lane >> 1), data.scanned))
        first += wp.max(lane_count() // 2, 1)
        neighbour = data.neighbours[request.customer, rank]
        link = member.links[neighbour]
        if link.route >= 0:
            entry = entry_of(data, member, request, link.route, neighbour)
            if entry.cost - entry.saving <= best.cost:
                side = int(lane & 1)
                while side < wp.where(lane_count() == 1, 2, (lane & 1) + 1):
                    after = wp.where(side == 0, neighbour, link.previous)
                    way = int(0)
                    if reloads_before(data, member, wp.where(side == 0, link.next, neighbour)):
                        way = wp.where(side == 0, RELOAD_AFTER, RELOAD_BEFORE)
                    best = _consider(data, member, request, after, way, entry, best)
                    side += 1
        best = cheapest_of_lanes(lane, best)
    return best


@inlined
def out_of_reach(data: ProblemData, request: Request, rank: int, best: Insertion) -> bool:
    return data.reach[request.customer, rank] > best.cost


@always_inlined
def scan_routes(
    data: ProblemData, member: Member, request: Request, lane: int, start: Insertion
) -> Insertion:
    """Every place. Of the empty routes only the spare one is tried, and none with a fleet."""
    best = start
    spare = NOWHERE if USES.fleet else member.counters[0].spare
    slot = int(lane)
    while slot < member.counters[0].open_slots:
        stops = member.routes[slot].stops
        if stops > 0 or slot == spare:
            if USES.trips:
                best = _scan_trips(data, member, request, slot, best)
            else:
                entry = entry_of(data, member, request, slot, NOWHERE)
                if entry.cost - entry.saving - most_relief(data, member, slot) <= best.cost:
                    after = data.nodes + slot
                    for _ in range(stops + 1):
                        best = _consider(data, member, request, after, 0, entry, best)
                        after = member.links[after].next
        slot += lane_count()
    return best


@always_inlined
def _scan_trips(
    data: ProblemData, member: Member, request: Request, slot: int, start: Insertion
) -> Insertion:
    """At each trip in turn: the places within it, and a trip of the customer's own before it."""
    best = start
    depot = data.nodes + slot
    head = member.links[depot].next
    alone = member.routes[slot].trip_count < vehicle_of(data, member, slot).trips
    may_add = alone
    while alone or head != depot:
        entry = entry_of(data, member, request, slot, wp.where(alone, NOWHERE, head))
        hopeful = entry.cost - entry.saving - most_relief(data, member, slot) <= best.cost
        after = member.links[head].previous
        way = wp.where(after == depot, 0, RELOAD_BEFORE)
        going = bool(True)
        while going:
            ahead = member.links[after].next
            going = not alone and ahead != depot and member.trip_stops[ahead].head == head
            if not going and ahead != depot:
                way = way | RELOAD_AFTER
            if hopeful:
                best = _consider(data, member, request, after, way, entry, best)
            after = ahead
            way = 0
        if not alone:
            head = after
        alone = may_add and not alone
    return best


@always_inlined
def scan_onward(data: ProblemData, member: Member, request: Request, first: int) -> Insertion:
    """The places after the stop `first`, in its trip. One of them is always taken."""
    entry = entry_of(data, member, request, member.links[first].route, first)
    entry.cost = 0.0
    best = Insertion(0.5 * NEVER, first, 0)
    after = first
    going = bool(True)
    while going:
        ahead = member.links[after].next
        way = wp.where(reloads_before(data, member, ahead), RELOAD_AFTER, 0)
        going = ahead < data.nodes and way == 0
        if after == first:
            best.way = way
        best = _consider(data, member, request, after, way, entry, best)
        after = ahead
    return best


@inlined
def scan_vehicles(
    data: ProblemData, member: Member, request: Request, lane: int, start: Insertion
) -> Insertion:
    """A new route, with each type that is idle. The insertion's `way` is the type."""
    best = start
    spare = member.counters[0].spare
    reward = opening_reward(data, member)
    if spare == NOWHERE or data.cheapest_solo[request.customer] - reward > best.cost:
        return best
    for kind in range(lane, data.type_count, lane_count()):
        if member.idle[kind] > 0 and not _blinks(request, -1 - kind):
            solo = data.solos[request.customer, kind]
            cost = solo.cost + wp.dot(request.penalty, solo.violation) - reward
            insertion = Insertion(cost, data.nodes + spare, kind)
            if beats(insertion, best):
                best = insertion
    return cheapest_of_lanes(lane, best)
