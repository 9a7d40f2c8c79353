"""Cutting permutations of the customers into routes."""

import torch
from torch import Tensor

from gpufvrp.batch.costs import route_costs
from gpufvrp.batch.memory import chunk_elements
from gpufvrp.batch.plans import Plans
from gpufvrp.batch.problem import Problem
from gpufvrp.batch.recourse import expected_detours


def optimal_split(problem: Problem, tours: Tensor) -> Plans:
    """The cuts with the least exact total, within the fleet, by Bellman's recursion.

    Where no cuts are feasible, the result breaks the rules as little as it can.
    """
    customers = tours.shape[1]
    longest = min(max(problem.most_stops, -(-customers // problem.vehicles)), customers)
    size = chunk_elements(problem.device) // (customers * longest)
    uncut = Plans(tours, torch.zeros_like(tours, dtype=torch.bool))
    starts = uncut.in_chunks(size, lambda part: _best_cuts(problem, part.tours, longest))
    return Plans(tours, starts)


def _segment_costs(problem: Problem, tours: Tensor, longest: int) -> Tensor:
    """`[population, first position, length - 1]` the cost of each possible route."""
    population, customers = tours.shape
    stops = torch.cat([tours, tours], dim=1).unfold(1, longest, 1)[:, :customers].flatten(0, 1)
    first = torch.arange(longest, device=tours.device) == 0
    routes = Plans(stops, first.expand_as(stops))
    costs, _ = route_costs(problem, routes, expected_detours(problem, routes))
    total, violation = (
        part.view(population, customers, -1) for part in (costs.total, costs.violation)
    )
    ceiling = customers * total.amax((1, 2), keepdim=True) + 1
    return total + ceiling * (violation + (violation > 0))


def _best_cuts(problem: Problem, tours: Tensor, longest: int) -> Tensor:
    population, customers = tours.shape
    segments = _segment_costs(problem, tours, longest)
    # cheapest[:, p, v] serves the stops from p on with at most v vehicles. An unlimited fleet
    # needs just one column, which a route does not use up.
    spent = int(problem.vehicles < customers)
    columns = problem.vehicles + 1 if spent else 1
    cheapest = segments.new_full((population, customers + longest, columns), torch.inf)
    cheapest[:, customers] = 0
    lengths = tours.new_ones((population, customers, columns))
    for first in reversed(range(customers)):
        rest = cheapest[:, first + 1 : first + 1 + longest, : columns - spent]
        best = (segments[:, first, :, None] + rest).min(1)
        cheapest[:, first, spent:], lengths[:, first, spent:] = best.values, best.indices + 1

    cut = tours.new_zeros((population, 1))
    left = torch.full_like(cut, columns - 1)
    starts = []
    for position in range(customers):
        here = cut == position
        cut = cut + here * lengths[:, position].gather(1, left)
        left = left - here * spent
        starts.append(here)
    return torch.cat(starts, dim=1)
