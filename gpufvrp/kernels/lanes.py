"""Working together within a block. With one lane, as on the CPU, all of this compiles away."""

import warp as wp

from gpufvrp.kernels.flat import inlined
from gpufvrp.kernels.structs import Member, Offer


@wp.func_native("WP_TILE_SYNC();")
def barrier() -> None:
    """Wait for every lane, and see what they wrote."""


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
        if rival.cost < best.cost or (rival.cost == best.cost and rival.after < best.after):
            best = rival
    barrier()
    return best
