"""What the host hands to the search kernel."""

from typing import Any

import warp as wp

from gpufvrp.kernels.flat import inlined, row_taker, with_rows
from gpufvrp.kernels.search.state import Member

# The arrays of `Member`, with a row for each member.
Workspace: Any = with_rows(Member, "Workspace")
_take_row = row_taker(Workspace, Member)


@wp.struct
class Job:
    """Member m works on part `m % parts` of plan `m // parts`."""

    steps: int  # after step 0, which loads the plan
    launched: wp.vec2i  # this launch's first step, and the one after its last
    parts: int
    first: int  # the member that has the workspace's first row
    thorough: float  # the share of steps that take no short cuts
    tours: wp.array2d[wp.int64]  # [plan, position], read and then overwritten
    starts: wp.array2d[bool]
    tags: wp.array2d[wp.int64]
    loose: wp.array2d[bool]
    best_tours: wp.array2d[wp.int64]  # the best state that each part passed through
    best_starts: wp.array2d[bool]
    best_tags: wp.array2d[wp.int64]
    bounds: wp.array2d[int]  # [plan, part + 1]
    temperature: wp.array[float]  # [plan]
    vehicles: wp.array2d[int]  # [member, kind]
    seeds: wp.array[int]  # [member]
    penalty: wp.array[wp.vec4]  # [member] multiples of the unit penalty, adjusted in place
    best: wp.array[wp.vec3]  # [member] the best state's violation, cost and expected detour
    last: wp.array[float]  # [member] the last state's cost with penalties


@inlined
def member_of(space: Workspace, index: int) -> Member:
    member = Member()
    _take_row(space, index, member)
    return member
