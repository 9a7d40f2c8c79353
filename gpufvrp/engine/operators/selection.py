"""Choosing members. Weights and costs are `[run, member]`, and results index the members."""

import torch
from torch import Tensor


def roulette(weights: Tensor, count: int, generator: torch.Generator) -> Tensor:
    """`[..., count]` draws in proportion to `[..., member]` weights."""
    # Whole numbers add up alike in any order, so a GPU too repeats its draws.
    wheel = (weights / weights.amax(-1, keepdim=True) * 2.0**40).nan_to_num(1).long().cumsum(-1)
    spins = torch.randint(
        2**62, (*wheel.shape[:-1], count), generator=generator, device=wheel.device
    )
    return torch.searchsorted(wheel, spins % wheel[..., -1:], right=True)


def linear_ranks(costs: Tensor) -> Tensor:
    """The cheapest of m members weighs m, and the dearest 1."""
    return costs.argsort(dim=-1, descending=True, stable=True).argsort(-1).double() + 1


def scaled_fitness(costs: Tensor) -> Tensor:
    """1 / cost, less that of the dearest member.

    Costs differ by a few percent, so the plain reciprocal would make the wheel nearly uniform.
    """
    fitness = 1 / costs.clamp(min=1e-12)
    return fitness - fitness.amin(-1, keepdim=True) * (1 - 1e-9)


def distinct_others(
    runs: int, members: int, count: int, generator: torch.Generator, device: torch.device
) -> Tensor:
    """`[count, run, member]` partners that differ from the member and from each other."""
    offsets = torch.zeros(1, runs, members, dtype=torch.long, device=device)
    for drawn in range(1, count + 1):
        offset = torch.randint(members - drawn, (runs, members), generator=generator, device=device)
        for taken in offsets.sort(0).values:
            offset = offset + (offset >= taken)
        offsets = torch.cat([offsets, offset[None]])
    return (torch.arange(members, device=device) + offsets[1:]) % members
