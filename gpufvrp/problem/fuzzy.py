"""Triangles `[..., 3]`: their critical values as fuzzy numbers, and their densities."""

from typing import Any

import numpy as np

# Limits hold with this tolerance, in float64.
TOLERANCE = 1e-6


def critical_value(triangles: Any, level: Any) -> Any:
    """The least x with Cr{X <= x} >= level; the low end at level 0. `[..., 4]` are trapezoids."""
    low, left, right, high = (triangles[..., corner] for corner in (0, 1, -2, -1))
    lean = 2 * level - 1
    upward = (lean + abs(lean)) / 2
    value = left + upward * (high - right) + (lean - upward) * (left - low)
    return value if triangles.shape[-1] == 3 else value + (lean > 0) * (right - left)


def satisfaction(window: np.ndarray, start: float) -> float:
    """With a fuzzy due time. A plain window is always content."""
    content = np.isnan(window[1]) or abs(start - window[1]) <= TOLERANCE
    return 1.0 if content else float(np.interp(start, window, [0, 1, 0], 0, 0))


def deviation(triangles: Any) -> Any:
    """Like `critical_value`, it takes arrays and tensors alike."""
    rise, fall = triangles[..., 1] - triangles[..., 0], triangles[..., 2] - triangles[..., 1]
    return ((rise**2 + rise * fall + fall**2) / 18) ** 0.5


def chance_above(triangles: np.ndarray, limit: Any) -> np.ndarray:
    low, likely, high = np.moveaxis(triangles, -1, 0)
    within, width = np.clip(limit, low, high), high - low
    with np.errstate(invalid="ignore", divide="ignore"):
        rising = 1 - (within - low) ** 2 / (width * (likely - low))
        falling = (high - within) ** 2 / (width * (high - likely))
    return np.where(
        limit >= high, 0, np.where(limit <= low, 1, np.where(within < likely, rising, falling))
    )


def quantile(triangles: np.ndarray, chance: np.ndarray) -> np.ndarray:
    low, likely, high = np.moveaxis(triangles, -1, 0)
    below = low + np.sqrt(chance * (high - low) * (likely - low))
    above = high - np.sqrt((1 - chance) * (high - low) * (high - likely))
    return np.where(chance * (high - low) < likely - low, below, above)
