"""CSV, TSV and XLSX files as numbered rows of cells."""

import csv
import io
import re
import warnings
import zipfile
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Any, NamedTuple

from gpufvrp.files.overrides import Overrides
from gpufvrp.files.text import decode, read_bytes
from gpufvrp.problem import checks, limits
from gpufvrp.problem.errors import InputError

SEPARATORS = {",": "commas", ";": "semicolons", "\t": "tabs", "|": "bars"}
_DECLARED = re.compile(r'"?sep=(.)"?\n', re.IGNORECASE)
_INVISIBLE = dict.fromkeys(map(ord, "\ufeff\u200b\u200e\u200f")) | {0xA0: " "}


class Row(NamedTuple):
    number: int
    cells: list[Any]  # trimmed text, or a workbook's numbers and times; "" where empty

    def at(self, column: int) -> Any:
        return self.cells[column] if column < len(self.cells) else ""


@dataclass
class Grid:
    """One way to read a file: a sheet, or a choice of separator. Empty rows are left out."""

    rows: Iterator[Row]
    description: str
    separator: str | None = None  # None for a sheet

    def place(self, row: Row) -> str:
        return f"line {row.number}" if self.separator else f"{self.description}, row {row.number}"


def read_grids(path: Path, overrides: Overrides) -> list[Grid]:
    data = read_bytes(path)
    if is_workbook(data):
        return workbook_grids(data, None)
    return text_grids(decode(data, path, overrides.encoding))


def cell_text(cell: Any) -> str:
    """A workbook's 7.0 is the text 7."""
    return str(int(cell)) if isinstance(cell, float) and cell.is_integer() else str(cell)


def _rows(numbered: Iterable[tuple[int, Iterable[Any]]]) -> Iterator[Row]:
    seen = 0
    for number, raw in numbered:
        cells = [
            cell.translate(_INVISIBLE).strip()
            if isinstance(cell, str)
            else ""
            if cell is None
            else cell
            for cell in raw
        ]
        seen += len(cells) + 1
        if seen > limits.TABLE_CELLS or number > limits.TABLE_ROWS:
            raise InputError(
                f"the table exceeds the limit of {limits.TABLE_ROWS:,} rows or "
                f"{limits.TABLE_CELLS:,} cells"
            )
        while cells and cells[-1] == "":
            cells.pop()
        if cells:
            yield Row(number, cells)


def text_grids(text: str) -> list[Grid]:
    declared = _DECLARED.match(text)
    if declared:
        text = "\n" + text[declared.end() :]
    separators = [declared[1]] if declared else SEPARATORS
    return [
        Grid(_rows(_records(text, mark)), f"separated by {SEPARATORS.get(mark, repr(mark))}", mark)
        for mark in separators
    ]


def _records(text: str, separator: str) -> Iterator[tuple[int, list[str]]]:
    lines = (match[0] for match in re.finditer(r"[^\n]*\n|[^\n]+", text))
    line = 0
    try:
        reader = csv.reader(lines, delimiter=separator, skipinitialspace=separator != " ")
        for record in reader:
            if reader.line_num > line + 1 and any(_swallowed(cell, separator) for cell in record):
                raise InputError(f"line {line + 1}: a quotation mark is not closed")
            yield line + 1, record
            line = reader.line_num
    except (csv.Error, TypeError) as error:
        raise InputError(f"line {line + 1}: not valid CSV ({error})") from None


def _swallowed(cell: str, separator: str) -> bool:
    """A cell may hold a line break, but not what looks like further rows."""
    return any(line.count(separator) >= 3 for line in cell.split("\n")[1:])


def is_workbook(data: bytes) -> bool:
    if data.startswith(b"\xd0\xcf\x11\xe0"):
        raise InputError("this is an old or password-protected Excel file; save it as plain .xlsx")
    return data.startswith(b"PK\x03\x04")


def workbook_grids(data: bytes, sheet: str | None) -> list[Grid]:
    import openpyxl  # slow to import, and most runs need none

    try:
        with zipfile.ZipFile(io.BytesIO(data)) as archive:
            unpacked = sum(entry.file_size for entry in archive.infolist())
        if unpacked > limits.UNPACKED_BYTES:
            raise InputError(
                f"the workbook unpacks to {unpacked >> 20:,} MiB, above the limit of "
                f"{limits.UNPACKED_BYTES >> 20} MiB"
            )
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # about styles and extensions, which are not read
            book = openpyxl.load_workbook(io.BytesIO(data), read_only=True, data_only=True)
    except InputError:
        raise
    except Exception as error:  # openpyxl has no one error for a damaged file
        raise InputError(f"not a readable .xlsx workbook ({error})") from None
    pages = [page for page in book.worksheets if page.sheet_state == "visible"]
    if sheet is not None:
        pages = [page for page in book.worksheets if page.title.casefold() == sheet.casefold()]
        if not pages and sheet.isdecimal() and 1 <= int(sheet) <= len(book.worksheets):
            pages = [book.worksheets[int(sheet) - 1]]
    if not pages:
        names = ", ".join(map(repr, book.sheetnames))
        raise InputError(f"instance.sheet is {checks.shown(sheet)}, but the sheets are {names}")
    return [Grid(_rows(_sheet_rows(page)), f"sheet {page.title!r}") for page in pages]


def _sheet_rows(page: Any) -> Iterator[tuple[int, Iterable[Any]]]:
    page.reset_dimensions()  # the stated size may be wrong, or huge
    try:
        yield from enumerate(page.iter_rows(values_only=True), 1)
    except Exception as error:
        raise InputError(f"sheet {page.title!r} is damaged ({error})") from None
