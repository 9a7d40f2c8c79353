"""What it costs a customer to join a route, wherever in the route it goes."""

from __future__ import annotations

import warp as wp

from gpufvrp.kernels.search.hooks import price_entry
from gpufvrp.kernels.search.problem_data import NOWHERE, ProblemData
from gpufvrp.kernels.search.routes.vehicles import vehicle_of
from gpufvrp.kernels.search.state import Member, Request, TripEntry
from gpufvrp.kernels.templates import USES, inlined


@inlined
def request_of(data: ProblemData, member: Member, customer: int, salt: int) -> Request:
    return Request(
        customer,
        data.load[customer],
        member.counters[0].penalty,
        wp.uint32(member.counters[0].blink * 4294967296.0),
        (salt ^ customer * 668265261) & 1073741823,
        member.counters[0].thorough,
    )


@inlined
def entry_of(
    data: ProblemData, member: Member, request: Request, slot: int, mate: int
) -> TripEntry:
    """The customer joins the trip of `mate`, or with NOWHERE makes one of its own."""
    entry = TripEntry()
    entry.slot = slot
    entry.vehicle = vehicle_of(data, member, slot)
    if USES.trips:
        entry.head = NOWHERE
        if mate != NOWHERE:
            entry.head = member.trip_stops[mate].head
            entry.cargo = member.trips[entry.head].cargo
    else:
        entry.cargo = member.routes[slot].cargo
    price_entry(data, member, request, entry)
    return entry
