"""Greedy insertion with blinks. The lanes share the scan for places, and lane 0 inserts."""

from __future__ import annotations

from typing import Any

import warp as wp

from gpufvrp.kernels.lanes import barrier
from gpufvrp.kernels.runtime import NEVER
from gpufvrp.kernels.search.hooks import guesses, overload, reprice, retime_around, sum_trips
from gpufvrp.kernels.search.moves.entry_costs import request_of
from gpufvrp.kernels.search.moves.insertions import cheapest_of_lanes
from gpufvrp.kernels.search.moves.scan import (
    out_of_reach,
    scan_neighbours,
    scan_onward,
    scan_routes,
    scan_vehicles,
)
from gpufvrp.kernels.search.moves.unassigned import leave_out, prize_of
from gpufvrp.kernels.search.moves.vehicle_assignment import assign, refit
from gpufvrp.kernels.search.problem_data import NOWHERE, UNASSIGNED, ProblemData
from gpufvrp.kernels.search.routes.changes import find_spare
from gpufvrp.kernels.search.routes.estimates import estimated, reorder
from gpufvrp.kernels.search.routes.linked_routes import link_after
from gpufvrp.kernels.search.routes.vehicles import fullest_trip, vehicle_of
from gpufvrp.kernels.search.state import Insertion, Member, Request
from gpufvrp.kernels.templates import USES, Template, always_inlined, inlined, made

_RESERVE = wp.constant(0.1)  # of a place's cost, kept back for each customer that still waits
# Whether an insertion changes running figures all along its route.
_REORDERS: Any = Template(
    lambda build: any(
        getattr(made(USES, build), name) for name in ("trips", "pickups", "timetable")
    )
)


@inlined
def _on_a_budget(member: Member) -> bool:
    """Whether a place that costs more than the step may still spend is no place at all."""
    return not member.counters[0].thorough and member.counters[0].allowance < 0.5 * NEVER


@inlined
def _second_stop(data: ProblemData, customer: int) -> int:
    return data.deliver_to[customer] if USES.shipments else 0


@inlined
def _owes(member: Member) -> bool:
    return member.counters[0].owes if USES.shipments else False


@always_inlined
def _find_place(data: ProblemData, member: Member, request: Request, lane: int) -> Insertion:
    if USES.shipments:
        if member.counters[0].owes:
            return scan_onward(data, member, request, data.collect_from[request.customer])
    best = Insertion(0.5 * NEVER, NOWHERE, 0)
    if _on_a_budget(member):
        sharers = 1.0 + _RESERVE * float(member.counters[0].waiting - 1)
        best.cost = member.counters[0].allowance / sharers
    if USES.fleet:
        if data.prize[request.customer] < data.forfeit:
            worth = prize_of(data, member, request.customer)
            if _second_stop(data, request.customer) > 0:
                worth += prize_of(data, member, _second_stop(data, request.customer))
            worth *= member.counters[0].greed
            if member.counters[0].together:
                worth = wp.max(worth, member.counters[0].allowance)
            best = Insertion(worth, UNASSIGNED, 0)
        if member.counters[0].squeezing and data.vital[request.customer]:
            best = Insertion(data.absence_cost, UNASSIGNED, 0)
    best = scan_neighbours(data, member, request, lane, best)
    if USES.fleet:
        best = scan_vehicles(data, member, request, lane, best)
    if member.counters[0].thorough or not out_of_reach(data, request, data.scanned, best):
        best = cheapest_of_lanes(lane, scan_routes(data, member, request, lane, best))
    return best


@always_inlined
def _link_in_fleet(
    data: ProblemData, member: Member, slot: int, customer: int, insertion: Insertion
) -> bool:
    """The route may open with a vehicle, or change to a larger one. Returns whether it did."""
    opens = member.routes[slot].stops == 0
    if opens:
        assign(data, member, slot, insertion.way)
    link_after(data, member, customer, insertion.after, insertion.way)
    vehicle = vehicle_of(data, member, slot)
    if vehicle.end_of_relatives - vehicle.first_relative > 1:
        sum_trips(data, member, slot)
        cargo = fullest_trip(member.routes[slot])
        if overload(data, vehicle, cargo) > 0.0 and refit(data, member, slot):
            return True
    return opens


@always_inlined
def _insert(data: ProblemData, member: Member, customer: int, insertion: Insertion) -> float:
    """Returns what it adds to the estimate, which a thorough step ignores."""
    if USES.fleet:
        if insertion.after < 0:
            forgone = leave_out(data, member, customer)
            if _second_stop(data, customer) > 0:
                forgone += leave_out(data, member, _second_stop(data, customer))
            return forgone
    after = wp.where(insertion.after < 0, data.nodes, insertion.after)  # all were blinked at
    slot = member.links[after].route
    unsure = USES.fleet or guesses(data) > 0
    before = estimated(data, member, member.routes[slot]) if unsure else 0.0
    if USES.fleet:
        anew = _link_in_fleet(data, member, slot, customer, insertion)
        if anew or _REORDERS:
            whole = anew or not _on_a_budget(member)
            reorder(data, member, slot, wp.where(whole, NOWHERE, customer))
        else:
            retime_around(data, member, slot, customer)
    else:
        link_after(data, member, customer, after, 0)
        retime_around(data, member, slot, customer)
    reprice(data, member, slot, False)
    if slot == member.counters[0].spare:
        find_spare(data, member)
    return estimated(data, member, member.routes[slot]) - before if unsure else insertion.cost


@inlined
def _gives_up(member: Member, insertion: Insertion) -> bool:
    """With a fleet there may be no vehicle at all. Then the first step leaves the customer out."""
    if USES.fleet:
        return insertion.after == NOWHERE and member.counters[0].allowance < 0.5 * NEVER
    return insertion.after == NOWHERE and _on_a_budget(member)


@always_inlined
def recreate(data: ProblemData, member: Member, lane: int, salt: int) -> None:
    """Insert the waiting customers. Gives up, with some left, once the allowance is spent."""
    barrier()
    while member.counters[0].waiting > 0 and (
        member.counters[0].allowance > 0.0 or member.counters[0].thorough or _owes(member)
    ):
        left = member.counters[0].waiting - 1
        customer = member.waiting[left]
        insertion = _find_place(data, member, request_of(data, member, customer, salt), lane)
        barrier()
        if lane == 0:
            if _gives_up(member, insertion):
                member.counters[0].allowance = 0.0
                member.counters[0].thorough = False
            else:
                added = _insert(data, member, customer, insertion)
                member.counters[0].allowance = member.counters[0].allowance - added
                member.counters[0].waiting = left
                if USES.shipments:
                    second = wp.where(insertion.after < 0, 0, _second_stop(data, customer))
                    member.counters[0].owes = second > 0
                    if second > 0:
                        member.waiting[left] = second
                        member.counters[0].waiting = left + 1
        barrier()
