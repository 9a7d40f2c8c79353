"""Preparing the legs' lengths and times for the search kernel."""

from itertools import combinations_with_replacement
from typing import Any

import torch
from torch import Tensor

from gpufvrp.batch.problem import Problem
from gpufvrp.kernels.search.tables.leg_scales import LegScales
from gpufvrp.problem.distances.crow_flies import EARTH_RADIUS_KM, CrowFlies

_ROUNDINGS = {"none": (0, 0), "nearest": (1, 0.5), "tenth": (10, 1e-4)}  # steps, and lift


def distance_fields(problem: Problem, legs: LegScales, order: Tensor) -> dict[str, Any]:
    """Of `ProblemData`."""
    if isinstance(problem.instance.distance_lookup, CrowFlies):
        return {"ground": _ground(problem, problem.instance.distance_lookup, order)}
    distances, travel = legs.distances, problem.travel if problem.timed else legs.distances
    assert isinstance(distances, Tensor)
    assert isinstance(travel, Tensor)
    lengths = both_ways(problem, distances, order)
    times = lengths if travel is distances else both_ways(problem, travel, order)
    names = ("distance", "distance_to", "travel", "travel_to")
    strict = {"strict_distance": distances, "strict_travel": travel, "original": order}
    return dict(zip(names, (*lengths, *times), strict=True)) | strict


def _ground(problem: Problem, places: CrowFlies, order: Tensor) -> dict[str, Any]:
    points, (steps, lift) = problem.tensor(places.points())[order], _ROUNDINGS[places.rounding]
    marked = torch.nn.functional.pad(points - points[0], (0, 1), value=1)
    return (
        {"strict_points": points, "points": torch.nn.functional.pad(marked, (0, 0, 0, 1))}
        | {"on_globe": places.on_globe, "radius": EARTH_RADIUS_KM}
        | {"steps": steps, "step": 1 / (steps or 1), "lift": lift}
        | {"pace": getattr(problem.travel, "factor", 1.0)}
    )


def both_ways(problem: Problem, matrix: Tensor, order: Tensor) -> tuple[Tensor, Tensor]:
    """The matrix and its transpose, so that every scan reads along a row.

    Open routes end at one more place, which is no distance from any other.
    """
    size, open_ends = len(order), any(kind.end is None for kind in problem.instance.fleet)
    forward = matrix.new_zeros(size + open_ends, size + open_ends, dtype=torch.float32)
    for rows, nodes in zip(forward[:size, :size].split(256), order.split(256), strict=True):
        rows.copy_(matrix[nodes].float().index_select(1, order))
    # Comparing tile by tile keeps the transposed reads in the cache.
    tiles = [slice(first, first + 512) for first in range(0, len(order), 512)]
    if all(
        torch.equal(forward[a, b], forward[b, a].T)
        for a, b in combinations_with_replacement(tiles, 2)
    ):
        return forward, forward
    return forward, forward.T.contiguous()
