"""Operators on `[..., position]` permutations of the customers 1..n."""

import torch
from torch import Tensor


def ranked(values: Tensor) -> Tensor:
    """The smallest value becomes 1 and the largest n (Cao and Lai's integer order criterion)."""
    order = values.argsort(dim=-1, stable=True)
    ranks = torch.arange(1, values.shape[-1] + 1, device=values.device).expand_as(order)
    return torch.empty_like(order).scatter_(-1, order, ranks)


def random_indices(like: Tensor, high: int, generator: torch.Generator) -> Tensor:
    """`[..., 1]` one index below `high` for each chromosome."""
    return torch.randint(high, (*like.shape[:-1], 1), generator=generator, device=like.device)


def positions_of(tours: Tensor) -> Tensor:
    return torch.arange(tours.shape[-1], device=tours.device)


def binomial_crossover(
    target: Tensor, mutant: Tensor, rate: float, generator: torch.Generator
) -> Tensor:
    """Each gene comes from the mutant at `rate`, and one always does. It may repeat customers."""
    taken = torch.rand(target.shape, generator=generator, device=target.device) <= rate
    forced = positions_of(target) == random_indices(target, target.shape[-1], generator)
    return torch.where(taken | forced, mutant, target)


def fill_in_order(genes: Tensor, keep: Tensor, donors: Tensor) -> Tensor:
    """Where `keep` is false, put the customers that the kept genes lack, in the donor's order."""
    present = keep.new_zeros(*keep.shape[:-1], keep.shape[-1] + 1).scatter(-1, genes * keep, keep)
    lacking = donors.gather(-1, present.gather(-1, donors).long().argsort(dim=-1, stable=True))
    return torch.where(keep, genes, lacking.gather(-1, ((~keep).cumsum(-1) - 1).clamp(min=0)))


def repair(genes: Tensor, fresh: Tensor, originals: Tensor) -> Tensor:
    """The `fresh` genes stay; their older twins make way for the customers that were lost."""
    doubled = fresh.new_zeros(*fresh.shape[:-1], fresh.shape[-1] + 1).scatter(
        -1, genes * fresh, fresh
    )
    return fill_in_order(genes, fresh | ~doubled.gather(-1, genes), originals)


def segment_crossover(
    first: Tensor, second: Tensor, generator: torch.Generator
) -> tuple[Tensor, Tensor]:
    """Exchange two segments of one length that begin at different places, and repair (Ni)."""
    size = first.shape[-1]
    here, there = (random_indices(first, size, generator) for _ in range(2))
    room = size - torch.maximum(here, there)
    length = random_indices(first, 2**30, generator) % room + 1

    def receive(own: Tensor, at: Tensor, other: Tensor, source: Tensor) -> Tensor:
        offset = positions_of(own) - at
        fresh = (offset >= 0) & (offset < length)
        incoming = other.gather(-1, (offset + source).clamp(0, size - 1))
        return repair(torch.where(fresh, incoming, own), fresh, own)

    return receive(first, here, second, there), receive(second, there, first, here)


def point_mutation(tours: Tensor, generator: torch.Generator) -> Tensor:
    """Put a random customer at a random place, and repair (Ni)."""
    size = tours.shape[-1]
    fresh = positions_of(tours) == random_indices(tours, size, generator)
    return repair(
        torch.where(fresh, random_indices(tours, size, generator) + 1, tours), fresh, tours
    )
