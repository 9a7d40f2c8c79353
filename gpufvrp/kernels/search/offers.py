"""Agreeing on the best place among the lanes."""

import warp as wp

from gpufvrp.kernels.flat import inlined
from gpufvrp.kernels.lanes import barrier
from gpufvrp.kernels.search.scan import beats
from gpufvrp.kernels.search.structs import Member, Offer


@inlined
def cheapest_of_lanes(member: Member, lane: int, offer: Offer) -> Offer:
    """Every lane gets the same answer: the cheapest offer, and among equals the lowest node.

    Warp's tile reductions would do, but on the CPU their storage is shared between threads.
    """
    if wp.block_dim() == 1:
        return offer
    member.offers[lane] = offer
    barrier()
    best = member.offers[0]
    for other in range(1, wp.block_dim()):
        rival = member.offers[other]
        if beats(rival, best):
            best = rival
    barrier()
    return best
