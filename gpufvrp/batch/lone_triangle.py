"""Expected refills in closed form, for a load that holds exactly one triangle.

Such a load's density can jump, and a Fourier series converges slowly beside a jump.
"""

import torch
from torch import Tensor


def lone_triangle_refills(known: Tensor, rise: Tensor, width: Tensor) -> Tensor:
    """For the load `known` plus a draw from the triangle (0, rise, width), all in capacities."""
    least, likely, most = known.floor(), (known + rise).floor(), (known + width).floor()
    # Count as if the load were at its peak, then mend that by the tail beyond each multiple.
    short = _sum_of_squares(least + 1 - known, likely - least)
    beyond = _sum_of_squares(known + width - most, most - likely)
    sides = torch.stack([rise, width - rise]).clamp(min=1e-12) * width.clamp(min=1e-12)
    return likely - short / sides[0] + beyond / sides[1]


def _sum_of_squares(first: Tensor, terms: Tensor) -> Tensor:
    """first^2 + (first + 1)^2 + ..."""
    return terms * (first**2 + (terms - 1) * (first + (2 * terms - 1) / 6))
