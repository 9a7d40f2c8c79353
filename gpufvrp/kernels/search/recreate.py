"""Greedy insertion with blinks. The lanes share the scan for places, and lane 0 inserts."""

import warp as wp

from gpufvrp.kernels.flat import always_inlined, inlined
from gpufvrp.kernels.lanes import barrier
from gpufvrp.kernels.search.changes import find_spare
from gpufvrp.kernels.search.offers import cheapest_of_lanes
from gpufvrp.kernels.search.outlook import added_detours, refresh_outlook
from gpufvrp.kernels.search.pricing import estimate, missing_stops
from gpufvrp.kernels.search.recourse import estimate_recourse
from gpufvrp.kernels.search.rings import link_after, place
from gpufvrp.kernels.search.structs import NEVER, NOWHERE, Member, Offer, Rules
from gpufvrp.kernels.search.timing import added_timing, retime_around, warp_with

_NEAREST = wp.constant(8)  # neighbours that are always tried
_REACH = wp.constant(3.0)  # a neighbour is tried if it is within this many times the best cost
_RESERVE = wp.constant(0.1)  # of a place's cost, kept back for each customer that still waits


@wp.struct
class Request:
    """One customer's search for a place."""

    customer: int
    load: float
    penalty: wp.vec4
    blink: wp.uint32  # the chance, times 2^32
    salt: int
    rough_price: float  # of recourse: one of these two is 0
    fine_price: float


@inlined
def _request(rules: Rules, member: Member, customer: int, salt: int) -> Request:
    return Request(
        customer,
        rules.load[customer],
        member.tally[0].penalty,
        wp.uint32(member.tally[0].blink * 4294967296.0),
        int(wp.rand_init(salt, customer) >> wp.uint32(2)),
        wp.where(member.tally[0].thorough, 0.0, rules.risk.price),
        wp.where(member.tally[0].thorough, rules.risk.price, 0.0),
    )


@inlined
def _entry_fees(rules: Rules, member: Member, request: Request, slot: int) -> wp.vec2:
    """What joining the route costs as its last stop, which is no dearer, and anywhere else."""
    over = member.routes[slot].load - rules.load_limit
    fee = request.penalty[0] * wp.min(wp.max(over + request.load, 0.0), request.load)
    stops = member.routes[slot].stops
    if stops < rules.min_stops:
        fee += request.penalty[3] * (missing_stops(rules, stops + 1) - missing_stops(rules, stops))
        fee += wp.where(stops == 0, rules.vehicle_cost, 0.0)
    fees = wp.vec2(fee)
    if request.rough_price > 0.0:
        fees += request.rough_price * added_detours(rules, member, slot, request.customer)
    return fees


@inlined
def _blinks(request: Request, after: int) -> bool:
    # A hash of the place, so that it does not matter which lane looks, or when.
    return wp.uint32(after + request.salt) * wp.uint32(1640531527) < request.blink


@inlined
def _consider(
    rules: Rules, member: Member, request: Request, after: int, fees: wp.vec2, best: Offer
) -> Offer:
    """The better of `best` and the place behind `after`. The dear terms come last."""
    customer = request.customer
    link = member.links[after]
    added = rules.distance_to[customer, place(rules, after)] - link.leg
    added += rules.distance[customer, place(rules, link.next)]
    cost = wp.where(link.next < rules.nodes, fees[1], fees[0]) + rules.distance_cost * added
    relief = float(0.0)
    if rules.priced_time:
        relief = member.clocks[link.next].price_after[1]
    if cost - relief > best.cost:
        return best
    if rules.length_limit < NEVER:
        over = member.routes[link.route].length - rules.length_limit
        cost += request.penalty[1] * (wp.max(over + added, 0.0) - wp.max(over, 0.0))
    if rules.timed:
        warp = warp_with(rules, member, customer, after, link.next)
        cost += request.penalty[2] * (warp - member.routes[link.route].warp)
    if rules.priced_time and cost - relief <= best.cost:
        cost += added_timing(rules, member, customer, after, best.cost - cost)
    recourse = float(0.0)
    if request.fine_price > 0.0 and cost <= best.cost:
        price = request.fine_price
        before = member.routes[link.route].recourse
        bound = before + (best.cost - cost) / price
        recourse = estimate_recourse(rules, member, link.route, customer, after, bound)
        cost = wp.where(recourse > bound, NEVER, cost + price * (recourse - before))
    if cost > best.cost or (cost == best.cost and after >= best.after) or _blinks(request, after):
        return best
    return Offer(cost, after, recourse)


