"""One sheet of a workbook, whichever program saved it."""

import warnings
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from itertools import islice
from typing import Any

from gpufvrp.files.reading.tables.cells.grid import Grid, Row, rows_of
from gpufvrp.notation.workbook_values import Uncalculated
from gpufvrp.problem.errors import InputError
from gpufvrp.problem.validation import limits

Numbered = Iterable[tuple[int, dict[int, Any]]]  # for each row, its cells by column
WIDEST = 2**14  # columns
_MOST_EMPTY = 2_000_000  # cells to the left of filled ones, beyond a hundred for each of those


@dataclass
class Marks:
    """What a sheet has beside its values. Rows count from 1, and columns from 0."""

    formulas: dict[int, dict[int, Uncalculated]] = field(default_factory=dict)
    merged: dict[int, dict[int, int]] = field(default_factory=dict)  # first row, column: last row
    hidden_rows: set[int] = field(default_factory=set)
    hidden_columns: set[int] = field(default_factory=set)

    def applied(self, rows: Numbered) -> Iterator[tuple[int, list[Any]]]:
        running: dict[int, tuple[int, Any]] = {}
        empty = 0
        for number, values in rows:
            running = {column: span for column, span in running.items() if span[0] >= number}
            cells = {k: v for k, v in values.items() if _is_filled(v, number)}
            cells |= self.formulas.get(number, {})
            # A row that holds nothing of its own is only the lower part of a tall one.
            if cells.keys() - running.keys():
                cells |= {column: value for column, (_, value) in running.items()}
            for column, last in self.merged.get(number, {}).items():
                running[column] = last, cells.get(column)
            width = max(cells, default=-1) + 1
            if (empty := empty + width - 100 * len(cells)) > _MOST_EMPTY:
                raise InputError(
                    f"row {number} and many above it have a cell as far out as column {width:,}, "
                    "with little before it; delete those cells"
                )
            yield number, list(map(cells.get, range(width)))


def _is_filled(cell: Any, row: int) -> bool:
    if isinstance(cell, str):
        require_short(len(cell), row)
    return bool(cell.strip()) if isinstance(cell, str) else cell is not None


def require_short(characters: int, row: int) -> None:
    if characters > limits.CELL_TEXT:
        raise InputError(
            f"row {row}: a cell's text exceeds the limit of {limits.CELL_TEXT:,} characters"
        )


@dataclass(frozen=True)
class Sheet:
    title: str
    visible: bool
    read: Callable[[Marks], Numbered]  # it fills in the marks

    def grid(self) -> Grid:
        marks, name = Marks(), f"sheet {self.title!r}"
        return Grid(self._rows(marks), name, sheet=self.title, hidden_columns=marks.hidden_columns)

    def _rows(self, marks: Marks) -> Iterator[Row]:
        damaged = f"sheet {self.title!r} is damaged"
        with guarded(damaged):
            rows = rows_of(marks.applied(self.read(marks)))
        while True:
            with guarded(damaged):
                batch = list(islice(rows, 200))
            if not batch:
                return
            yield from (row._replace(hidden=row.number in marks.hidden_rows) for row in batch)


@contextmanager
def guarded(what: str) -> Iterator[None]:
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # about styles and extensions, which are not read
            yield
    except InputError:
        raise
    except Exception as error:  # the libraries have no one error for a damaged file
        raise InputError(f"{what} ({error})") from None
