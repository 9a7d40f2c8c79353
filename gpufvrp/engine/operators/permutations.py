"""Operators on `[..., position]` permutations of the customers 1..n."""

import torch
from torch import Tensor

from gpufvrp.kernels.population.genes import mend, rank
from gpufvrp.kernels.population.launch import launch


def ranked(values: Tensor) -> Tensor:
    """The smallest value becomes 1 and the largest n (Cao and Lai's integer order criterion)."""
    rows = values.float().reshape(-1, values.shape[-1])
    buckets = rows.new_zeros(len(rows), 2, rows.shape[1], dtype=torch.int32)
    ranks = rows.new_empty(rows.shape, dtype=torch.long)
    launch(rank, len(rows), rows, buckets, ranks, work=25 * rows.numel())
    return ranks.view(values.shape)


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


def _mended(genes: Tensor, fresh: Tensor, keeps_older: bool, donors: Tensor) -> Tensor:
    genes, fresh, donors = (
        values.reshape(-1, genes.shape[-1]) for values in (genes, fresh, donors)
    )
    seen, children = fresh.new_zeros(fresh.shape), genes.new_empty(genes.shape)
    given = genes, fresh, keeps_older, donors
    launch(mend, len(genes), *given, seen, children, work=8 * genes.numel())
    return children


def fill_in_order(genes: Tensor, keep: Tensor, donors: Tensor) -> Tensor:
    """Where `keep` is false, put the customers that the kept genes lack, in the donor's order."""
    return _mended(genes, keep, False, donors).view(genes.shape)


def repair(genes: Tensor, fresh: Tensor, originals: Tensor) -> Tensor:
    """The `fresh` genes stay; their older twins make way for the customers that were lost."""
    return _mended(genes, fresh, True, originals).view(genes.shape)


def segment_crossover(
    first: Tensor, second: Tensor, generator: torch.Generator
) -> tuple[Tensor, Tensor]:
    """Exchange two segments of one length that begin at different places, and repair (Ni)."""
    size, both = first.shape[-1], torch.stack([first, second])
    places = random_indices(both, size, generator)
    length = random_indices(first, 2**30, generator) % (size - places.amax(0)) + 1
    offset = positions_of(both) - places
    fresh = (offset >= 0) & (offset < length)
    incoming = both.flip(0).gather(-1, (offset + places.flip(0)).clamp(0, size - 1))
    one, other = repair(torch.where(fresh, incoming, both), fresh, both)
    return one, other


def point_mutation(tours: Tensor, generator: torch.Generator) -> Tensor:
    """Put a random customer at a random place, and repair (Ni)."""
    size = tours.shape[-1]
    fresh = positions_of(tours) == random_indices(tours, size, generator)
    return repair(
        torch.where(fresh, random_indices(tours, size, generator) + 1, tours), fresh, tours
    )
