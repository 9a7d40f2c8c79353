"""What the host hands to the search kernel."""

import warp as wp

from gpufvrp.kernels.flat import inlined
from gpufvrp.kernels.search.structs import Clock, Link, Member, Offer, Route, Tally


@wp.struct
class Workspace:
    """The arrays of `Member`, with a row for each member."""

    links: wp.array2d[Link]
    clocks: wp.array2d[Clock]
    routes: wp.array2d[Route]
    kept_links: wp.array2d[Link]
    kept_clocks: wp.array2d[Clock]
    kept_routes: wp.array2d[Route]
    touched: wp.array2d[int]
    waiting: wp.array2d[int]
    ranks: wp.array2d[float]
    offers: wp.array2d[Offer]
    tally: wp.array2d[Tally]


@wp.struct
class Job:
    """Member m works on part `m % parts` of plan `m // parts`."""

    steps: int  # after step 0, which loads the plan
    launched: wp.vec2i  # this launch's first step, and the one after its last
    parts: int
    thorough: float  # the share of steps that take no short cuts
    tours: wp.array2d[wp.int64]  # [plan, position], read and then overwritten
    starts: wp.array2d[bool]
    loose: wp.array2d[bool]
    best_tours: wp.array2d[wp.int64]  # the best state that each part passed through
    best_starts: wp.array2d[bool]
    bounds: wp.array2d[int]  # [plan, part + 1]
    temperature: wp.array[float]  # [plan]
    vehicles: wp.array[int]  # [member]
    seeds: wp.array[int]  # [member]
    penalty: wp.array[wp.vec4]  # [member] multiples of the unit penalty, adjusted in place
    best: wp.array[wp.vec3]  # [member] the best state's violation, cost and expected detour
    last: wp.array[float]  # [member] the last state's cost with penalties


@inlined
def member_of(space: Workspace, index: int) -> Member:
    return Member(
        space.links[index],
        space.clocks[index],
        space.routes[index],
        space.kept_links[index],
        space.kept_clocks[index],
        space.kept_routes[index],
        space.touched[index],
        space.waiting[index],
        space.ranks[index],
        space.offers[index],
        space.tally[index],
    )
