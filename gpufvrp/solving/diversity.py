"""How much the members of a population differ."""

import torch
from torch import Tensor

from gpufvrp.batch.plans import Plans, inverse
from gpufvrp.kernels.population.genes import compare_routes, hash_plans
from gpufvrp.kernels.population.launch import launch


def shared_legs(plans: Plans, others: Plans) -> Tensor:
    """`[population, position]` whether the other plan also drives the leg to here, either way."""
    following = others.tours.roll(-1, 1).masked_fill(others.ends, 0)
    beside = torch.stack([others.previous, following])
    by_customer = beside.gather(2, (inverse(others.tours) - 1).expand_as(beside))
    return (by_customer.gather(2, (plans.tours - 1).expand_as(beside)) == plans.previous).any(0)


def broken_pairs(plans: Plans, others: Plans) -> Tensor:
    """`[population]` the share of a plan's legs that the other lacks."""
    return 1 - shared_legs(plans, others).double().mean(1)


def diversity(plans: Plans) -> Tensor:
    """The mean of `broken_pairs` between each member and the one before it."""
    return broken_pairs(plans, Plans(plans.tours.roll(1, 0), plans.starts.roll(1, 0))).mean()


def route_similarity(plans: Plans, others: Plans) -> Tensor:
    """`[population]` shared routes over the smaller route count (Shen's generalised Hamming)."""
    places = plans.tours.new_empty(plans.tours.shape)
    similarity = places.new_empty(len(plans), dtype=torch.float32)
    given = *plans.tensors, *others.tensors
    launch(compare_routes, len(plans), *given, places, similarity, work=8 * places.numel())
    return similarity


def plan_hashes(plans: Plans) -> Tensor:
    """`[population]` numbers that are equal for the same routes, in whatever order."""
    hashes = plans.tours.new_empty(len(plans))
    launch(hash_plans, len(plans), *plans.tensors, hashes, work=4 * plans.tours.numel())
    return hashes


def repeats(hashes: Tensor) -> Tensor:
    """`[run, member]` whether an earlier member of the run has the same hash."""
    ranked, order = hashes.sort(dim=1, stable=True)
    return torch.zeros_like(hashes, dtype=torch.bool).scatter(1, order[:, 1:], ranked.diff() == 0)
