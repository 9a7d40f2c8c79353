"""Changes that no insertion would make: to a route's vehicle, and to its trips."""

import warp as wp

from gpufvrp.kernels.flat import inlined
from gpufvrp.kernels.search.absentees import recall
from gpufvrp.kernels.search.builds import BUILD
from gpufvrp.kernels.search.garage import assign, idle_kind
from gpufvrp.kernels.search.rings import connect, link_after, set_aside, touch, unlink
from gpufvrp.kernels.search.state import Member
from gpufvrp.kernels.search.structs import NOWHERE, RELOAD_AFTER, Rules
from gpufvrp.kernels.search.trips import trip_departure
from gpufvrp.kernels.search.vehicles import terms_of

_USUAL_DISSOLVED = wp.constant(10.0)  # stops; a longer route is dissolved less often


@inlined
def ready_spare(rules: Rules, member: Member, like: int, seed: wp.uint32) -> bool:
    """Give the spare route an idle vehicle, often of the kind that slot `like` has."""
    state = seed
    first = wp.randi(state, 0, rules.fleet.kind_count)
    if like >= 0 and wp.randf(state) < 0.5:
        first = member.duties[like].kind
    kind = idle_kind(rules, member, first)
    if kind == NOWHERE or member.tally[0].spare == NOWHERE:
        return False
    assign(rules, member, member.tally[0].spare, kind)
    return True


@inlined
def serve_alone(rules: Rules, member: Member, customer: int) -> None:
    """Send the ready spare to one who was left out. Its neighbours may make that pay."""
    recall(rules, member, customer)
    link_after(rules, member, customer, rules.nodes + member.tally[0].spare, 0)


