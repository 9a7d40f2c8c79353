"""Agreeing on the best place among the lanes."""

import warp as wp

from gpufvrp.kernels.flat import inlined
from gpufvrp.kernels.lanes import count, float_from_lane, lane_count, least, sortable, votes
from gpufvrp.kernels.search.builds import BUILD
from gpufvrp.kernels.search.state import Offer
from gpufvrp.kernels.search.structs import Rules

_LARGEST = wp.constant(2**31 - 1)


@inlined
def cheapest_of_lanes(rules: Rules, lane: int, offer: Offer) -> Offer:
    """Every lane gets the same answer: the offer that `beats` all others."""
    if lane_count() == 1:
        return offer
    key = sortable(wp.cast(offer.cost + 0.0, wp.int32))
    lowest = least(key, lane)
    best = Offer(wp.cast(sortable(lowest), wp.float32), 0, 0.0, 0)
    best.after = least(wp.where(key == lowest, offer.after, _LARGEST), lane)
    wins = key == lowest and offer.after == best.after
    if BUILD.fleet:
        best.way = least(wp.where(wins, offer.way, _LARGEST), lane)
    if rules.risk.price > 0.0:
        winners = votes(wins, lane)
        best.recourse = float_from_lane(offer.recourse, count(~winners & (winners - 1)), lane)
    return best
