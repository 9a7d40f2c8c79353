"""Taking a plan apart: string removals (Christiaens and Vanden Berghe's SISR) and tail exchange."""

import warp as wp

from gpufvrp.kernels.flat import inlined
from gpufvrp.kernels.search.builds import BUILD
from gpufvrp.kernels.search.rings import following, link_after, unlink
from gpufvrp.kernels.search.structs import RELOAD_AFTER, Member, Rules
from gpufvrp.kernels.search.vehicles import reloads_before

_REMOVED = wp.constant(6.5)  # customers a step, on average
_LONGEST_STRING = wp.constant(6.5)
_SCATTERED_STRING = wp.constant(1.5)  # the longest, on a step that takes a little from many routes
_SPLIT_RATE = wp.constant(0.3)  # the share of strings whose middle is spared
_SPLIT_DEPTH = wp.constant(0.95)  # the chance of sparing one stop more


@inlined
def _remove_string(
    rules: Rules, member: Member, anchor: int, longest: float, seed: wp.uint32
) -> None:
    """Remove adjacent stops around `anchor`, at times sparing a few in their middle."""
    state = seed
    stops = member.routes[member.links[anchor].route].stops
    count = wp.min(1 + int(wp.randf(state) * wp.min(float(stops), longest)), stops)
    spared = int(0)
    if count > 1 and count < stops and wp.randf(state) < _SPLIT_RATE:
        spared = int(1)
        while count + spared < stops and wp.randf(state) < _SPLIT_DEPTH:
            spared += 1
    span = count + spared
    last = anchor
    for _ in range(int(wp.randf(state) * float(span))):
        if member.links[last].next < rules.nodes:
            last = member.links[last].next
    node = last
    for _ in range(span - 1):
        if member.links[node].previous < rules.nodes:
            node = member.links[node].previous
    gap = 1 + int(wp.randf(state) * float(count - 1))
    waiting = member.tally[0].waiting
    for position in range(span):
        customer = node
        node = member.links[node].next
        if position < gap or position >= gap + spared:
            unlink(rules, member, customer)
            member.waiting[waiting] = customer
            waiting += 1
    member.tally[0].waiting = waiting


@inlined
def remove_strings(
    rules: Rules, member: Member, centre: int, customers: int, scattered: bool, seed: wp.uint32
) -> None:
    """One string from each of a few routes that pass close to `centre`."""
    state = seed
    longest = wp.where(scattered, _SCATTERED_STRING, _LONGEST_STRING)
    longest = wp.min(longest, float(customers) / float(wp.max(member.tally[0].routes, 1)))
    strings = 1 + int(wp.randf(state) * wp.max(4.0 * _REMOVED / (1.0 + longest) - 1.0, 1.0))
    # The ranks are not needed yet, so they hold the routes that are done.
    done = int(0)
    for rank in range(rules.neighbour_count):
        anchor = rules.neighbours[centre, rank]
        slot = member.links[anchor].route
        fresh = slot >= 0
        for index in range(done):
            fresh = fresh and member.ranks[index] != float(slot)
        if fresh:
            _remove_string(rules, member, anchor, longest, wp.randu(state) + wp.uint32(rank + 1))
            member.ranks[done] = float(slot)
            done += 1
            if done == strings:
                break


@inlined
def _carry(
    rules: Rules, member: Member, first: int, backward: bool, target: int, in_order: bool
) -> None:
    """Move the stops from `first` to the depot to behind `target`, in the order met or reversed."""
    node = first
    after = target
    while node < rules.nodes:
        customer = node
        node = following(member, node, backward)
        unlink(rules, member, customer)
        way = int(0)
        if BUILD.trips:
            way = int(in_order and member.hops[customer].head == customer)
            way += wp.where(
                reloads_before(rules, member, member.links[after].next), RELOAD_AFTER, 0
            )
        link_after(rules, member, customer, after, way)
        if in_order:
            after = customer


@inlined
def exchange_tails(rules: Rules, member: Member, centre: int, seed: wp.uint32) -> None:
    """Let a close customer of another route follow `centre`, and swap what hangs on (2-opt*)."""
    state = seed
    own = member.links[centre]
    for _ in range(wp.where(rules.neighbour_count > 1, 6, 0)):
        rank = 1 + int(wp.randf(state) * float(wp.min(rules.neighbour_count - 1, 12)))
        partner = rules.neighbours[centre, rank]
        other = member.links[partner]
        if other.route >= 0 and other.route != own.route:
            crossed = not rules.directed and wp.randf(state) < 0.5
            _carry(rules, member, partner, crossed, centre, True)
            target = wp.where(crossed, rules.nodes + other.route, other.previous)
            _carry(rules, member, own.next, False, target, not crossed)
            return


@inlined
def open_route(rules: Rules, member: Member, centre: int, seed: wp.uint32) -> None:
    """Give the spare vehicle one end of the route through `centre`.

    Greedy insertion alone never does this, since no single customer pays for a whole trip.
    """
    state = seed
    spare = member.tally[0].spare
    if spare >= 0:
        head = wp.randf(state) < 0.5
        if BUILD.trips:
            head = head and member.duties[member.links[centre].route].trips == 1
        _carry(rules, member, centre, head, rules.nodes + spare, not head)


@inlined
def _rank(rules: Rules, customer: int, order: float, chance: float) -> float:
    """Customers of higher rank are inserted first."""
    if order < 4.0:
        return chance
    if order < 8.0:
        return rules.load[customer]
    if order < 10.0:
        return rules.remoteness[customer]
    if order < 11.0:
        return -rules.remoteness[customer]
    window = rules.windows[customer]
    if order < 13.0:
        return window.opens - window.closes
    return wp.where(order < 14.0, -window.opens, window.closes)


@inlined
def order_waiting(rules: Rules, member: Member, seed: wp.uint32) -> None:
    state = seed
    order = wp.randf(state) * wp.where(rules.timed, 15.0, 11.0)
    for index in range(member.tally[0].waiting):
        customer = member.waiting[index]
        rank = _rank(rules, customer, order, wp.randf(state))
        hole = int(index)
        while hole > 0 and member.ranks[hole - 1] > rank:
            member.waiting[hole] = member.waiting[hole - 1]
            member.ranks[hole] = member.ranks[hole - 1]
            hole -= 1
        member.waiting[hole] = customer
        member.ranks[hole] = rank
