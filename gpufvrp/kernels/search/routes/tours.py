"""Between the population's tensors and a member's linked routes."""

from __future__ import annotations

import warp as wp

from gpufvrp.kernels.search.hooks import weighted_detour
from gpufvrp.kernels.search.moves.unassigned import leave_out
from gpufvrp.kernels.search.moves.vehicle_assignment import assign, larger_relative
from gpufvrp.kernels.search.problem_data import NOWHERE, UNASSIGNED, ProblemData
from gpufvrp.kernels.search.routes.changes import find_spare
from gpufvrp.kernels.search.routes.linked_routes import link_after
from gpufvrp.kernels.search.routes.vehicles import reloads_before, vehicle_of
from gpufvrp.kernels.search.state import Cargo, Member
from gpufvrp.kernels.templates import USES, Record, always_inlined, inlined


class Stretch(Record):
    """The positions `begin` to `end` of one plan, which hold whole routes."""

    tour: wp.array[wp.int64]
    starts: wp.array[bool]
    tags: wp.array[wp.int64]  # as in `Plans`; not used without a fleet
    not_before: wp.array[wp.float64]  # likewise, where departures are chosen
    begin: int
    end: int


@inlined
def tag_at(stretch: Stretch, position: int) -> int:
    return int(stretch.tags[position]) if USES.fleet else 0


@inlined
def leave_as(member: Member, slot: int, stretch: Stretch, first: int) -> None:
    """Like the route that begins at this position."""
    if USES.timetable:
        member.routes[slot].not_before = stretch.not_before[first]


@always_inlined
def open_slot(data: ProblemData, member: Member, wanted: int) -> int:
    """The depot node of a new route, or NOWHERE if there is no such vehicle."""
    member.counters[0].spare = NOWHERE
    find_spare(data, member)
    spare = member.counters[0].spare
    if spare == NOWHERE:
        return NOWHERE
    if USES.fleet:
        kind = int(wanted)
        if member.idle[kind] <= 0:
            vehicle = data.vehicle_types[kind]
            full = Cargo()
            full.load = vehicle.capacity
            kind = larger_relative(data, member, vehicle, full)
        if kind == NOWHERE:
            return NOWHERE
        assign(data, member, spare, kind)
    return data.nodes + spare


@always_inlined
def read_stretch(
    data: ProblemData, member: Member, stretch: Stretch, loose: wp.array[bool]
) -> None:
    """Link the routes. Loose customers, and routes beyond the fleet, are left waiting."""
    after = int(NOWHERE)
    waiting = int(0)
    for position in range(stretch.begin, stretch.end):
        customer = int(stretch.tour[position])
        tag = tag_at(stretch, position)
        placed = not loose[position]
        absent = bool(False)
        if USES.fleet:
            member.customers[position - stretch.begin] = customer
            if placed and tag // 2 == data.type_count:
                placed = False
                absent = data.prize[customer] < data.forfeit
        if stretch.starts[position]:
            after = NOWHERE
        if after == NOWHERE and placed:
            after = open_slot(data, member, tag // 2)
            if after != NOWHERE:
                leave_as(member, after - data.nodes, stretch, position)
        if absent:
            if USES.fleet:
                leave_out(data, member, customer)
        elif after == NOWHERE or not placed:
            member.waiting[waiting] = customer
            waiting += 1
        else:
            link_after(data, member, customer, after, tag % 2)
            after = customer
    member.counters[0].waiting = waiting


@inlined
def write_stretch(data: ProblemData, member: Member, stretch: Stretch) -> float:
    """Write the routes, and return their expected detour, times their vehicles' own rates."""
    position = stretch.begin
    detour = float(0.0)
    for slot in range(member.counters[0].open_slots):
        node = data.nodes + slot
        detour += weighted_detour(data, vehicle_of(data, member, slot), member.routes[slot])
        for stop in range(member.routes[slot].stops):
            node = member.links[node].next
            stretch.tour[position] = wp.int64(node)
            stretch.starts[position] = stop == 0
            if USES.fleet:
                tag = 2 * member.routes[slot].vehicle_type + int(reloads_before(data, member, node))
                stretch.tags[position] = wp.int64(tag)
            if USES.timetable:
                stretch.not_before[position] = member.routes[slot].not_before
            position += 1
    if USES.fleet:
        index = int(0)
        while position < stretch.end:
            customer = member.customers[index]
            index += 1
            # A shipment's two stops are left out as one route, so that no region parts them.
            second = data.deliver_to[customer] if USES.shipments else 0
            first = data.collect_from[customer] == 0 if USES.shipments else True
            if member.links[customer].route == UNASSIGNED and first:
                for stop in range(wp.where(second > 0, 2, 1)):
                    stretch.tour[position] = wp.int64(wp.where(stop == 0, customer, second))
                    stretch.starts[position] = stop == 0
                    stretch.tags[position] = wp.int64(2 * data.type_count)
                    position += 1
    return detour
