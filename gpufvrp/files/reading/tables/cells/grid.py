"""Tables as numbered rows of cells, and CSV and TSV text as such tables."""

import csv
import datetime
import re
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field
from typing import Any, NamedTuple

from gpufvrp.notation.vocabulary import plain, words
from gpufvrp.notation.workbook_values import Formatted
from gpufvrp.problem.errors import InputError
from gpufvrp.problem.validation import limits

SEPARATORS = {",": "commas", ";": "semicolons", "\t": "tabs", "\uff0c": "wide commas", "|": "bars"}
_DECLARED = re.compile(r'"?sep=(.)"?\n', re.IGNORECASE)
# A rule under the headings, dashes for their units, or the fence around a pasted table.
_ORNAMENT = re.compile(r"[-=]*|```\w*")
_INVISIBLE = dict.fromkeys(map(ord, "\ufeff\u200b\u200e\u200f")) | {0xA0: " "}


class Row(NamedTuple):
    number: int
    cells: list[Any]  # trimmed text, or a workbook's numbers and times; "" where empty
    width: int = 0  # with the empty cells at its end
    hidden: bool = False

    def at(self, column: int) -> Any:
        try:
            return self.cells[column]
        except IndexError:
            return ""

    @property
    def filled(self) -> list[Any]:
        return [cell for cell in self.cells if cell != ""]


@dataclass
class Grid:
    """One way to read a file: a sheet, or a choice of separator. Empty rows are left out."""

    rows: Iterator[Row]
    description: str
    separator: str | None = None  # None for a sheet
    sheet: str = ""  # its title
    row_word: str = ""
    hidden_columns: set[int] = field(default_factory=set)  # known once a row has been read
    first_added: int | None = None  # rows from this number on are those of `instance.added`

    def place(self, row: Row) -> str:
        if self.first_added and row.number >= self.first_added:
            return f"instance.added, order {row.number - self.first_added + 1}"
        if self.row_word:
            return f"{self.row_word} {row.number}"
        return f"line {row.number}" if self.separator else f"{self.description}, row {row.number}"


def cell_text(cell: Any) -> str:
    """A workbook's 7.0 is the text 7."""
    return str(int(cell)) if isinstance(cell, float) and cell.is_integer() else str(cell)


def plain_cell(cell: Any) -> Any:
    """Text or a number, as it is handed on."""
    if type(cell) in (str, int, float):
        return cell
    if isinstance(cell, Formatted):
        return cell.text
    if isinstance(cell, datetime.timedelta):
        return "{:02}:{:02}".format(*divmod(round(cell.total_seconds() / 60), 60))
    if isinstance(cell, datetime.datetime):
        return cell.isoformat(" ", "seconds").removesuffix(":00").removesuffix(" 00:00")
    if isinstance(cell, datetime.time):
        return cell.isoformat("seconds").removesuffix(":00")
    return cell_text(cell)


def is_blank(cell: Any) -> bool:
    """Empty, or filled with what people write for nothing: a dash, `n/a`, `any`."""
    if not isinstance(cell, str):
        return False
    if not cell.strip("-\u2013\u2014 "):
        return True
    return cell[0].isalpha() and plain(cell[:40]) in words("blank")


def _trimmed(cell: Any) -> Any:
    if type(cell) is str:
        cell = cell.replace("\r\n", "\n").replace("\r", "\n") if "\r" in cell else cell
        return (cell if cell.isascii() else cell.translate(_INVISIBLE)).strip()
    return "" if cell is None else cell


def require_few_cells(cells: int, rows: int) -> None:
    if cells > limits.TABLE_CELLS or rows > limits.TABLE_ROWS:
        raise InputError(
            f"the table exceeds the limit of {limits.TABLE_ROWS:,} rows or "
            f"{limits.TABLE_CELLS:,} cells"
        )


def rows_of(numbered: Iterable[tuple[int, Iterable[Any]]]) -> Iterator[Row]:
    seen = 0
    for number, raw in numbered:
        cells = list(map(_trimmed, raw))
        width = len(cells)
        require_few_cells(seen := seen + width + 1, number)
        while cells and cells[-1] == "":
            cells.pop()
        if cells and not all(type(cell) is str and _ORNAMENT.fullmatch(cell) for cell in cells):
            yield Row(number, cells, width)


def text_grids(text: str) -> list[Grid]:
    declared = _DECLARED.match(text)
    if declared:
        text = "\n" + text[declared.end() :]
    return [separated_by(text, mark) for mark in ([declared[1]] if declared else SEPARATORS)]


def separated_by(text: str, mark: str) -> Grid:
    name = SEPARATORS.get(mark, "spaces" if mark == " " else repr(mark))
    return Grid(rows_of(_records(text, mark)), f"separated by {name}", mark)


def _records(text: str, separator: str) -> Iterator[tuple[int, list[str]]]:
    lines = (match[0] for match in re.finditer(r"[^\n]*\n|[^\n]+", text))
    line = 0
    try:
        reader = csv.reader(lines, delimiter=separator, skipinitialspace=separator != " ")
        for record in reader:
            if reader.line_num > line + 1 and any(_swallowed(cell, separator) for cell in record):
                raise InputError(f"line {line + 1}: a quotation mark is not closed")
            yield line + 1, [cell for cell in record if cell or separator != " "]
            line = reader.line_num
    except (csv.Error, TypeError) as error:
        raise InputError(f"line {line + 1}: not valid CSV ({error})") from None


def _swallowed(cell: str, separator: str) -> bool:
    """A cell may hold a line break, but not what looks like further rows."""
    return any(line.count(separator) >= 3 for line in cell.split("\n")[1:])
