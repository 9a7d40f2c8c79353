"""Tables from which laws are drawn, by their quantiles. Amounts count from the least drawn."""

from functools import lru_cache
from typing import NamedTuple

import numpy as np
import torch
from torch import Tensor

from gpufvrp.problem.laws import Law

# A kernel finds a chance's cell from the bits of its tail as a float, in steps of 2^-31 and with
# `TAIL_OFFSET` added. So cells get finer toward both ends.
TAIL_OFFSET, OCTAVES = 16, 26
_MANY_LAWS = 4000  # more have fewer cells each
_RAREST = 2e-10
_SMOOTH = 2**16  # steps, in which a cell of a continuous law is drawn


class Quantiles(NamedTuple):
    """A law's quantile function is in straight pieces. Shorter ones repeat their last."""

    pieces: Tensor  # [law, piece, (the chance at which it ends, the amount there, its slope)]
    # [law, cell, 4] at the share t of a cell the amount is a + b floor(c + d t), unless a < 0.
    cells: Tensor
    bits: int  # an octave has 2^bits cells

    def at(self, rows: Tensor, chances: Tensor) -> Tensor:
        """`[row, sample]` amounts."""
        tops, amounts, slopes = self.pieces.to(chances.device)[rows].unbind(2)
        piece = torch.searchsorted(tops.contiguous(), chances.double()).clamp(max=tops.shape[1] - 1)
        short = tops.gather(1, piece) - chances
        return (amounts.gather(1, piece) - slopes.gather(1, piece) * short).clamp(min=0).float()


@lru_cache(maxsize=4)
def quantiles_of(*laws: Law) -> Quantiles:
    """A search asks for them in every generation."""
    bits = 4 if len(laws) <= _MANY_LAWS else 2
    octave, part = np.divmod(np.arange(OCTAVES * 2**bits), 2**bits)
    tails = TAIL_OFFSET * (2.0**octave * (1 + part / 2**bits) - 1) / 2**31
    edges = np.r_[tails, 0.5, 1 - tails[::-1]]
    found = [_pieces(law, edges) for law in laws] or [np.array([[1.0, 0, 0]])]  # none is empty
    pieces = np.zeros((len(found), max(map(len, found)), 3))
    for row, of_law in zip(pieces, found, strict=True):
        row[: len(of_law)], row[len(of_law) :] = of_law, of_law[-1]
    cells = np.array([_cells(of_law, edges) for of_law in found], np.float32)
    return Quantiles(torch.as_tensor(pieces), torch.as_tensor(cells), bits)


def _pieces(law: Law, edges: np.ndarray) -> np.ndarray:
    if law.steps:
        values, tops = law.steps
        drawn = values >= law.span[0]
        return np.column_stack([tops, values - law.span[0], 0 * tops])[drawn]
    knots = edges.clip(_RAREST, 1 - _RAREST)
    amounts, middles = law.quantile(knots), law.quantile((knots[1:] + knots[:-1]) / 2)
    bent = (2 * middles - amounts[1:] - amounts[:-1]) / 3  # so that each piece keeps its mean
    ends = (amounts[1:] + bent - law.span[0]).clip(min=0)
    return np.column_stack([edges[1:], ends, np.diff(amounts) / np.diff(edges)])


def _cells(pieces: np.ndarray, edges: np.ndarray) -> np.ndarray:
    (tops, amounts, slopes), begins, widths = pieces.T, edges[:-1], np.diff(edges)
    if slopes.any():  # a piece to a cell
        jump = slopes * widths / _SMOOTH
        least = (amounts - slopes * widths).clip(min=0) + jump / 2
        return np.column_stack([least, jump, 0 * jump, _SMOOTH + 0 * jump])
    first, last = np.searchsorted(tops, begins + 1e-13), np.searchsorted(tops, edges[1:] - 1e-13)
    # The first step and the last are at their very chances, and any others evenly between them.
    steps, (early, late) = last - first, ((tops[k] - begins) / widths for k in (first, last - 1))
    pace = np.where(steps > 1, (steps - 1) / (late - early).clip(min=1e-9), steps)
    offset = np.where(steps, 1 - pace * early, 0)
    even = len(np.unique(np.diff(amounts).round(9))) < 2
    fits = (steps < 2) | (even & (offset >= 0) & (offset + pace <= steps + 1))
    jump = (amounts[last] - amounts[first]) / steps.clip(min=1)
    return np.column_stack([np.where(fits, amounts[first], -1), jump, offset, pace])
