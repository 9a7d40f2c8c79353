"""Looking for the best exchange around one customer. Two lanes share each of its neighbours."""

from __future__ import annotations

import warp as wp

from gpufvrp.kernels.lanes import barrier, count, lane_count, least, sortable
from gpufvrp.kernels.search.breeding.candidates import (
    SWAP,
    Spot,
    exchange_of,
    sifted,
    spot_of,
    swap_places,
)
from gpufvrp.kernels.search.breeding.exchanges import Exchange, make, priced
from gpufvrp.kernels.search.problem_data import PARTNERS, ProblemData
from gpufvrp.kernels.search.routes.distances import distance
from gpufvrp.kernels.search.state import Member
from gpufvrp.kernels.templates import always_inlined, inlined

_NONE = wp.constant(2 * PARTNERS + 2)


@inlined
def _worth_joining(data: ProblemData, one: Spot, other: Spot) -> bool:
    """It seldom pays if their leg would be longer than all that they have."""
    longer = distance(data, one.customer, other.customer) - wp.max(wp.max(one.legs, other.legs))
    return longer < 0.0


@always_inlined
def improve(data: ProblemData, member: Member, customer: int, gain: float, lane: int) -> bool:
    """Make the best exchange that promises at least this gain, if there is one."""
    one = spot_of(data, member, customer)
    one.slack -= gain
    best = Exchange()
    best.change = -gain
    winner = int(_NONE)
    rank = 1 + (lane >> 1)
    while rank <= wp.min(PARTNERS, data.neighbour_count - 1):
        neighbour = data.partners[customer, rank]
        if member.links[neighbour].route >= 0:
            other = spot_of(data, member, neighbour)
            kinds = int(0)  # a byte for each side
            places = wp.vec2i()
            if _worth_joining(data, one, other):
                side = int(lane & 1)
                while side < wp.where(lane_count() == 1, 2, (lane & 1) + 1):
                    kinds |= sifted(data, member, one, other, side == 1) << (8 * side)
                    side += 1
            # The shortest place is seldom the best where other rules depend on the order.
            if one.slot != other.slot and lane & 1 == 0 and not data.always_walks:
                places = swap_places(data, member, one, other)
                kinds |= int(places[0] > 0) << SWAP
            while kinds != 0:
                bit = count((kinds & -kinds) - 1)
                kinds &= kinds - 1
                exchange = exchange_of(data, member, one, other, bit & 7, bit >= 8, places)
                exchange.change = priced(data, member, exchange)
                if exchange.change < best.change:
                    best = exchange
                    winner = 2 * rank + (bit >> 3)
        rank += wp.max(lane_count() // 2, 1)
    key = sortable(wp.cast(best.change, wp.int32))
    first = least(wp.where(key == least(key, lane), winner, _NONE), lane)
    barrier()
    if winner == first and first != _NONE:
        make(data, member, best)
    return first != _NONE
