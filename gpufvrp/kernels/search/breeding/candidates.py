"""The exchanges that make two customers adjacent, and sifting them by legs and loads alone.

A pair has two sides: the one may come to follow the other, or to go before it. `backward` says
the latter, and then every route is read from its end.
"""

from __future__ import annotations

import warp as wp

from gpufvrp.kernels.search.breeding.exchanges import Chain, Exchange
from gpufvrp.kernels.search.problem_data import ProblemData, VehicleType
from gpufvrp.kernels.search.routes.distances import distance, distance_to
from gpufvrp.kernels.search.routes.linked_routes import following
from gpufvrp.kernels.search.routes.vehicles import day_capacity, origin, target, vehicle_of
from gpufvrp.kernels.search.state import Member
from gpufvrp.kernels.templates import Record, inlined
from gpufvrp.kernels.walk import LOAD

# What goes beside the other: the one, the one with the next stop, or all that follow it, for all
# that follow the other. The last two may also be taken from the one backward, and turned.
_ONE, _TWO, _END, _TWO_TURNED, _END_TURNED = (wp.constant(kind) for kind in range(5))
_FETCH = wp.constant(5)  # the other goes beside the one
_DISPLACE = wp.constant(6)  # the one changes places with the stop beside the other
SWAP = wp.constant(7)  # the two change routes
_SWAP_REACH = wp.constant(16)  # places, each way from the stop that leaves


class Spot(Record):
    """A customer in its route. Pairs are (forward, backward)."""

    customer: int
    slot: int
    beside: wp.vec2i
    legs: wp.vec2
    saving: float  # in length, without it
    load: float
    room: float  # for more load; negative on a route that has too much
    slack: float  # the most that a move could save of all but the route's driving


@inlined
def _leg(data: ProblemData, vehicle: VehicleType, here: int, there: int, backward: bool) -> float:
    """`here` is a customer, whose row of the matrix is read."""
    if backward:
        return distance_to(data, here, origin(data, vehicle, there))
    return distance(data, here, target(data, vehicle, there))


@inlined
def _any_leg(
    data: ProblemData, vehicle: VehicleType, here: int, there: int, backward: bool
) -> float:
    start = origin(data, vehicle, wp.where(backward, there, here))
    return distance(data, start, target(data, vehicle, wp.where(backward, here, there)))


@inlined
def spot_of(data: ProblemData, member: Member, customer: int) -> Spot:
    link = member.links[customer]
    vehicle = vehicle_of(data, member, link.route)
    quote = member.quotes[link.route]
    spot = Spot()
    spot.customer = customer
    spot.slot = link.route
    spot.beside = wp.vec2i(link.next, link.previous)
    spot.legs = wp.vec2(link.leg, member.links[link.previous].leg)
    spot.saving = (
        spot.legs[0] + spot.legs[1] - _any_leg(data, vehicle, link.previous, link.next, False)
    )
    spot.load = data.load[customer]
    spot.room = day_capacity(vehicle) - member.routes[link.route].cargo.load
    spot.slack = quote.further + wp.dot(member.counters[0].penalty, quote.violation)
    spot.slack += wp.where(member.routes[link.route].stops <= 2, vehicle.fixed_cost, 0.0)
    return spot


@inlined
def _allowance(member: Member, one: Spot, other: Spot, shifted: float) -> float:
    """The most that the legs may add, if so much load goes from the one's route to the other's."""
    over = wp.max(-shifted - one.room, 0.0) + wp.max(shifted - other.room, 0.0)
    if one.slot == other.slot:
        return one.slack - member.counters[0].penalty[LOAD] * wp.max(-one.room, 0.0)
    return one.slack + other.slack - member.counters[0].penalty[LOAD] * over


@inlined
def _load_from(data: ProblemData, member: Member, node: int, backward: bool) -> float:
    if node >= data.nodes:
        return 0.0
    return member.heads[node].cargo.load if backward else member.tails[node].cargo.load


