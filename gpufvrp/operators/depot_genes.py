"""Chromosomes in which zeros part the routes, such as 0 3 8 0 6 7 2 0."""

import torch
from torch import Tensor

from gpufvrp.batch.plans import Plans

_TRIES = 8


def to_genes(plans: Plans) -> Tensor:
    """`[population, 2n + 1]`, filled up with zeros after the last route."""
    genes = plans.tours.new_zeros(len(plans), 2 * plans.tours.shape[1] + 1)
    return genes.scatter(1, plans.positions + plans.route_index + 1, plans.tours)


def from_genes(genes: Tensor) -> Plans:
    places = (genes == 0).long().argsort(dim=1, stable=True)[:, : genes.shape[1] // 2]
    return Plans(genes.gather(1, places), genes.gather(1, places - 1) == 0)


def inversion_allowed(genes: Tensor, first: Tensor, last: Tensor) -> Tensor:
    """Whether reversing `first` to `last`, `[population, try]`, is of use (Chen and Zhou).

    It is not if it only turns whole routes round, or if it brings two zeros together.
    """
    before, head, tail, after = (
        genes.gather(1, at) == 0 for at in (first - 1, first, last, last + 1)
    )
    return (first < last) & ~(head & tail) & ~(head & after) & ~(tail & before)


def invert(genes: Tensor, first: Tensor, last: Tensor) -> Tensor:
    places = torch.arange(genes.shape[1], device=genes.device)
    return genes.gather(
        1, torch.where((first <= places) & (places <= last), first + last - places, places)
    )


def inversion(plans: Plans, generator: torch.Generator) -> Plans:
    """Reverse a random stretch of each chromosome: the first allowed one of a few tries."""
    genes = to_genes(plans)
    inner = plans.tours.shape[1] + plans.route_index[:, -1:]
    ends = torch.randint(2**30, (2, len(plans), _TRIES), generator=generator, device=genes.device)
    first, last = (ends % inner + 1).sort(0).values
    found, choice = inversion_allowed(genes, first, last).long().max(1, keepdim=True)
    return from_genes(invert(genes, first.gather(1, choice), last.gather(1, choice) * found))


def inversion_within_route(plans: Plans, generator: torch.Generator) -> Plans:
    """Reverse a random stretch of one route."""
    draws = torch.randint(2**30, (2, len(plans), 1), generator=generator, device=plans.tours.device)
    one = draws[0] % plans.tours.shape[1]
    stops = plans.route_sums(torch.ones_like(plans.tours)).gather(1, one)
    other = plans.first_position.gather(1, one) + draws[1] % stops
    return Plans(
        invert(plans.tours, torch.minimum(one, other), torch.maximum(one, other)), plans.starts
    )
