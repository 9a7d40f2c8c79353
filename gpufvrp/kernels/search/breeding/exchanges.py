"""The descent's one kind of move: two routes hand each other a chain of stops.

Either chain may be empty or reach the route's end, and the two routes may be one. That makes
relocation, CROSS exchange, SWAP*, 2-opt* and 2-opt.
"""

from __future__ import annotations

import warp as wp

from gpufvrp.kernels.search.problem_data import ProblemData
from gpufvrp.kernels.search.routes.chains import carry, reverse
from gpufvrp.kernels.search.routes.segments import (
    between,
    extend,
    head_to,
    lone,
    quoted,
    tail_from,
)
from gpufvrp.kernels.search.routes.vehicles import vehicle_of
from gpufvrp.kernels.search.state import Member, Quote, Segment
from gpufvrp.kernels.templates import Record, always_inlined, inlined


class Chain(Record):
    """The stops from `first` to `last` go behind the node `onto`. With `first` 0 there are none."""

    first: int
    last: int
    onto: int


class Exchange(Record):
    change: float  # in cost, with penalties
    given: Chain
    taken: Chain
    turned: bool


@inlined
def with_penalties(member: Member, quote: Quote) -> float:
    return quote.driving + quote.further + wp.dot(member.counters[0].penalty, quote.violation)


@inlined
def _rank(data: ProblemData, member: Member, node: int) -> int:
    return member.heads[node].stops if node < data.nodes else 0


@always_inlined
def _change_of(
    data: ProblemData, member: Member, slot: int, gone: Chain, come: Chain, turned: bool
) -> float:
    """For one route, which loses one chain and gains the other."""
    vehicle = vehicle_of(data, member, slot)
    newcomers = Segment()
    low = come.onto
    high = come.onto
    if come.first > 0:
        newcomers = between(data, member, vehicle, come.first, come.last)
        newcomers.first = wp.where(turned, come.last, come.first)
        newcomers.last = wp.where(turned, come.first, come.last)
    if gone.first > 0:
        if come.first == 0 or _rank(data, member, low) >= _rank(data, member, gone.first):
            low = member.links[gone.first].previous
        if come.first == 0 or _rank(data, member, high) < _rank(data, member, gone.last):
            high = gone.last
    route = head_to(data, member, low)
    node = int(low)
    going = bool(True)
    while going:
        if node == come.onto:
            extend(data, vehicle, route, newcomers)
        going = node != high
        if going:
            node = member.links[node].next
            if node == gone.first:
                node = gone.last
            else:
                stop = lone(data, member, node)
                extend(data, vehicle, route, stop)
    rest = tail_from(data, member, member.links[high].next)
    extend(data, vehicle, route, rest)
    after = with_penalties(member, quoted(data, vehicle, route))
    return after - with_penalties(member, member.quotes[slot])


@always_inlined
def priced(data: ProblemData, member: Member, exchange: Exchange) -> float:
    """By the rules' segments. `given` must have stops."""
    source = member.links[exchange.given.first].route
    goal = member.links[exchange.given.onto].route
    change = float(0.0)
    turn = int(source == goal)
    while turn < 2:
        gone = wp.where(turn == 0 or source == goal, exchange.given, exchange.taken)
        come = wp.where(turn == 0, exchange.taken, exchange.given)
        slot = wp.where(turn == 0, source, goal)
        change += _change_of(data, member, slot, gone, come, exchange.turned)
        turn += 1
    return change


@always_inlined
def make(data: ProblemData, member: Member, exchange: Exchange) -> None:
    chain = exchange.given
    if chain.onto == member.links[chain.first].previous:
        reverse(data, member, chain.first, chain.last)
        return
    for _ in range(wp.where(exchange.taken.first > 0, 2, 1)):
        carry(data, member, chain.first, chain.last, chain.onto, exchange.turned)
        chain = exchange.taken
