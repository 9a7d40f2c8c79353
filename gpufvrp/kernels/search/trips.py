"""A route's trips: what each carries, and when it can leave."""

import warp as wp

from gpufvrp.kernels.flat import inlined
from gpufvrp.kernels.search.outlook import rough_refills
from gpufvrp.kernels.search.recourse import refill_trip
from gpufvrp.kernels.search.state import Member, Trip
from gpufvrp.kernels.search.structs import NEVER, Kind, Rules
from gpufvrp.kernels.search.vehicles import reloads_before, spill, terms_of
from gpufvrp.kernels.search.ways import travel


@inlined
def _sum_trip(rules: Rules, member: Member, own: Kind, head: int) -> int:
    """Returns the node after the trip."""
    trip = Trip()
    node = head
    busy = travel(rules, own.home, head)
    call = float(NEVER)
    while node == head or (node < rules.nodes and not reloads_before(rules, member, node)):
        member.hops[node].head = head
        member.hops[node].gate = 0.0
        trip.load = trip.load + rules.load[node]
        if rules.fleet.load_names > 0:
            trip.extra = trip.extra + rules.fleet.extra[node]
        if rules.risk.price > 0.0:
            trip.cumulants = trip.cumulants + rules.risk.cumulants[node]
            trip.refill_trip = refill_trip(rules, own, node)
        if rules.timed:
            trip.release = wp.max(trip.release, rules.fleet.release[node])
            call = wp.min(call, rules.windows[node].deadline - busy)
            busy += rules.windows[node].service
            member.hops[node].busy = busy
            member.hops[node].call = call
            busy += member.clocks[node].drive
        node = member.links[node].next
    member.hops[head].gate = trip.release + travel(rules, own.home, head)
    if rules.risk.price > 0.0:
        trip.refills = rough_refills(rules.risk, own, trip.cumulants)
    member.trips[head] = trip
    return node


@inlined
def sum_trips(rules: Rules, member: Member, slot: int) -> None:
    """The route's own `load` and `cumulants` become those of its fullest trip."""
    own = terms_of(rules, member, slot)
    fullest = Trip()
    count = int(0)
    overload = float(0.0)
    outlook = float(0.0)
    node = member.links[rules.nodes + slot].next
    while node < rules.nodes:
        head = node
        node = _sum_trip(rules, member, own, head)
        trip = member.trips[head]
        count += 1
        overload += wp.max(trip.load - own.load_limit, 0.0) + spill(rules, own, trip.extra)
        outlook += trip.refills * trip.refill_trip
        extra = wp.max(fullest.extra, trip.extra)
        if trip.load >= fullest.load:
            fullest = trip
        fullest.extra = extra
    member.duties[slot].trips = count
    member.duties[slot].overload = overload
    member.duties[slot].extra = fullest.extra
    member.routes[slot].load = fullest.load
    member.routes[slot].cumulants = fullest.cumulants
    member.routes[slot].refill_trip = fullest.refill_trip
    member.routes[slot].outlook = outlook


@inlined
def trip_departure(rules: Rules, member: Member, own: Kind, head: int) -> float:
    clock = member.clocks[member.links[head].previous]
    arrival = wp.max(clock.leave + clock.drive, member.hops[head].gate)
    return arrival - travel(rules, own.home, head)
