"""Preparing a problem for the search kernel."""

import math
from itertools import combinations_with_replacement
from statistics import fmean
from typing import Any

import numpy as np
import torch
import warp as wp
from torch import Tensor

from gpufvrp.batch.problem import Problem
from gpufvrp.kernels.runtime import struct_view, view
from gpufvrp.kernels.search.fleet_tables import build_fleet, kind_fields, lenient
from gpufvrp.kernels.search.legs import Legs
from gpufvrp.kernels.search.risk_tables import build_risk
from gpufvrp.kernels.search.structs import NEVER, Limits, Rules, Window

# Penalties settle where a rule is broken 4% of the time. A slow fall keeps them from swinging.
_PENALTY_STEPS = 1.08, 0.997
_REACH = 3.0  # a neighbour is tried if it is within this many times the best cost


def has_open_ends(problem: Problem) -> bool:
    return any(kind.end is None for kind in problem.instance.fleet)


def build_rules(problem: Problem, legs: Legs, neighbours: Tensor, order: Tensor) -> Any:
    """The kernel's node k is the instance's node `order[k]`."""
    instance, model = problem.instance, problem.model
    rules: Any = Rules()
    rules.nodes = problem.customers + 1
    open_ends = has_open_ends(problem)
    rules.distance, rules.distance_to = both_ways(legs.distances, order, open_ends)
    rules.travel, rules.travel_to = rules.distance, rules.distance_to
    if problem.timed and problem.travel is not legs.distances:
        rules.travel, rules.travel_to = both_ways(problem.travel, order, open_ends)
    rules.neighbours = view(order.argsort()[neighbours[order]].int())
    nodes = torch.arange(len(order), device=order.device)[:, None]
    ways = legs.distances[nodes, neighbours], legs.distances[neighbours, nodes]
    rate = model.distance_cost * min(kind.distance_cost for kind in instance.fleet)
    rules.reach = view((torch.minimum(*ways) * (rate / _REACH))[order].float())
    whole = not ((problem.loads % 1).any() or any(kind.capacity % 1 for kind in instance.fleet))
    rules.exact_loads = whole and float(problem.loads.sum()) < 2**24
    rules.uneven_legs = legs.forbidden > 0
    rules.neighbour_count = neighbours.shape[1]
    rules.load = view(problem.loads[order].float())
    rules.remoteness = view(problem.distances[instance.depot_nodes].amin(0)[order].float())
    rules.min_stops = min(model.min_stops, problem.customers + 1)
    for price in ("early", "late", "overtime", "dissatisfaction"):
        setattr(rules, f"{price}_cost", getattr(model, f"{price}_cost"))
    rules.timed = problem.timed
    rules.priced_time = problem.timed and model.prices_time and model.timing == "planned"
    rules.one_way = rules.distance is not rules.distance_to
    elsewhere = any(kind.end != kind.depot or kind.trips > 1 for kind in instance.fleet)
    rules.directed = problem.timed or rules.one_way or elsewhere
    rules.windows, times = _windows(problem, order)
    rules.limits = _limits(problem, legs, times, order)
    rules.risk = build_risk(problem, neighbours, order)
    rules.unit_penalty, rules.least_violation = _penalty_units(problem, legs)
    rules.penalty_steps = wp.vec2(*_PENALTY_STEPS)
    if problem.has_fleet:
        rules.fleet = build_fleet(problem, legs, order, rules.risk.price > 0)
    else:
        for name, value in kind_fields(problem, legs, instance.fleet[0], problem.terms).items():
            setattr(rules.only_kind, name, value)
    return rules


def both_ways(matrix: Tensor, order: Tensor, open_ends: bool) -> tuple[Any, Any]:
    """The matrix and its transpose, so that every scan reads along a row.

    Open routes end at one more place, which is no distance from any other.
    """
    size = len(order)
    forward = matrix.new_zeros(size + open_ends, size + open_ends, dtype=torch.float32)
    for rows, nodes in zip(forward[:size, :size].split(256), order.split(256), strict=True):
        rows.copy_(matrix[nodes].float().index_select(1, order))
    shared = view(forward)
    # Comparing tile by tile keeps the transposed reads in the cache.
    tiles = [slice(first, first + 512) for first in range(0, len(order), 512)]
    if all(
        torch.equal(forward[a, b], forward[b, a].T)
        for a, b in combinations_with_replacement(tiles, 2)
    ):
        return shared, shared
    return shared, view(forward.T.contiguous())


def _windows(problem: Problem, order: Tensor) -> tuple[Any, Tensor]:
    model = problem.model
    opens, closes = problem.opens - problem.origin, problem.closes - problem.origin
    ready = opens.clamp(min=0) * model.waits
    deadline = closes.clone() if model.windows == "hard" else torch.full_like(closes, math.inf)
    due = (problem.windows - problem.origin).nan_to_num(nan=-NEVER)
    columns = [ready, lenient(deadline), problem.service, opens, closes, *due.T]
    windows = torch.stack(columns, dim=1)[order].clamp(max=NEVER).float()
    return struct_view(windows, Window), torch.stack(
        [ready, deadline, problem.service, closes], dim=1
    )


def _limits(problem: Problem, legs: Legs, times: Tensor, order: Tensor) -> Any:
    limits: Any = Limits()
    limits.loads, limits.distance = view(problem.loads[order]), view(legs.distances)
    limits.travel = view(problem.travel) if problem.timed else limits.distance
    limits.times = view(times[order], wp.vec4d)
    limits.original = view(order.int())
    return limits


def _penalty_units(problem: Problem, legs: Legs) -> tuple[Any, Any]:
    """A typical customer's worth of each violation is first priced like a typical trip."""
    model = problem.model
    kinds = problem.kinds.listed if problem.has_fleet else [problem.terms]
    worth = fmean(k.rate * legs.trip + k.fixed_cost + k.time_cost * legs.trip_time for k in kinds)
    worth += model.dissatisfaction_cost
    worth += (model.early_cost + model.late_cost) * legs.trip_time * problem.timed
    load = float(problem.loads[1 : problem.customers + 1].mean())
    sizes = np.array([load or 1.0, legs.trip, legs.trip_time, 1.0])
    return wp.vec4(*((worth or 1.0) / sizes)), wp.vec4(*(sizes * 1e-3))
