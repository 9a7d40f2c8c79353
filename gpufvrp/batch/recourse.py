"""The detours that refills cause: sampled, or exactly in expectation."""

import torch
from torch import Tensor

from gpufvrp.batch.exact_refills import ExactRefills, poisson_reach
from gpufvrp.batch.memory import chunk_elements
from gpufvrp.batch.plans import Plans
from gpufvrp.batch.problem import Problem

# In float32 a load that fills the vehicle exactly may come out this much too high.
FLOAT32_SLACK = 2e-6


def expected_detours(problem: Problem, plans: Plans) -> Tensor:
    """`[population, position]` the exact expected detour at each stop."""
    return plans.increments(problem.exact_refills(plans)).clamp(min=0) * problem.trips[plans.tours]


def sampled_recourse(problem: Problem, plans: Plans, demands: Tensor) -> Tensor:
    """`[population, sample]` the detour of each plan on each day of `[node, sample]` demands."""
    shares = demands / problem.instance.capacity

    def play(chunk: Plans) -> Tensor:
        trips = problem.trips[chunk.tours].float()
        # Summing by parts: the count so far is charged this stop's trip less the next one's.
        weights = (trips - trips.roll(-1, 1).masked_fill(chunk.ends, 0)).T[..., None]
        carried = (~chunk.starts).float().T[..., None]
        load, count, detour = shares.new_zeros(3, len(chunk), shares.shape[1])
        for stops, carry, weight in zip(chunk.tours.T.contiguous(), carried, weights, strict=True):
            torch.index_select(shares, 0, stops, out=count)
            torch.addcmul(count, load, carry, out=load)
            torch.mul(load, 1 - FLOAT32_SLACK, out=count)
            detour.addcmul_(count.floor_(), weight)
        return detour

    return plans.in_chunks(chunk_elements(problem.device) // shares.shape[1], play)


def refill_chances(problem: Problem, plans: Plans) -> Tensor:
    """`[population, position]` the exact chance of any refill up to each stop. Reads the host."""
    demands, capacity = problem.instance.demands, problem.instance.capacity
    highs = problem.tensor(demands.triangles[:, 2] + demands.scenarios.max(1) + demands.poisson)
    highest = float(plans.running_sum(highs[plans.tours]).max())
    highest += poisson_reach(float(demands.poisson.sum()))
    if highest <= 2 * capacity:
        return problem.exact_refills(plans).clamp(0, 1)
    # A vehicle too large to refill twice, which sets out with only `capacity` left in it.
    once = ExactRefills(demands, highest, problem.device, head_start=highest - capacity)
    return once(plans).clamp(0, 1)
