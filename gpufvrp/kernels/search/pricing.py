"""What a whole route costs: estimated from its running figures, or measured afresh."""

import warp as wp

from gpufvrp.kernels.flat import inlined
from gpufvrp.kernels.search.builds import BUILD
from gpufvrp.kernels.search.day_pricing import measure_days, time_days
from gpufvrp.kernels.search.durations import time_duty
from gpufvrp.kernels.search.outlook import refresh_outlook
from gpufvrp.kernels.search.recourse import estimate_recourse, exposed_load, measure_recourse
from gpufvrp.kernels.search.rings import following
from gpufvrp.kernels.search.state import Duty, Member, Route
from gpufvrp.kernels.search.strict import excess, strict_length, strict_overload, strict_schedule
from gpufvrp.kernels.search.structs import FORBIDDEN, NEVER, NOWHERE, Kind, Rules
from gpufvrp.kernels.search.timing import retime_route, return_price, start_of_service, visit_price
from gpufvrp.kernels.search.trips import sum_trips
from gpufvrp.kernels.search.vehicles import duty_of, origin, target, terms, terms_of
from gpufvrp.kernels.search.ways import travel, travel_to


@inlined
def missing_stops(rules: Rules, stops: int) -> float:
    return float(wp.where(stops > 0, wp.max(rules.min_stops - stops, 0), 0))


@inlined
def _miscounts(rules: Rules, own: Kind, stops: int, duty: Duty) -> float:
    wrong = missing_stops(rules, stops)
    if BUILD.fleet:
        wrong += FORBIDDEN * float(duty.misfits[0] + wp.max(duty.trips - own.trips, 0))
    return wrong


@inlined
def follows_recourse(member: Member) -> bool:
    """Whether this step prices recourse stop by stop."""
    return False if BUILD.trips else member.tally[0].thorough


@inlined
def estimate(rules: Rules, member: Member, route: Route, duty: Duty) -> float:
    """The cost with penalties, as insertion sees it."""
    if route.stops == 0:
        return 0.0
    own = terms(rules, duty)
    violation = wp.vec4(
        duty.overload if BUILD.trips else wp.max(route.load - own.load_limit, 0.0),
        wp.max(route.length - own.length_limit, 0.0),
        route.warp,
        _miscounts(rules, own, route.stops, duty),
    )
    cost = own.fixed_cost + own.rate * route.length + route.timing
    if BUILD.fleet:
        cost += own.time_cost * duty.duration + rules.fleet.move_cost * float(duty.misfits[1])
        violation[2] = route.warp + wp.max(duty.duration - own.max_duration, 0.0)
    if BUILD.days:
        cost += route.day_price
        violation[0] = violation[0] + exposed_load(rules, own, route.cumulants, route.stops)
        violation[2] = violation[2] + route.exposure
    if rules.risk.price > 0.0:
        cost += own.detour_price * wp.where(follows_recourse(member), route.recourse, route.outlook)
    return cost + wp.dot(member.tally[0].penalty, violation)


@inlined
def estimate_slot(rules: Rules, member: Member, slot: int) -> float:
    return estimate(rules, member, member.routes[slot], duty_of(member, slot))


@inlined
def retime(rules: Rules, member: Member, slot: int) -> None:
    if BUILD.trips:
        sum_trips(rules, member, slot)
    if rules.timed:
        retime_route(rules, member, slot)
        if BUILD.fleet:
            if rules.fleet.flexible:
                time_duty(rules, member, slot)
        if BUILD.days:
            if rules.days.timed:
                time_days(rules, member, slot, rules.nodes + slot)


@inlined
def refresh(rules: Rules, member: Member, slot: int) -> None:
    """Bring the figures that linking does not maintain up to date."""
    retime(rules, member, slot)
    if BUILD.trips:
        return
    if rules.risk.price > 0.0:
        refresh_outlook(rules, member, slot)
        if member.tally[0].thorough:
            member.routes[slot].recourse = estimate_recourse(rules, member, slot, 0, NOWHERE, NEVER)


@inlined
def _schedule_price(
    rules: Rules, member: Member, own: Kind, slot: int, backward: bool, departure: float
) -> float:
    node = rules.nodes + slot
    clock = departure
    price = wp.vec2()
    for _ in range(member.routes[slot].stops):
        ahead = following(member, node, backward)
        window = rules.windows[ahead]
        drive = travel(rules, origin(rules, own, node), ahead)
        if BUILD.trips:
            if member.hops[ahead].reload != 0:
                drive = wp.max(member.clocks[node].drive, member.hops[ahead].gate - clock)
        clock += drive
        price += visit_price(rules, window, clock)
        clock = start_of_service(window, clock) + window.service
        node = ahead
    clock += travel_to(rules, target(rules, own, rules.nodes), origin(rules, own, node))
    return price[0] + price[1] + return_price(rules, own, clock)


