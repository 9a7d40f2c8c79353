"""How long a route takes when its departure is put off for as long as that only cuts waiting.

A vehicle that never waits reaches each stop a fixed time after it leaves. So each stop names the
last departure that is punctual there, and the first that need not wait.
"""

import warp as wp

from gpufvrp.kernels.flat import inlined
from gpufvrp.kernels.search.builds import BUILD
from gpufvrp.kernels.search.state import Member, Passage, Span
from gpufvrp.kernels.search.structs import NEVER, Kind, Rules
from gpufvrp.kernels.search.vehicles import terms_of


@inlined
def _joined(first: wp.vec2, second: wp.vec2) -> wp.vec2:
    return wp.vec2(wp.min(first[0], second[0]), wp.max(first[1], second[1]))


@inlined
def _duration(own: Kind, busy: float, bounds: wp.vec2) -> float:
    return busy + wp.max(bounds[1] - wp.max(bounds[0], own.departure), 0.0)


@inlined
def _bounds_at(rules: Rules, node: int, busy: float, gate: float, waited: float) -> wp.vec2:
    window = rules.windows[node]
    held = wp.max(waited, gate - busy)
    return wp.vec2(wp.max(window.closes - busy, held), wp.max(window.ready, gate) - busy)


@inlined
def time_duty(rules: Rules, member: Member, slot: int) -> None:
    own = terms_of(rules, member, slot)
    depot = rules.nodes + slot
    node = depot
    busy = member.clocks[depot].drive
    bounds = wp.vec2(NEVER, own.departure)
    ahead = wp.vec2(NEVER, -NEVER)
    member.spans[depot] = Span(0.0, bounds, ahead)
    for _ in range(member.routes[slot].stops):
        node = member.links[node].next
        gate = member.hops[node].gate if BUILD.trips else 0.0
        here = _bounds_at(rules, node, busy, gate, bounds[1])
        bounds = _joined(bounds, here)
        busy += rules.windows[node].service
        member.spans[node] = Span(busy, bounds, here)
        busy += member.clocks[node].drive
    while node != depot:
        ahead = _joined(ahead, member.spans[node].onward)
        member.spans[node].onward = ahead
        node = member.links[node].previous
    member.duties[slot].busy = busy
    member.duties[slot].duration = _duration(own, busy, bounds)


@inlined
def duration_with(rules: Rules, member: Member, own: Kind, slot: int, passage: Passage) -> float:
    """In constant time."""
    span = member.spans[passage.after]
    busy = span.busy + passage.into
    here = _bounds_at(rules, passage.customer, busy, passage.gate, span.so_far[1])
    busy += rules.windows[passage.customer].service + passage.onward
    delay = busy - span.busy - member.clocks[passage.after].drive
    onward = member.spans[passage.before].onward - wp.vec2(delay)
    bounds = _joined(_joined(span.so_far, here), onward)
    return _duration(own, member.duties[slot].busy + delay, bounds)
