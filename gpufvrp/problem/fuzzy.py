"""The critical value of a triangular fuzzy number, for arrays and tensors alike."""

from typing import Any

# Limits hold with this tolerance, in float64.
TOLERANCE = 1e-6


def critical_value(triangles: Any, level: Any) -> Any:
    """The least x with Cr{X <= x} >= level, for `[..., 3]` triangles; the low end at level 0."""
    low, likely, high = triangles[..., 0], triangles[..., 1], triangles[..., 2]
    lean = 2 * level - 1
    upward = (lean + abs(lean)) / 2
    return likely + upward * (high - likely) + (lean - upward) * (likely - low)
