"""Operators on `[population, position]` random keys, laid out route by route."""

import math
from collections.abc import Sequence

import torch
from torch import Tensor

from gpufvrp.batch.plans import Plans


def levy_steps(
    shape: torch.Size, exponent: float, generator: torch.Generator, device: torch.device
) -> Tensor:
    """Mantegna's algorithm: P(|step| > x) falls like x^-exponent. At 2 a step is normal."""
    if exponent == 2:
        return math.sqrt(2) * torch.randn(shape, generator=generator, device=device)
    numerator = math.gamma(1 + exponent) * math.sin(math.pi * exponent / 2)
    denominator = math.gamma((1 + exponent) / 2) * exponent * 2 ** ((exponent - 1) / 2)
    u, v = torch.randn(2, *shape, generator=generator, device=device)
    return u * (numerator / denominator / v.abs()).pow(1 / exponent).clamp(max=1e6)


def differential_mutation(keys: Tensor, partners: Sequence[Tensor], scale: float) -> Tensor:
    """DE/rand/1, from three `[population]` indices."""
    a, b, c = (keys.index_select(0, partner) for partner in partners)
    return c.add(a - b, alpha=scale)


def reflect(keys: Tensor, span: float) -> Tensor:
    """Fold keys back into [0, span]. Cutting them off would make ties."""
    return span - (keys.remainder(2 * span) - span).abs()


def decode(keys: Tensor, layout: Plans, span: float) -> Plans:
    """Each route of `layout`, driven in the order of its keys."""
    order = (keys.double() + layout.route_index * (2 * span)).argsort(dim=1, stable=True)
    return Plans(layout.tours.gather(1, order), layout.starts)


def route_draws(layout: Plans, generator: torch.Generator) -> Tensor:
    """`[population, position]` one uniform number for each route."""
    draws = torch.rand(layout.tours.shape, generator=generator, device=layout.tours.device)
    return draws.gather(1, layout.first_position)


def swap_or_shift(keys: Tensor, layout: Plans, generator: torch.Generator) -> Tensor:
    """In each route, exchange two keys or shift those between them along, half and half."""
    stops = layout.stops
    ends = torch.stack([(route_draws(layout, generator) * stops).long() for _ in range(2)])
    first, last = (layout.first_position + torch.minimum(ends, stops - 1)).sort(0).values
    places = layout.positions
    swapped = torch.where(places == first, last, torch.where(places == last, first, places))
    shifted = torch.where(
        places == first, last, places - ((first < places) & (places <= last)).long()
    )
    return keys.gather(1, torch.where(route_draws(layout, generator) <= 0.5, swapped, shifted))
