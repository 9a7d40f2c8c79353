"""A vehicle takes its breaks on the legs that the search chooses for them."""

from __future__ import annotations

from typing import Any

import warp as wp

from gpufvrp.kernels.rules.duration import DURATION
from gpufvrp.kernels.rules.fleet import FLEET
from gpufvrp.kernels.rules.timetable.traffic import Way, strictly_driven
from gpufvrp.kernels.runtime import NEVER, fill
from gpufvrp.kernels.search.problem_data import ProblemData, VehicleType
from gpufvrp.kernels.search.tables.problem_tables import SearchTables
from gpufvrp.kernels.templates import (
    USES,
    KernelRule,
    Real,
    Record,
    Template,
    in_float32,
    inlined,
    made,
)
from gpufvrp.kernels.walk import TIME, Leg, VehicleTerms, Verdict, Walk, drive, excess, judge
from gpufvrp.problem import rules
from gpufvrp.problem.fuzzy import TOLERANCE
from gpufvrp.problem.validation import limits

BREAKS = KernelRule("breaks", lambda problem: rules.BREAK in problem.rules, needs=[FLEET, DURATION])
NOT_TAKEN = wp.constant(-1)
_FEW = 4
MANY_BREAKS = KernelRule(
    "many_breaks",
    lambda problem: BREAKS.used(problem) and problem.vehicle_types.breaks.shape[1] > _FEW,
)
MOST_BREAKS: Any = Template(lambda build: limits.BREAKS if made(USES, build).many_breaks else _FEW)
# For each break, how many legs come before its own.
BreakLegs: Any = Template(lambda build: wp.types.vector(made(MOST_BREAKS, build), wp.int32))


class Rest(Record):
    """The fields of `Break`. The last two are 0 or 1."""

    duration: Real
    opens: Real
    closes: Real
    from_departure: Real
    always: Real


Rest32: Any = in_float32(Rest)


@BREAKS.adds_to(ProblemData)
class BreaksData:
    breaks: wp.array2d[Rest32]  # [vehicle type, break]
    strict_breaks: wp.array2d[Rest]


@BREAKS.adds_to(VehicleType)
class BreaksType:
    number: int
    break_count: int


@BREAKS.adds_to(Walk)
class BreaksWalk:
    break_legs: BreakLegs
    legs: int
    late_breaks: Real
    free_until: Real  # if it finishes later, a break that it does not take is due


@BREAKS.prepares
def _prepare(data: Any, tables: SearchTables) -> None:
    types = tables.problem.vehicle_types
    table = types.breaks.clamp(-NEVER, NEVER)
    windows = table[..., 1:3]
    table[..., 1:3] = windows.where(table[..., 3:4] > 0, tables.problem.clock(windows))
    tables.vehicle_columns["number"] = list(range(types.nobody))
    tables.vehicle_columns["break_count"] = [len(kind.breaks) for kind in types.vehicles]
    fill(data, breaks=table, strict_breaks=table)


@inlined
def _by_the_clock(rest: Rest, departure: Real) -> Rest:
    timed = rest
    timed.opens += rest.from_departure * departure
    timed.closes += rest.from_departure * departure
    return timed


_by_the_clock32: Any = in_float32(_by_the_clock)


@inlined
def break_of(data: ProblemData, vehicle: VehicleType, index: int, departure: float) -> Rest32:
    return _by_the_clock32(data.breaks[vehicle.number, index], departure)


@inlined
def intend(data: ProblemData, vehicle: VehicleType, walk: Walk, legs: BreakLegs) -> None:
    walk.break_legs = legs
    walk.free_until = Real(NEVER)
    for index in range(vehicle.break_count):
        rest = _by_the_clock(data.strict_breaks[vehicle.number, index], walk.departure)
        if legs[index] == NOT_TAKEN and walk.departure <= rest.opens + Real(0.1 * TOLERANCE):
            walk.free_until = wp.min(walk.free_until, rest.closes)


@inlined
def take_breaks(data: ProblemData, vehicle: VehicleType, walk: Walk, leg: Leg) -> None:
    """Each begins as soon as it may. The leg is left with the time that is still to be driven."""
    terms = vehicle.strict
    for index in range(vehicle.break_count):
        if walk.break_legs[index] == walk.legs:
            rest = _by_the_clock(data.strict_breaks[vehicle.number, index], walk.departure)
            fixed = Real(1.0) - rest.from_departure  # only then does a later departure matter
            if fixed > Real(0.0):
                walk.punctual = wp.min(walk.punctual, wp.max(rest.closes - walk.busy, walk.no_wait))
            way = strictly_driven(data, Way(walk.clock, leg.time), rest.opens)
            part = Leg()
            part.time = way.clock - walk.clock
            drive(walk, terms, part)
            leg.time = way.left
            wait = wp.max(rest.opens - walk.clock, Real(0.0))
            walk.late_breaks += wp.max(walk.clock - rest.closes, Real(0.0))
            walk.no_wait += fixed * wait
            walk.busy += rest.from_departure * wait + rest.duration
            walk.clock += wait + rest.duration
    walk.legs += 1


@BREAKS.on(judge)
def _judge(walk: Walk, terms: VehicleTerms, verdict: Verdict) -> None:
    verdict.violation[TIME] += excess(walk.late_breaks) + excess(walk.clock - walk.free_until)
