"""Stretches of a route as values that join in constant time (Vidal et al. 2014).

A move is priced by joining the pieces of the routes that it would make. What a segment holds is
up to the rules. Its price may be hopeful, since the walk decides.
"""

from __future__ import annotations

from gpufvrp.kernels.search.hooks import (
    add_stop,
    describe_depot,
    describe_stop,
    join_segments,
    price_segment,
)
from gpufvrp.kernels.search.problem_data import ProblemData, VehicleType
from gpufvrp.kernels.search.routes.distances import distance
from gpufvrp.kernels.search.routes.linked_routes import add_cargo
from gpufvrp.kernels.search.routes.vehicles import origin, target, vehicle_of
from gpufvrp.kernels.search.state import Cargo, Member, Quote, Segment, Verdict32
from gpufvrp.kernels.templates import always_inlined, inlined


@inlined
def lone(data: ProblemData, member: Member, customer: int) -> Segment:
    cargo = Cargo()
    add_stop(data, member, member.links[customer].route, customer, cargo)
    segment = Segment()
    segment.first = customer
    segment.last = customer
    segment.stops = 1
    segment.cargo = cargo
    describe_stop(data, customer, segment)
    return segment


@inlined
def extend(data: ProblemData, vehicle: VehicleType, segment: Segment, more: Segment) -> None:
    """Either may have no stops."""
    if segment.stops == 0:
        segment = more
    elif more.stops > 0:
        join_segments(data, vehicle, segment, more)
        cargo = segment.cargo
        added = more.cargo
        add_cargo(cargo, added, 1)
        segment.cargo = cargo
        segment.length += distance(data, segment.last, more.first) + more.length
        segment.stops += more.stops
        segment.last = more.last


@inlined
def head_to(data: ProblemData, member: Member, node: int) -> Segment:
    """The stops of its route up to and with this node."""
    return member.heads[node] if node < data.nodes else Segment()


@inlined
def tail_from(data: ProblemData, member: Member, node: int) -> Segment:
    return member.tails[node] if node < data.nodes else Segment()


@inlined
def between(
    data: ProblemData, member: Member, vehicle: VehicleType, first: int, last: int
) -> Segment:
    """In constant time at either end of the route."""
    if member.links[last].next >= data.nodes:
        return member.tails[first]
    if member.links[first].previous >= data.nodes:
        return member.heads[last]
    segment = lone(data, member, first)
    while segment.last != last:
        more = lone(data, member, member.links[segment.last].next)
        extend(data, vehicle, segment, more)
    return segment


@always_inlined
def quoted(data: ProblemData, vehicle: VehicleType, segment: Segment) -> Quote:
    """What the vehicle's route through these stops costs."""
    quote = Quote()
    if segment.stops > 0:
        route = Segment()
        describe_depot(data, vehicle, route)
        end = route
        route.last = origin(data, vehicle, data.nodes)
        end.first = target(data, vehicle, data.nodes)
        length = distance(data, route.last, segment.first) + segment.length
        length += distance(data, segment.last, end.first)
        whole = segment
        join_segments(data, vehicle, route, whole)
        route.last = segment.last
        join_segments(data, vehicle, route, end)
        route.first = segment.first
        route.stops = segment.stops
        route.cargo = segment.cargo
        route.length = length
        verdict = Verdict32()
        price_segment(data, vehicle, route, verdict)
        quote = Quote(vehicle.fixed_cost + vehicle.rate * length, verdict.cost, verdict.violation)
    return quote


@always_inlined
def renew_segments(data: ProblemData, member: Member, slot: int) -> None:
    vehicle = vehicle_of(data, member, slot)
    depot = member.links[data.nodes + slot]
    head = Segment()
    node = depot.next
    while node < data.nodes:
        stop = lone(data, member, node)
        extend(data, vehicle, head, stop)
        member.heads[node] = head
        node = member.links[node].next
    tail = Segment()
    node = depot.previous
    while node < data.nodes:
        longer = lone(data, member, node)
        extend(data, vehicle, longer, tail)
        tail = longer
        member.tails[node] = tail
        node = member.links[node].previous
    member.quotes[slot] = quoted(data, vehicle, head)
