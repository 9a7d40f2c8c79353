"""The detours that refills cause: sampled, or exactly in expectation."""

from collections.abc import Iterator

import torch
from torch import Tensor

from gpufvrp.batch.exact_refills import ExactRefills
from gpufvrp.batch.memory import chunk_elements
from gpufvrp.batch.plans import Plans
from gpufvrp.batch.problem import Problem
from gpufvrp.problem.demands import poisson_reach

# In float32 a load that fills the vehicle exactly may come out this much too high.
FLOAT32_SLACK = 2e-6


def expected_detours(problem: Problem, plans: Plans, refills: Tensor | None = None) -> Tensor:
    """`[population, position]` the exact expected detour at each stop, from `exact_refills`."""
    refills = problem.exact_refills(plans) if refills is None else refills
    return plans.increments(refills).clamp(min=0) * problem.trips[plans.tours]


def refill_counts(problem: Problem, plans: Plans, demands: Tensor) -> Iterator[Tensor]:
    """For each position, `[population, sample]` refills on the route so far.

    `demands` are `[node, sample]`. Two buffers take turns, so a result outlives only one more.
    """
    carried = (~plans.starts).float().T[..., None]
    scale = (1 - FLOAT32_SLACK) / problem.instance.capacity
    load, *counts = demands.new_zeros(3, len(plans), demands.shape[1])
    for position, (stops, carry) in enumerate(
        zip(plans.tours.T.contiguous(), carried, strict=True)
    ):
        count = torch.index_select(demands, 0, stops, out=counts[position % 2])
        torch.addcmul(count, load, carry, out=load)
        yield torch.mul(load, scale, out=count).floor_()


def sampled_recourse(problem: Problem, plans: Plans, demands: Tensor) -> Tensor:
    """`[population, sample]` the detour of each plan on each day."""

    def play(chunk: Plans) -> Tensor:
        trips = problem.trips[chunk.tours].float()
        # Summing by parts: the count so far is charged this stop's trip less the next one's.
        weights = (trips - trips.roll(-1, 1).masked_fill(chunk.ends, 0)).T[..., None]
        detour = demands.new_zeros(len(chunk), demands.shape[1])
        for count, weight in zip(refill_counts(problem, chunk, demands), weights, strict=True):
            detour.addcmul_(count, weight)
        return detour

    return plans.in_chunks(chunk_elements(problem.device) // demands.shape[1], play)


def sampled_detours(problem: Problem, plans: Plans, demands: Tensor) -> Tensor:
    """`[population, position]` the detour at each stop, averaged over the days."""

    def refills(chunk: Plans) -> Tensor:
        return torch.stack(
            [count.sum(1) for count in refill_counts(problem, chunk, demands)], dim=1
        )

    counts = plans.in_chunks(chunk_elements(problem.device) // demands.shape[1], refills)
    return plans.increments(counts.double()) / demands.shape[1] * problem.trips[plans.tours]


def refill_chances(problem: Problem, plans: Plans, refills: Tensor) -> Tensor:
    """`[population, position]` the exact chance of any refill up to each stop. Reads the host."""
    demands, capacity = problem.instance.demands, problem.instance.capacity
    highs = problem.tensor(demands.triangles[:, 2] + demands.scenarios.max(1) + demands.poisson)
    highest = float(plans.running_sum(highs[plans.tours]).max())
    highest += poisson_reach(float(demands.poisson.sum()))
    if highest <= 2 * capacity:
        return refills.clamp(0, 1)
    # A vehicle too large to refill twice, which sets out with only `capacity` left in it.
    once = ExactRefills(demands, highest, problem.device, head_start=highest - capacity)
    return once(plans).clamp(0, 1)
