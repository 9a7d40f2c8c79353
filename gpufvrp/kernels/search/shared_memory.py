"""Keeping what every step reads in shared memory: the counters, and the routes if they are few.

On the CPU there is no such memory, so each of these copies is onto itself.
"""

from __future__ import annotations

from typing import Any

import warp as wp

from gpufvrp.kernels.lanes import barrier, lane_count, shared_memory_mover
from gpufvrp.kernels.search.state import Member
from gpufvrp.kernels.templates import Template, inlined, made

# More would leave too little of a multiprocessor's memory to its cache.
_ROUTES, _ROOM_TO_GROW = wp.constant(32), wp.constant(5)
_move_counters: Any = Template(
    lambda build: shared_memory_mover(made(Member, build), "counters", 1)
)
_move_routes: Any = Template(
    lambda build: shared_memory_mover(made(Member, build), "routes", _ROUTES)
)


@inlined
def fetch_counters(member: Member, stored: Member, lane: int) -> None:
    _move_counters(member)
    if lane == 0:
        member.counters[0] = stored.counters[0]


@inlined
def fetch_routes(member: Member, stored: Member, fresh: bool, lane: int) -> None:
    """A `fresh` plan whose routes fit must do with so many, until it is next handed out."""
    barrier()
    if lane == 0 and fresh and member.counters[0].open_slots + _ROOM_TO_GROW <= _ROUTES:
        member.counters[0].slots = wp.min(member.counters[0].slots, _ROUTES)
    barrier()
    if member.counters[0].slots <= _ROUTES:
        _move_routes(member)
        for slot in range(lane, member.counters[0].open_slots, lane_count()):
            member.routes[slot] = stored.routes[slot]
    barrier()


@inlined
def store(member: Member, stored: Member) -> None:
    stored.counters[0] = member.counters[0]
    for slot in range(member.counters[0].open_slots):
        stored.routes[slot] = member.routes[slot]
