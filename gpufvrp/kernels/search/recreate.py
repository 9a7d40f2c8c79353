"""Greedy insertion with blinks. The lanes share the scan for places, and lane 0 inserts."""

import warp as wp

from gpufvrp.kernels.flat import always_inlined, inlined
from gpufvrp.kernels.lanes import barrier
from gpufvrp.kernels.search.absentees import leave_out
from gpufvrp.kernels.search.builds import BUILD
from gpufvrp.kernels.search.changes import find_spare
from gpufvrp.kernels.search.day_pricing import time_days
from gpufvrp.kernels.search.durations import time_duty
from gpufvrp.kernels.search.fees import Request, request_of
from gpufvrp.kernels.search.garage import assign, refit
from gpufvrp.kernels.search.offers import cheapest_of_lanes
from gpufvrp.kernels.search.outlook import refresh_outlook
from gpufvrp.kernels.search.pricing import estimate_slot, refresh
from gpufvrp.kernels.search.rings import link_after
from gpufvrp.kernels.search.scan import out_of_reach, scan_neighbours, scan_routes, scan_vehicles
from gpufvrp.kernels.search.state import Member, Offer
from gpufvrp.kernels.search.structs import LEFT_OUT, NEVER, NOWHERE, Rules
from gpufvrp.kernels.search.timing import retime_around
from gpufvrp.kernels.search.trips import sum_trips
from gpufvrp.kernels.search.vehicles import terms_of

_RESERVE = wp.constant(0.1)  # of a place's cost, kept back for each customer that still waits


@inlined
def _on_a_budget(member: Member) -> bool:
    """Whether a place that costs more than the step may still spend is no place at all."""
    return not member.tally[0].thorough and member.tally[0].allowance < 0.5 * NEVER


@always_inlined
def _find_place(rules: Rules, member: Member, request: Request, lane: int) -> Offer:
    best = Offer(0.5 * NEVER, NOWHERE, 0.0, 0)
    if _on_a_budget(member):
        sharers = 1.0 + _RESERVE * float(member.tally[0].waiting - 1)
        best.cost = member.tally[0].allowance / sharers
    if BUILD.fleet:
        prize = rules.fleet.prize[request.customer]
        if prize < rules.fleet.forfeit:
            best = Offer(prize * member.tally[0].greed, LEFT_OUT, 0.0, 0)
    best = scan_neighbours(rules, member, request, lane, best)
    if BUILD.fleet:
        best = scan_vehicles(rules, member, request, lane, best)
    if member.tally[0].thorough or not out_of_reach(rules, request, rules.scanned, best):
        best = cheapest_of_lanes(rules, lane, scan_routes(rules, member, request, lane, best))
    return best


@inlined
def _follow_up(rules: Rules, member: Member, customer: int, slot: int, recourse: float) -> None:
    """Update only what one insertion has changed."""
    if rules.risk.price > 0.0:
        member.routes[slot].recourse = recourse
        refresh_outlook(rules, member, slot)
    if rules.timed:
        retime_around(rules, member, customer)
        if BUILD.days:
            if rules.days.timed:
                time_days(rules, member, slot, member.links[customer].previous)


@inlined
def _unforeseen(rules: Rules, member: Member, slot: int) -> float:
    """The part of the route's estimate that an offer only guesses at."""
    if BUILD.days:
        return estimate_slot(rules, member, slot)
    if rules.risk.price > 0.0:
        return rules.only_kind.detour_price * member.routes[slot].outlook
    return 0.0


@inlined
def _insert(rules: Rules, member: Member, customer: int, offer: Offer) -> float:
    """Take the offer, and return what it adds to the estimate, which a thorough step ignores."""
    after = offer.after
    recourse = offer.recourse
    if after == NOWHERE:  # every place was blinked at
        after = rules.nodes
        if rules.risk.price > 0.0:
            recourse = member.routes[0].recourse
    slot = member.links[after].route
    before = _unforeseen(rules, member, slot)
    link_after(rules, member, customer, after, 0)
    _follow_up(rules, member, customer, slot, recourse)
    if slot == member.tally[0].spare:
        find_spare(rules, member)
    added = _unforeseen(rules, member, slot) - before
    if BUILD.days:
        return added
    if rules.risk.price > 0.0:
        added -= offer.recourse
    return offer.cost + added


@always_inlined
def _insert_in_fleet(rules: Rules, member: Member, customer: int, offer: Offer) -> float:
    """Likewise. The route may open with a vehicle, or change to a larger one."""
    if offer.after < 0:
        return leave_out(rules, member, customer)
    slot = member.links[offer.after].route
    before = estimate_slot(rules, member, slot)
    stale = member.routes[slot].stops == 0
    if stale:
        assign(rules, member, slot, offer.way)
    link_after(rules, member, customer, offer.after, offer.way)
    own = terms_of(rules, member, slot)
    if own.end_of_relatives - own.first_relative > 1:
        over = member.routes[slot].load > own.load_limit
        if BUILD.trips:
            sum_trips(rules, member, slot)
            over = member.duties[slot].overload > 0.0
        if over and refit(rules, member, slot):
            stale = True
    if BUILD.trips or stale:
        refresh(rules, member, slot)
    else:
        _follow_up(rules, member, customer, slot, offer.recourse)
        if rules.timed and rules.fleet.flexible:
            time_duty(rules, member, slot)
    if slot == member.tally[0].spare:
        find_spare(rules, member)
    return estimate_slot(rules, member, slot) - before


@inlined
def _gives_up(member: Member, offer: Offer) -> bool:
    """With a fleet there may be no vehicle at all. Then the first step leaves the customer out."""
    if BUILD.fleet:
        return offer.after == NOWHERE and member.tally[0].allowance < 0.5 * NEVER
    return offer.after == NOWHERE and _on_a_budget(member)


@always_inlined
def recreate(rules: Rules, member: Member, lane: int, salt: int) -> None:
    """Insert the waiting customers. Gives up, with some left, once the allowance is spent."""
    barrier()
    while member.tally[0].waiting > 0 and (
        member.tally[0].allowance > 0.0 or member.tally[0].thorough
    ):
        left = member.tally[0].waiting - 1
        customer = member.waiting[left]
        offer = _find_place(rules, member, request_of(rules, member, customer, salt), lane)
        barrier()
        if lane == 0:
            if _gives_up(member, offer):
                member.tally[0].allowance = 0.0
                member.tally[0].thorough = False
            else:
                added = float(0.0)
                if BUILD.fleet:
                    added = _insert_in_fleet(rules, member, customer, offer)
                else:
                    added = _insert(rules, member, customer, offer)
                member.tally[0].allowance = member.tally[0].allowance - added
                member.tally[0].waiting = left
        barrier()
