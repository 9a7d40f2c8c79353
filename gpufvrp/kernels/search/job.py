"""What the host hands to the search kernel."""

from __future__ import annotations

from typing import Any

import warp as wp

from gpufvrp.kernels.flat import row_taker
from gpufvrp.kernels.search.state import Member
from gpufvrp.kernels.templates import Build, Record, Template, inlined, made, struct_of


def _workspace(build: Build) -> Any:
    fields = {k: wp.array2d[field.type.dtype] for k, field in made(Member, build).vars.items()}
    return struct_of("Workspace", fields, build)


# The arrays of `Member`, with a row for each member.
Workspace: Any = Template(_workspace)
_take_row: Any = Template(lambda build: row_taker(made(Workspace, build), made(Member, build)))


class Job(Record):
    """Member m works on part `m % parts` of plan `m // parts`."""

    steps: int  # after step 0, which loads the plan
    launched: wp.vec2i  # this launch's first step, and the one after its last
    parts: int
    first: int  # the member that has the workspace's first row
    thorough: float  # the share of steps that take no short cuts
    tours: wp.array2d[wp.int64]  # [plan, position], read and then overwritten
    starts: wp.array2d[bool]
    tags: wp.array2d[wp.int64]
    not_before: wp.array2d[wp.float64]
    loose: wp.array2d[bool]
    best_tours: wp.array2d[wp.int64]  # the best state that each part passed through
    best_starts: wp.array2d[bool]
    best_tags: wp.array2d[wp.int64]
    best_not_before: wp.array2d[wp.float64]
    mates: int  # the plans of the generation, to breed with; or 0, to anneal
    replicas: int  # members that breed from each of them
    mate_tours: wp.array2d[wp.int64]  # [mate, position]
    mate_starts: wp.array2d[bool]
    mate_tags: wp.array2d[wp.int64]
    mate_not_before: wp.array2d[wp.float64]
    mate_visits: wp.array2d[wp.vec3i]  # [mate, node] its position, and the nodes beside it
    mate_costs: wp.array[wp.float64]
    niche: wp.array[int]  # one entry: the customers by whose legs a plan must differ from a better
    bounds: wp.array2d[int]  # [plan, part + 1]
    temperature: wp.array[float]  # [plan]
    cooling: float  # the logarithm of the factor on it at each step
    vehicles: wp.array2d[int]  # [member, vehicle type]
    seeds: wp.array[int]  # [member]
    penalty: wp.array[wp.vec4]  # [member] multiples of the unit penalty, adjusted in place
    best: wp.array[wp.vec3]  # [member] the best state's violation, cost and expected detour
    last: wp.array[float]  # [member] the last state's cost with penalties


@inlined
def member_of(space: Workspace, index: int) -> Member:
    member = Member()
    _take_row(space, index, member)
    return member
