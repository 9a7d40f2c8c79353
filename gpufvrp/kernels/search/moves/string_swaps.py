"""Moves of long strings, which removing and inserting a few customers does not find.

Each is first priced by its legs and loads, and made only if that is within the step's threshold.
"""

from __future__ import annotations

import warp as wp

from gpufvrp.kernels.search.problem_data import ProblemData, VehicleType
from gpufvrp.kernels.search.routes.chains import carry, reverse
from gpufvrp.kernels.search.routes.distances import distance
from gpufvrp.kernels.search.routes.linked_routes import following
from gpufvrp.kernels.search.routes.vehicles import origin, target, vehicle_of
from gpufvrp.kernels.search.state import Member
from gpufvrp.kernels.templates import Record, inlined
from gpufvrp.kernels.walk import LOAD

_PARTNERS = wp.constant(16)


class Swap(Record):
    """`partner` is to follow `centre`, which is 0 if no swap was found."""

    centre: int
    partner: int
    turned: bool
    given: int  # between two routes, the last stop of each string
    taken: int


@inlined
def _leg(data: ProblemData, vehicle: VehicleType, here: int, there: int) -> float:
    return distance(data, origin(data, vehicle, here), target(data, vehicle, there))


@inlined
def _uncrossing(data: ProblemData, member: Member, centre: int, partner: int, limit: float) -> Swap:
    """Within one route, joining the two reverses what lies between (2-opt)."""
    vehicle = vehicle_of(data, member, member.links[centre].route)
    one = member.links[centre]
    two = member.links[partner]
    longer = _leg(data, vehicle, centre, partner) + _leg(data, vehicle, one.next, two.next)
    apart = one.next != partner and two.next != centre
    pays = apart and not data.directed and vehicle.rate * (longer - one.leg - two.leg) < limit
    return Swap(wp.where(pays, centre, 0), partner, False, 0, 0)


@inlined
def _crossing(
    data: ProblemData, member: Member, centre: int, partner: int, limit: float, seed: wp.uint32
) -> Swap:
    """Swap the string after `centre` for one that begins at `partner` (Taillard et al. 1997).

    Both grow in step by their loads, so only pairs that about fit are priced.
    """
    state = seed
    turned = not data.directed and wp.randf(state) < 0.5
    mine = member.routes[member.links[centre].route]
    theirs = member.routes[member.links[partner].route]
    vehicle = vehicle_of(data, member, member.links[centre].route)
    other = vehicle_of(data, member, member.links[partner].route)
    room = wp.vec2(vehicle.capacity - mine.cargo.load, other.capacity - theirs.cargo.load)
    room = wp.min(room, wp.vec2(mine.cargo.load + theirs.cargo.load))
    aim = wp.lerp(-room[1], room[0], wp.randf(state))
    head = member.links[centre].next
    left = following(member, partner, not turned)
    opening = _leg(data, vehicle, centre, partner) - member.links[centre].leg
    opening -= _leg(data, other, left, partner)
    joining = _leg(data, other, left, head)
    if vehicle.rate * opening >= limit:
        return Swap()
    was_over = wp.max(-room[0], 0.0) + wp.max(-room[1], 0.0)
    given = centre  # the last of each string
    taken = partner
    gained = data.load[partner]
    least = limit
    ends = wp.vec2i()
    going = bool(True)
    while going:
        rest = member.links[given].next
        beyond = following(member, taken, turned)
        longer = opening + _leg(data, vehicle, taken, rest) - _leg(data, other, taken, beyond)
        if given == centre:
            longer += _leg(data, other, left, beyond)
        else:
            longer += joining + _leg(data, other, given, beyond) - member.links[given].leg
        over = wp.max(gained - room[0], 0.0) + wp.max(-gained - room[1], 0.0) - was_over
        cost = vehicle.rate * longer + member.counters[0].penalty[LOAD] * over
        if cost < least:
            least = cost
            ends = wp.vec2i(given, taken)
        going = rest < data.nodes or beyond < data.nodes
        if rest < data.nodes and (gained > aim or beyond >= data.nodes):
            given = rest
            gained -= data.load[rest]
        elif going:
            taken = beyond
            gained += data.load[beyond]
    return Swap(wp.where(ends[1] == 0, 0, centre), partner, turned, ends[0], ends[1])


@inlined
def find_swap(
    data: ProblemData, member: Member, centre: int, limit: float, seed: wp.uint32
) -> Swap:
    """One try with a close customer. It changes nothing, so each lane may make its own."""
    state = seed
    rank = 1 + int(wp.randf(state) * float(wp.min(data.neighbour_count - 1, _PARTNERS)))
    partner = data.neighbours[centre, wp.min(rank, data.neighbour_count - 1)]
    slot = member.links[centre].route
    if slot < 0 or member.links[partner].route < 0 or partner == centre:
        return Swap()
    if member.links[partner].route != slot:
        return _crossing(data, member, centre, partner, limit, state)
    return _uncrossing(data, member, centre, partner, limit)


@inlined
def make_swap(data: ProblemData, member: Member, swap: Swap) -> None:
    head = member.links[swap.centre].next
    if swap.taken == 0:
        node = swap.centre
        while node != swap.partner and node < data.nodes:
            node = member.links[node].next
        ahead = node == swap.partner
        start = wp.where(ahead, head, member.links[swap.partner].next)
        reverse(data, member, start, wp.where(ahead, swap.partner, swap.centre))
        return
    first = wp.where(swap.turned, swap.taken, swap.partner)
    last = wp.where(swap.turned, swap.partner, swap.taken)
    vacated = member.links[first].previous
    behind = swap.centre
    for _ in range(wp.where(swap.given == swap.centre, 1, 2)):
        carry(data, member, first, last, behind, swap.turned)
        first = head
        last = swap.given
        behind = vacated
