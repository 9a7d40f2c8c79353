"""Normal margins for the two chances, which guide where a tour is cut into routes.

Sampled days then judge the plan.
"""

from __future__ import annotations

import warp as wp

from gpufvrp.kernels.rules.capacity import CAPACITY
from gpufvrp.kernels.rules.windows.rule import WINDOWS
from gpufvrp.kernels.templates import KernelRule, Real, inlined
from gpufvrp.kernels.walk import (
    LOAD,
    TIME,
    Leg,
    VehicleTerms,
    Verdict,
    Visit,
    Walk,
    arrive,
    close,
    depart,
    drive,
    excess,
    judge,
    serve,
)

LOAD_MARGIN = KernelRule("load_margin", lambda problem: False, needs=[CAPACITY])
CLOCK_MARGIN = KernelRule("clock_margin", lambda problem: False, needs=[WINDOWS])


@LOAD_MARGIN.adds_to(VehicleTerms)
class LoadMarginTerms:
    load_margin: Real  # in standard deviations
    demand_correlation: Real


@LOAD_MARGIN.adds_to(Visit)
class LoadMarginVisit:
    demand: wp.vec2d  # the mean and the deviation


@LOAD_MARGIN.adds_to(Walk)
class LoadMarginWalk:
    day_load: wp.vec3d  # the mean, the sum of variances, and the sum of deviations


@LOAD_MARGIN.on(serve)
def _serve(walk: Walk, terms: VehicleTerms, visit: Visit) -> None:
    deviation = visit.demand[1]
    walk.day_load = walk.day_load + wp.vec3d(visit.demand[0], deviation * deviation, deviation)


@LOAD_MARGIN.on(judge)
def _judge_load(walk: Walk, terms: VehicleTerms, verdict: Verdict) -> None:
    load = walk.day_load
    deviation = wp.sqrt(wp.lerp(load[1], load[2] * load[2], terms.demand_correlation))
    verdict.violation[LOAD] += excess(load[0] + terms.load_margin * deviation - terms.capacity)


@CLOCK_MARGIN.adds_to(VehicleTerms)
class ClockMarginTerms:
    clock_margin: Real
    overtime_margin: Real
    bounds_lateness: bool
    bounds_overtime: bool
    travel_correlation: Real


@CLOCK_MARGIN.adds_to(Leg)
class ClockMarginLeg:
    times: wp.vec3d  # the triangle


@CLOCK_MARGIN.adds_to(Visit)
class ClockMarginVisit:
    stay: wp.vec3d


@CLOCK_MARGIN.adds_to(Walk)
class ClockMarginWalk:
    mean_clock: Real
    clock_deviation: Real
    exposure: Real  # by how much arrivals with their margins are late


@inlined
def _moments(triangle: wp.vec3d) -> wp.vec2d:
    rise = triangle[1] - triangle[0]
    fall = triangle[2] - triangle[1]
    variance = (rise * rise + rise * fall + fall * fall) / Real(18.0)
    return wp.vec2d(triangle[1] + (fall - rise) / Real(3.0), wp.sqrt(variance))


@CLOCK_MARGIN.on(depart)
def _depart(walk: Walk, terms: VehicleTerms, release: Real) -> None:
    walk.mean_clock = walk.departure


@CLOCK_MARGIN.on(drive)
def _drive(walk: Walk, terms: VehicleTerms, leg: Leg) -> None:
    time = _moments(leg.times)
    so_far = walk.clock_deviation
    linked = Real(2.0) * terms.travel_correlation * so_far * time[1]
    walk.mean_clock += time[0]
    walk.clock_deviation = wp.sqrt(so_far * so_far + time[1] * time[1] + linked)


@CLOCK_MARGIN.on(arrive)
def _arrive(walk: Walk, terms: VehicleTerms, visit: Visit) -> None:
    deviation = walk.clock_deviation
    stay = _moments(visit.stay)
    late = walk.mean_clock + terms.clock_margin * deviation - visit.window.closes
    walk.exposure += wp.where(terms.bounds_lateness, excess(late), Real(0.0))
    walk.mean_clock = wp.max(walk.mean_clock, visit.window.ready) + stay[0]
    walk.clock_deviation = wp.sqrt(deviation * deviation + stay[1] * stay[1])


@CLOCK_MARGIN.on(close)
def _close(walk: Walk, terms: VehicleTerms) -> None:
    late = walk.mean_clock + terms.overtime_margin * walk.clock_deviation - terms.closing
    walk.exposure += wp.where(terms.bounds_overtime, excess(late), Real(0.0))


@CLOCK_MARGIN.on(judge)
def _judge_clock(walk: Walk, terms: VehicleTerms, verdict: Verdict) -> None:
    verdict.violation[TIME] += walk.exposure
