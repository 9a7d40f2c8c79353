"""The detours that refills cause: sampled, or exactly in expectation."""

import math
from collections.abc import Callable

import numpy as np
import torch
from torch import Tensor

from gpufvrp.batch.exact_refills import SLACK, Refills
from gpufvrp.batch.law_refills import exact_refills
from gpufvrp.batch.pickups import room
from gpufvrp.batch.plans import Plans
from gpufvrp.batch.problem import Problem
from gpufvrp.problem.demands import Demands
from gpufvrp.problem.fuzzy import TOLERANCE
from gpufvrp.problem.rules import PICKUPS


def expected_detours(problem: Problem, plans: Plans) -> Tensor:
    """`[population, position]` the exact expected detour at each stop."""
    refills = _by_capacity(problem, plans, lambda _, refills, trips: refills(trips))
    return plans.trips.increments(refills).clamp(min=0) * problem.refill_trips(plans)


def _by_capacity(
    problem: Problem, plans: Plans, compute: Callable[[Demands, Refills, Plans], Tensor]
) -> Tensor:
    """`compute` on the trips of each capacity in turn. With a fleet, this reads the host."""
    demands = problem.instance.demands
    if plans.tags is None:
        return compute(demands, problem.refills_for(problem.instance.capacity), plans)
    sizes = room(problem, plans)
    idle = (plans.vehicle_types == problem.vehicle_types.nobody) | (sizes <= TOLERANCE)
    if PICKUPS in problem.rules:  # nearly every trip has a room of its own, so few are worth it
        highs = plans.trips.running_sum(problem.along(plans, problem.tensor(demands.highest)))
        idle |= plans.trips.at_last(highs) <= sizes * (1 + SLACK)
    sizes, capacities = sizes.masked_fill(idle, 0), {v.capacity for v in problem.instance.fleet}
    result = torch.zeros_like(sizes)
    for size in filter(None, sizes.unique().tolist()):
        of_size = sizes == size
        tours, starts, stops = _trips_of(problem, plans, of_size)
        if size in capacities:
            found = compute(demands, problem.refills_for(size), Plans(tours, starts))[0]
        else:
            nodes, tours = tours.unique(return_inverse=True)
            theirs = demands.of(nodes.cpu().numpy())
            refills = exact_refills(theirs, size, problem.device)
            found = compute(theirs, refills, Plans(tours, starts))[0]
        if found.ndim == result.ndim:
            result = result[..., None].repeat(1, 1, found.shape[1])
        result[of_size] = found[stops]
    return result


def _trips_of(problem: Problem, plans: Plans, chosen: Tensor) -> tuple[Tensor, Tensor, Tensor]:
    """The `chosen` positions as one plan of trips, and where each of them is in that.

    A trip that has left begins with the node that has what it has taken so far.
    """
    terms = problem.terms_at(plans)
    begun = ((terms.on_trip > 0) & plans.starts)[chosen]
    stops = (1 + begun.long()).cumsum(0) - 1
    tours = terms.start[chosen].repeat_interleave(1 + begun.long())
    starts = torch.ones_like(tours, dtype=torch.bool)
    tours[stops], starts[stops] = plans.tours[chosen], plans.trips.starts[chosen] & ~begun
    return tours[None], starts[None], stops


def refill_chances(problem: Problem, plans: Plans) -> Tensor:
    """`[population, position]` the exact chance of any refill on the route up to the end of each
    trip. Reads the host.
    """

    def by_day(demands: Demands, refills: Refills, trips: Plans) -> Tensor:
        capacity, beyond = refills.capacity, 1.01 * refills.capacity
        highs = problem.tensor(demands.highest)[trips.tours]
        if trips.running_sum(highs).max() <= 2 * capacity:
            return refills.by_day(trips)
        if demands.needs_laws:  # which count as no more than a capacity, so that cells stay small
            figures = np.column_stack([demands.mean, demands.cumulants[:, 1]])
            mean, variance = trips.running_sum(problem.tensor(figures)[trips.tours]).unbind(2)
            days = trips.running_sum(problem.tensor(demands.scenarios.max(1))[trips.tours])
            unlikely = mean + days + 7 * variance.clamp(min=0).sqrt() + beyond
            highest = torch.minimum(trips.running_sum(highs), unlikely).max()
        else:
            highest = trips.running_sum(highs).max()
        # A vehicle too large to refill twice, which sets out with only `capacity` left in it.
        size = max(math.ceil(float(highest) / capacity), 2) * capacity
        return exact_refills(demands, size, problem.device, size - capacity).by_day(trips)

    chances = torch.atleast_3d(_by_capacity(problem, plans, by_day).clamp(0, 1))
    if plans.tags is not None:
        # On any one day of a history, the trips are independent.
        spared = (-chances).log1p().clamp(min=-50) * plans.trips.ends[..., None]
        chances = -plans.running_sum(spared).clamp(max=0).expm1()
    return (chances * problem.tensor(problem.instance.demands.day_shares)).sum(2).clamp(max=1)
