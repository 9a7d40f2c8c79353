"""Preparing a problem for the search kernel."""

import math
from itertools import combinations_with_replacement
from typing import Any

import numpy as np
import torch
import warp as wp
from torch import Tensor

from gpufvrp.batch.problem import Problem
from gpufvrp.kernels.runtime import struct_view, view
from gpufvrp.kernels.search.legs import Legs, round_trips
from gpufvrp.kernels.search.risk_tables import build_risk
from gpufvrp.kernels.search.structs import NEVER, Limits, Rules, Window
from gpufvrp.problem.fuzzy import TOLERANCE

_LENIENCE = 4e-6  # more than float32 loses over a route


def build_rules(problem: Problem, legs: Legs, neighbours: Tensor, order: Tensor) -> Any:
    """The kernel's node k is the instance's node `order[k]`."""
    model = problem.model
    rules: Any = Rules()
    rules.nodes = problem.customers + 1
    rules.distance, rules.distance_to = _both_ways(legs.distances, order)
    rules.travel, rules.travel_to = rules.distance, rules.distance_to
    if problem.timed and problem.travel is not legs.distances:
        rules.travel, rules.travel_to = _both_ways(problem.travel, order)
    rules.neighbours = view(order.argsort()[neighbours[order]].int())
    rules.neighbour_count = neighbours.shape[1]
    rules.load = view(problem.loads[order].float())
    rules.load_limit = min(_lenient(problem.load_limit), NEVER)
    rules.length_limit = min(_lenient(legs.length_limit), NEVER)
    rules.min_stops = min(model.min_stops, problem.customers + 1)
    for price in ("distance", "vehicle", "early", "late", "overtime", "dissatisfaction"):
        setattr(rules, f"{price}_cost", getattr(model, f"{price}_cost"))
    rules.timed = problem.timed
    rules.priced_time = problem.timed and model.prices_time
    rules.one_way = rules.distance is not rules.distance_to
    rules.directed = problem.timed or rules.one_way
    rules.windows, times = _windows(problem, order)
    rules.limits = _limits(problem, legs, times, order)
    rules.risk = build_risk(problem, neighbours, order)
    rules.unit_penalty, rules.least_violation = _penalty_units(problem, legs.trip or 1.0)
    return rules


def _lenient(limit: Any) -> Any:
    return limit * (1 + _LENIENCE) + TOLERANCE


def _both_ways(matrix: Tensor, order: Tensor) -> tuple[Any, Any]:
    """The matrix and its transpose, so that every scan reads along a row."""
    forward = torch.empty_like(matrix, dtype=torch.float32)
    for rows, nodes in zip(forward.split(256), order.split(256), strict=True):
        torch.index_select(matrix[nodes].float(), 1, order, out=rows)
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
    deadline[0] = closes[0] if model.depot_close == "hard" else math.inf
    due = (problem.windows - problem.origin).nan_to_num(nan=-NEVER)
    columns = [ready, _lenient(deadline), problem.service, opens, closes, *due.T]
    windows = torch.stack(columns, dim=1)[order].clamp(max=NEVER).float()
    return struct_view(windows, Window), torch.stack([ready, deadline, problem.service], dim=1)


def _limits(problem: Problem, legs: Legs, times: Tensor, order: Tensor) -> Any:
    limits: Any = Limits()
    limits.load, limits.length = problem.load_limit, legs.length_limit
    limits.loads, limits.distance = view(problem.loads[order]), view(legs.distances)
    limits.travel = view(problem.travel) if problem.timed else limits.distance
    limits.times = view(times[order], wp.vec3d)
    limits.original = view(order.int())
    return limits


def _penalty_units(problem: Problem, trip: float) -> tuple[Any, Any]:
    """A typical customer's worth of each violation is first priced like a typical trip."""
    model = problem.model
    duration = 1.0
    if problem.timed:
        given = problem.instance.has_matrix or problem.instance.travel_times is not None
        duration = float((round_trips(problem.travel, given) + problem.service[1:]).mean())
    worth = model.distance_cost * trip + model.vehicle_cost + model.dissatisfaction_cost
    worth += (model.early_cost + model.late_cost) * duration * problem.timed
    load = float(problem.loads[1:].mean())
    sizes = np.array([load or 1.0, trip, duration or 1.0, 1.0])
    return wp.vec4(*((worth or 1.0) / sizes)), wp.vec4(*(sizes * 1e-3))
