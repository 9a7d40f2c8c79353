"""Excel's .xlsx workbooks, through openpyxl."""

import io
import re
import zipfile
from functools import partial
from typing import Any

import openpyxl
from defusedxml.ElementTree import iterparse
from openpyxl.cell.read_only import ReadOnlyCell
from openpyxl.utils import coordinate_to_tuple, range_boundaries
from openpyxl.utils.escape import unescape
from openpyxl.worksheet._reader import WorkSheetParser

from gpufvrp.files.reading.tables.cells.number_formats import as_shown
from gpufvrp.files.reading.tables.cells.sheet import WIDEST, Marks, Numbered, Sheet
from gpufvrp.notation.workbook_values import Uncalculated

_MARKED = re.compile(rb"mergeCell|[<:]f[ >/]|hidden=|(?:ht|width)=.0[\"']")


def sheets(data: bytes) -> list[Sheet]:
    with zipfile.ZipFile(io.BytesIO(data)) as archive:
        index = [archive.read(name) for name in archive.namelist() if name == "xl/workbook.xml"]
    # Scripts store 0 for every formula, and ask for the workbook to be calculated.
    scripted = bool(re.search(rb'fullCalcOnLoad="(1|true)"', b"".join(index)))
    book = openpyxl.load_workbook(io.BytesIO(data), read_only=True, data_only=True)
    return [
        Sheet(page.title, page.sheet_state == "visible", partial(_read, page, scripted))
        for page in book.worksheets
    ]


def _read(page: Any, scripted: bool, marks: Marks) -> Numbered:
    """openpyxl's own rows are padded out to their last cell, which may be a mere style."""
    book = page.parent
    with page._get_source() as source:
        text = source.read()
    _find_marks(text, scripted, marks)

    def value(stored: dict[str, Any]) -> Any:
        cell = ReadOnlyCell(page, **stored)
        if isinstance(cell.value, str):
            return unescape(cell.value)
        return as_shown(cell.value, cell.number_format, book.epoch.year == 1904)

    formats = book._date_formats, book._timedelta_formats
    parser = WorkSheetParser(io.BytesIO(text), page._shared_strings, True, book.epoch, *formats)
    for number, cells in parser.parse():
        yield number, {c["column"] - 1: value(c) for c in cells if c["value"] is not None}


def _find_marks(text: bytes, zeros_are_unset: bool, marks: Marks) -> None:
    number = 0
    for _, element in iterparse(io.BytesIO(text)) if _MARKED.search(text) else ():
        tag = element.tag.rpartition("}")[2]
        if tag == "mergeCell":
            left, top, _, bottom = range_boundaries(element.get("ref"))
            marks.merged.setdefault(top, {})[left - 1] = bottom
        elif tag == "col" and _is_hidden(element, "width"):
            last = min(int(element.get("max")), WIDEST)
            marks.hidden_columns.update(range(max(int(element.get("min")) - 1, 0), last))
        elif tag == "row":
            number, column = int(element.get("r", number + 1)), 0
            if _is_hidden(element, "ht"):
                marks.hidden_rows.add(number)
            for cell in element:
                column = coordinate_to_tuple(cell.get("r"))[1] if cell.get("r") else column + 1
                if formula := _uncalculated(cell, zeros_are_unset):
                    marks.formulas.setdefault(number, {})[column - 1] = formula
            element.clear()


def _is_hidden(element: Any, size: str) -> bool:
    return element.get("hidden") in ("1", "true") or element.get(size) == "0"


def _uncalculated(cell: Any, zeros_are_unset: bool) -> Uncalculated | None:
    formula, value = cell.findtext("{*}f"), cell.findtext("{*}v")
    if formula is None or cell.find("{*}is") is not None:
        return None
    empty_text = value == "" and cell.get("t") == "str"
    stored = empty_text or (value and not (zeros_are_unset and value == "0"))
    return None if stored else Uncalculated(f"={formula}")
