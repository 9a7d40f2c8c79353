"""What each route and plan costs. `batch.costs` is the definition."""

from __future__ import annotations

from typing import Any

import warp as wp

from gpufvrp.kernels.population.days import (
    DAYS_LATE,
    DAYS_OVER,
    DAYS_REFILLED,
    DETOUR,
    EARLY,
    LATENESS,
    UNHAPPY,
)
from gpufvrp.kernels.population.launch import own_member, walk_kernel
from gpufvrp.kernels.population.setting import (
    SCHEDULE,
    Setting,
    Starts,
    Tours,
    advance_as_planned,
    flatten_setting,
    planned_leg,
    route_end,
)
from gpufvrp.kernels.rules.windows.rule import lateness
from gpufvrp.kernels.runtime import NEVER
from gpufvrp.kernels.templates import USES, Real, Record, always_inlined, inlined
from gpufvrp.kernels.walk import COUNT, LENGTH, LOAD, TIME, Walk, finish, start, verdict_on

# The fields of `Costs`, then the part of the violation that no uncertainty bears on.
Figures: Any = wp.types.vector(8, wp.float64)


class Sampled(Record):
    """What `play` has summed. With no days, there are only the planned figures."""

    sums: wp.array3d[float]
    groups: int
    days: int
    delays: bool  # the times of these days take the place of the planned ones


@inlined
def _mean(sampled: Sampled, member: int, position: int, part: int) -> wp.float64:
    summed = wp.float64(0.0)
    for block in range(member * sampled.groups, (member + 1) * sampled.groups):
        summed += wp.float64(sampled.sums[block, position, part])
    return summed * (Real(1.0) / wp.float64(sampled.days))


@inlined
def _too_likely(chance: wp.float64, bound: wp.float64, days: int) -> wp.float64:
    """A search would find the plans on which these few days are lucky, hence the reserve."""
    reserve = wp.min(
        wp.sqrt(bound * (Real(1.0) - bound) / wp.float64(days)), wp.float64(0.5) * bound
    )
    return wp.max(chance - bound + reserve - wp.float64(1.0e-7), Real(0.0))


@always_inlined
def planned_figures(setting: Setting, underway: Walk, here: int) -> Figures:
    """If the route ends here."""
    walk = underway
    homeward = planned_leg(setting, here, 0)
    finish(walk, setting.terms, homeward)
    verdict = verdict_on(walk, setting.terms)
    certain = verdict.violation[LENGTH] + verdict.violation[COUNT]
    violation = certain + verdict.violation[LOAD] + verdict.violation[TIME]
    route = Figures()
    route[1] = walk.length
    if USES.windows:
        route[3] = walk.early
        route[4] = lateness(walk, setting.terms)
        route[5] = walk.dissatisfaction
    route[6] = violation
    route[7] = certain
    return route


@inlined
def total_of(setting: Setting, route: Figures) -> Real:
    varying = wp.dot(setting.prices, wp.vec4d(route[2], route[3], route[4], route[5]))
    return setting.terms.rate * route[1] + setting.terms.fixed_cost + varying


@always_inlined
def _with_days(
    setting: Setting, sampled: Sampled, member: int, begin: int, end: int, planned: Figures
) -> Figures:
    route = planned
    route[2] = _mean(sampled, member, end - 1, DETOUR)
    for position in range(wp.where(setting.bounds[1] < Real(1.0), begin, end), end):
        late = _mean(sampled, member, position, DAYS_LATE)
        route[6] += _too_likely(late, setting.bounds[1], sampled.days)
    if setting.bounds[0] < Real(1.0):
        refilled = _mean(sampled, member, end - 1, DAYS_REFILLED)
        route[6] += _too_likely(refilled, setting.bounds[0], sampled.days)
    if setting.bounds[2] < Real(1.0):
        over = _mean(sampled, member, end - 1, DAYS_OVER)
        route[6] += _too_likely(over, setting.bounds[2], sampled.days)
    if sampled.delays:
        route[3] = _mean(sampled, member, end - 1, EARLY)
        route[4] = _mean(sampled, member, end - 1, LATENESS)
        route[5] = _mean(sampled, member, end - 1, UNHAPPY)
    return route


@walk_kernel({"capacity", "distance", "min_stops"}, SCHEDULE)
def price(
    given: Setting,
    tours: Tours,
    starts: Starts,
    sums: wp.array3d[float],
    groups: int,
    days: int,
    delays: bool,
    totals: wp.array2d[wp.float64],
    routes: wp.array3d[wp.float64],
    members: int,
    first: int,
) -> None:
    """`totals` is `[figure, member]`. `routes`, if not empty, gets each route's at its end."""
    block, lane = wp.tid()
    member = own_member(first, block, lane)
    if member >= members:
        return
    setting = given
    flatten_setting(setting)
    sampled = Sampled(sums, groups, days, delays)
    run = member // (members // setting.runs)
    plan = Figures()
    begin = int(0)
    used = int(0)
    while begin < setting.customers:
        end = route_end(setting, starts, member, begin)
        walk = start(setting.terms, Real(-NEVER))
        here = int(0)
        for position in range(begin, end):
            stop = int(tours[member, position])
            advance_as_planned(setting, walk, run, here, stop)
            here = stop
        route = planned_figures(setting, walk, here)
        if days > 0:
            route = _with_days(setting, sampled, member, begin, end, route)
        route[0] = total_of(setting, route)
        if routes.shape[0] > 0:
            for figure in range(8):
                routes[figure, member, end - 1] = route[figure]
        plan += route
        begin = end
        used += 1
    surplus = wp.float64(wp.max(used - setting.vehicles, 0))
    for figure in range(8):
        totals[figure, member] = plan[figure] + wp.where(figure >= 6, surplus, Real(0.0))
