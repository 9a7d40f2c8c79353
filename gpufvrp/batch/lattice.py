"""Amounts in cells, of which a whole number make a capacity.

Where it can be done, every value of a discrete law is a whole number of cells, so that a load that
just fits is told from one that does not. Anything else is smeared: it is only near its cell.
"""

import math
from collections.abc import Iterable
from fractions import Fraction
from typing import Any, NamedTuple

import numpy as np

from gpufvrp.problem.laws import Law

_MOST_EDGES = 2**17  # beyond them, a long tail takes wider steps
_NEAR = 1e-3  # of a cell
_CELLS_A_DEVIATION = 64


class InCells(NamedTuple):
    """A law's chances."""

    cells: np.ndarray
    chances: np.ndarray
    exact: np.ndarray  # the part of them that is not smeared

    def on_some_days(self, chance: float) -> "InCells":
        """On the others the amount is 0."""
        if chance == 1:
            return self
        return InCells(np.r_[0, self.cells], *(np.r_[1 - chance, chance * v] for v in self[1:]))


def grain_of(laws: Iterable[Law], crisp: Any = ()) -> float:
    """The largest step of which all values of the discrete laws are multiples, or else 0."""
    steps = [law.steps[0] for law in laws if law.steps]
    values = np.unique(np.concatenate([[0.0], crisp, *steps]))
    denominator = 1
    while (odd := np.abs(values * denominator - (values * denominator).round()) > 1e-7).any():
        part = Fraction(float(values[odd][0] * denominator)).limit_denominator(10**4).denominator
        denominator *= part
        if part == 1 or denominator > 10**4:
            return 0.0
    return math.gcd(*map(round, (values * denominator).tolist())) / denominator


def cells_for(
    laws: list[Law], capacity: float, smooth: tuple[int, int], most: int, crisp: Any = ()
) -> int:
    """No more than `most`. Where anything is smeared, they are about within `smooth`, and each
    whole value has an even cell. `crisp` amounts get whole cells too, if that takes few.
    """
    grain, fitting = grain_of(laws, crisp), 0
    grain = grain if grain and capacity / grain <= smooth[0] else grain_of(laws)
    if grain and capacity / grain <= most:
        finest = max(int(most * grain / capacity), 1)
        fitting = Fraction(capacity / grain).limit_denominator(finest).numerator
    smeared = [law.cumulants[1] ** 0.5 for law in laws if not (fitting and law.steps)]
    wanted = 2
    if smeared:
        narrowest = max(min(smeared), 1e-9 * capacity)
        wanted = int(np.clip(_CELLS_A_DEVIATION * capacity / narrowest, *smooth))
    unit = (fitting or 1) * (2 if smeared else 1)
    return math.ceil(wanted / unit) * unit


def in_cells(law: Law, cell: float, most: float = math.inf, staggered: bool = False) -> InCells:
    """Any amount above `most` counts as that.

    A `staggered` continuous law has only odd cells. Beside whole values in even ones, that makes
    it exact even where its density jumps.
    """
    if law.steps:
        places, chances = law.steps[0].clip(max=most) / cell, np.diff(law.steps[1], prepend=0)
        if np.abs(places - places.round()).max() < _NEAR:
            return InCells(places.round().astype(int), chances, chances)
        floors, above = np.divmod(places, 1)  # shared between two cells, which keeps the mean
        chances = np.r_[chances * (1 - above), chances * above]
        return InCells(np.r_[floors, floors + 1].astype(int), chances, 0 * chances)
    first, last = (round(min(end, most) / cell) for end in (law.quantile(1e-12), law.span[2]))
    first += staggered * (first % 2 - 1) + 2 * (staggered and not first)
    fine = np.arange(first, min(last + 4, first + _MOST_EDGES), 1 + staggered)
    cells = np.r_[fine, np.arange(fine[-1], last + 1, (last - fine[-1]) // _MOST_EDGES + 2)[1:]]
    none = float(law.below(np.zeros(1))[0])
    chances = np.diff(law.below((cells[:-1] + cells[1:]) / 2 * cell), prepend=none, append=1)
    return InCells(np.r_[0, cells], np.r_[none, chances], np.r_[none, 0 * chances])
