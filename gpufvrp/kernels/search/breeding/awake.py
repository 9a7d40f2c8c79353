"""The customers that a descent has yet to look at, as a bit each."""

from __future__ import annotations

import warp as wp

from gpufvrp.kernels.lanes import count
from gpufvrp.kernels.search.problem_data import ProblemData
from gpufvrp.kernels.search.state import Link, Member
from gpufvrp.kernels.templates import inlined


@inlined
def same_legs(data: ProblemData, link: Link, previous: int, next_one: int) -> bool:
    """Whichever way they are driven. Any node beyond the customers is the depot."""
    beside = wp.min(wp.vec2i(link.previous, link.next), wp.vec2i(data.nodes))
    other = wp.min(wp.vec2i(previous, next_one), wp.vec2i(data.nodes))
    return wp.min(beside) == wp.min(other) and wp.max(beside) == wp.max(other)


@inlined
def wake_route(data: ProblemData, member: Member, slot: int, everybody: bool) -> None:
    """Or else only those whose legs are not the kept ones."""
    node = member.links[data.nodes + slot].next
    while node < data.nodes:
        link = member.links[node]
        kept = member.kept_links[node]
        if everybody or not same_legs(data, link, kept.previous, kept.next):
            wp.atomic_or(member.awake, node >> 5, 1 << (node & 31))
        node = link.next


@inlined
def let_all_sleep(data: ProblemData, member: Member) -> None:
    for word in range((data.nodes >> 5) + 1):
        member.awake[word] = 0


@inlined
def next_awake(data: ProblemData, member: Member, start: int) -> int:
    """The first from `start` on, going round, who then sleeps; or 0."""
    words = (data.nodes >> 5) + 1
    word = start >> 5
    bits = member.awake[word] & (-1 << (start & 31))
    left = int(words)
    while bits == 0 and left > 0:
        word = wp.where(word + 1 < words, word + 1, 0)
        bits = member.awake[word]
        left -= 1
    lowest = bits & -bits
    member.awake[word] = member.awake[word] ^ lowest
    return wp.where(bits == 0, 0, 32 * word + count(lowest - 1))
