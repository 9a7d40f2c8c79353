"""Looking for a customer's best place. The lanes share the work."""

import warp as wp

from gpufvrp.kernels.flat import always_inlined, inlined
from gpufvrp.kernels.lanes import lane_count
from gpufvrp.kernels.search.builds import BUILD
from gpufvrp.kernels.search.day_pricing import added_on_days
from gpufvrp.kernels.search.durations import duration_with
from gpufvrp.kernels.search.fees import Fees, Request, entry_fees
from gpufvrp.kernels.search.offers import cheapest_of_lanes
from gpufvrp.kernels.search.passages import length_through, passage_through
from gpufvrp.kernels.search.recourse import estimate_recourse
from gpufvrp.kernels.search.state import Member, Offer
from gpufvrp.kernels.search.structs import NEVER, NOWHERE, RELOAD_AFTER, RELOAD_BEFORE, Rules
from gpufvrp.kernels.search.timing import added_timing, warp_with
from gpufvrp.kernels.search.vehicles import reloads_before, terms_of

_NEAREST = wp.constant(8)  # neighbours that are always tried


@inlined
def _blinks(request: Request, place: int) -> bool:
    # A hash of the place, so that it does not matter which lane looks, or when.
    return wp.uint32(place + request.salt) * wp.uint32(1640531527) < request.blink


@inlined
def beats(offer: Offer, best: Offer) -> bool:
    """Among equals the lowest node wins, so that all lanes agree."""
    if BUILD.fleet:
        if offer.cost == best.cost and offer.after == best.after:
            return offer.way < best.way
    return offer.cost < best.cost or (offer.cost == best.cost and offer.after < best.after)


@inlined
def _consider(
    rules: Rules, member: Member, request: Request, after: int, way: int, fees: Fees, best: Offer
) -> Offer:
    """The better of `best` and the place behind `after`. The dear terms come last."""
    customer = request.customer
    link = member.links[after]
    slot = link.route
    own = terms_of(rules, member, slot)
    added = length_through(rules, own, customer, after, link.next, way) - link.leg
    last = link.next >= rules.nodes
    if BUILD.trips:
        last = last or way & RELOAD_AFTER != 0
    cost = wp.where(last, fees.last, fees.elsewhere) + fees.rate * added
    relief = float(0.0)
    if rules.priced_time:
        relief = member.clocks[link.next].price_after[1]
    if BUILD.days:
        if rules.days.priced:
            relief = member.moments[link.next].onward[1]
    if cost - relief > best.cost:
        return best
    if own.length_limit < NEVER:
        over = member.routes[slot].length - own.length_limit
        cost += request.penalty[1] * (wp.max(over + added, 0.0) - wp.max(over, 0.0))
    if rules.timed:
        passage = passage_through(rules, member, own, customer, after, link.next, way)
        cost += request.penalty[2] * (warp_with(rules, member, passage) - member.routes[slot].warp)
        if BUILD.fleet:
            if own.flexible != 0 and cost - relief <= best.cost:
                before = member.duties[slot].duration
                duration = duration_with(rules, member, own, slot, passage)
                longer = wp.max(duration, own.max_duration) - wp.max(before, own.max_duration)
                cost += own.time_cost * (duration - before) + request.penalty[2] * longer
        if rules.priced_time and cost - relief <= best.cost:
            cost += added_timing(rules, member, own, passage, best.cost - cost)
        if BUILD.days:
            if rules.days.timed and cost - relief <= best.cost:
                penalty = request.penalty[2]
                cost += added_on_days(
                    rules, member, own, customer, after, way, penalty, best.cost - cost
                )
    recourse = wp.where(last, fees.last, fees.elsewhere) - fees.certain
    if BUILD.whole_loads:
        if request.fine and cost <= best.cost:
            price = wp.max(own.detour_price, 1.0e-20)
            before = member.routes[slot].recourse
            bound = before + (best.cost - cost) / price
            recourse = estimate_recourse(rules, member, slot, customer, after, bound)
            cost = wp.where(recourse > bound, NEVER, cost + price * (recourse - before))
    offer = Offer(cost, after, recourse, way)
    if beats(offer, best) and not _blinks(request, after + 100003 * way):
        return offer
    return best