@inlined
def _route_of_kind(rules: Rules, member: Member, centre: int, kind: int, first: int) -> int:
    """One that passes near `centre`, if `first` is even and there is one."""
    for rank in range(wp.where(first % 2 == 0, rules.neighbour_count, 0)):
        slot = member.links[rules.neighbours[centre, rank]].route
        if slot >= 0 and member.duties[slot].kind == kind:
            return slot
    for offset in range(member.tally[0].open_slots):
        slot = (first // 2 + offset) % member.tally[0].open_slots
        if member.routes[slot].stops > 0 and member.duties[slot].kind == kind:
            return slot
    return NOWHERE


@inlined
def change_vehicle(rules: Rules, member: Member, centre: int, seed: wp.uint32) -> None:
    """Hand the route to another kind: an idle vehicle, or else one that takes over its own."""
    state = seed
    slot = member.links[centre].route
    former = member.duties[slot].kind
    own = rules.fleet.kinds[former]
    kind = (former + wp.randi(state, 1, rules.fleet.kind_count)) % rules.fleet.kind_count
    rank = own.rank + wp.where(wp.randf(state) < 0.5, -1, 1)
    if own.first_relative <= rank and rank < own.end_of_relatives and wp.randf(state) < 0.7:
        kind = rules.fleet.relatives[rank]
    other = int(NOWHERE)
    if member.idle[kind] <= 0 or wp.randf(state) < 0.3:
        other = _route_of_kind(rules, member, centre, kind, wp.randi(state, 0, 1000000))
    if member.idle[kind] > 0 or other != NOWHERE:
        for turn in range(wp.where(other == NOWHERE, 1, 2)):
            changed = wp.where(turn == 0, slot, other)
            assign(rules, member, changed, wp.where(turn == 0, kind, former))
            _shed(rules, member, changed, wp.randf(state))


@inlined
def _shed(rules: Rules, member: Member, slot: int, chance: float) -> None:
    """Take out a string of stops that the new vehicle has no room for."""
    if BUILD.trips:
        if member.duties[slot].trips > 1:
            return
    node = rules.nodes + slot
    for _ in range(int(chance * float(member.routes[slot].stops + 1))):
        node = member.links[node].next
    limit = terms_of(rules, member, slot).load_limit
    while member.routes[slot].stops > 1 and member.routes[slot].load > limit:
        ahead = member.links[node].next
        if node < rules.nodes:
            set_aside(rules, member, node)
        node = ahead


@inlined
def evict_misfits(rules: Rules, member: Member) -> None:
    for index in range(member.tally[0].touched):
        slot = member.touched[index]
        node = member.links[rules.nodes + slot].next
        while member.duties[slot].misfits[0] > 0 and node < rules.nodes:
            ahead = member.links[node].next
            if rules.fleet.unfit[member.duties[slot].kind, node]:
                set_aside(rules, member, node)
            node = ahead


@inlined
def dissolve(rules: Rules, member: Member, slot: int, chance: float) -> None:
    """Only an empty route saves its vehicle."""
    if chance * float(member.routes[slot].stops) < _USUAL_DISSOLVED:
        while member.routes[slot].stops > 0:
            set_aside(rules, member, member.links[rules.nodes + slot].next)


@inlined
def _set_reload(rules: Rules, member: Member, node: int, reload: int) -> None:
    link = member.links[node]
    if node < rules.nodes and link.previous < rules.nodes:
        touch(member, link.route)
        member.hops[node].reload = reload
        before = member.links[link.previous].leg
        own = terms_of(rules, member, link.route)
        added = connect(rules, member, own, link.previous, node) - before
        member.routes[link.route].length = member.routes[link.route].length + added


@inlined
def _after_trip(rules: Rules, member: Member, head: int) -> int:
    node = head
    while node < rules.nodes and member.hops[node].head == head:
        node = member.links[node].next
    return node


@inlined
def move_reload(rules: Rules, member: Member, centre: int, seed: wp.uint32) -> None:
    """Drop the reload before or after the trip, add one before `centre`, or do both."""
    state = seed
    slot = member.links[centre].route
    head = member.hops[centre].head
    dropped = wp.where(wp.randf(state) < 0.5, head, _after_trip(rules, member, head))
    choice = wp.randf(state)
    if choice < 0.6 or member.duties[slot].trips >= terms_of(rules, member, slot).trips:
        _set_reload(rules, member, dropped, 0)
    if choice > 0.3:
        _set_reload(rules, member, centre, 1)


@inlined
def _carry_trips(rules: Rules, member: Member, head: int, end: int, behind: int) -> None:
    node = head
    after = behind
    while node != end:
        customer = node
        node = member.links[node].next
        unlink(rules, member, customer)
        begins = int(member.hops[customer].head == customer)
        link_after(rules, member, customer, after, begins | RELOAD_AFTER)
        after = customer


@inlined
def hand_over_trip(rules: Rules, member: Member, centre: int, slot: int, seed: wp.uint32) -> None:
    """Give the trip to the route in `slot` at about its own time, perhaps for one of that route's.

    At times the later trips go along.
    """
    state = seed
    home = member.links[centre].route
    head = member.hops[centre].head
    own = terms_of(rules, member, slot)
    rival = member.links[rules.nodes + slot].next
    by_time = rules.timed and slot != home and wp.randf(state) < 0.8
    last = member.links[_after_trip(rules, member, head)].previous
    while rival < rules.nodes:
        onward = _after_trip(rules, member, rival)
        done = wp.randf(state) * float(member.duties[slot].trips + 1) < 1.5
        if by_time:
            left = trip_departure(rules, member, terms_of(rules, member, home), head)
            moment = wp.lerp(left, member.clocks[last].leave, wp.randf(state))
            ends = member.clocks[member.links[onward].previous].leave
            done = 0.5 * (trip_departure(rules, member, own, rival) + ends) > moment
        if done:
            break
        rival = onward
    behind = member.links[rival].previous
    if rival == head or behind == last:
        return
    swaps = slot != home and rival < rules.nodes and wp.randf(state) < 0.6
    tails = slot != home and wp.randf(state) < 0.4
    rival_end = wp.where(tails, rules.nodes + slot, _after_trip(rules, member, rival))
    end = wp.where(tails, rules.nodes + home, member.links[last].next)
    vacated = member.links[head].previous
    for turn in range(wp.where(swaps, 2, 1)):
        first = wp.where(turn == 0, head, rival)
        until = wp.where(turn == 0, end, rival_end)
        _carry_trips(rules, member, first, until, wp.where(turn == 0, behind, vacated))
