"""A problem without a fleet, as these kernels read it, and its legs and visits for the walk."""

from __future__ import annotations

from typing import Any

import numpy as np
import torch
import warp as wp

from gpufvrp.batch.problem import Problem
from gpufvrp.kernels.composition import used_by
from gpufvrp.kernels.population.launch import Packed
from gpufvrp.kernels.rules.windows.rule import Window, window_table
from gpufvrp.kernels.templates import USES, Real, Record, flattener, inlined
from gpufvrp.kernels.walk import Leg, VehicleTerms, Visit, Walk, advance, terms_fields
from gpufvrp.problem import rules
from gpufvrp.problem.real_day import deviations, load_margin

Tours: Any = wp.array2d[wp.int64]
Starts: Any = wp.array2d[bool]
SCHEDULE = {"windows", "window_prices"}
_SKEW = 0.15  # standard deviations beyond the normal margin
_LIKENESS = np.array([[1, 1, 1], [-(6**0.5), 0, 6**0.5]])  # from a mean and a deviation
_FITS = wp.constant(1.0 + 2.0e-6)  # in float32, a load that just fits may come out too high


class Node(Record):
    trip: wp.float64  # to the depot and back
    mean: wp.float64  # of the demand
    deviation: wp.float64
    demand: wp.vec3d
    stay: wp.vec3d  # a triangle with its mean and deviation


class Setting(Record):
    """Clocks count from `Problem.origin`, which keeps them precise in float32."""

    customers: int
    runs: int
    vehicles: int
    capacity: wp.float64
    terms: VehicleTerms
    nodes: wp.array[Node]
    windows: wp.array[Window]
    loads: wp.array2d[wp.float64]  # [run, node]
    distance: wp.array2d[wp.float64]
    blocked: wp.array2d[bool]
    has_blocked: bool
    times: wp.array3d[wp.float64]  # [node, node, one corner or three], times `factors`
    corner_step: int
    factors: wp.vec3d
    critical: wp.vec3d  # the weights of the corners, at the travel credibility
    prices: wp.vec4d  # of recourse, earliness, lateness and dissatisfaction
    has_travel_law: bool
    likeness: wp.vec3d  # then, times a leg's highest time, a triangle with its mean and deviation
    bounds: wp.vec3d  # on the chances of a refill, of lateness and of overtime; 1 is none


flatten_setting = flattener(Setting)


def setting_of(problem: Problem) -> Packed:
    instance, model = problem.instance, problem.model
    demands = problem.tensor(instance.demands.planning_triangles)
    times = problem.table[..., None] if problem.given_times is None else problem.given_times
    mean, deviation = instance.time_moments(np.ones(3))
    stays = problem.service_moments @ problem.tensor(_LIKENESS)
    bounds = (
        model.max_refill_chance,
        model.max_late_chance if problem.bounds_lateness else 1,
        model.max_overtime_chance if problem.bounds_overtime else 1,
    )
    margins = {
        "load_margin": load_margin(instance, model) + _SKEW,
        "clock_margin": deviations(bounds[1]) + _SKEW,
        "overtime_margin": deviations(bounds[2]) + _SKEW,
        "bounds_lateness": problem.bounds_lateness,
        "bounds_overtime": problem.bounds_overtime,
        "demand_correlation": max(instance.demand_correlation, 0.5 * (instance.demands.days > 1)),
        "travel_correlation": instance.travel_correlation,
    }
    prices = model.recourse_cost, model.early_cost, model.late_cost, model.dissatisfaction_cost
    nodes = [problem.trips, problem.demand_moments, demands, stays]
    fields = {
        "customers": problem.customers,
        "runs": problem.runs,
        "vehicles": problem.vehicles,
        "capacity": instance.capacity,
        "terms": terms_fields(problem, problem.terms, problem.clock) | margins,
        "nodes": torch.column_stack(nodes),
        "windows": window_table(problem, slice(None), problem.clock),
        "loads": problem.run_loads,
        "distance": problem.table,
        **({} if problem.blocked is None else {"blocked": problem.blocked, "has_blocked": True}),
        "times": times,
        "corner_step": times.shape[2] // 2,
        "factors": wp.vec3d(*(instance.paces if instance.travel_times is None else np.ones(3))),
        "critical": wp.vec3d(*instance.planned_times(np.eye(3), model.travel_credibility)),
        "has_travel_law": instance.travel_law is not None,
        "likeness": wp.vec3d(*([mean, deviation] @ _LIKENESS)),
        "prices": wp.vec4d(*prices),
        "bounds": wp.vec3d(*bounds),
    }
    also = {
        "window_prices": problem.timed,  # for its parts, even where they cost nothing
        "load_margin": bounds[0] < 1,
        "clock_margin": problem.bounds_times,
    }
    used = used_by(problem) | {name for name, is_used in also.items() if is_used}
    if not (rules.MAX_DISTANCE in problem.rules or rules.NO_ROAD in problem.rules):
        used.remove("distance")  # a kernel that does not price it needs it only as a limit
    return Packed(Setting, fields, frozenset(used))


@inlined
def leg_times(setting: Setting, here: int, there: int) -> wp.vec3d:
    step = setting.corner_step
    times = setting.times
    corners = wp.vec3d(
        times[here, there, 0], times[here, there, step], times[here, there, 2 * step]
    )
    return wp.cw_mul(corners, setting.factors)


@inlined
def planned_leg(setting: Setting, here: int, there: int) -> Leg:
    leg = Leg()
    if USES.distance:
        leg.length = setting.distance[here, there]
        leg.roadless = setting.has_blocked and setting.blocked[here, there]
    if USES.windows:
        times = leg_times(setting, here, there)
        leg.time = wp.dot(times, setting.critical)
        if USES.clock_margin:
            leg.times = wp.where(setting.has_travel_law, times[2] * setting.likeness, times)
    return leg


@inlined
def visit_to(setting: Setting, stop: int, load: Real) -> Visit:
    visit = Visit()
    visit.load = load
    if USES.refills:
        visit.room = Real(setting.capacity) * Real(_FITS)
    if USES.windows:
        visit.window = setting.windows[stop]
    if USES.load_margin:
        visit.demand = wp.vec2d(setting.nodes[stop].mean, setting.nodes[stop].deviation)
    if USES.clock_margin:
        visit.stay = setting.nodes[stop].stay
    return visit


@inlined
def advance_as_planned(setting: Setting, walk: Walk, run: int, here: int, stop: int) -> None:
    leg = planned_leg(setting, here, stop)
    visit = visit_to(setting, stop, setting.loads[run, stop])
    advance(walk, setting.terms, leg, visit)


@inlined
def route_end(setting: Setting, starts: Starts, member: int, begin: int) -> int:
    """The position after the route that begins there."""
    end = begin + 1
    while end < setting.customers and not starts[member, end]:
        end += 1
    return end
