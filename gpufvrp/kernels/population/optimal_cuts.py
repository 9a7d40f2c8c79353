"""Bellman's recursion for the best cuts of a tour (Prins 2004)."""

from __future__ import annotations

import warp as wp

from gpufvrp.kernels.population.launch import own_member, walk_kernel
from gpufvrp.kernels.population.pricing import planned_figures, total_of
from gpufvrp.kernels.population.setting import (
    SCHEDULE,
    Setting,
    Starts,
    Tours,
    advance_as_planned,
    flatten_setting,
)
from gpufvrp.kernels.runtime import NEVER
from gpufvrp.kernels.templates import Real
from gpufvrp.kernels.walk import start


@walk_kernel({"capacity", "distance", "min_stops"}, SCHEDULE)
def cut_optimally(
    given: Setting,
    tours: Tours,
    refills: wp.array3d[wp.float64],
    cheapest: wp.array3d[wp.vec2d],
    lengths: wp.array3d[int],
    starts: Starts,
    members: int,
    first: int,
) -> None:
    """`refills` is `[member, last position, stops - 1]`, for each segment.

    `cheapest[member, p, v]` is the (violation, cost) of serving the stops from p on with at most v
    vehicles. An unlimited fleet needs just one column, which a route does not use up.
    """
    block, lane = wp.tid()
    member = own_member(first, block, lane)
    if member >= members:
        return
    setting = given
    flatten_setting(setting)
    customers = setting.customers
    columns = cheapest.shape[2]
    spent = int(columns > 1)
    for begin in range(customers - 1, -1, -1):
        walk = start(setting.terms, Real(-NEVER))
        here = int(0)
        detour = Real(0.0)
        before = Real(0.0)
        for last in range(begin, wp.min(begin + refills.shape[2], customers)):
            stop = int(tours[member, last])
            advance_as_planned(setting, walk, 0, here, stop)
            here = stop
            expected = refills[member, last, last - begin]
            detour += wp.max(expected - before, Real(0.0)) * setting.nodes[stop].trip
            before = expected
            route = planned_figures(setting, walk, here)
            route[2] = detour
            so_far = wp.vec2d(route[6] + Real(int(route[6] > Real(0.0))), total_of(setting, route))
            for left in range(spent, columns):
                whole = so_far + cheapest[member, last + 1, left - spent]
                best = cheapest[member, begin, left]
                if whole[0] < best[0] or (whole[0] == best[0] and whole[1] < best[1]):
                    cheapest[member, begin, left] = whole
                    lengths[member, begin, left] = last + 1 - begin
    position = int(0)
    column = int(columns - 1)
    while position < customers:
        starts[member, position] = True
        position += lengths[member, position, column]
        column -= spent
