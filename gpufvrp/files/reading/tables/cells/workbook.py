"""XLSX sheets as tables, with their merged cells, hidden rows and uncalculated formulas."""

import io
import re
import warnings
import zipfile
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from itertools import islice
from typing import Any

from gpufvrp.files.reading.tables.cells.grid import Grid, Row, Uncalculated, rows_of
from gpufvrp.problem import checks, limits
from gpufvrp.problem.errors import InputError

_MARKED = re.compile(rb"mergeCell|[<:]f[ >/]|hidden=")
_FOREIGN_PARTS = {
    "content.xml": "this is an OpenDocument file; save it as .xlsx or CSV",
    "xl/workbook.bin": "this is a binary Excel workbook; save it as .xlsx",
}


def is_workbook(data: bytes) -> bool:
    if data.startswith(b"\xd0\xcf\x11\xe0"):
        raise InputError("this is an old or password-protected Excel file; save it as plain .xlsx")
    return data.startswith(b"PK\x03\x04")


@contextmanager
def _guarded(what: str) -> Iterator[None]:
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # about styles and extensions, which are not read
            yield
    except InputError:
        raise
    except Exception as error:  # openpyxl has no one error for a damaged file
        raise InputError(f"{what} ({error})") from None


class Workbook:
    def __init__(self, data: bytes) -> None:
        import openpyxl  # slow to import, and most runs need none

        with _guarded("not a readable .xlsx workbook"):
            self.scripted = _checked_archive(data)
            self.book = openpyxl.load_workbook(io.BytesIO(data), read_only=True, data_only=True)

    def sheet(self, name: str) -> Grid | None:
        pages = self.book.worksheets
        found = [page for page in pages if page.title.strip().casefold() == name.strip().casefold()]
        if not found and name.isdecimal() and len(name) < 9 and 1 <= int(name) <= len(pages):
            found = [pages[int(name) - 1]]
        return self._grid(found[0]) if found else None

    def grids(self, name: str | None = None, setting: str = "instance.sheet") -> list[Grid]:
        """The named sheet, or else all that are visible."""
        visible = [self._grid(p) for p in self.book.worksheets if p.sheet_state == "visible"]
        found = visible if name is None else list(filter(None, [self.sheet(name)]))
        if not found:
            raise InputError(f"{setting} is {checks.shown(name)}, but the sheets are {self.names}")
        return found

    @property
    def names(self) -> str:
        return ", ".join(map(repr, self.book.sheetnames))

    def _grid(self, page: Any) -> Grid:
        return Grid(self._rows(page), f"sheet {page.title!r}")

    def _rows(self, page: Any) -> Iterator[Row]:
        damaged = f"sheet {page.title!r} is damaged"
        with _guarded(damaged):
            marks = _marks(page, self.scripted)
        page.reset_dimensions()  # the stated size may be wrong, or huge
        rows = rows_of(marks.applied(page.iter_rows(values_only=True)))
        while True:
            with _guarded(damaged):
                batch = list(islice(rows, 200))
            if not batch:
                return
            yield from (row._replace(hidden=row.number in marks.hidden) for row in batch)


def _checked_archive(data: bytes) -> bool:
    """Whether it asks to be calculated, as do scripts that store 0 for every formula."""
    with zipfile.ZipFile(io.BytesIO(data)) as archive:
        unpacked = sum(entry.file_size for entry in archive.infolist())
        for name in _FOREIGN_PARTS.keys() & archive.namelist():
            raise InputError(_FOREIGN_PARTS[name])
        if unpacked > limits.UNPACKED_BYTES:
            raise InputError(
                f"the workbook unpacks to {unpacked >> 20:,} MiB, above the limit of "
                f"{limits.UNPACKED_BYTES >> 20} MiB"
            )
        index = [archive.read(name) for name in archive.namelist() if name == "xl/workbook.xml"]
    return bool(re.search(rb'fullCalcOnLoad="(1|true)"', b"".join(index)))


@dataclass
class _Marks:
    """What openpyxl's streaming reader does not tell. Rows count from 1, and columns from 0."""

    formulas: dict[int, dict[int, Uncalculated]] = field(default_factory=dict)
    merged: dict[int, dict[int, int]] = field(default_factory=dict)  # first row, column: last row
    hidden: set[int] = field(default_factory=set)

    def applied(self, rows: Iterable[tuple[Any, ...]]) -> Iterator[tuple[int, list[Any]]]:
        running: dict[int, tuple[int, Any]] = {}
        for number, values in enumerate(rows, 1):
            running = {column: span for column, span in running.items() if span[0] >= number}
            cells = dict(enumerate(values)) | self.formulas.get(number, {})
            # A row that holds nothing of its own is only the lower part of a tall one.
            if any(cell is not None for column, cell in cells.items() if column not in running):
                cells |= {column: value for column, (_, value) in running.items()}
            for column, last in self.merged.get(number, {}).items():
                running[column] = last, cells.get(column)
            yield number, [cells.get(column) for column in range(max(cells, default=-1) + 1)]


def _marks(page: Any, zeros_are_unset: bool) -> _Marks:
    from defusedxml.ElementTree import iterparse
    from openpyxl.utils import coordinate_to_tuple, range_boundaries

    with page._get_source() as source:
        text = source.read()
    marks, number = _Marks(), 0
    for _, element in iterparse(io.BytesIO(text)) if _MARKED.search(text) else ():
        tag = element.tag.rpartition("}")[2]
        if tag == "mergeCell":
            left, top, _, bottom = range_boundaries(element.get("ref"))
            marks.merged.setdefault(top, {})[left - 1] = bottom
        elif tag == "row":
            number, column = int(element.get("r", number + 1)), 0
            if element.get("hidden") in ("1", "true"):
                marks.hidden.add(number)
            for cell in element:
                column = coordinate_to_tuple(cell.get("r"))[1] if cell.get("r") else column + 1
                if formula := _uncalculated(cell, zeros_are_unset):
                    marks.formulas.setdefault(number, {})[column - 1] = formula
            element.clear()
    return marks


def _uncalculated(cell: Any, zeros_are_unset: bool) -> Uncalculated | None:
    formula, value = cell.findtext("{*}f"), cell.findtext("{*}v")
    if formula is None or cell.find("{*}is") is not None:
        return None
    empty_text = value == "" and cell.get("t") == "str"
    stored = empty_text or (value and not (zeros_are_unset and value == "0"))
    return None if stored else Uncalculated(f"={formula}")
