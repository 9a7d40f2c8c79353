"""What a route's schedule costs on the mean day, and how far it passes its margins.

Insertion sees clocks that leave as early as they may and never refill. Measuring adds both.
"""

import warp as wp

from gpufvrp.kernels.flat import inlined
from gpufvrp.kernels.search.builds import BUILD
from gpufvrp.kernels.search.moments import drive_to, end_price, leg, mixed, spread, visit
from gpufvrp.kernels.search.recourse import expected_refills
from gpufvrp.kernels.search.rings import following
from gpufvrp.kernels.search.state import Member, Moment
from gpufvrp.kernels.search.structs import NEVER, RELOAD_AFTER, RELOAD_BEFORE, Kind, Rules
from gpufvrp.kernels.search.vehicles import origin, reloads_before, target, terms_of

_RARE = wp.constant(1.0e-4)  # days with a refill are not followed below this share


@inlined
def _release(member: Member, node: int) -> float:
    return member.trips[member.hops[node].head].release if BUILD.trips else 0.0


@inlined
def _onward(
    rules: Rules, member: Member, own: Kind, clock: wp.vec3, first: int, second: int
) -> wp.vec3:
    here = origin(rules, own, first)
    there = target(rules, own, second)
    release = float(0.0)
    if second < rules.nodes:
        release = _release(member, second)
    return drive_to(rules, own, clock, here, there, reloads_before(rules, member, second), release)


@inlined
def time_days(rules: Rules, member: Member, slot: int, first: int) -> None:
    """Update the clocks after the node `first`, and the route's sums."""
    own = terms_of(rules, member, slot)
    depot = rules.nodes + slot
    member.moments[depot].leave = wp.vec3(own.departure, 0.0, 0.0)
    node = first
    clock = member.moments[node].leave
    while member.links[node].next != depot:
        ahead = member.links[node].next
        moment = visit(rules, ahead, _onward(rules, member, own, clock, node, ahead))
        member.moments[ahead] = moment
        clock = moment.leave
        node = ahead
    total = wp.vec3(
        end_price(rules, own, _onward(rules, member, own, clock, node, depot)), 0.0, 0.0
    )
    member.moments[depot].onward = total
    while node != depot:
        total += member.moments[node].price
        member.moments[node].onward = total
        node = member.links[node].previous
    member.routes[slot].day_price = total[0] + total[1]
    member.routes[slot].exposure = total[2]


@inlined
def added_on_days(
    rules: Rules,
    member: Member,
    own: Kind,
    customer: int,
    after: int,
    way: int,
    penalty: float,
    bound: float,
) -> float:
    """What the newcomer adds, or NEVER once that must exceed `bound`."""
    weights = wp.vec3(1.0, 1.0, penalty)
    clock = member.moments[after].leave
    here = origin(rules, own, after)
    node = customer
    ahead = member.links[after].next
    reloads = bool(False)
    release = float(0.0)
    if BUILD.trips:
        reloads = way & RELOAD_BEFORE != 0
        release = rules.fleet.release[customer]
        if ahead < rules.nodes and way & RELOAD_AFTER == 0:
            release = wp.max(release, _release(member, ahead))
    added = float(0.0)
    while node < rules.nodes:
        moment = visit(rules, node, drive_to(rules, own, clock, here, node, reloads, release))
        added += wp.dot(weights, moment.price)
        clock = moment.leave
        if node != customer:
            before = member.moments[node]
            added -= wp.dot(weights, before.price)
            if (
                wp.abs(clock[0] - before.leave[0]) + wp.abs(spread(clock) - spread(before.leave))
                < rules.days.negligible
            ):
                return added  # waiting has absorbed the delay
            ahead = member.links[node].next
        if added - member.moments[ahead].onward[1] > bound:
            return NEVER
        if BUILD.trips:
            reloads = wp.where(
                node == customer, way & RELOAD_AFTER != 0, reloads_before(rules, member, ahead)
            )
            if ahead < rules.nodes:
                release = _release(member, ahead)
        here = node
        node = ahead
    back = clock + leg(rules, here, target(rules, own, node))
    return added + end_price(rules, own, back) - member.moments[node].onward[0]


@inlined
def _weighed(rules: Rules, node: int, usual: Moment, delayed: Moment, share: float) -> wp.vec3:
    price = wp.lerp(usual.price, delayed.price, share)
    chance = wp.lerp(usual.late_chance, delayed.late_chance, share)
    price[2] = usual.price[2]
    if rules.days.bounds_lateness:
        price[2] = (
            price[2] + wp.max(chance - rules.days.allowed[node], 0.0) * rules.days.chance_scale
        )
    return price


@inlined
def measure_days(
    rules: Rules, member: Member, own: Kind, slot: int, backward: bool, departure: float
) -> wp.vec3:
    """(The price, how far the margins are passed, the mean duration).

    A refill is too long a delay to pass for normal, so the days that have had one keep a clock of
    their own.
    """
    node = rules.nodes + slot
    usual = wp.vec3(departure, 0.0, 0.0)
    delayed = usual
    share = float(0.0)
    load = wp.vec4()
    chance = float(0.0)  # of a refill on this trip so far
    total = wp.vec3()
    for _ in range(member.routes[slot].stops):
        ahead = following(member, node, backward)
        first = Moment()
        moment = Moment()
        for sort in range(wp.where(share > _RARE, 2, 1)):
            clock = wp.where(sort == 0, usual, delayed)
            moment = visit(rules, ahead, _onward(rules, member, own, clock, node, ahead))
            if sort == 0:
                first = moment
        total += wp.where(share > _RARE, _weighed(rules, ahead, first, moment, share), first.price)
        usual = first.leave
        delayed = moment.leave
        node = ahead
        if rules.risk.price > 0.0:
            if reloads_before(rules, member, node):
                load = wp.vec4()
                chance = 0.0
            load += rules.risk.cumulants[node]
            now = wp.clamp(expected_refills(rules.risk, own, load), chance, 1.0)
            moved = (1.0 - share) * (now - chance) / wp.max(1.0 - chance, 1.0e-6)
            if moved > 0.0:
                home = own.home if BUILD.fleet else 0
                away = leg(rules, node, home) + leg(rules, home, node)
                refilled = usual + away + wp.vec3(own.reload_time, 0.0, 0.0)
                delayed = mixed(
                    delayed, refilled, wp.where(share > _RARE, moved / (share + moved), 1.0)
                )
                share += moved
            chance = now
    home_leg = leg(rules, origin(rules, own, node), target(rules, own, rules.nodes))
    price = total[0] + total[1] + (1.0 - share) * end_price(rules, own, usual + home_leg)
    price += share * end_price(rules, own, delayed + home_leg)
    return wp.vec3(price, total[2], wp.lerp(usual[0], delayed[0], share) + home_leg[0] - departure)
