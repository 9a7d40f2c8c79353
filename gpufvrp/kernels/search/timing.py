"""Schedules: cached along each route, so that an insertion is checked without driving it all."""

import warp as wp

from gpufvrp.kernels.flat import inlined
from gpufvrp.kernels.search.builds import BUILD
from gpufvrp.kernels.search.state import Clock, Member, Passage
from gpufvrp.kernels.search.structs import NEVER, Kind, Rules, Window
from gpufvrp.kernels.search.vehicles import terms_of


@inlined
def start_of_service(window: Window, arrival: float) -> float:
    return wp.min(wp.max(arrival, window.ready), window.deadline)


@inlined
def _dissatisfaction(window: Window, start: float) -> float:
    miss = start - window.preferred
    if window.preferred < -0.5 * NEVER or wp.abs(miss) <= 1.0e-6 * (1.0 + start):
        return 0.0
    side = wp.where(
        miss < 0.0, window.preferred - window.earliest, window.latest - window.preferred
    )
    return wp.min(wp.abs(miss) / wp.max(side, 1.0e-20), 1.0)


@inlined
def visit_price(rules: Rules, window: Window, arrival: float) -> wp.vec2:
    """(Lateness, earliness and dissatisfaction). A delay can lower only the second."""
    other = rules.early_cost * wp.max(window.opens - arrival, 0.0)
    if rules.dissatisfaction_cost > 0.0:
        other += rules.dissatisfaction_cost * _dissatisfaction(
            window, wp.max(arrival, window.ready)
        )
    return wp.vec2(rules.late_cost * wp.max(arrival - window.closes, 0.0), other)


@inlined
def return_price(rules: Rules, own: Kind, arrival: float) -> float:
    return rules.overtime_cost * wp.max(arrival - own.closes, 0.0)


@inlined
def _released(arrival: float, gate: float) -> float:
    return wp.max(arrival, gate) if BUILD.trips else arrival


@inlined
def _gate(member: Member, node: int) -> float:
    return member.hops[node].gate if BUILD.trips else 0.0


@inlined
def _from_before(member: Member, node: int) -> Clock:
    """The node's clock as the one before sees it, with the wait for the trip's release."""
    clock = member.clocks[node]
    if BUILD.trips:
        gate = member.hops[node].gate
        clock.warp_after = clock.warp_after + wp.max(gate - clock.latest, 0.0)
        clock.latest = wp.max(clock.latest, gate)
    return clock


@inlined
def _push_forward(rules: Rules, member: Member, first: int, whole: bool) -> int:
    """Update departures after `first`, and return the last node whose figures may have changed."""
    node = first
    while member.links[node].next < rules.nodes:
        clock = member.clocks[node]
        fresh = node == first
        node = member.links[node].next
        window = rules.windows[node]
        arrival = _released(clock.leave + clock.drive, _gate(member, node))
        leave = start_of_service(window, arrival) + window.service
        warp = clock.warp_before + wp.max(arrival - window.deadline, 0.0)
        same = leave == member.clocks[node].leave and warp == member.clocks[node].warp_before
        member.clocks[node].leave = leave
        member.clocks[node].warp_before = warp
        if rules.priced_time:
            member.clocks[node].price = visit_price(rules, window, arrival)
        if same and not (whole or fresh):
            return node
    if rules.priced_time:
        back = member.clocks[node].leave + member.clocks[node].drive
        price = return_price(rules, terms_of(rules, member, member.links[node].route), back)
        member.clocks[member.links[node].next].price_after = wp.vec2(price, 0.0)
    return node


@inlined
def _pull_backward(rules: Rules, member: Member, last: int, whole: bool) -> None:
    node = last
    while node < rules.nodes:
        ahead = _from_before(member, member.links[node].next)
        window = rules.windows[node]
        needed = ahead.latest - member.clocks[node].drive - window.service
        latest = start_of_service(window, needed)
        warp = ahead.warp_after + wp.max(window.ready - needed, 0.0)
        same = latest == member.clocks[node].latest and warp == member.clocks[node].warp_after
        if same and not whole and node != last:
            return
        member.clocks[node].latest = latest
        member.clocks[node].warp_after = warp
        if rules.priced_time:
            member.clocks[node].price_after = ahead.price_after + member.clocks[node].price
        node = member.links[node].previous


@inlined
def _sum_up(rules: Rules, member: Member, slot: int) -> None:
    depot = rules.nodes + slot
    first = _from_before(member, member.links[depot].next)
    late = wp.max(member.clocks[depot].leave + member.clocks[depot].drive - first.latest, 0.0)
    member.routes[slot].warp = first.warp_after + late
    member.routes[slot].timing = first.price_after[0] + first.price_after[1]


@inlined
def retime_route(rules: Rules, member: Member, slot: int) -> None:
    depot = rules.nodes + slot
    own = terms_of(rules, member, slot)
    member.clocks[depot].leave = own.departure
    member.clocks[depot].latest = own.deadline
    _pull_backward(rules, member, _push_forward(rules, member, depot, True), True)
    _sum_up(rules, member, slot)


@inlined
def retime_around(rules: Rules, member: Member, newcomer: int) -> None:
    """After one insertion, go only as far each way as the change is felt."""
    link = member.links[newcomer]
    last = _push_forward(rules, member, link.previous, False)
    _pull_backward(rules, member, wp.where(rules.priced_time, last, newcomer), rules.priced_time)
    _sum_up(rules, member, link.route)


@inlined
def _arrivals(rules: Rules, member: Member, passage: Passage) -> wp.vec2:
    """At the newcomer, and at the node after it."""
    window = rules.windows[passage.customer]
    arrival = _released(member.clocks[passage.after].leave + passage.into, passage.gate)
    onward = start_of_service(window, arrival) + window.service + passage.onward
    return wp.vec2(arrival, _released(onward, passage.onward_gate))


@inlined
def warp_with(rules: Rules, member: Member, passage: Passage) -> float:
    """The route's warp with the newcomer in it, in constant time."""
    arrivals = _arrivals(rules, member, passage)
    late = wp.max(arrivals[0] - rules.windows[passage.customer].deadline, 0.0)
    late += wp.max(arrivals[1] - member.clocks[passage.before].latest, 0.0)
    if BUILD.trips:
        late += passage.warp
    return (
        member.clocks[passage.after].warp_before + late + member.clocks[passage.before].warp_after
    )


@inlined
def added_timing(rules: Rules, member: Member, own: Kind, passage: Passage, bound: float) -> float:
    """What the newcomer adds to the schedule's price, or NEVER once that must exceed `bound`."""
    arrivals = _arrivals(rules, member, passage)
    price = visit_price(rules, rules.windows[passage.customer], arrivals[0])
    added = price[0] + price[1]
    node = passage.before
    arrival = arrivals[1]
    while node < rules.nodes:
        clock = member.clocks[node]
        if added - clock.price_after[1] > bound:
            return NEVER
        window = rules.windows[node]
        change = visit_price(rules, window, arrival) - clock.price
        added += change[0] + change[1]
        leave = start_of_service(window, arrival) + window.service
        if leave == clock.leave:
            return added  # waiting has absorbed the delay
        node = member.links[node].next
        arrival = _released(leave + clock.drive, _gate(member, node))
    return added + return_price(rules, own, arrival) - member.clocks[node].price_after[0]
