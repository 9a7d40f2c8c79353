"""Reversing a stretch of a chromosome in which zeros part the routes, such as 0 3 8 0 6 7 2 0."""

import torch
from torch import Tensor

from gpufvrp.batch.plans import Plans
from gpufvrp.kernels.population.genes import REVERSAL_TRIES, reverse
from gpufvrp.kernels.population.launch import launch


def inversion(
    plans: Plans,
    generator: torch.Generator,
    chance: float = 1.0,
    within_route: bool = False,
    distances: Tensor | None = None,
) -> Plans:
    """Reverse a random stretch of each plan with this chance. It never empties a route.

    With `distances`, a reversal is kept only if it makes the plan shorter.
    """
    tours, (population, customers) = plans.tours, plans.tours.shape
    shape = population, 2 * REVERSAL_TRIES + 1
    draws = torch.randint(2**24, shape, generator=generator, device=tours.device)
    if distances is None:
        distances = tours.new_empty(0, 0, dtype=torch.float64)
    genes = tours.new_zeros(population, 2 * customers + 1)
    children = plans.mapped(lambda values: values.new_empty(values.shape))
    given = *plans.tensors, draws, chance, within_route, distances, genes
    launch(reverse, population, *given, *children.tensors, work=10 * tours.numel())
    return children