@always_inlined
def scan_neighbours(
    rules: Rules, member: Member, request: Request, lane: int, start: Offer
) -> Offer:
    """The places beside the nearest customers, for as long as they are near enough to win.

    Where there are several lanes, two share a neighbour and each takes one side of it.
    """
    best = start
    # These are the hottest loops, and Warp's `range` costs a few instructions a turn.
    first = int(1)
    while first <= rules.scanned:
        if first > _NEAREST and out_of_reach(rules, request, first, best):
            break
        rank = wp.where(lane_count() == 1, first, wp.min(first + (lane >> 1), rules.scanned))
        first += wp.max(lane_count() // 2, 1)
        neighbour = rules.neighbours[request.customer, rank]
        link = member.links[neighbour]
        if link.route >= 0:
            fees = entry_fees(rules, member, request, link.route, neighbour)
            if fees.last <= best.cost:
                side = int(lane & 1)
                while side < wp.where(lane_count() == 1, 2, (lane & 1) + 1):
                    after = wp.where(side == 0, neighbour, link.previous)
                    way = int(0)
                    if reloads_before(rules, member, wp.where(side == 0, link.next, neighbour)):
                        way = wp.where(side == 0, RELOAD_AFTER, RELOAD_BEFORE)
                    best = _consider(rules, member, request, after, way, fees, best)
                    side += 1
        best = cheapest_of_lanes(rules, lane, best)
    return best


@inlined
def out_of_reach(rules: Rules, request: Request, rank: int, best: Offer) -> bool:
    return rules.reach[request.customer, rank] > best.cost


@inlined
def _most_relief(rules: Rules, member: Member, slot: int) -> float:
    """A delay can save at most what the schedule costs."""
    if BUILD.days:
        return member.routes[slot].timing + member.routes[slot].day_price
    return member.routes[slot].timing


@always_inlined
def scan_routes(rules: Rules, member: Member, request: Request, lane: int, start: Offer) -> Offer:
    """Every place. Of the empty routes only the spare one is tried, and none with a fleet."""
    best = start
    spare = NOWHERE if BUILD.fleet else member.tally[0].spare
    slot = int(lane)
    while slot < member.tally[0].open_slots:
        stops = member.routes[slot].stops
        if stops > 0 or slot == spare:
            if BUILD.trips:
                best = _scan_trips(rules, member, request, slot, best)
            else:
                fees = entry_fees(rules, member, request, slot, NOWHERE)
                if fees.last - _most_relief(rules, member, slot) <= best.cost:
                    after = rules.nodes + slot
                    for _ in range(stops + 1):
                        best = _consider(rules, member, request, after, 0, fees, best)
                        after = member.links[after].next
        slot += lane_count()
    return best


@inlined
def _scan_trips(rules: Rules, member: Member, request: Request, slot: int, start: Offer) -> Offer:
    """At each trip in turn: the places within it, and a trip of the customer's own before it."""
    best = start
    depot = rules.nodes + slot
    head = member.links[depot].next
    alone = member.duties[slot].trips < terms_of(rules, member, slot).trips
    may_add = alone
    while alone or head != depot:
        fees = entry_fees(rules, member, request, slot, wp.where(alone, NOWHERE, head))
        hopeful = fees.last - _most_relief(rules, member, slot) <= best.cost
        after = member.links[head].previous
        way = wp.where(after == depot, 0, RELOAD_BEFORE)
        going = bool(True)
        while going:
            ahead = member.links[after].next
            going = not alone and ahead != depot and member.hops[ahead].head == head
            if not going and ahead != depot:
                way = way | RELOAD_AFTER
            if hopeful:
                best = _consider(rules, member, request, after, way, fees, best)
            after = ahead
            way = 0
        if not alone:
            head = after
        alone = may_add and not alone
    return best


@inlined
def scan_vehicles(rules: Rules, member: Member, request: Request, lane: int, start: Offer) -> Offer:
    """A new route, with each kind that is idle. The offer's `way` is the kind."""
    best = start
    spare = member.tally[0].spare
    if spare == NOWHERE or rules.fleet.cheapest_solo[request.customer] > best.cost:
        return best
    for kind in range(lane, rules.fleet.kind_count, lane_count()):
        if member.idle[kind] > 0 and not _blinks(request, -1 - kind):
            solo = rules.fleet.solos[request.customer, kind]
            cost = solo.cost + wp.dot(request.penalty, solo.violation)
            offer = Offer(cost, rules.nodes + spare, 0.0, kind)
            if beats(offer, best):
                best = offer
    return cheapest_of_lanes(rules, lane, best)
