"""Keeping what every step reads in shared memory: the tally, and the routes if they are few.

On the CPU there is no such memory, so each of these copies is onto itself.
"""

import warp as wp

from gpufvrp.kernels.flat import inlined
from gpufvrp.kernels.lanes import barrier, chip_mover, lane_count
from gpufvrp.kernels.search.state import Member

# More would leave too little of a multiprocessor's memory to its cache.
_ROUTES, _ROOM_TO_GROW = wp.constant(32), wp.constant(5)
_move_tally, _move_routes = chip_mover(Member, "tally", 1), chip_mover(Member, "routes", _ROUTES)


@inlined
def fetch_tally(member: Member, stored: Member, lane: int) -> None:
    _move_tally(member)
    if lane == 0:
        member.tally[0] = stored.tally[0]


@inlined
def fetch_routes(member: Member, stored: Member, fresh: bool, lane: int) -> None:
    """A `fresh` plan whose routes fit must do with so many, until it is next handed out."""
    barrier()
    if lane == 0 and fresh and member.tally[0].open_slots + _ROOM_TO_GROW <= _ROUTES:
        member.tally[0].slots = wp.min(member.tally[0].slots, _ROUTES)
    barrier()
    if member.tally[0].slots <= _ROUTES:
        _move_routes(member)
        for slot in range(lane, member.tally[0].open_slots, lane_count()):
            member.routes[slot] = stored.routes[slot]
    barrier()


@inlined
def store(member: Member, stored: Member) -> None:
    stored.tally[0] = member.tally[0]
    for slot in range(member.tally[0].open_slots):
        stored.routes[slot] = member.routes[slot]
