"""The two legs that an insertion would make."""

import warp as wp

from gpufvrp.kernels.flat import inlined
from gpufvrp.kernels.search.builds import BUILD
from gpufvrp.kernels.search.state import Member, Passage
from gpufvrp.kernels.search.structs import RELOAD_AFTER, RELOAD_BEFORE, Kind, Rules
from gpufvrp.kernels.search.trips import trip_departure
from gpufvrp.kernels.search.vehicles import origin, target
from gpufvrp.kernels.search.ways import distance, distance_to, travel, travel_to


@inlined
def length_through(
    rules: Rules, own: Kind, customer: int, after: int, before: int, way: int
) -> float:
    here = origin(rules, own, after)
    there = target(rules, own, before)
    length = float(0.0)
    if BUILD.trips:
        if way & RELOAD_BEFORE != 0:
            length += distance_to(rules, own.home, here)
            here = own.home
        if way & RELOAD_AFTER != 0:
            length += distance(rules, own.home, there)
            there = own.home
    return length + distance_to(rules, customer, here) + distance(rules, customer, there)


@inlined
def passage_through(
    rules: Rules, member: Member, own: Kind, customer: int, after: int, before: int, way: int
) -> Passage:
    passage = Passage()
    passage.customer = customer
    passage.after = after
    passage.before = before
    passage.into = travel_to(rules, customer, origin(rules, own, after))
    passage.onward = travel(rules, customer, target(rules, own, before))
    if BUILD.trips:
        return _with_trips(rules, member, own, way, passage)
    return passage


@inlined
def _with_trips(rules: Rules, member: Member, own: Kind, way: int, direct: Passage) -> Passage:
    passage = direct
    customer = direct.customer
    out = travel_to(rules, customer, own.home)
    release = rules.fleet.release[customer]
    onward_release = float(0.0)
    if direct.before < rules.nodes:
        onward_release = member.trips[member.hops[direct.before].head].release
    if way & RELOAD_AFTER != 0:
        onward = travel(rules, own.home, direct.before)
        passage.onward = travel(rules, customer, own.home) + own.reload_time + onward
        passage.onward_gate = onward_release + onward
    else:
        release = wp.max(release, onward_release)
    if way & RELOAD_BEFORE != 0:
        passage.into = travel_to(rules, own.home, direct.after) + own.reload_time + out
    if way & RELOAD_BEFORE != 0 or direct.after >= rules.nodes:
        passage.gate = release + out
    elif release > member.trips[member.hops[direct.after].head].release:
        # The whole trip waits for the newcomer's goods, which may make its first stops late.
        hop = member.hops[direct.after]
        in_time = wp.max(hop.call, trip_departure(rules, member, own, hop.head))
        passage.warp = wp.max(release - in_time, 0.0)
        passage.gate = release - passage.warp + hop.busy + direct.into
    return passage
