"""The legs as the search sees them, where a matrix forbids some."""

import math
from dataclasses import dataclass

import torch
from torch import Tensor

from gpufvrp.batch.legs import Matrix
from gpufvrp.batch.problem import Problem

# Matrices forbid a leg with a number such as 99999. It is this many long round trips, or more.
_PROHIBITIVE = 5


@dataclass(frozen=True)
class LegScales:
    distances: Matrix
    length_limit: float  # that no route passes unless it drives a blocked leg
    trip: float  # a usual way to a customer and back
    trip_time: float  # likewise, with its service
    longest: float  # of the legs that a good plan may use
    forbidden: float  # the share of the legs that are longer

    @property
    def pace(self) -> float:
        return self.trip_time / self.trip

    @classmethod
    def of(cls, problem: Problem) -> "LegScales":
        instance, distances, limit = problem.instance, problem.distances, math.inf
        trips = _round_trips(problem, distances, instance.has_matrix)
        time = 0.0
        if problem.timed:
            given = instance.has_matrix or instance.travel_times is not None
            service = problem.service[1 : problem.customers + 1]
            time = float((_round_trips(problem, problem.travel, given) + service).mean())
        usual = float(trips.mean()) or 1.0, time or 1.0
        longest = _PROHIBITIVE * float(trips.quantile(0.9)) or math.inf
        if not isinstance(distances, Tensor) or not (
            instance.has_matrix or instance.blocked is not None
        ):
            return cls(distances, limit, *usual, math.inf, 0.0)
        if problem.blocked is not None:
            # Longer than any route, so that driving one breaks the rule on length.
            limit = 2 * (problem.customers + 1) * float(distances.max()) + 1
            distances = distances.masked_fill(problem.blocked, 2 * limit)
            longest = min(longest, limit)
        forbidden = int(torch.count_nonzero(distances > longest)) / distances.numel()
        return cls(distances, limit, *usual, longest, forbidden)


def _round_trips(problem: Problem, matrix: Matrix, given: bool) -> Tensor:
    """`[customer]` from the nearest depot. In a `given` matrix, the way by one other place may be
    far shorter than the direct one.
    """
    depots = problem.instance.depot_nodes
    if given and isinstance(matrix, Tensor) and len(depots) > 1:
        # A depot that is no way from anywhere stands for a free start, and gives no scale.
        placed = [depot for depot in depots if matrix[depot].any()] or depots
        depots, given = placed, len(placed) == len(depots)
    out, back = matrix[depots].amin(0), matrix[:, depots].amin(1)
    if given and isinstance(matrix, Tensor):
        blocks = list(zip(matrix.split(256), out.split(256), strict=True))
        out = torch.stack([(first[:, None] + rows).amin(0) for rows, first in blocks]).amin(0)
        back = torch.cat([(rows + back).amin(1) for rows, _ in blocks])
    return (out + back)[1 : problem.customers + 1]
