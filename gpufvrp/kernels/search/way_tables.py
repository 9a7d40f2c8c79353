"""Preparing the legs' lengths and times for the search kernel."""

from itertools import combinations_with_replacement
from typing import Any

import torch
import warp as wp
from torch import Tensor

from gpufvrp.batch.problem import Problem
from gpufvrp.kernels.runtime import view
from gpufvrp.kernels.search.legs import Legs
from gpufvrp.kernels.search.structs import Ground
from gpufvrp.problem.distances.crow_flies import EARTH_RADIUS_KM, CrowFlies

_ROUNDINGS = {"none": (0, 0), "nearest": (1, 0.5), "tenth": (10, 1e-4)}  # steps, and lift


def add_ways(rules: Any, problem: Problem, legs: Legs, order: Tensor) -> None:
    if isinstance(problem.instance.distance_lookup, CrowFlies):
        rules.ground = _ground(problem, problem.instance.distance_lookup, order)
        return
    distances, travel = legs.distances, problem.travel if problem.timed else legs.distances
    assert isinstance(distances, Tensor)
    assert isinstance(travel, Tensor)
    rules.distance, rules.distance_to = both_ways(problem, distances, order)
    rules.travel, rules.travel_to = rules.distance, rules.distance_to
    if travel is not distances:
        rules.travel, rules.travel_to = both_ways(problem, travel, order)
    rules.one_way = rules.distance is not rules.distance_to
    rules.limits.distance, rules.limits.travel = view(distances), view(travel)
    rules.limits.original = view(order.int())


def _ground(problem: Problem, ways: CrowFlies, order: Tensor) -> Any:
    ground: Any = Ground()
    points = problem.tensor(ways.points())[order]
    ground.strict_points = view(points, wp.vec3d)
    marked = torch.nn.functional.pad((points - points[0]).float(), (0, 1), value=1)
    ground.points = view(torch.nn.functional.pad(marked, (0, 0, 0, 1)), wp.vec4)
    ground.on_globe, ground.radius = ways.on_globe, EARTH_RADIUS_KM
    ground.steps, ground.lift = _ROUNDINGS[ways.rounding]
    ground.step = 1 / (ground.steps or 1)
    ground.pace = getattr(problem.travel, "factor", 1.0)
    return ground


def both_ways(problem: Problem, matrix: Tensor, order: Tensor) -> tuple[Any, Any]:
    """The matrix and its transpose, so that every scan reads along a row.

    Open routes end at one more place, which is no distance from any other.
    """
    size, open_ends = len(order), any(kind.end is None for kind in problem.instance.fleet)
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
