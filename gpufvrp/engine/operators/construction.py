"""Building whole populations of first plans."""

import math

import torch
from torch import Tensor

from gpufvrp.batch.plans import Plans
from gpufvrp.batch.problem import Problem
from gpufvrp.batch.sums import binned
from gpufvrp.problem.fuzzy import TOLERANCE


def random_cuts(tours: Tensor, routes: Tensor, generator: torch.Generator) -> Plans:
    """Cut each tour at random into `[population]` routes, none of them empty."""
    keys = torch.rand(tours.shape, generator=generator, device=tours.device)
    keys[:, 0] = -1
    return Plans(tours, keys.argsort(1).argsort(1) < routes[:, None])


def circle_clusters(
    problem: Problem, places: Tensor, vehicles: Tensor, most: int, turns: int
) -> Tensor:
    """`[run x turn, customer]` each customer's vehicle: the nearest of centres on a circle (Sun).

    `places` are `[customer, 2]` from the depot, and `vehicles` is `[run]`, at `most` so many.
    """
    device = problem.device
    count = vehicles.repeat_interleave(turns)[:, None]
    turn = (torch.arange(turns, device=device).repeat(problem.runs)[:, None] + 1) / turns
    centre = torch.arange(most, device=device)
    angle = (turn + centre) * 2 * math.pi / count
    radius = places.norm(dim=1).amax() / 2
    centres = radius * torch.stack([angle.sin(), angle.cos()], dim=2)
    away = (places[None, :, None] - centres[:, None]).norm(dim=3) + 1e-9 * radius + 1e-30
    away = away.masked_fill((centre >= count)[:, None], torch.inf)
    loads = problem.run_loads[:, 1:].repeat_interleave(turns, 0)
    clusters = _within_capacity(away, loads, problem.instance.capacity)
    for _ in range(min(most * problem.model.min_stops, problem.customers)):
        clusters = _fill_smallest(clusters, away, loads, problem)
    return clusters


def _within_capacity(away: Tensor, loads: Tensor, capacity: float) -> Tensor:
    """The most clearly placed customers choose first, so those on a border give way."""
    closest = away.topk(min(2, away.shape[2]), largest=False).values
    order = (closest[..., 0] / closest[..., -1]).argsort(1)
    carried = torch.zeros_like(away[:, 0]).masked_fill(away[:, 0].isinf(), torch.inf)
    clusters = torch.zeros_like(order)
    rows = torch.arange(len(away), device=away.device)
    for customer in order.T:
        load = loads[rows, customer][:, None]
        fits = carried + load <= capacity + TOLERANCE
        nearest = away[rows, customer].masked_fill(~fits, torch.inf).argmin(1)
        chosen = torch.where(fits.any(1), nearest, carried.argmin(1))
        carried[rows, chosen] += load[:, 0]
        clusters[rows, customer] = chosen
    return clusters


def _fill_smallest(clusters: Tensor, away: Tensor, loads: Tensor, problem: Problem) -> Tensor:
    """A cluster below `min_stops` takes the nearest customer that another can spare."""
    least, count = problem.model.min_stops, away.shape[2]
    sizes = binned(torch.ones_like(loads), clusters, count)
    sizes = sizes.masked_fill(away[:, 0].isinf(), torch.inf)
    size, smallest = sizes.min(1, keepdim=True)
    carried = binned(loads, clusters, count).gather(1, smallest)
    room = problem.instance.capacity + TOLERANCE - carried
    spare = (sizes.gather(1, clusters) > least) & (loads <= room) & (size < least)
    reach = away.gather(2, smallest[:, None].expand(-1, away.shape[1], 1))[..., 0]
    mover = reach.masked_fill(~spare, torch.inf).argmin(1, keepdim=True)
    return torch.where(spare.any(1, keepdim=True), clusters.scatter(1, mover, smallest), clusters)
