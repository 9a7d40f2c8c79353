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
from gpufvrp.kernels.templates import inlined
from gpufvrp.kernels.walk import LOAD

_PARTNERS = wp.constant(16)


@inlined
def _leg(data: ProblemData, own: VehicleType, here: int, there: int) -> float:
    return distance(data, origin(data, own, here), target(data, own, there))


@inlined
def _uncross(data: ProblemData, member: Member, centre: int, partner: int, limit: float) -> bool:
    """Within one route, join the two and reverse what lies between (2-opt)."""
    slot = member.links[centre].route
    own = vehicle_of(data, member, slot)
    one = member.links[centre]
    two = member.links[partner]
    longer = _leg(data, own, centre, partner) + _leg(data, own, one.next, two.next)
    if (
        one.next == partner
        or two.next == centre
        or own.rate * (longer - one.leg - two.leg) >= limit
    ):
        return False
    node = centre
    while node != partner and node < data.nodes:
        node = member.links[node].next
    ahead = node == partner
    reverse(data, member, wp.where(ahead, one.next, two.next), wp.where(ahead, partner, centre))
    return True


@inlined
def _cross(
    data: ProblemData, member: Member, centre: int, partner: int, limit: float, seed: wp.uint32
) -> bool:
    """Swap the string after `centre` for one that begins at `partner` (Taillard et al. 1997).

    Both grow in step by their loads, so only pairs that about fit are priced.
    """
    state = seed
    turned = not data.directed and wp.randf(state) < 0.5
    mine = member.routes[member.links[centre].route]
    theirs = member.routes[member.links[partner].route]
    own = vehicle_of(data, member, member.links[centre].route)
    other = vehicle_of(data, member, member.links[partner].route)
    room = wp.vec2(own.capacity - mine.cargo.load, other.capacity - theirs.cargo.load)
    room = wp.min(room, wp.vec2(mine.cargo.load + theirs.cargo.load))
    aim = wp.lerp(-room[1], room[0], wp.randf(state))
    head = member.links[centre].next
    left = following(member, partner, not turned)
    opening = _leg(data, own, centre, partner) - member.links[centre].leg
    opening -= _leg(data, other, left, partner)
    joining = _leg(data, other, left, head)
    if own.rate * opening >= limit:
        return False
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
        longer = opening + _leg(data, own, taken, rest) - _leg(data, other, taken, beyond)
        if given == centre:
            longer += _leg(data, other, left, beyond)
        else:
            longer += joining + _leg(data, other, given, beyond) - member.links[given].leg
        over = wp.max(gained - room[0], 0.0) + wp.max(-gained - room[1], 0.0) - was_over
        cost = own.rate * longer + member.counters[0].penalty[LOAD] * over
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
    if ends[1] == 0:
        return False
    first = wp.where(turned, ends[1], partner)
    last = wp.where(turned, partner, ends[1])
    vacated = member.links[first].previous
    behind = centre
    for _ in range(wp.where(ends[0] == centre, 1, 2)):
        carry(data, member, first, last, behind, turned)
        first = head
        last = ends[0]
        behind = vacated
    return True


@inlined
def swap_strings(
    data: ProblemData, member: Member, centre: int, limit: float, seed: wp.uint32
) -> bool:
    """Let a close customer follow `centre`. Returns whether that was done."""
    state = seed
    rank = 1 + int(wp.randf(state) * float(wp.min(data.neighbour_count - 1, _PARTNERS)))
    partner = data.neighbours[centre, wp.min(rank, data.neighbour_count - 1)]
    slot = member.links[centre].route
    if slot < 0 or member.links[partner].route < 0 or partner == centre:
        return False
    if member.links[partner].route != slot:
        return _cross(data, member, centre, partner, limit, state)
    return not data.directed and _uncross(data, member, centre, partner, limit)
