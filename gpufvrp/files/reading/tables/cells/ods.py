"""OpenDocument spreadsheets, through odfdo."""

import datetime as dt
import io
import re
from collections.abc import Iterator
from decimal import Decimal
from functools import partial
from typing import Any

from odfdo import Document

from gpufvrp.files.reading.tables.cells.grid import Uncalculated
from gpufvrp.files.reading.tables.cells.number_formats import displayed, without_days
from gpufvrp.files.reading.tables.cells.sheet import Marks, Numbered, Sheet
from gpufvrp.problem.errors import InputError

_WIDEST = 2**14  # columns


def sheets(data: bytes) -> list[Sheet]:
    document = Document(io.BytesIO(data))
    if "spreadsheet" not in document.mimetype:
        raise InputError("this OpenDocument file is no spreadsheet")
    return [
        Sheet(str(page.name), document.get_table_displayed(index), partial(_read, page))
        for index, page in enumerate(document.body.tables)
    ]


def _read(page: Any) -> tuple[Numbered, Marks]:
    marks = Marks()
    return _rows(page, marks), marks


def _rows(page: Any, marks: Marks) -> Iterator[tuple[int, list[Any]]]:
    """A sheet ends in a million repeats of an empty row, so only filled ones are unfolded."""
    number = 1
    for row in page.get_elements("descendant::table:table-row"):
        values, column = list[Any](), 0
        for cell in row.children:
            repeats = cell.repeated or 1
            if (value := _value(cell)) is not None and column + repeats <= _WIDEST:
                values += [None] * (column - len(values)) + [value] * repeats
            if (height := int(cell.get_attribute("table:number-rows-spanned") or 1)) > 1:
                marks.merged.setdefault(number, {})[column] = number + height - 1
            column += repeats
        following = number + (row.repeated or 1)
        for repeat in range(number, following) if values else ():
            if row.get_attribute("table:visibility") in ("collapse", "filter"):
                marks.hidden.add(repeat)
            yield repeat, values
        number = following


def _value(cell: Any) -> Any:
    text = "\n".join(paragraph.inner_text for paragraph in cell.get_elements("text:p"))
    if cell.type in (None, "string"):
        uncalculated = cell.formula and cell.type is None and not cell.children
        return Uncalculated(cell.formula.removeprefix("of:")) if uncalculated else text or None
    value = cell.value
    if isinstance(value, bool):
        return value
    if isinstance(value, Decimal | int | float):
        return displayed(int(value) if value == int(value) else float(value), text)
    if isinstance(value, dt.timedelta) and value >= dt.timedelta():
        hours = re.match(r"(\d+):", text)
        return value if hours and int(hours[1]) >= 24 else without_days(value)
    return dt.datetime.combine(value, dt.time()) if type(value) is dt.date else value
