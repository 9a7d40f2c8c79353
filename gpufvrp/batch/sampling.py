"""Sampled days of demand. Every plan is played against the same days."""

import torch
from torch import Tensor

from gpufvrp.batch.quantiles import quantiles_of
from gpufvrp.problem.demands import Demands
from gpufvrp.problem.laws import Laws


def triangular_quantile(triangles: Tensor, chance: Tensor) -> Tensor:
    """The inverse distribution function of the triangular density over `[..., 3]`."""
    low, likely, high = triangles.unbind(-1)
    width = high - low
    below = low + (chance * width * (likely - low)).sqrt()
    above = high - ((1 - chance) * width * (high - likely)).sqrt()
    return torch.where(chance * width < likely - low, below, above)


def law_quantiles(laws: Laws, chances: Tensor, otherwise: Tensor) -> Tensor:
    """`[node, sample]`, with `otherwise` for the nodes that have no law."""
    if not laws:
        return otherwise
    rows = torch.as_tensor(laws.rows, device=chances.device)
    least = torch.as_tensor(laws.each(lambda law: law.span[0])).to(chances)[:, None]
    return torch.where(
        rows[:, None] < 0, otherwise, least + quantiles_of(*laws.distinct).at(rows, chances)
    )


def sample_chances(
    rows: int, samples: int, generator: torch.Generator, device: torch.device, correlation: float
) -> Tensor:
    """`[row, sample]` uniform numbers, which rise and fall together by a Gaussian copula."""
    if not correlation:
        return torch.rand(rows, samples, generator=generator, device=device)
    normals = torch.randn(rows + 1, samples, generator=generator, device=device)
    return torch.special.ndtr(
        correlation**0.5 * normals[0] + (1 - correlation) ** 0.5 * normals[1:]
    )


def sample_demands(
    demands: Demands,
    samples: int,
    generator: torch.Generator,
    device: torch.device,
    correlation: float = 0.0,
    evenly: bool = False,
) -> Tensor:
    """`[node, sample]` float32. Scenario days are taken whole, and equally often.

    `evenly`, each node's chances are evenly spaced, which makes few days less noisy.
    """
    triangles = torch.as_tensor(demands.triangles, dtype=torch.float32, device=device)
    chance = sample_chances(len(triangles), samples, generator, device, correlation)
    chance = (chance.argsort(1).argsort(1) + 0.5) / samples if evenly else chance
    drawn = triangular_quantile(triangles[:, None], chance)
    if demands.laws:
        drawn += law_quantiles(demands.laws, chance, 0 * drawn)
    if demands.order_chances.min() < 1:
        orders = torch.as_tensor(demands.order_chances).to(drawn)[:, None]
        drawn *= sample_chances(len(triangles), samples, generator, device, 0) < orders
    if demands.scenarios.any():
        days = torch.as_tensor(demands.scenarios, dtype=torch.float32, device=device)
        order = torch.randperm(demands.days, generator=generator, device=device)
        turns = torch.arange(samples, device=device)
        if demands.is_weighted:  # each day gets its share of the samples
            ends = torch.as_tensor(demands.day_shares, device=device)[order].cumsum(0)[:-1]
            turns = torch.searchsorted(ends * samples, turns.double() + 0.5)
        drawn += days[:, order[turns % demands.days]]
    return drawn


def sample_levels(
    inputs: int, samples: int, generator: torch.Generator, device: torch.device
) -> tuple[Tensor, Tensor]:
    """For fuzzy simulation: `[input, sample]` levels, and `[sample]` memberships.

    Uniform points in many dimensions nearly all have a membership near 0. So each point is drawn
    from a cut of its own, and in turn is that cut's lowest corner, its highest, a random corner
    or a point inside.
    """
    index = torch.arange(samples, device=device)
    radius = (index // 4) / max((samples - 1) // 4, 1)
    inside = 2 * torch.rand(inputs, samples, generator=generator, device=device) - 1
    kinds = torch.stack([-torch.ones_like(inside), torch.ones_like(inside), inside.sign(), inside])
    lean = radius * kinds.gather(0, (index % 4).expand(1, inputs, samples))[0]
    return (1 + lean) / 2, 1 - lean.abs().amax(0)
