"""Dividing plans into regions of neighbouring routes, which can be improved side by side."""

from functools import partial

import torch
from torch import Tensor

from gpufvrp.batch.legs import Matrix
from gpufvrp.batch.plans import Plans
from gpufvrp.batch.problem import Problem
from gpufvrp.problem.rules import SHIPMENT


def part_of_position(bounds: Tensor, positions: Tensor) -> Tensor:
    """`[population, position]` from `[population, part + 1]` bounds."""
    return torch.searchsorted(bounds[:, 1:].contiguous(), positions.contiguous(), right=True)


def divide(
    plans: Plans, distances: Matrix, parts: int, generator: torch.Generator
) -> tuple[Plans, Tensor]:
    """Reorder the routes so that each region is one stretch of the tour.

    `parts` is a power of two. Regions are halved along the line between two random customers,
    which needs no coordinates. Returns the plans, and `[population, part + 1]` bounds.
    """
    population, customers = plans.tours.shape
    bounds = (torch.arange(2, device=plans.tours.device) * customers).expand(population, 2)
    while bounds.shape[1] <= parts:
        begin, size = bounds[:, :-1], bounds.diff()
        part = part_of_position(bounds, plans.positions)
        chance = torch.rand(3, *begin.shape, generator=generator, device=plans.tours.device)
        poles = (begin + (size * chance[:2]).long()).clamp(max=customers - 1)
        west, east = (plans.tours.gather(1, pole).gather(1, part) for pole in poles)
        along = distances[west, plans.tours] - distances[east, plans.tours]
        key = plans.route_sums(along) / plans.stops
        order = key.argsort(dim=1, stable=True)
        order = order.gather(1, part.gather(1, order).argsort(dim=1, stable=True))
        plans = plans.mapped(partial(torch.gather, dim=1, index=order))
        bounds = _with_middles(plans, bounds, begin + (size * (0.4 + 0.2 * chance[2])).long())
    return plans, bounds


def districts(problem: Problem, order: Tensor, count: int, parts: int) -> tuple[Plans, Tensor]:
    """Customers that have no routes yet, cut evenly along an `order` of the nodes by place."""
    tour = order[1 : problem.customers + 1]
    bounds = torch.arange(parts + 1, device=order.device) * problem.customers // parts
    if SHIPMENT in problem.rules:  # its second stop goes with the first
        sources = problem.partners[tour, 1]
        tour = tour[
            (2 * order.argsort()[sources.where(sources > 0, tour)] + (sources > 0)).argsort()
        ]
        bounds[:-1] -= (problem.partners[tour[bounds[:-1]], 1] > 0).long()
    tours = tour.expand(count, -1)
    tags = torch.full_like(tours, 2 * problem.vehicle_types.nobody) if problem.has_fleet else None
    starts = torch.zeros_like(tours, dtype=torch.bool).index_fill(1, bounds[:-1], True)
    return problem.searched(Plans(tours, starts, tags)), bounds.expand(count, -1)


def _with_middles(plans: Plans, bounds: Tensor, middles: Tensor) -> Tensor:
    """Add a bound at the nearer end of the route that each middle falls in."""
    middles = middles.clamp(max=plans.tours.shape[1] - 1)
    first = plans.first_position.gather(1, middles)
    stops = plans.stops.gather(1, middles)
    cuts = first + stops * (2 * (middles - first) >= stops)
    return torch.cat([bounds, cuts], dim=1).sort(1).values


def share_vehicles(
    problem: Problem, plans: Plans, bounds: Tensor, generator: torch.Generator
) -> Tensor:
    """`[population, part, kind]` what each region may use."""
    if problem.has_fleet:
        return share_vehicle_types(plans, bounds, problem.vehicle_types.counts, generator)
    return share_fleet(plans, bounds, problem.vehicles)[..., None]


def share_fleet(plans: Plans, bounds: Tensor, vehicles: int) -> Tensor:
    """`[population, part]` each region's routes, and a share of the rest by its size."""
    customers = plans.tours.shape[1]
    routes_before = torch.nn.functional.pad(plans.starts.cumsum(1), (1, 0)).gather(1, bounds)
    spare = vehicles - routes_before[:, -1:]
    return (routes_before + spare * bounds // customers).diff().clamp(min=1).clamp(max=vehicles)


def share_vehicle_types(
    plans: Plans, bounds: Tensor, counts: Tensor, generator: torch.Generator
) -> Tensor:
    """`[population, part, kind]` each region's own vehicles, and a share of the idle ones.

    `counts` is `[kind]` or `[population, kind]`. The shares add up to it, even for a plan that
    uses more. Chance places the last idle one.
    """
    population, parts, kinds = len(plans), bounds.shape[1] - 1, counts.shape[-1]
    counts = counts.view(-1, 1, kinds)
    cells = part_of_position(bounds, plans.positions) * (kinds + 1) + plans.vehicle_types
    used = cells.new_zeros(population, parts * (kinds + 1)).scatter_add(
        1, cells, plans.starts.long()
    )
    before = used.view(population, parts, -1)[..., :-1].cumsum(1)
    idle = (counts - before[:, -1:]).clamp(min=0)
    chance = torch.rand(population, 1, kinds, generator=generator, device=counts.device)
    reached = bounds[:, 1:, None].double() / plans.tours.shape[1]
    shares = torch.minimum(before + (idle * reached + chance).long(), counts)
    return shares.diff(dim=1, prepend=torch.zeros_like(idle))


def best_of_replicas(replicas: Plans, bounds: Tensor, winners: Tensor) -> Plans:
    """Take each region from the replica that `[population, part]` winners name.

    `replicas` holds each plan's copies one after another, all with the plan's `bounds`.
    """
    population, customers = len(bounds), replicas.tours.shape[1]
    source = winners.gather(1, part_of_position(bounds, replicas.positions[:population]))[:, None]
    return replicas.mapped(
        lambda values: values.view(population, -1, customers).gather(1, source)[:, 0]
    )
