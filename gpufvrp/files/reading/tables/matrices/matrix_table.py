"""A road matrix as a table: a square or a triangle, with or without labels."""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import islice
from typing import Any

import numpy as np

from gpufvrp.files.reading.draft import Draft
from gpufvrp.files.reading.tables.cells.grid import Grid, Row, is_blank
from gpufvrp.files.reading.tables.columns.table import Table, account_for
from gpufvrp.files.reading.tables.joins.matrix_labels import Matcher, unlabelled_order
from gpufvrp.files.reading.tables.matrices.matrix_layout import Square, square_layout
from gpufvrp.notation import units
from gpufvrp.notation.clocks import Clock, read_time
from gpufvrp.notation.numbers import (
    NumberReader,
    proven_marks,
    readings,
    split_unit,
)
from gpufvrp.notation.vocabulary import plain, words
from gpufvrp.problem.errors import InputError, located
from gpufvrp.problem.validation import checks
from gpufvrp.settings.overrides import Overrides

_SAMPLED_CELLS = 20_000
_SIMPLE_ROW = re.compile(r"(?:\d{1,15}(?:\.\d+)?\|)+", re.ASCII)
SCALES = {"distances": units.KM_IN, "travel_times": units.MINUTES_IN}


@dataclass(frozen=True)
class Matrix:
    values: np.ndarray  # [node, node], with NaN where the file gives no leg
    unit: str = ""  # if the file names one
    sure: bool = False  # the format fixes the unit, or each cell names it
    table: Table | None = None  # for the ledger


class LegReader:
    """Reads the cells of one matrix."""

    def __init__(self, sample: Sequence[Any], grid: Grid, key: str, decimal: str | None) -> None:
        self.number = NumberReader(sample, proven_marks(sample), grid.separator, decimal)
        self.scales, self.timed = SCALES[key], key == "travel_times"
        self.unit = next((unit for cell in sample if (unit := self._quantity(cell)[1])), "")

    def _quantity(self, cell: Any) -> tuple[Any, str]:
        bare, unit = split_unit(cell)
        if unit in self.scales:
            return bare, unit
        time = read_time(cell) if self.timed and not readings(cell) else None
        return (time.minutes, "min") if isinstance(time, Clock) else (cell, "")

    def __call__(self, cell: Any) -> float:
        if is_blank(cell) or cell in ("∞", "#N/A") or plain(str(cell)[:20]) in words("no_road"):
            return np.nan
        bare, unit = self._quantity(cell)
        value = checks.number(self.number(bare), "the entry")
        return value * self.scales[unit] / self.scales[self.unit or unit] if unit else value

    def row(self, cells: list[Any]) -> np.ndarray | None:
        """All at once, where every cell is a plain number."""
        if self.number.mark == "." and self.number.proven and set(map(type, cells)) == {str}:
            simple = _SIMPLE_ROW.fullmatch("|".join(cells) + "|")
            return np.array(cells, dtype=float) if simple and "|" not in "".join(cells) else None
        whole = all(type(c) is str and c.isascii() and c.isdecimal() and len(c) < 16 for c in cells)
        return np.array(cells, dtype=float) if whole else checks.plain_numbers(cells)


def read_square(
    grid: Grid, rows: list[Row], key: str, draft: Draft, overrides: Overrides
) -> Matrix:
    matcher, nodes = Matcher(draft, overrides.depot), len(draft.arguments["demands"])
    square = square_layout(rows, matcher, nodes)
    if square.side_labels is None:
        down = across = unlabelled_order(draft, overrides.matrix_order)
    else:
        down, across = matcher.places(square.side_labels), matcher.places(square.top_labels)
    # Orders may share a place, whose cells are read only once.
    _, firsts, spread = np.unique(down, return_index=True, return_inverse=True)
    down, across = ([side[node] for node in firsts] for side in (down, across))
    sample = [*islice((cell for k in down for cell in square.lines[k]), _SAMPLED_CELLS)]
    leg = LegReader(sample, grid, key, overrides.decimal)
    values, shifted = np.zeros((len(down), len(down))), 0
    for origin, index in enumerate(down):
        line, place = square.lines[index], grid.place(square.body[index])
        if len(line) > square.width:
            raise InputError(f"{place}: expected {square.width} numbers, but found {len(line)}")
        cells = [line[k] if k < len(line) else "" for k in across]
        if any(readings(cells[origin]).values()):
            shifted += any(0 in readings(cell).values() for cell in line)
        cells[origin] = "0" if all(type(cell) is str for cell in line[:2]) else 0
        if (quick := leg.row(cells)) is not None:
            values[origin] = quick
            continue
        for target, cell in enumerate(cells):
            try:
                values[origin, target] = leg(cell)
            except InputError:
                with located(f"{place}, column {across[target] + square.first + 1}"):
                    raise
    if 2 * shifted >= len(down):
        raise InputError(
            "the matrix has its zeros off the diagonal, so its rows and columns do not line up; "
            "give it ids along the top and down the side"
        )
    titles = (title for title in square.titles[::-1] if not matcher.known([title]))
    named = (unit for title in titles if (unit := units.of_heading(title)) in SCALES[key])
    table = _accounted(grid, square, across, key)
    return Matrix(
        values[np.ix_(spread, spread)], leg.unit or next(named, ""), bool(leg.unit), table
    )


def _accounted(grid: Grid, square: Square, used: list[int], key: str) -> Table:
    what = key.replace("_", " ")
    header = Row(square.heading_row, [*["labels"] * square.first, *square.top_labels])
    rows = [row for row in square.body if row.number]
    table = Table(grid, header, rows, {}, {}, None, account=account_for(what, [header, *rows]))
    table.account.reasons = dict.fromkeys(table.unused, "no order is for that place")
    for column in range(square.first):
        table.use(column, "the places' names")
    for column in used:
        table.use(square.first + column, what)
    return table
