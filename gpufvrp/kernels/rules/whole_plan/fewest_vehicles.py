"""Plans are ranked by their number of routes first, so a member may open only so many.

A member that is squeezing, and has nobody absent, gives up a route.
"""

from __future__ import annotations

from typing import Any

import warp as wp

from gpufvrp.kernels.rules.fleet import FLEET
from gpufvrp.kernels.search.job import Job
from gpufvrp.kernels.search.problem_data import NOWHERE, ProblemData
from gpufvrp.kernels.search.routes.linked_routes import empty_route
from gpufvrp.kernels.search.state import Counters, Member
from gpufvrp.kernels.search.tables.problem_tables import SearchTables
from gpufvrp.kernels.templates import KernelRule, inlined
from gpufvrp.problem import rules

FEWEST_VEHICLES = KernelRule(
    "fewest_vehicles", lambda problem: rules.FEWEST_VEHICLES in problem.rules, needs=[FLEET]
)


@FEWEST_VEHICLES.adds_to(ProblemData)
class FewestData:
    route_surcharge: wp.float64
    fewest_routes: int


@FEWEST_VEHICLES.adds_to(Job)
class FewestJob:
    most_routes: wp.array[int]  # [member]


@FEWEST_VEHICLES.adds_to(Counters)
class FewestCounters:
    most_routes: int
    vehicles: int
    forced: bool  # this step gives up a route, and is kept whatever it costs


@FEWEST_VEHICLES.prepares
def _prepare(data: Any, tables: SearchTables) -> None:
    data.route_surcharge = tables.problem.route_surcharge
    data.fewest_routes = min(tables.problem.model.min_vehicles, 2**30)


@inlined
def has_all_routes(data: ProblemData, member: Member) -> bool:
    routes = member.counters[0].vehicles
    for kind in range(data.type_count):
        routes -= member.idle[kind]
    return routes >= member.counters[0].most_routes


@inlined
def give_up_route(data: ProblemData, member: Member, seed: wp.uint32) -> None:
    """One with few stops, if no rule is broken and the model allows fewer."""
    if wp.max(member.counters[0].broken) > 0 or member.counters[0].routes <= data.fewest_routes:
        return
    state = seed
    slot = int(NOWHERE)
    least = float(wp.inf)
    for other in range(member.counters[0].open_slots):
        size = float(member.routes[other].stops) * (1.0 + wp.randf(state))
        if size > 0.0 and size < least:
            slot = other
            least = size
    member.counters[0].most_routes = member.counters[0].routes - 1
    member.counters[0].forced = True
    empty_route(data, member, slot)
