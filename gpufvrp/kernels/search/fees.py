"""What it costs a customer to join a route, wherever in the route it goes."""

import warp as wp

from gpufvrp.kernels.flat import inlined
from gpufvrp.kernels.search.builds import BUILD
from gpufvrp.kernels.search.garage import larger_relative, overload
from gpufvrp.kernels.search.outlook import added_detours
from gpufvrp.kernels.search.pricing import follows_recourse, missing_stops
from gpufvrp.kernels.search.recourse import exposed_load
from gpufvrp.kernels.search.rings import is_misfit
from gpufvrp.kernels.search.state import Member, Trip
from gpufvrp.kernels.search.structs import FORBIDDEN, NOWHERE, Rules
from gpufvrp.kernels.search.vehicles import terms_of


@wp.struct
class Request:
    """One customer's search for a place."""

    customer: int
    load: float
    penalty: wp.vec4
    blink: wp.uint32  # the chance, times 2^32
    salt: int
    rough: bool  # how recourse is priced, if it is
    fine: bool


@wp.struct
class Fees:
    last: float  # as the last stop, which is no dearer
    elsewhere: float
    certain: float  # without the rough figure for recourse
    rate: float  # of the vehicle that the route would then have


@inlined
def request_of(rules: Rules, member: Member, customer: int, salt: int) -> Request:
    return Request(
        customer,
        rules.load[customer],
        member.tally[0].penalty,
        wp.uint32(member.tally[0].blink * 4294967296.0),
        (salt ^ customer * 668265261) & 1073741823,
        rules.risk.price > 0.0 and not follows_recourse(member),
        rules.risk.price > 0.0 and follows_recourse(member),
    )


@inlined
def _trip_of(member: Member, slot: int, mate: int) -> Trip:
    trip = Trip()
    if BUILD.trips:
        if mate != NOWHERE:
            trip = member.trips[member.hops[mate].head]
    else:
        trip.load = member.routes[slot].load
        trip.cumulants = member.routes[slot].cumulants
        trip.refills = member.routes[slot].refills
        trip.refill_trip = member.routes[slot].refill_trip
    return trip


@inlined
def entry_fees(rules: Rules, member: Member, request: Request, slot: int, mate: int) -> Fees:
    """The customer joins the trip of `mate`, or with NOWHERE makes one of its own."""
    own = terms_of(rules, member, slot)
    trip = _trip_of(member, slot, mate)
    load = trip.load + request.load
    extra = trip.extra
    if BUILD.trips:
        if rules.fleet.load_names > 0:
            extra = trip.extra + rules.fleet.extra[request.customer]
    before = request.penalty[0] * overload(rules, own, trip.load, trip.extra)
    fee = request.penalty[0] * wp.clamp(load - own.load_limit, 0.0, request.load)
    if BUILD.trips:
        fee = request.penalty[0] * overload(rules, own, load, extra) - before
    if BUILD.fleet:
        if fee > 0.0 and own.end_of_relatives - own.first_relative > 1:
            kind = larger_relative(rules, member, own, load, extra)
            if kind != NOWHERE:
                other = rules.fleet.kinds[kind]
                price = other.fixed_cost - own.fixed_cost - before
                price += (other.rate - own.rate) * member.routes[slot].length
                if price < fee:
                    fee = price
                    own = other
        misfit = is_misfit(rules, member, slot, request.customer)
        fee += request.penalty[3] * FORBIDDEN * float(misfit[0])
        fee += rules.fleet.move_cost * float(misfit[1])
    stops = member.routes[slot].stops
    if BUILD.days:
        joined = trip.cumulants + rules.risk.cumulants[request.customer]
        exposed = exposed_load(rules, own, joined, wp.where(trip.cumulants[0] > 0.0, 2, 1))
        exposed -= exposed_load(rules, terms_of(rules, member, slot), trip.cumulants, stops)
        fee += request.penalty[0] * exposed
    if stops < rules.min_stops:
        fee += request.penalty[3] * (missing_stops(rules, stops + 1) - missing_stops(rules, stops))
        fee += wp.where(stops == 0, own.fixed_cost, 0.0)
    fees = wp.vec2(fee)
    if request.rough:
        fees += own.detour_price * added_detours(rules, own, trip, request.customer)
    return Fees(fees[0], fees[1], fee, own.rate)
