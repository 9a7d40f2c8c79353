"""Crossovers that pass on whole routes."""

import torch
from torch import Tensor

from gpufvrp.batch.plans import Plans
from gpufvrp.engine.operators.permutations import fill_in_order
from gpufvrp.kernels.population.genes import pass_route
from gpufvrp.kernels.population.launch import launch


def _random_routes(plans: Plans, count: int, generator: torch.Generator) -> Tensor:
    draws = torch.randint(
        2**30, (count, len(plans), 1), generator=generator, device=plans.tours.device
    )
    return draws % (plans.route_index[:, -1:] + 1)


def route_order_crossover(plans: Plans, mates: Plans, generator: torch.Generator) -> Plans:
    """Keep some whole routes in place, and fill the rest in the mate's order (Chen and Zhou)."""
    first, last = _random_routes(plans, 2, generator).sort(0).values
    keep = (first <= plans.route_index) & (plans.route_index <= last)
    return Plans(fill_in_order(plans.tours, keep, mates.tours), plans.starts)


def route_pmx(plans: Plans, mates: Plans, generator: torch.Generator) -> Plans:
    """One route of the plan, then the mate's routes without its customers (Shen)."""
    draws = torch.randint(2**30, (len(plans),), generator=generator, device=plans.tours.device)
    seen = plans.starts.new_zeros(plans.starts.shape)
    children = plans.mapped(lambda values: values.new_empty(values.shape))
    given = *plans.tensors, *mates.tensors, draws, seen
    launch(pass_route, len(plans), *given, *children.tensors, work=8 * seen.numel())
    return children
