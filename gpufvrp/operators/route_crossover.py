"""Crossovers that pass on whole routes."""

import torch
from torch import Tensor

from gpufvrp.batch.legs import Matrix
from gpufvrp.batch.plans import Plans
from gpufvrp.kernels.population.genes import pass_route
from gpufvrp.kernels.population.launch import launch
from gpufvrp.operators.diversity import shared_legs
from gpufvrp.operators.permutations import fill_in_order

_TRIES = 8


def transplant_routes(
    receivers: Plans, donors: Plans, distances: Matrix, generator: torch.Generator
) -> tuple[Plans, Tensor]:
    """Give each receiver the donor's routes around some customer: of a few tries, the best fit.

    The receiver's routes lose those customers, and a route that loses half is dissolved.
    Returns the children, and `[population, position]` marking the customers so left over.
    """
    population, customers = donors.tours.shape
    copies = torch.arange(population, device=donors.tours.device).repeat_interleave(_TRIES)
    giving, taking = donors[copies], receivers[copies]
    chance = torch.rand(2, len(copies), 1, generator=generator, device=donors.tours.device)
    centre = giving.tours.gather(1, (chance[0] * customers).long().clamp(max=customers - 1))
    away = distances[centre, giving.tours]
    radius = away.sort(1).values.gather(1, (chance[1] ** 2 * customers / 2).long())
    given = giving.route_sums((away <= radius).long()) > 0
    lost = _lost(giving, given, taking)
    stops = taking.stops
    dissolved = 2 * taking.route_sums(lost.long()) >= stops

    damage = (lost != dissolved).sum(1)
    novelty = (given & ~shared_legs(giving, taking)).sum(1)
    misfit = ((damage + 1) / (novelty + 1e-3)).view(population, _TRIES)
    best = misfit.argmin(1) + _TRIES * torch.arange(population, device=donors.tours.device)
    return _grafted(donors, given[best], receivers, lost[best], dissolved[best])


def _lost(donors: Plans, given: Tensor, receivers: Plans) -> Tensor:
    """The receivers' positions whose customers stand at the donors' `given` ones."""
    taken = given.new_zeros(len(given), given.shape[1] + 1).scatter(1, donors.tours, given)
    return taken.gather(1, receivers.tours)


def _grafted(
    donors: Plans, given: Tensor, receivers: Plans, lost: Tensor, dissolved: Tensor
) -> tuple[Plans, Tensor]:
    customers = donors.tours.shape[1]
    # Leftovers share the last route of the child, so that they use up no vehicle.
    own_route = (receivers.route_index + customers).masked_fill(dissolved, 2 * customers)
    routes = torch.cat([donors.route_index, own_route], dim=1)
    unused = torch.cat([~given, lost], dim=1)
    order = routes.masked_fill(unused, 3 * customers).argsort(dim=1, stable=True)[:, :customers]
    routes = routes.gather(1, order)
    loose = routes == 2 * customers
    starts = ((routes != routes.roll(1, 1)) & ~loose) | (donors.positions == 0)
    both = map(torch.hstack, zip(donors.tensors, receivers.tensors, strict=True))
    tours, _, *tags = (values.gather(1, order) for values in both)
    return Plans(tours, starts, *tags), loose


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
