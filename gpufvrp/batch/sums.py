"""Sums that come out the same on every run.

On CUDA, `cumsum` and `scatter_add` add floats in whatever order its threads arrive, and the last
bits differ. Whole numbers add up alike in any order, so these sums are made in fixed point, to
2^-61 of the row's absolute sum. That is finer than float64 would be.
"""

from collections.abc import Callable

import torch
from torch import Tensor


def in_fixed_point(values: Tensor, add_up: Callable[[Tensor], Tensor], dim: int = 1) -> Tensor:
    """`add_up` may only add and subtract the finite `values` along `dim`."""
    if not values.is_floating_point():
        return add_up(values)
    size = torch.linalg.vector_norm(values, 1, dim, keepdim=True).clamp(min=1e-18)
    scale = 2.0**61 * (torch.frexp(size).mantissa / size)  # `exp2` would be compiled on first use
    return add_up((values * scale).long()).to(values.dtype) / scale


def binned(values: Tensor, bins: Tensor, count: int) -> Tensor:
    """`[row, bin]` sums of `[row, entry]` values."""
    return in_fixed_point(
        values, lambda whole: whole.new_zeros(len(whole), count).scatter_add(1, bins, whole)
    )
