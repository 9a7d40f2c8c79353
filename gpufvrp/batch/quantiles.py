"""Tables from which laws are drawn, by their quantiles. Amounts count from the least drawn."""

from functools import lru_cache
from typing import NamedTuple

import numpy as np
import torch
from torch import Tensor

from gpufvrp.problem.laws import Law

CELL_BITS = 8  # the leading ones of a chance, by which a kernel finds nearly any amount at once
_CELLS = 2**CELL_BITS
_TAILS = 2.0 ** -np.arange(CELL_BITS - 1 + 1 / 3, 31, 1 / 3)
_KNOTS = np.r_[2e-10, _TAILS[::-1], np.arange(2, _CELLS - 1) / _CELLS, 1 - _TAILS, 1 - 2e-10]
_SMOOTH = 2**16  # steps, in which a cell of a continuous law is drawn


class Quantiles(NamedTuple):
    """A law's quantile function is in straight pieces. Shorter ones repeat their last."""

    pieces: Tensor  # [law, piece, (the chance at which it ends, the amount there, its slope)]
    # [law, cell, 4] at the share t of a cell the amount is a + b floor(c + d t), unless a < 0.
    cells: Tensor

    def at(self, rows: Tensor, chances: Tensor) -> Tensor:
        """`[row, sample]` amounts."""
        tops, amounts, slopes = self.pieces.to(chances.device)[rows].unbind(2)
        piece = torch.searchsorted(tops.contiguous(), chances.double()).clamp(max=tops.shape[1] - 1)
        short = tops.gather(1, piece) - chances
        return (amounts.gather(1, piece) - slopes.gather(1, piece) * short).clamp(min=0).float()


@lru_cache(maxsize=4)
def quantiles_of(*laws: Law) -> Quantiles:
    """A search asks for them in every generation."""
    found = list(map(_pieces, laws)) or [np.array([[1.0, 0, 0]])]  # no array may be empty
    pieces = np.zeros((len(found), max(map(len, found)), 3))
    for row, of_law in zip(pieces, found, strict=True):
        row[: len(of_law)], row[len(of_law) :] = of_law, of_law[-1]
    cells = np.array(list(map(_cells, found)), np.float32)
    return Quantiles(torch.as_tensor(pieces), torch.as_tensor(cells))


def _pieces(law: Law) -> np.ndarray:
    if law.steps:
        values, tops = law.steps
        drawn = values >= law.span[0]
        return np.column_stack([tops, values - law.span[0], 0 * tops])[drawn]
    amounts, middles = law.quantile(_KNOTS), law.quantile((_KNOTS[1:] + _KNOTS[:-1]) / 2)
    bent = (2 * middles - amounts[1:] - amounts[:-1]) / 3  # so that each piece keeps its mean
    ends = (amounts[1:] + bent - law.span[0]).clip(min=0)
    return np.column_stack([np.r_[_KNOTS[1:-1], 1], ends, np.diff(amounts) / np.diff(_KNOTS)])


def _cells(pieces: np.ndarray) -> np.ndarray:
    tops, amounts, slopes = pieces.T
    begins = np.arange(_CELLS) / _CELLS
    first = np.searchsorted(tops, begins + 1e-12)
    last = np.searchsorted(tops, begins + 1 / _CELLS - 1e-12)
    steps, ones = last - first, np.ones(_CELLS)
    if slopes.any():
        jump = slopes[first] / _CELLS / _SMOOTH
        least = (amounts[first] - slopes[first] * (tops[first] - begins)).clip(min=0) + jump / 2
        return np.column_stack([np.where(steps, -1, least), jump, 0 * ones, _SMOOTH * ones])
    # The first step and the last are at their very chances, and any others evenly between them.
    early, late = (_CELLS * (tops[piece] - begins) for piece in (first, last - 1))
    pace = np.where(steps > 1, (steps - 1) / (late - early).clip(min=1e-9), steps)
    offset = np.where(steps, 1 - pace * early, 0)
    even = np.ptp(np.diff(amounts, append=2 * amounts[-1] - amounts[-2:][0])) < 1e-9
    inner = (begins > 2 / _CELLS) & (begins < 1 - 3 / _CELLS)
    fits = (steps < 2) | (
        even & (inner | (steps == 2)) & (offset + pace <= steps + 1) & (offset >= 0)
    )
    jump = (amounts[last] - amounts[first]) / steps.clip(min=1)
    return np.column_stack([np.where(fits, amounts[first], -1), jump, offset, pace])
