"""Plans are ranked by their number of routes first, so a member may open only so many.

A member that is *squeezing* looks for a plan with fewer. It gives up a route, breaks no rule, and
leaves out those who then fit nowhere. Leaving a customer out costs more with every step for which
it has been absent, until it displaces others that are easier to place (the fleet minimisation of
Christiaens and Vanden Berghe, 2020).
"""

from __future__ import annotations

from typing import Any

import warp as wp

from gpufvrp.kernels.composition import KernelRule
from gpufvrp.kernels.rules.fleet import FLEET
from gpufvrp.kernels.search.job import Job
from gpufvrp.kernels.search.moves.unassigned import recall
from gpufvrp.kernels.search.problem_data import NOWHERE, UNASSIGNED, ProblemData
from gpufvrp.kernels.search.routes.linked_routes import empty_route
from gpufvrp.kernels.search.state import Counters, Member
from gpufvrp.kernels.search.tables.problem_tables import SearchTables
from gpufvrp.kernels.templates import inlined
from gpufvrp.problem import rules

FEWEST_VEHICLES = KernelRule(
    "fewest_vehicles", lambda problem: rules.FEWEST_VEHICLES in problem.rules, needs=[FLEET]
)
_ABSENCE = 10  # typical trips; no place that keeps the rules costs as much
_AIMED = wp.constant(0.7)  # the share of the steps that are made around an absent customer
_NEAR = wp.constant(20)  # of its neighbours


@FEWEST_VEHICLES.adds_to(ProblemData)
class FewestData:
    route_surcharge: wp.float64
    absence_cost: float
    fewest_routes: int


@FEWEST_VEHICLES.adds_to(Job)
class FewestJob:
    most_routes: wp.array[int]  # [member]
    squeezing: bool
    absences: wp.array2d[float]  # [member, node] if it is, and then changed in place


@FEWEST_VEHICLES.adds_to(Counters)
class FewestCounters:
    most_routes: int
    vehicles: int
    customers: int
    squeezing: bool
    forced: bool  # this step gives up a route, and is kept whatever it costs


@FEWEST_VEHICLES.adds_to(Member)
class FewestMember:
    absences: wp.array[float]


@FEWEST_VEHICLES.prepares
def _prepare(data: Any, tables: SearchTables) -> None:
    data.route_surcharge = tables.problem.route_surcharge
    data.absence_cost = _ABSENCE * (tables.trip_cost or 1.0)
    data.fewest_routes = min(tables.problem.model.min_vehicles, 2**30)


@inlined
def has_all_routes(data: ProblemData, member: Member) -> bool:
    routes = member.counters[0].vehicles
    for kind in range(data.type_count):
        routes -= member.idle[kind]
    return routes >= member.counters[0].most_routes


@inlined
def copy_absences(data: ProblemData, member: Member, job: Job, index: int, back: bool) -> None:
    for node in range(wp.where(job.squeezing, data.nodes, 0)):
        if back:
            job.absences[index, node] = member.absences[node]
        else:
            member.absences[node] = job.absences[index, node]


@inlined
def _is_absent(data: ProblemData, member: Member, customer: int) -> bool:
    return member.links[customer].route == UNASSIGNED and data.prize[customer] >= data.forfeit


@inlined
def anybody_absent(data: ProblemData, member: Member) -> bool:
    for index in range(wp.where(member.counters[0].squeezing, member.counters[0].customers, 0)):
        if _is_absent(data, member, member.customers[index]):
            return True
    return False


@inlined
def _give_up_route(data: ProblemData, member: Member, seed: wp.uint32) -> None:
    """One with few stops."""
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


@inlined
def squeeze(data: ProblemData, member: Member, usual: int, seed: wp.uint32) -> int:
    """Before a ruin. Returns its centre: near one who is absent, or else the `usual` one."""
    state = seed
    counters = member.counters[0]
    absent = int(0)
    chosen = int(0)
    for index in range(counters.customers):
        customer = member.customers[index]
        if _is_absent(data, member, customer):
            member.absences[customer] = member.absences[customer] + 1.0
            absent += 1
            if wp.randf(state) * float(absent) < 1.0:
                chosen = customer
    member.counters[0].cost = counters.cost + wp.float64(data.absence_cost) * wp.float64(absent)
    if absent == 0:
        if wp.max(counters.broken) == 0 and counters.routes > data.fewest_routes:
            _give_up_route(data, member, state)
        return usual
    if wp.randf(state) >= _AIMED:
        return usual
    recall(data, member, chosen)
    member.waiting[0] = chosen
    member.counters[0].waiting = 1
    near = data.neighbours[chosen, wp.randi(state, 0, wp.min(_NEAR, data.neighbour_count))]
    return wp.where(member.links[near].route == NOWHERE, usual, near)
