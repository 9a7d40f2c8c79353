"""The legs as the search sees them, where a matrix forbids some."""

from dataclasses import dataclass

import torch
from torch import Tensor

from gpufvrp.batch.problem import Problem

# Matrices forbid a leg with a number such as 99999. It is this many long round trips, or more.
_PROHIBITIVE = 5


@dataclass(frozen=True)
class Legs:
    distances: Tensor  # [node, node]
    length_limit: float
    trip: float  # a usual way to a customer and back
    longest: float  # of the legs that a good plan may use
    forbidden: float  # the share of the legs that are longer

    @classmethod
    def of(cls, problem: Problem) -> "Legs":
        distances, limit = problem.distances, problem.distance_limit
        trips = round_trips(distances, problem.instance.has_matrix)
        longest = _PROHIBITIVE * float(trips.quantile(0.9)) or torch.inf
        if problem.blocked is not None:
            # Longer than any route, so that driving one breaks the rule on length.
            limit = min(limit, (problem.customers + 1) * float(distances.max()) + 1)
            distances = distances.masked_fill(problem.blocked, max(2 * limit, 2 * longest))
        elif not problem.instance.has_matrix:
            return cls(distances, limit, float(trips.mean()), torch.inf, 0.0)
        forbidden = int(torch.count_nonzero(distances > longest)) / distances.numel()
        return cls(distances, limit, float(trips.mean()), longest, forbidden)


def round_trips(matrix: Tensor, given: bool) -> Tensor:
    """`[customer]`. In a `given` matrix, the way by one other place may be far shorter."""
    out, back = matrix[0], matrix[:, 0]
    if given:
        blocks = list(zip(matrix.split(256), out.split(256), strict=True))
        out = torch.stack([(first[:, None] + rows).amin(0) for rows, first in blocks]).amin(0)
        back = torch.cat([(rows + back).amin(1) for rows, _ in blocks])
    return (out + back)[1:]