@inlined
def _summed_afresh(rules: Rules, member: Member, slot: int) -> wp.vec2d:
    """The load and the length."""
    node = rules.nodes + slot
    load = wp.float64(0.0)
    length = member.links[node].leg
    for _ in range(member.routes[slot].stops):
        node = member.links[node].next
        load += rules.limits.loads[node]
        length += member.links[node].leg
    return wp.vec2d(load, wp.float64(length))


@inlined
def _with_load_judged(rules: Rules, member: Member, own: Kind, slot: int) -> Route:
    """The running sums hold only one step's rounding, which seldom matters."""
    route = member.routes[slot]
    over = route.load - float(own.strict_load)
    overload = wp.where(over > 0.0, wp.max(over, rules.least_violation[0]), 0.0)
    close = wp.abs(over) < 1.0e-4 * route.load and (over != 0.0 or not rules.exact_loads)
    if close or rules.uneven_legs:
        sums = _summed_afresh(rules, member, slot)
        route.length = float(sums[1])
        overload = excess(sums[0] - own.strict_load, rules.least_violation[0])
    if BUILD.trips:
        overload = strict_overload(rules, member, own, slot)
    exposed = exposed_load(rules, own, route.cumulants, route.stops)
    overload += wp.where(exposed > 0.0, wp.max(exposed, rules.least_violation[0]), 0.0)
    wrong = _miscounts(rules, own, route.stops, duty_of(member, slot))
    route.violation = wp.vec4(overload, 0.0, 0.0, wrong)
    return route


@inlined
def _drive(
    rules: Rules, member: Member, own: Kind, slot: int, route: Route, backward: bool
) -> Route:
    """`route` with the verdict on driving it in one direction."""
    driven = route
    length = route.length
    violation = route.violation
    if own.length_limit < NEVER or (backward and rules.directed):
        strict = strict_length(rules, member, own, slot, backward)
        length = float(strict)
        violation[1] = excess(strict - own.strict_length, rules.least_violation[1])
    driven.cost = own.fixed_cost + own.rate * length
    if BUILD.fleet:
        driven.cost = driven.cost + rules.fleet.move_cost * float(member.duties[slot].misfits[1])
    departure = float(0.0)
    if rules.timed:
        times = strict_schedule(rules, member, own, slot, backward)
        violation[2] = excess(times[0], rules.least_violation[2])
        if BUILD.fleet:
            departure = float(times[1])
            driven.cost = driven.cost + own.time_cost * float(times[2])
            overtime = excess(times[2] - own.strict_duration, rules.least_violation[2])
            violation[2] = violation[2] + overtime
        if BUILD.days:
            if rules.days.timed:
                day = measure_days(rules, member, own, slot, backward, departure)
                driven.cost = driven.cost + day[0]
                if rules.days.priced:
                    driven.cost = driven.cost + own.time_cost * (day[2] - float(times[2]))
                if day[1] > 0.0:
                    violation[2] = violation[2] + wp.max(day[1], rules.least_violation[2])
    if rules.priced_time:
        driven.cost = driven.cost + _schedule_price(rules, member, own, slot, backward, departure)
    if rules.risk.price > 0.0:
        driven.detour = measure_recourse(rules, member, slot, backward)
        driven.cost = driven.cost + own.detour_price * driven.detour
    driven.cost = wp.where(route.stops > 0, driven.cost, 0.0)
    driven.violation = wp.where(route.stops > 0, violation, wp.vec4())
    driven.reverse = backward
    return driven


@inlined
def verdict(member: Member, route: Route) -> float:
    """The measured cost with penalties."""
    return route.cost + wp.dot(member.tally[0].penalty, route.violation)


@inlined
def directions(rules: Rules, member: Member, slot: int) -> int:
    """In how many the route is measured."""
    turn = wp.where(rules.directed, member.tally[0].thorough, rules.risk.price > 0.0)
    if BUILD.trips:
        turn = turn and member.duties[slot].trips == 1
    return wp.where(turn and member.routes[slot].stops > 1, 2, 1)


@inlined
def measure(rules: Rules, member: Member, slot: int) -> float:
    """Record the verdict on the route and on its better direction, and return it."""
    own = terms_of(rules, member, slot)
    summed = _with_load_judged(rules, member, own, slot)
    best = summed
    for turned in range(directions(rules, member, slot)):
        driven = _drive(rules, member, own, slot, summed, turned == 1)
        if turned == 0 or verdict(member, driven) < verdict(member, best):
            best = driven
    member.routes[slot] = best
    return verdict(member, best)
