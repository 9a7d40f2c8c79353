"""A problem without a fleet, as these kernels read it. An absent limit is `NEVER`."""

from typing import Any

import numpy as np
import torch
import warp as wp

from gpufvrp.batch.problem import Problem
from gpufvrp.kernels.due import dissatisfaction
from gpufvrp.kernels.flat import flattener, inlined
from gpufvrp.kernels.population.launch import Packed
from gpufvrp.problem.fuzzy import TOLERANCE
from gpufvrp.problem.real_day import deviations

NEVER = wp.constant(1.0e30)
ZERO, ONE = wp.constant(wp.float64(0.0)), wp.constant(wp.float64(1.0))
SLACK = wp.constant(wp.float64(TOLERANCE))
Tours: Any = wp.array2d[wp.int64]
Starts: Any = wp.array2d[bool]
_SKEW = 0.15  # standard deviations beyond the normal margin


@wp.struct
class Node:
    opens: wp.float64
    closes: wp.float64
    service: wp.float64  # at the travel credibility
    trip: wp.float64
    mean: wp.float64  # of the demand
    deviation: wp.float64
    demand: wp.vec3d
    stay: wp.vec3d
    due: wp.vec3d


@wp.struct
class Setting:
    customers: int
    runs: int
    nodes: wp.array[Node]
    loads: wp.array2d[wp.float64]  # [run, node]
    distance: wp.array2d[wp.float64]
    blocked: wp.array2d[bool]
    has_blocked: bool
    times: wp.array3d[wp.float64]  # [node, node, one corner or three], times `factors`
    corner_step: int
    factors: wp.vec3d
    critical: wp.vec3d  # the weights of the corners, at the travel credibility
    capacity: wp.float64
    max_distance: wp.float64
    min_stops: int
    vehicles: int
    timed: bool
    waits: bool
    hard_windows: bool
    hard_close: bool
    has_due_times: bool
    origin: wp.float64
    departure: wp.float64
    closing: wp.float64
    rate: wp.float64
    vehicle_cost: wp.float64
    prices: wp.vec4d  # of recourse, earliness, lateness and dissatisfaction
    bounds: wp.vec2d  # on the chances of a refill and of lateness; 1 is none
    margins: wp.vec2d  # standard deviations that keep them
    correlations: wp.vec2d


flatten_setting = flattener(Setting)


def setting_of(problem: Problem) -> Packed:
    instance, model = problem.instance, problem.model
    nodes = [
        problem.opens,
        problem.closes,
        problem.service,
        problem.trips,
        problem.demand_moments,
        problem.tensor(instance.demands.planning_triangles),
        problem.service_triangles,
        problem.windows.nan_to_num(nan=-1),
    ]
    times = problem.table[..., None] if problem.given_times is None else problem.given_times
    lean = 2 * model.travel_credibility - 1
    bounds = model.max_refill_chance, model.max_late_chance if problem.bounds_lateness else 1
    shared = max(instance.demand_correlation, 0.5 * (instance.demands.days > 1))
    prices = model.recourse_cost, model.early_cost, model.late_cost, model.dissatisfaction_cost
    fields = {
        "customers": problem.customers,
        "runs": problem.runs,
        "nodes": torch.column_stack(nodes).clamp(max=NEVER),
        "loads": problem.run_loads,
        "distance": problem.table,
        **({} if problem.blocked is None else {"blocked": problem.blocked, "has_blocked": True}),
        "times": times,
        "corner_step": times.shape[2] // 2,
        "factors": wp.vec3d(*(instance.paces if instance.travel_times is None else np.ones(3))),
        "critical": wp.vec3d(max(-lean, 0), 1 - abs(lean), max(lean, 0)),
        "capacity": instance.capacity,
        "max_distance": min(instance.max_distance or NEVER, NEVER),
        "min_stops": min(model.min_stops, 2**30),
        "vehicles": problem.vehicles,
        "timed": problem.timed,
        "waits": model.waits,
        "hard_windows": model.windows == "hard",
        "hard_close": model.depot_close == "hard",
        "has_due_times": problem.has_due_times,
        "origin": problem.origin,
        "departure": problem.departure,
        "closing": min(problem.closing, NEVER),
        "rate": model.distance_cost,
        "vehicle_cost": model.vehicle_cost,
        "prices": wp.vec4d(*prices),
        "bounds": wp.vec2d(*bounds),
        "margins": wp.vec2d(*(deviations(bound) + _SKEW for bound in bounds)),
        "correlations": wp.vec2d(shared, instance.travel_correlation),
    }
    return Packed(Setting, fields)


@inlined
def leg_times(setting: Setting, here: int, there: int) -> wp.vec3d:
    step = setting.corner_step
    times = setting.times
    corners = wp.vec3d(
        times[here, there, 0], times[here, there, step], times[here, there, 2 * step]
    )
    return wp.cw_mul(corners, setting.factors)


@inlined
def planned_time(setting: Setting, here: int, there: int) -> wp.float64:
    return wp.dot(leg_times(setting, here, there), setting.critical)


@inlined
def visit(setting: Setting, node: Node, arrival: wp.float64) -> wp.vec4d:
    """(The start of service, earliness, lateness, dissatisfaction)."""
    early = wp.max(node.opens - arrival, ZERO)
    start = wp.where(setting.waits, arrival + early, arrival)
    late = wp.max(arrival - node.closes, ZERO)
    return wp.vec4d(start, early, late, dissatisfaction(node.due, start))


@inlined
def ends_route(setting: Setting, starts: Starts, member: int, position: int) -> bool:
    return position + 1 == setting.customers or starts[member, position + 1]
