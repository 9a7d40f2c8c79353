"""A route's expected detour in constant time, which guides most insertions.

A vehicle runs out near the end of its route, if at all. So two chances matter: that it runs out,
and that it does so before the last stop.
"""

import warp as wp

from gpufvrp.kernels.flat import inlined
from gpufvrp.kernels.search.recourse import FULL, TAIL_SCORE, TAIL_STEPS, in_vehicle, refill_trip
from gpufvrp.kernels.search.state import Member, Trip
from gpufvrp.kernels.search.structs import Kind, Risk, Rules
from gpufvrp.kernels.search.vehicles import terms_of


@inlined
def rough_refills(risk: Risk, own: Kind, cumulants: wp.vec4) -> float:
    """A normal tail for the first refill, and the mean rate for any further ones."""
    load = in_vehicle(risk, own, cumulants)
    score = (FULL - load[0]) / wp.sqrt(wp.max(load[1], 1.0e-16))
    row = int((wp.min(wp.max(score, -TAIL_SCORE), TAIL_SCORE) + TAIL_SCORE) * TAIL_STEPS)
    return risk.tails[row][0] + wp.max(load[0] - 1.5, 0.0)


@inlined
def _share_before_last(load: wp.vec4, last: wp.vec4) -> float:
    """Of the refills, on a route that is as full as good routes are. This is about exp(-x)."""
    x = 2.0 * last[0] / wp.sqrt(wp.max(load[1], 1.0e-16))
    return 1.0 / (1.0 + x * (1.0 + x * (0.5 + 0.3 * x)))


@inlined
def refresh_outlook(rules: Rules, member: Member, slot: int) -> None:
    risk = rules.risk
    own = terms_of(rules, member, slot)
    node = member.links[rules.nodes + slot].previous
    trip = refill_trip(rules, own, node)
    further = refill_trip(rules, own, member.links[node].previous) - trip
    load = member.routes[slot].cumulants
    last = risk.cumulants[wp.where(node < rules.nodes, node, 0)]
    refills = rough_refills(risk, own, load)
    member.routes[slot].refills = refills
    member.routes[slot].refill_trip = trip + _share_before_last(load, last) * further
    member.routes[slot].outlook = refills * trip + rough_refills(risk, own, load - last) * further


@inlined
def added_detours(rules: Rules, own: Kind, trip: Trip, customer: int) -> wp.vec2:
    """What `customer` adds to the trip's outlook: as its last stop, and anywhere else."""
    load = trip.cumulants + rules.risk.cumulants[customer]
    refills = rough_refills(rules.risk, own, load) - trip.refills
    nearer = wp.min(trip.refill_trip, refill_trip(rules, own, customer))
    return refills * wp.vec2(nearer, trip.refill_trip)
