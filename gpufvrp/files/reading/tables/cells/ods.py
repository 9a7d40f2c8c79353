"""OpenDocument spreadsheets, through odfdo."""

import datetime as dt
import io
import re
from decimal import Decimal
from functools import partial
from typing import Any

from odfdo import Document

from gpufvrp.files.reading.tables.cells.grid import require_few_cells
from gpufvrp.files.reading.tables.cells.number_formats import displayed, without_days
from gpufvrp.files.reading.tables.cells.sheet import WIDEST, Marks, Numbered, Sheet, require_short
from gpufvrp.notation.workbook_values import Uncalculated
from gpufvrp.problem.errors import InputError
from gpufvrp.problem.validation import limits

_HIDDEN = ("collapse", "filter")


def sheets(data: bytes) -> list[Sheet]:
    document = Document(io.BytesIO(data))
    if "spreadsheet" not in document.mimetype:
        raise InputError("this OpenDocument file is no spreadsheet")
    return [
        Sheet(str(page.name), document.get_table_displayed(index), partial(_read, page))
        for index, page in enumerate(document.body.tables)
    ]


def _read(page: Any, marks: Marks) -> Numbered:
    """A sheet ends in a million repeats of an empty row, so only filled ones are unfolded."""
    number, column, cells, spaces = 1, 0, 0, 0
    for layout in page.get_elements("descendant::table:table-column"):
        first, column = column, min(column + (layout.repeated or 1), WIDEST)
        if layout.get_attribute("table:visibility") in _HIDDEN:
            marks.hidden_columns.update(range(first, column))
    for row in page.get_elements("descendant::table:table-row"):
        values, column = dict[int, Any](), 0
        for cell in row.children:
            # A run of spaces is stored as its length.
            run = sum(abs(int(count)) for count in cell.xpath("descendant::text:s/@text:c"))
            require_short(run, number)
            if (spaces := spaces + run) > limits.UNPACKED_BYTES:
                raise InputError(f"the sheet unpacks to over {limits.UNPACKED_BYTES >> 20} MiB")
            repeats = cell.repeated or 1
            if (value := _value(cell)) is not None and column + repeats <= WIDEST:
                values |= dict.fromkeys(range(column, column + repeats), value)
            if (height := int(cell.get_attribute("table:number-rows-spanned") or 1)) > 1:
                marks.merged.setdefault(number, {})[column] = number + height - 1
            column += repeats
        following = number + (row.repeated or 1)
        require_few_cells(cells := cells + len(values) * (following - number), 0)
        for repeat in range(number, following) if values else ():
            if row.get_attribute("table:visibility") in _HIDDEN:
                marks.hidden_rows.add(repeat)
            yield repeat, values
        number = following


def _value(cell: Any) -> Any:
    text = "\n".join(paragraph.inner_text for paragraph in cell.get_elements("text:p")).strip()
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
