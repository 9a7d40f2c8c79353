"""What each route and plan costs. `batch.costs` is the definition."""

from typing import Any

import warp as wp

from gpufvrp.kernels.flat import always_inlined, inlined
from gpufvrp.kernels.population.days import (
    EARLY,
    HAS_REFILLED,
    IS_LATE,
    LATE,
    OVERTIME,
    REFILLS,
    UNHAPPY,
)
from gpufvrp.kernels.population.launch import kernel, own_member
from gpufvrp.kernels.population.setting import (
    ONE,
    SLACK,
    ZERO,
    Setting,
    Starts,
    Tours,
    ends_route,
    flatten_setting,
    planned_time,
    visit,
)

# The fields of `Costs`, then the part of the violation that no uncertainty bears on.
Figures: Any = wp.types.vector(8, wp.float64)


@wp.struct
class Sampled:
    """What `play` has summed. With no days, there are only the planned figures."""

    sums: wp.array3d[float]
    groups: int
    days: int
    delays: bool  # the times of these days take the place of the planned ones


@inlined
def _excess(amount: wp.float64) -> wp.float64:
    return wp.where(amount > SLACK, amount, ZERO)


@inlined
def _mean(sampled: Sampled, member: int, position: int, part: int) -> wp.float64:
    summed = wp.float64(0.0)
    for block in range(member * sampled.groups, (member + 1) * sampled.groups):
        summed += wp.float64(sampled.sums[block, position, part])
    return summed * (ONE / wp.float64(sampled.days))


@inlined
def _too_likely(chance: wp.float64, bound: wp.float64, days: int) -> wp.float64:
    """A search would find the plans on which these few days are lucky, hence the reserve."""
    reserve = wp.min(wp.sqrt(bound * (ONE - bound) / wp.float64(days)), wp.float64(0.5) * bound)
    return wp.max(chance - bound + reserve - wp.float64(1.0e-7), ZERO)


@always_inlined
def _planned(
    setting: Setting, tours: Tours, member: int, run: int, begin: int, end: int
) -> Figures:
    here = int(0)
    clock = setting.departure
    distance = wp.float64(0.0)
    load = wp.float64(0.0)
    roadless = int(0)
    times = wp.vec4d()
    for position in range(begin, end):
        stop = int(tours[member, position])
        distance += setting.distance[here, stop]
        load += setting.loads[run, stop]
        if setting.has_blocked:
            roadless += int(setting.blocked[here, stop])
        if setting.timed:
            node = setting.nodes[stop]
            met = visit(setting, node, clock + planned_time(setting, here, stop))
            times += met
            clock = met[0] + node.service
        here = stop
    distance += setting.distance[here, 0]
    if setting.has_blocked:
        roadless += int(setting.blocked[here, 0])
    certain = wp.float64(roadless + wp.max(setting.min_stops - (end - begin), 0))
    certain += _excess(distance - setting.max_distance)
    violation = certain + _excess(load - setting.capacity)
    late = times[2]
    if setting.timed:
        overtime = wp.max(clock + planned_time(setting, here, 0) - setting.closing, ZERO)
        violation += wp.where(setting.hard_windows, _excess(late), ZERO)
        violation += wp.where(setting.hard_close, _excess(overtime), ZERO)
        late += wp.where(setting.hard_close, ZERO, overtime)
    return Figures(ZERO, distance, ZERO, times[1], late, times[3], violation, certain)


@always_inlined
def _with_days(
    setting: Setting,
    sampled: Sampled,
    tours: Tours,
    member: int,
    begin: int,
    end: int,
    planned: Figures,
) -> Figures:
    route = planned
    unhappy = wp.float64(0.0)
    for position in range(begin, end):
        trip = setting.nodes[int(tours[member, position])].trip
        route[2] += trip * _mean(sampled, member, position, REFILLS)
        if setting.bounds[1] < ONE:
            late = _mean(sampled, member, position, IS_LATE)
            route[6] += _too_likely(late, setting.bounds[1], sampled.days)
        if sampled.delays:
            unhappy += _mean(sampled, member, position, UNHAPPY)
    if setting.bounds[0] < ONE:
        refilled = _mean(sampled, member, end - 1, HAS_REFILLED)
        route[6] += _too_likely(refilled, setting.bounds[0], sampled.days)
    if sampled.delays:
        route[3] = _mean(sampled, member, end - 1, EARLY)
        route[4] = _mean(sampled, member, end - 1, LATE)
        route[4] += wp.where(setting.hard_close, ZERO, _mean(sampled, member, end - 1, OVERTIME))
        route[5] = unhappy
    return route


@kernel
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
    for position in range(setting.customers):
        if ends_route(setting, starts, member, position):
            route = _planned(setting, tours, member, run, begin, position + 1)
            if days > 0:
                route = _with_days(setting, sampled, tours, member, begin, position + 1, route)
            varying = wp.dot(setting.prices, wp.vec4d(route[2], route[3], route[4], route[5]))
            route[0] = setting.rate * route[1] + setting.vehicle_cost + varying
            if routes.shape[0] > 0:
                for figure in range(8):
                    routes[figure, member, position] = route[figure]
            plan += route
            begin = position + 1
            used += 1
    surplus = wp.float64(wp.max(used - setting.vehicles, 0))
    for figure in range(8):
        totals[figure, member] = plan[figure] + wp.where(figure >= 6, surplus, ZERO)
