"""Which vehicle drives a route. Relatives differ only in what they hold and cost."""

import warp as wp

from gpufvrp.kernels.flat import inlined
from gpufvrp.kernels.search.builds import BUILD
from gpufvrp.kernels.search.outlook import rough_refills
from gpufvrp.kernels.search.recourse import exposed_load
from gpufvrp.kernels.search.rings import is_misfit, relink, touch
from gpufvrp.kernels.search.state import Member
from gpufvrp.kernels.search.structs import NOWHERE, Extra, Kind, Rules
from gpufvrp.kernels.search.vehicles import spill


@inlined
def _take(member: Member, slot: int, kind: int) -> None:
    touch(member, slot)
    if member.routes[slot].stops > 0:
        former = member.duties[slot].kind
        member.idle[former] = member.idle[former] + 1
        member.idle[kind] = member.idle[kind] - 1
    member.duties[slot].kind = kind


@inlined
def assign(rules: Rules, member: Member, slot: int, kind: int) -> None:
    """Hand the route to a vehicle of any kind. It must be refreshed afterwards."""
    _take(member, slot, kind)
    relink(rules, member, slot, False)
    misfits = wp.vec2i()
    node = member.links[rules.nodes + slot].next
    while (rules.fleet.skilled or rules.fleet.move_cost > 0.0) and node < rules.nodes:
        misfits += is_misfit(rules, member, slot, node)
        node = member.links[node].next
    member.duties[slot].misfits = misfits


@inlined
def overload(rules: Rules, own: Kind, load: float, extra: Extra) -> float:
    over = wp.max(load - own.load_limit, 0.0)
    return over + spill(rules, own, extra) if BUILD.trips else over


@inlined
def larger_relative(rules: Rules, member: Member, own: Kind, load: float, extra: Extra) -> int:
    """The smallest that is idle and holds the load, or NOWHERE."""
    for rank in range(own.first_relative, own.end_of_relatives):
        kind = rules.fleet.relatives[rank]
        if member.idle[kind] > 0 and overload(rules, rules.fleet.kinds[kind], load, extra) == 0.0:
            return kind
    return NOWHERE


@inlined
def refit(rules: Rules, member: Member, slot: int) -> bool:
    """Give the route the cheapest of its vehicle's idle relatives. Returns whether it changed."""
    current = member.duties[slot].kind
    own = rules.fleet.kinds[current]
    if own.end_of_relatives - own.first_relative == 1 or member.routes[slot].stops == 0:
        return False
    best = current
    least = float(wp.inf)
    for rank in range(own.first_relative, own.end_of_relatives):
        kind = rules.fleet.relatives[rank]
        if member.idle[kind] > 0 or kind == current:
            other = rules.fleet.kinds[kind]
            over = overload(rules, other, member.routes[slot].load, member.duties[slot].extra)
            over += exposed_load(
                rules, other, member.routes[slot].cumulants, member.routes[slot].stops
            )
            cost = other.fixed_cost + other.rate * member.routes[slot].length
            cost += member.tally[0].penalty[0] * over
            if rules.risk.price > 0.0:
                refills = rough_refills(rules.risk, other, member.routes[slot].cumulants)
                cost += other.detour_price * refills * member.routes[slot].refill_trip
            if cost < least:
                best = kind
                least = cost
    if best != current:
        _take(member, slot, best)
    return best != current


@inlined
def idle_kind(rules: Rules, member: Member, first: int) -> int:
    """The first idle one from `first` on, going round, or NOWHERE."""
    for offset in range(rules.fleet.kind_count):
        kind = (first + offset) % rules.fleet.kind_count
        if member.idle[kind] > 0:
            return kind
    return NOWHERE
