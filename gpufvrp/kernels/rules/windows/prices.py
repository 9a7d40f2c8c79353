"""Earliness, lateness, dissatisfaction and overtime have their prices."""

from __future__ import annotations

from typing import Any

import warp as wp

from gpufvrp.kernels.rules.windows.rule import WINDOWS, Window
from gpufvrp.kernels.rules.windows.several import Window32, window_at
from gpufvrp.kernels.rules.windows.time_warp import (
    arrival_at,
    arrivals,
    start_of_service32,
)
from gpufvrp.kernels.runtime import NEVER
from gpufvrp.kernels.search.hooks import (
    estimate,
    keep_node,
    most_relief,
    price_place_fully,
    price_segment,
    relief,
    retime,
    retime_around,
)
from gpufvrp.kernels.search.problem_data import ProblemData, VehicleType
from gpufvrp.kernels.search.routes.vehicles import vehicle_of
from gpufvrp.kernels.search.state import (
    LinkedRoute,
    Member,
    Place,
    Request,
    Segment,
    Verdict32,
    may_win,
)
from gpufvrp.kernels.templates import KernelRule, Real, Record, in_float32, inlined
from gpufvrp.kernels.walk import VehicleTerms, Verdict, Visit, Walk, arrive, judge
from gpufvrp.problem.fuzzy import TOLERANCE

WINDOW_PRICES = KernelRule(
    "window_prices",
    lambda problem: (
        problem.timed and problem.model.prices_time and problem.model.timing == "planned"
    ),
    needs=[WINDOWS],
)


@WINDOW_PRICES.adds_to(VehicleTerms)
class PricesTerms:
    early_cost: Real
    late_cost: Real
    dissatisfaction_cost: Real
    overtime_cost: Real


@WINDOW_PRICES.adds_to(Walk)
class PricesWalk:
    early: Real
    dissatisfaction: Real


@inlined
def _dissatisfaction(window: Window, arrival: Real, tolerance: Real) -> Real:
    miss = wp.max(arrival, window.ready) - window.preferred
    share = wp.min(wp.max(-miss * window.early_slope, miss * window.late_slope), Real(1.0))
    return wp.where(wp.abs(miss) > tolerance, share, Real(0.0))


@WINDOW_PRICES.on(arrive)
def _arrive(walk: Walk, terms: VehicleTerms, visit: Visit) -> None:
    walk.early += wp.max(visit.window.opens - walk.clock, Real(0.0))
    walk.dissatisfaction += _dissatisfaction(visit.window, walk.clock, Real(TOLERANCE))


@WINDOW_PRICES.on(judge)
def _judge(walk: Walk, terms: VehicleTerms, verdict: Verdict) -> None:
    verdict.cost += terms.early_cost * walk.early + terms.late_cost * walk.late
    verdict.cost += terms.dissatisfaction_cost * walk.dissatisfaction
    verdict.cost += terms.overtime_cost * walk.overtime


_dissatisfaction32: Any = in_float32(_dissatisfaction)


class StopPrice(Record):
    """Each is (lateness, earliness and dissatisfaction). A delay can lower only the second."""

    here: wp.vec2
    onward: wp.vec2  # from this node on


@WINDOW_PRICES.adds_to(LinkedRoute)
class PricesRoute:
    timing: float


@WINDOW_PRICES.adds_to(Member)
class PricesMember:
    prices: wp.array[StopPrice]
    kept_prices: wp.array[StopPrice]


@WINDOW_PRICES.on(keep_node)
def _keep_node(data: ProblemData, member: Member, node: int, keep: bool) -> None:
    if keep:
        member.kept_prices[node] = member.prices[node]
    else:
        member.prices[node] = member.kept_prices[node]


@inlined
def _visit_price(vehicle: VehicleType, window: Window32, arrival: float) -> wp.vec2:
    other = vehicle.early_cost * wp.max(window.opens - arrival, 0.0)
    if vehicle.dissatisfaction_cost > 0.0:
        tolerance = 1.0e-6 * (1.0 + wp.max(arrival, window.ready))
        other += vehicle.dissatisfaction_cost * _dissatisfaction32(window, arrival, tolerance)
    return wp.vec2(vehicle.late_cost * wp.max(arrival - window.closes, 0.0), other)


@inlined
def _return_price(vehicle: VehicleType, arrival: float) -> float:
    return vehicle.overtime_cost * wp.max(arrival - vehicle.closing, 0.0)


@WINDOW_PRICES.on(retime)
def _retime(data: ProblemData, member: Member, slot: int) -> None:
    vehicle = vehicle_of(data, member, slot)
    node = member.links[data.nodes + slot].previous
    onward = wp.vec2(
        _return_price(vehicle, member.clocks[node].leave + member.clocks[node].drive), 0.0
    )
    member.prices[data.nodes + slot].onward = onward
    while node < data.nodes:
        before = member.links[node].previous
        clock = member.clocks[before]
        arrival = arrival_at(member, node, clock.leave + clock.drive)
        here = _visit_price(vehicle, window_at(data, node, arrival), arrival)
        onward += here
        member.prices[node] = StopPrice(here, onward)
        node = before
    member.routes[slot].timing = onward[0] + onward[1]


@WINDOW_PRICES.on(retime_around)
def _retime_around(data: ProblemData, member: Member, slot: int, newcomer: int) -> None:
    _retime(data, member, slot)


@WINDOW_PRICES.on(estimate)
def _estimate(
    data: ProblemData, member: Member, vehicle: VehicleType, route: LinkedRoute, verdict: Verdict32
) -> None:
    verdict.cost += route.timing


@WINDOW_PRICES.on(price_segment)
def _price_segment(
    data: ProblemData, vehicle: VehicleType, route: Segment, verdict: Verdict32
) -> None:
    """The lateness is at least the time warp."""
    verdict.cost += vehicle.late_cost * route.warp


@WINDOW_PRICES.on(relief)
def _relief(data: ProblemData, member: Member, node: int) -> float:
    return member.prices[node].onward[1]


@WINDOW_PRICES.on(most_relief)
def _most_relief(data: ProblemData, member: Member, slot: int) -> float:
    return member.routes[slot].timing


@inlined
def _added_price(
    data: ProblemData, member: Member, vehicle: VehicleType, customer: int, place: Place
) -> float:
    """NEVER, once the place cannot win."""
    times = arrivals(data, member, customer, place)
    price = _visit_price(vehicle, window_at(data, customer, times[0]), times[0])
    added = price[0] + price[1]
    node = place.before
    arrival = times[1]
    while node < data.nodes:
        if place.cost + added - member.prices[node].onward[1] > place.bound:
            return NEVER
        window = window_at(data, node, arrival)
        change = _visit_price(vehicle, window, arrival) - member.prices[node].here
        added += change[0] + change[1]
        clock = member.clocks[node]
        leave = start_of_service32(window, arrival) + window.service
        if leave == clock.leave:
            return added  # waiting has absorbed the delay
        node = member.links[node].next
        arrival = arrival_at(member, node, leave + clock.drive)
    return added + _return_price(vehicle, arrival) - member.prices[node].onward[0]


@WINDOW_PRICES.on(price_place_fully)
def _price_place(
    data: ProblemData, member: Member, vehicle: VehicleType, request: Request, place: Place
) -> None:
    if may_win(place):
        place.cost += _added_price(data, member, vehicle, request.customer, place)
        place.relief = 0.0
