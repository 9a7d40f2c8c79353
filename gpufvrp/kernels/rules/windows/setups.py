"""A stop's setup comes before its service, unless the vehicle comes from the same site."""

from __future__ import annotations

from typing import Any

import warp as wp

from gpufvrp.kernels.rules.fleet import FLEET
from gpufvrp.kernels.rules.windows.rule import WINDOWS
from gpufvrp.kernels.runtime import fill
from gpufvrp.kernels.search.hooks import describe_leg, time_visit
from gpufvrp.kernels.search.problem_data import ProblemData, VehicleType
from gpufvrp.kernels.search.routes.vehicles import origin, target
from gpufvrp.kernels.search.state import Member, Place
from gpufvrp.kernels.search.tables.problem_tables import SearchTables
from gpufvrp.kernels.templates import USES, KernelRule, Real, inlined
from gpufvrp.kernels.walk import Leg, Visit, Walk
from gpufvrp.problem import rules

SETUPS = KernelRule("setups", lambda problem: rules.SETUPS in problem.rules, needs=[FLEET, WINDOWS])


@SETUPS.adds_to(ProblemData)
class SetupsData:
    setups: wp.array[wp.float64]
    sites: wp.array[int]


@SETUPS.adds_to(Leg)
class SetupsLeg:
    setup: Real  # at its end


@SETUPS.adds_to(Place)
class SetupsPlace:
    setup: float  # that the newcomer adds, to its own stay and the next one's


@SETUPS.prepares
def _prepare(data: Any, tables: SearchTables) -> None:
    setups, sites = tables.problem.setup_table[tables.order].T
    fill(data, setups=setups, sites=sites)


@inlined
def _strict_setup(data: ProblemData, here: int, there: int) -> wp.float64:
    if there >= data.nodes or data.sites[here] == data.sites[there]:
        return wp.float64(0.0)
    return data.setups[there]


@inlined
def setup_after(data: ProblemData, here: int, there: int) -> float:
    """Both are places in the matrices."""
    return float(_strict_setup(data, here, there)) if USES.setups else 0.0


@inlined
def setup_at(data: ProblemData, member: Member, vehicle: VehicleType, customer: int) -> float:
    if USES.setups:
        return setup_after(data, origin(data, vehicle, member.links[customer].previous), customer)
    return 0.0


@inlined
def note_setup(data: ProblemData, vehicle: VehicleType, customer: int, place: Place) -> None:
    if USES.setups:
        here = origin(data, vehicle, place.after)
        there = target(data, vehicle, place.before)
        place.setup = setup_after(data, here, customer) + setup_after(data, customer, there)
        place.setup -= setup_after(data, here, there)


@inlined
def added_setup(place: Place) -> float:
    return place.setup if USES.setups else 0.0


@SETUPS.on(describe_leg)
def _describe_leg(data: ProblemData, vehicle: VehicleType, here: int, there: int, leg: Leg) -> None:
    leg.setup = _strict_setup(data, here, there)


@SETUPS.on(time_visit)
def _time_visit(data: ProblemData, customer: int, walk: Walk, leg: Leg, visit: Visit) -> None:
    visit.window.service += leg.setup