@inlined
def sifted(data: ProblemData, member: Member, one: Spot, other: Spot, backward: bool) -> int:
    """A bit for each kind of exchange that may pay."""
    vehicle = vehicle_of(data, member, one.slot)
    theirs = vehicle_of(data, member, other.slot)
    apart = one.slot != other.slot
    beside = wp.where(backward, other.beside[1], other.beside[0])
    if beside == one.customer:
        return 0
    joined = _leg(data, theirs, one.customer, other.customer, not backward)
    opening = theirs.rate * (joined - wp.where(backward, other.legs[1], other.legs[0]))
    change = opening + theirs.rate * _leg(data, theirs, one.customer, beside, backward)
    kinds = (
        int(change - vehicle.rate * one.saving < _allowance(member, one, other, one.load)) << _ONE
    )

    behind = wp.where(backward, one.beside[0], one.beside[1])
    left = wp.where(backward, one.legs[0], one.legs[1])
    longer = joined + _leg(data, vehicle, other.customer, behind, not backward) - left
    change = vehicle.rate * longer - theirs.rate * other.saving
    kinds |= int(change < _allowance(member, one, other, -other.load)) << _FETCH

    if data.directed and apart and beside < data.nodes:
        further = following(member, beside, backward)
        ahead = wp.where(backward, one.beside[1], one.beside[0])
        there = _leg(data, theirs, one.customer, further, backward)
        there -= _leg(data, theirs, beside, further, backward)
        here = _leg(data, vehicle, beside, behind, not backward) + _leg(
            data, vehicle, beside, ahead, backward
        )
        change = opening + theirs.rate * there + vehicle.rate * (here - one.legs[0] - one.legs[1])
        shifted = one.load - data.load[beside]
        kinds |= int(change < _allowance(member, one, other, shifted)) << _DISPLACE

    their_end = _load_from(data, member, beside, backward)
    for turned in range(wp.where(data.directed, 1, 2)):
        outward = backward != (turned == 1)
        second = wp.where(outward, one.beside[1], one.beside[0])
        behind = wp.where(outward, one.beside[0], one.beside[1])
        left = wp.where(outward, one.legs[0], one.legs[1])
        if second < data.nodes and second != other.customer and second != beside:
            ahead = following(member, second, outward)
            shorter = left + _leg(data, vehicle, second, ahead, outward)
            shorter -= _any_leg(data, vehicle, behind, ahead, outward)
            change = opening + theirs.rate * _leg(data, theirs, second, beside, backward)
            allowance = _allowance(member, one, other, one.load + data.load[second])
            kinds |= int(change - vehicle.rate * shorter < allowance) << (_TWO + 2 * turned)
        if apart or (turned == 1 and behind != other.customer):
            change = opening + vehicle.rate * (
                _any_leg(data, vehicle, behind, beside, outward) - left
            )
            shifted = _load_from(data, member, one.customer, outward) - their_end
            kinds |= int(change < _allowance(member, one, other, shifted)) << (_END + 2 * turned)
    return kinds


@inlined
def swap_places(data: ProblemData, member: Member, one: Spot, other: Spot) -> wp.vec2i:
    """SWAP* (Vidal 2022): each one's shortest place in the other's route, or 0 if none pays."""
    left = _allowance(member, one, other, one.load - other.load)
    left += vehicle_of(data, member, one.slot).rate * one.saving
    left += vehicle_of(data, member, other.slot).rate * other.saving
    places = wp.vec2i()
    turn = int(0)
    while turn < 2 and left > 0.0:
        customer = wp.where(turn == 0, one.customer, other.customer)
        leaving = wp.where(turn == 0, other, one)
        vehicle = vehicle_of(data, member, leaving.slot)
        place = int(leaving.beside[1])
        shortest = _leg(data, vehicle, customer, place, True) + _leg(
            data, vehicle, customer, leaving.beside[0], False
        )
        shortest += leaving.saving - leaving.legs[0] - leaving.legs[1]
        for side in range(2):
            node = int(leaving.beside[side])
            steps = int(0)
            while node < data.nodes and steps < _SWAP_REACH:
                further = following(member, node, side == 1)
                after = wp.where(side == 1, further, node)
                detour = _leg(data, vehicle, customer, node, side == 0) - member.links[after].leg
                detour += _leg(data, vehicle, customer, further, side == 1)
                place = wp.where(detour < shortest, after, place)
                shortest = wp.min(detour, shortest)
                node = further
                steps += 1
        places[turn] = place
        left -= vehicle.rate * shortest
        turn += 1
    return wp.where(left > 0.0, places, wp.vec2i())


@inlined
def _chain(start: int, end: int, backward: bool, onto: int) -> Chain:
    return Chain(wp.where(backward, end, start), wp.where(backward, start, end), onto)


@inlined
def _reversal(member: Member, one: int, other: int, backward: bool) -> Exchange:
    """2-opt, which breaks the legs on the same side of both."""
    in_order = member.heads[one].stops < member.heads[other].stops
    first = wp.where(in_order, one, other)
    last = wp.where(in_order, other, one)
    first = wp.where(backward, first, member.links[first].next)
    last = wp.where(backward, member.links[last].previous, last)
    return Exchange(0.0, Chain(first, last, member.links[first].previous), Chain(), True)


@inlined
def exchange_of(
    data: ProblemData,
    member: Member,
    one: Spot,
    other: Spot,
    kind: int,
    backward: bool,
    places: wp.vec2i,
) -> Exchange:
    """One that has passed `sifted`, or a swap to these places."""
    turned = kind == _TWO_TURNED or kind == _END_TURNED
    outward = backward != turned
    beside = wp.where(backward, other.beside[1], other.beside[0])
    given = Chain(one.customer, one.customer, wp.where(backward, beside, other.customer))
    taken = Chain()
    if kind == SWAP:
        given.onto = places[0]
        taken = Chain(other.customer, other.customer, places[1])
    elif kind == _FETCH:
        given = Chain(
            other.customer, other.customer, wp.where(backward, one.customer, one.beside[1])
        )
    elif kind == _DISPLACE:
        given.onto = member.links[beside].previous
        taken = Chain(beside, beside, one.beside[1])
    elif kind == _TWO or kind == _TWO_TURNED:
        given = _chain(one.customer, following(member, one.customer, outward), outward, given.onto)
    elif kind != _ONE:
        if one.slot == other.slot:
            return _reversal(member, one.customer, other.customer, backward)
        home = data.nodes + one.slot
        their_home = data.nodes + other.slot
        onto = wp.where(backward, their_home, other.customer)
        given = _chain(one.customer, following(member, home, not outward), outward, onto)
        if beside < data.nodes:
            onto = wp.where(outward, home, one.beside[1])
            taken = _chain(beside, following(member, their_home, not backward), backward, onto)
    return Exchange(0.0, given, taken, turned)