@inlined
def _scan_neighbours(
    rules: Rules, member: Member, request: Request, lane: int, start: Offer
) -> Offer:
    """The places beside the nearest customers, for as long as they are near enough to win."""
    best = start
    count = rules.scanned + 1
    for rank in range(1 + lane, count, wp.block_dim()):
        neighbour = rules.neighbours[request.customer, rank]
        if rank > _NEAREST and _out_of_reach(rules, request, neighbour, best):
            break
        link = member.links[neighbour]
        if link.route != NOWHERE:
            fees = _entry_fees(rules, member, request, link.route)
            if fees[0] <= best.cost:
                # Warp would unroll a constant range, and compile `_consider` once more.
                for side in range(wp.where(rules.nodes > 0, 2, 0)):
                    after = wp.where(side == 0, neighbour, link.previous)
                    best = _consider(rules, member, request, after, fees, best)
    return best


@inlined
def _out_of_reach(rules: Rules, request: Request, neighbour: int, best: Offer) -> bool:
    away = rules.distance[request.customer, neighbour]
    if rules.one_way:
        away = wp.min(away, rules.distance_to[request.customer, neighbour])
    return rules.distance_cost * away > _REACH * best.cost


@inlined
def _scan_routes(rules: Rules, member: Member, request: Request, lane: int, start: Offer) -> Offer:
    """Every place. Of the empty routes, only the spare one is tried."""
    best = start
    spare = member.tally[0].spare
    for slot in range(lane, member.tally[0].open_slots, wp.block_dim()):
        stops = member.routes[slot].stops
        fees = _entry_fees(rules, member, request, slot)
        if (stops > 0 or slot == spare) and fees[0] - member.routes[slot].timing <= best.cost:
            after = rules.nodes + slot
            for _ in range(stops + 1):
                best = _consider(rules, member, request, after, fees, best)
                after = member.links[after].next
    return best


@inlined
def _on_a_budget(member: Member) -> bool:
    """Whether a place that costs more than the step may still spend is no place at all."""
    return not member.tally[0].thorough and member.tally[0].allowance < 0.5 * NEVER


@inlined
def _find_place(rules: Rules, member: Member, request: Request, lane: int) -> Offer:
    best = Offer(0.5 * NEVER, NOWHERE, 0.0)
    if _on_a_budget(member):
        sharers = 1.0 + _RESERVE * float(member.tally[0].waiting - 1)
        best.cost = member.tally[0].allowance / sharers
    best = cheapest_of_lanes(member, lane, _scan_neighbours(rules, member, request, lane, best))
    edge = rules.neighbours[request.customer, rules.scanned]
    if member.tally[0].thorough or not _out_of_reach(rules, request, edge, best):
        best = cheapest_of_lanes(member, lane, _scan_routes(rules, member, request, lane, best))
    return best


@inlined
def _insert(rules: Rules, member: Member, customer: int, offer: Offer) -> float:
    """Take the offer, and return what it adds to the estimate."""
    after = offer.after
    recourse = offer.recourse
    if after == NOWHERE:  # every place was blinked at
        after = rules.nodes
        if rules.risk.price > 0.0:
            recourse = estimate_recourse(rules, member, 0, customer, after, NEVER)
    slot = member.links[after].route
    before = estimate(rules, member, member.routes[slot])
    link_after(rules, member, customer, after)
    if rules.risk.price > 0.0:
        member.routes[slot].recourse = recourse
        refresh_outlook(rules, member, slot)
    if rules.timed:
        retime_around(rules, member, customer)
    if slot == member.tally[0].spare:
        find_spare(rules, member)
    return estimate(rules, member, member.routes[slot]) - before


@always_inlined
def recreate(rules: Rules, member: Member, lane: int, salt: int) -> None:
    """Insert the waiting customers. Gives up, with some left, once the allowance is spent."""
    barrier()
    while member.tally[0].waiting > 0 and (
        member.tally[0].allowance > 0.0 or member.tally[0].thorough
    ):
        left = member.tally[0].waiting - 1
        customer = member.waiting[left]
        offer = _find_place(rules, member, _request(rules, member, customer, salt), lane)
        if lane == 0:
            if offer.after == NOWHERE and _on_a_budget(member):
                member.tally[0].allowance = 0.0
            else:
                added = _insert(rules, member, customer, offer)
                member.tally[0].allowance = member.tally[0].allowance - added
                member.tally[0].waiting = left
        barrier()
    barrier()
