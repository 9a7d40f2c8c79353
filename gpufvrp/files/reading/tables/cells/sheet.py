"""One sheet of a workbook, whichever program saved it."""

import warnings
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field
from itertools import islice
from typing import Any

from gpufvrp.files.reading.tables.cells.grid import Grid, Row, Uncalculated, rows_of
from gpufvrp.problem.errors import InputError

Numbered = Iterable[tuple[int, Sequence[Any]]]


@dataclass
class Marks:
    """What a sheet has beside its values. Rows count from 1, and columns from 0."""

    formulas: dict[int, dict[int, Uncalculated]] = field(default_factory=dict)
    merged: dict[int, dict[int, int]] = field(default_factory=dict)  # first row, column: last row
    hidden: set[int] = field(default_factory=set)

    def applied(self, rows: Numbered) -> Iterator[tuple[int, list[Any]]]:
        running: dict[int, tuple[int, Any]] = {}
        for number, values in rows:
            running = {column: span for column, span in running.items() if span[0] >= number}
            cells = dict(enumerate(values)) | self.formulas.get(number, {})
            # A row that holds nothing of its own is only the lower part of a tall one.
            if any(cell is not None for column, cell in cells.items() if column not in running):
                cells |= {column: value for column, (_, value) in running.items()}
            for column, last in self.merged.get(number, {}).items():
                running[column] = last, cells.get(column)
            yield number, [cells.get(column) for column in range(max(cells, default=-1) + 1)]


@dataclass(frozen=True)
class Sheet:
    title: str
    visible: bool
    read: Callable[[], tuple[Numbered, Marks]]

    def grid(self) -> Grid:
        return Grid(self._rows(), f"sheet {self.title!r}", sheet=self.title)

    def _rows(self) -> Iterator[Row]:
        damaged = f"sheet {self.title!r} is damaged"
        with guarded(damaged):
            values, marks = self.read()
        rows = rows_of(marks.applied(values))
        while True:
            with guarded(damaged):
                batch = list(islice(rows, 200))
            if not batch:
                return
            yield from (row._replace(hidden=row.number in marks.hidden) for row in batch)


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
