"""What a whole route costs: estimated from its running figures, or measured afresh."""

import warp as wp

from gpufvrp.kernels.flat import inlined
from gpufvrp.kernels.search.outlook import refresh_outlook
from gpufvrp.kernels.search.recourse import estimate_recourse, measure_recourse
from gpufvrp.kernels.search.rings import following, place
from gpufvrp.kernels.search.structs import NEVER, NOWHERE, Member, Route, Rules
from gpufvrp.kernels.search.timing import retime_route, return_price, start_of_service, visit_price
from gpufvrp.problem.fuzzy import TOLERANCE


@inlined
def missing_stops(rules: Rules, stops: int) -> float:
    return float(wp.where(stops > 0, wp.max(rules.min_stops - stops, 0), 0))


@inlined
def estimate(rules: Rules, member: Member, route: Route) -> float:
    """The cost with penalties, as insertion sees it."""
    if route.stops == 0:
        return 0.0
    violation = wp.vec4(
        wp.max(route.load - rules.load_limit, 0.0),
        wp.max(route.length - rules.length_limit, 0.0),
        route.warp,
        missing_stops(rules, route.stops),
    )
    cost = rules.vehicle_cost + rules.distance_cost * route.length + route.timing
    recourse = wp.where(member.tally[0].thorough, route.recourse, route.outlook)
    cost += rules.risk.price * recourse
    return cost + wp.dot(member.tally[0].penalty, violation)


@inlined
def refresh(rules: Rules, member: Member, slot: int) -> None:
    """Bring the figures that linking does not maintain up to date."""
    if rules.timed:
        retime_route(rules, member, slot)
    if rules.risk.price > 0.0:
        refresh_outlook(rules, member, slot)
        if member.tally[0].thorough:
            member.routes[slot].recourse = estimate_recourse(rules, member, slot, 0, NOWHERE, NEVER)


@inlined
def _excess(amount: wp.float64, least: float) -> float:
    # Even the slightest breach must weigh enough for a penalty to remove it.
    return wp.where(amount > wp.float64(TOLERANCE), wp.max(float(amount), least), 0.0)


@inlined
def _original(rules: Rules, node: int) -> int:
    return rules.limits.original[place(rules, node)]


@inlined
def _strict_length(rules: Rules, member: Member, slot: int, backward: bool) -> wp.float64:
    node = rules.nodes + slot
    length = wp.float64(0.0)
    for _ in range(member.routes[slot].stops + 1):
        target = following(member, node, backward)
        length += rules.limits.distance[_original(rules, node), _original(rules, target)]
        node = target
    return length


@inlined
def _strict_warp(rules: Rules, member: Member, slot: int, backward: bool) -> wp.float64:
    node = rules.nodes + slot
    clock = wp.float64(0.0)
    warp = wp.float64(0.0)
    for _ in range(member.routes[slot].stops + 1):
        target = following(member, node, backward)
        times = rules.limits.times[place(rules, target)]
        clock += rules.limits.travel[_original(rules, node), _original(rules, target)]
        warp += wp.max(clock - times[1], wp.float64(0.0))
        clock = wp.min(wp.max(clock, times[0]), times[1]) + times[2]
        node = target
    return warp


@inlined
def _schedule_price(rules: Rules, member: Member, slot: int, backward: bool) -> float:
    node = rules.nodes + slot
    clock = float(0.0)
    price = wp.vec2()
    for _ in range(member.routes[slot].stops):
        target = following(member, node, backward)
        window = rules.windows[target]
        clock += rules.travel[place(rules, node), target]
        price += visit_price(rules, window, clock)
        clock = start_of_service(window, clock) + window.service
        node = target
    return price[0] + price[1] + return_price(rules, clock + rules.travel_to[0, place(rules, node)])


@inlined
def _resum(rules: Rules, member: Member, slot: int) -> Route:
    """The route with its sums rid of rounding drift, and its load held against the limit."""
    route = member.routes[slot]
    node = rules.nodes + slot
    load = wp.float64(0.0)
    length = member.links[node].leg
    cumulants = wp.vec4()
    for _ in range(route.stops):
        node = member.links[node].next
        load += rules.limits.loads[node]
        length += member.links[node].leg
        if rules.risk.price > 0.0:
            cumulants += rules.risk.cumulants[node]
    route.load = float(load)
    route.length = length
    route.cumulants = cumulants
    overload = _excess(load - rules.limits.load, rules.least_violation[0])
    route.violation = wp.vec4(overload, 0.0, 0.0, missing_stops(rules, route.stops))
    return route


@inlined
def _drive(rules: Rules, member: Member, slot: int, route: Route, backward: bool) -> Route:
    """`route` with the verdict on driving it in one direction."""
    driven = route
    length = route.length
    violation = route.violation
    if rules.length_limit < NEVER or (backward and rules.directed):
        strict = _strict_length(rules, member, slot, backward)
        length = float(strict)
        violation[1] = _excess(strict - rules.limits.length, rules.least_violation[1])
    driven.cost = wp.where(route.stops > 0, rules.vehicle_cost, 0.0) + rules.distance_cost * length
    if rules.timed:
        violation[2] = _excess(
            _strict_warp(rules, member, slot, backward), rules.least_violation[2]
        )
    if rules.priced_time:
        driven.cost = driven.cost + _schedule_price(rules, member, slot, backward)
    if rules.risk.price > 0.0:
        driven.detour = measure_recourse(rules, member, slot, backward)
        driven.cost = driven.cost + rules.risk.price * driven.detour
    driven.violation = violation
    driven.reverse = backward
    return driven


@inlined
def verdict(member: Member, route: Route) -> float:
    """The measured cost with penalties."""
    return route.cost + wp.dot(member.tally[0].penalty, route.violation)


@inlined
def measure(rules: Rules, member: Member, slot: int) -> float:
    """Record the verdict on the route and on its better direction, and return it."""
    summed = _resum(rules, member, slot)
    best = summed
    turn = wp.where(rules.directed, member.tally[0].thorough, rules.risk.price > 0.0)
    for turned in range(wp.where(turn and summed.stops > 1, 2, 1)):
        driven = _drive(rules, member, slot, summed, turned == 1)
        if turned == 0 or verdict(member, driven) < verdict(member, best):
            best = driven
    member.routes[slot] = best
    return verdict(member, best)
