"""Which of two places is the better, and agreeing on the best among the lanes."""

from __future__ import annotations

import warp as wp

from gpufvrp.kernels.lanes import lane_count, least, sortable
from gpufvrp.kernels.search.state import Insertion
from gpufvrp.kernels.templates import USES, inlined

_LARGEST = wp.constant(2**31 - 1)


@inlined
def beats(insertion: Insertion, best: Insertion) -> bool:
    """Among equals the lowest node wins, so that all lanes agree."""
    if USES.fleet:
        if insertion.cost == best.cost and insertion.after == best.after:
            return insertion.way < best.way
    return insertion.cost < best.cost or (
        insertion.cost == best.cost and insertion.after < best.after
    )


@inlined
def cheapest_of_lanes(lane: int, insertion: Insertion) -> Insertion:
    """Every lane gets the same answer: the insertion that `beats` all others."""
    if lane_count() == 1:
        return insertion
    key = sortable(wp.cast(insertion.cost + 0.0, wp.int32))
    lowest = least(key, lane)
    best = Insertion(wp.cast(sortable(lowest), wp.float32), 0, 0)
    best.after = least(wp.where(key == lowest, insertion.after, _LARGEST), lane)
    if USES.fleet:
        wins = key == lowest and insertion.after == best.after
        best.way = least(wp.where(wins, insertion.way, _LARGEST), lane)
    return best
