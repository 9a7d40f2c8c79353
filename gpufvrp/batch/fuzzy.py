"""Measures of the event `X <= limit` for triangular fuzzy numbers `[..., 3]`, or trapezoids."""

import torch
from torch import Tensor

from gpufvrp.problem.fuzzy import TOLERANCE
from gpufvrp.problem.fuzzy import critical_value as critical_value


def _ramp(value: Tensor | float, start: Tensor, end: Tensor) -> Tensor:
    """0 below `start`, 1 from `end` on, and linear between. A side of no width is a step."""
    slope = (value - start) / torch.where(end > start, end - start, 1)
    return torch.where(end <= value, 1, slope.clamp(min=0))


def possibility(triangles: Tensor, limit: Tensor | float) -> Tensor:
    return _ramp(limit, triangles[..., 0], triangles[..., 1])


def necessity(triangles: Tensor, limit: Tensor | float) -> Tensor:
    return _ramp(limit, triangles[..., -2], triangles[..., -1])


def credibility(triangles: Tensor, limit: Tensor | float) -> Tensor:
    return (possibility(triangles, limit) + necessity(triangles, limit)) / 2


def credibility_within_tolerance(triangles: Tensor, limit: Tensor | float) -> Tensor:
    """As limits are judged: a corner that only rounding puts past the limit is within it."""
    limit = torch.as_tensor(limit, dtype=triangles.dtype, device=triangles.device)
    close = (triangles - limit[..., None]).abs() <= TOLERANCE
    return credibility(torch.where(close, limit[..., None], triangles), limit)


def satisfaction(windows: Tensor, start: Tensor) -> Tensor:
    """The membership of `start` in `[..., 3]` due times; 1 where the preferred time is NaN."""
    earliest, preferred, latest = windows.unbind(-1)
    rise, fall = _ramp(start, earliest, preferred), _ramp(-start, -latest, -preferred)
    content = preferred.isnan() | ((start - preferred).abs() <= TOLERANCE)
    return torch.where(content, 1, torch.minimum(rise, fall))
