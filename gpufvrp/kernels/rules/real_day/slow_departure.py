"""A chosen departure leaves room for a slow day, as `batch.margins` has it."""

from __future__ import annotations

from typing import Any

import warp as wp

from gpufvrp.batch.margins import departure_margin
from gpufvrp.kernels.rules.duration import DURATION, last_punctual
from gpufvrp.kernels.rules.real_day.moments import drawn_leg, spread
from gpufvrp.kernels.rules.real_day.rule import REAL_DAY
from gpufvrp.kernels.search.hooks import describe_leg, describe_visit
from gpufvrp.kernels.search.problem_data import ProblemData, VehicleType
from gpufvrp.kernels.search.tables.problem_tables import SearchTables
from gpufvrp.kernels.templates import KernelRule, Real
from gpufvrp.kernels.walk import Leg, VehicleTerms, Visit, Walk, arrive, drive

SLOW_DEPARTURE = KernelRule(
    "slow_departure",
    lambda problem: REAL_DAY.used(problem) and DURATION.used(problem),
    needs=[REAL_DAY, DURATION],
)


@SLOW_DEPARTURE.adds_to(VehicleTerms)
class SlowTerms:
    departure_margin: float  # in standard deviations


@SLOW_DEPARTURE.adds_to(Leg)
class SlowLeg:
    slow: wp.vec3  # what the real day adds to the planned time, as a clock of `moments.py`


@SLOW_DEPARTURE.adds_to(Visit)
class SlowVisit:
    slow: wp.vec3


@SLOW_DEPARTURE.adds_to(Walk)
class SlowWalk:
    slow: wp.vec3


@SLOW_DEPARTURE.on(drive)
def _drive(walk: Walk, terms: VehicleTerms, leg: Leg) -> None:
    walk.slow = walk.slow + leg.slow


@SLOW_DEPARTURE.on(arrive)
def _arrive(walk: Walk, terms: VehicleTerms, visit: Visit) -> None:
    margin = wp.max(walk.slow[0] + terms.departure_margin * spread(walk.slow), 0.0)
    walk.careful = wp.min(walk.careful, last_punctual(walk, visit) - Real(margin))
    walk.slow = walk.slow + visit.slow


@SLOW_DEPARTURE.prepares
def _prepare(data: Any, tables: SearchTables) -> None:
    tables.vehicle_columns["strict"]["departure_margin"] = departure_margin(tables.problem)


@SLOW_DEPARTURE.on(describe_leg)
def _describe_leg(data: ProblemData, vehicle: VehicleType, here: int, there: int, leg: Leg) -> None:
    leg.slow = drawn_leg(data, vehicle, here, there) - wp.vec3(float(leg.time), 0.0, 0.0)


@SLOW_DEPARTURE.on(describe_visit)
def _describe_visit(data: ProblemData, customer: int, visit: Visit) -> None:
    stay = data.stays[customer]
    visit.slow = wp.vec3(stay[0] - float(visit.window.service), 0.0, stay[1])
