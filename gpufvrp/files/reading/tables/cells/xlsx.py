"""Excel's .xlsx workbooks, through openpyxl."""

import io
import re
import zipfile
from collections.abc import Iterator
from functools import partial
from typing import Any

import openpyxl
from defusedxml.ElementTree import iterparse
from openpyxl.utils import coordinate_to_tuple, range_boundaries
from openpyxl.utils.escape import unescape

from gpufvrp.files.reading.tables.cells.grid import Uncalculated
from gpufvrp.files.reading.tables.cells.number_formats import as_shown
from gpufvrp.files.reading.tables.cells.sheet import Marks, Numbered, Sheet

_MARKED = re.compile(rb"mergeCell|[<:]f[ >/]|hidden=")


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


def _read(page: Any, scripted: bool) -> tuple[Numbered, Marks]:
    page.reset_dimensions()  # the stated size may be wrong, or huge
    return enumerate(_values(page), 1), _marks(page, scripted)


def _values(page: Any) -> Iterator[list[Any]]:
    from_1904 = page.parent.epoch.year == 1904

    def value(cell: Any) -> Any:
        if isinstance(cell.value, str):
            return unescape(cell.value)
        return None if cell.value is None else as_shown(cell.value, cell.number_format, from_1904)

    return ([*map(value, row)] for row in page.iter_rows())


def _marks(page: Any, zeros_are_unset: bool) -> Marks:

    with page._get_source() as source:
        text = source.read()
    marks, number = Marks(), 0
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
