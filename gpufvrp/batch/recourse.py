"""The detours that refills cause: sampled, or exactly in expectation."""

from collections.abc import Callable

import torch
from torch import Tensor

from gpufvrp.batch.exact_refills import ExactRefills
from gpufvrp.batch.plans import Plans
from gpufvrp.batch.problem import Problem
from gpufvrp.problem.demands import poisson_reach


def expected_detours(problem: Problem, plans: Plans) -> Tensor:
    """`[population, position]` the exact expected detour at each stop."""
    refills = _by_capacity(problem, plans, lambda size, trips: problem.refills_for(size)(trips))
    return plans.trips.increments(refills).clamp(min=0) * problem.refill_trips(plans)


def _by_capacity(
    problem: Problem, plans: Plans, compute: Callable[[float, Plans], Tensor]
) -> Tensor:
    """`compute` on the trips of each capacity in turn. With a fleet, this reads the host."""
    if plans.tags is None:
        return compute(problem.instance.capacity, plans)
    sizes = problem.vehicle_types.at(plans).capacity.masked_fill(
        plans.vehicle_types == problem.vehicle_types.nobody, 0
    )
    result = torch.zeros_like(sizes)
    for size in filter(None, sizes.unique().tolist()):
        own = sizes == size
        found = compute(size, Plans(plans.tours[own][None], plans.trips.starts[own][None]))[0]
        if found.ndim == result.ndim:
            result = result[..., None].repeat(1, 1, found.shape[1])
        result[own] = found
    return result


def refill_chances(problem: Problem, plans: Plans) -> Tensor:
    """`[population, position]` the exact chance of any refill on the route up to the end of each
    trip. Reads the host.
    """
    demands = problem.instance.demands
    highs = problem.tensor(demands.triangles[:, 2] + demands.scenarios.max(1) + demands.poisson)

    def by_day(capacity: float, trips: Plans) -> Tensor:
        highest = float(trips.running_sum(highs[trips.tours]).max())
        highest += poisson_reach(float(demands.poisson.sum()))
        if highest <= 2 * capacity:
            return problem.refills_for(capacity).by_day(trips)
        # A vehicle too large to refill twice, which sets out with only `capacity` left in it.
        return ExactRefills(demands, highest, problem.device, highest - capacity).by_day(trips)

    chances = torch.atleast_3d(_by_capacity(problem, plans, by_day).clamp(0, 1))
    if plans.tags is not None:
        # On any one day of a history, the trips are independent.
        spared = (-chances).log1p().clamp(min=-50) * plans.trips.ends[..., None]
        chances = -plans.running_sum(spared).clamp(max=0).expm1()
    return chances.mean(2)
