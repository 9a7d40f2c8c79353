"""A route's expected detour in constant time, which guides most insertions.

A vehicle runs out near the end of its route, if at all. So two chances matter: that it runs out,
and that it does so before the last stop.
"""

import warp as wp

from gpufvrp.kernels.flat import inlined
from gpufvrp.kernels.search.recourse import FULL, TAIL_SCORE, TAIL_STEPS
from gpufvrp.kernels.search.rings import place
from gpufvrp.kernels.search.structs import Member, Risk, Rules


@inlined
def _rough_refills(risk: Risk, load: wp.vec4) -> float:
    """A normal tail for the first refill, and the mean rate for any further ones."""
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
    node = member.links[rules.nodes + slot].previous
    last = place(rules, node)
    further = risk.trip[place(rules, member.links[node].previous)] - risk.trip[last]
    load = member.routes[slot].cumulants
    refills = _rough_refills(risk, load)
    earlier = _rough_refills(risk, load - risk.cumulants[last])
    share = _share_before_last(load, risk.cumulants[last])
    member.routes[slot].refills = refills
    member.routes[slot].refill_trip = risk.trip[last] + share * further
    member.routes[slot].outlook = refills * risk.trip[last] + earlier * further


@inlined
def added_detours(rules: Rules, member: Member, slot: int, customer: int) -> wp.vec2:
    """What `customer` adds to the route's outlook: as its last stop, and anywhere else."""
    load = member.routes[slot].cumulants + rules.risk.cumulants[customer]
    refills = _rough_refills(rules.risk, load) - member.routes[slot].refills
    trip = member.routes[slot].refill_trip
    return refills * wp.vec2(wp.min(trip, rules.risk.trip[customer]), trip)
