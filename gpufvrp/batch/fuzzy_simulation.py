"""Fuzzy simulation: measures of any function of fuzzy inputs, from sampled points.

A point gives each input a level in [0, 1], and so its critical value at that level. The point's
membership is that of its least likely input. Sample axes come last, and the rest broadcast.
"""

import torch
from torch import Tensor


def sample_levels(
    inputs: int, samples: int, generator: torch.Generator, device: torch.device
) -> tuple[Tensor, Tensor]:
    """`[input, sample]` levels, and `[sample]` memberships.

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


def possibility(holds: Tensor, membership: Tensor) -> Tensor:
    return (holds * membership).amax(-1)


def credibility(holds: Tensor, membership: Tensor) -> Tensor:
    return (possibility(holds, membership) + 1 - possibility(~holds, membership)) / 2


def critical_value(values: Tensor, membership: Tensor, level: float) -> Tensor:
    """The least sampled value v with Cr{value <= v} >= level."""
    values, order = values.sort(-1)
    membership = membership.expand_as(values).gather(-1, order)
    below = membership.cummax(-1).values
    above = torch.nn.functional.pad(membership.flip(-1).cummax(-1).values.flip(-1)[..., 1:], (0, 1))
    short = (below + 1 - above) / 2 < level - 1e-6
    return values.gather(-1, short.sum(-1, keepdim=True).clamp(max=values.shape[-1] - 1))[..., 0]
