"""Excel's older .xls workbooks, through xlrd."""

import io
from functools import partial
from typing import Any

import xlrd
from openpyxl.styles.numbers import is_timedelta_format
from openpyxl.utils.datetime import MAC_EPOCH, WINDOWS_EPOCH, from_excel

from gpufvrp.files.reading.tables.cells.number_formats import as_shown
from gpufvrp.files.reading.tables.cells.sheet import Marks, Numbered, Sheet


def sheets(data: bytes) -> list[Sheet]:
    book = xlrd.open_workbook(
        file_contents=data, formatting_info=True, ragged_rows=True, logfile=io.StringIO()
    )
    return [Sheet(page.name, not page.visibility, partial(_read, page)) for page in book.sheets()]


def _read(page: Any, marks: Marks) -> Numbered:
    marks.hidden_rows.update(k + 1 for k, row in page.rowinfo_map.items() if row.hidden)
    marks.hidden_columns.update(k for k, c in page.colinfo_map.items() if c.hidden or not c.width)
    for top, below, left, _ in page.merged_cells:
        marks.merged.setdefault(top + 1, {})[left] = below
    for number, row in enumerate(page.get_rows(), 1):
        yield number, {column: _value(page.book, cell) for column, cell in enumerate(row)}


def _value(book: Any, cell: Any) -> Any:
    if cell.ctype == xlrd.XL_CELL_BOOLEAN:
        return bool(cell.value)
    if cell.ctype == xlrd.XL_CELL_ERROR:
        return xlrd.error_text_from_code[cell.value]
    if cell.ctype not in (xlrd.XL_CELL_NUMBER, xlrd.XL_CELL_DATE):
        return cell.value or None
    value, layout = cell.value, book.format_map[book.xf_list[cell.xf_index].format_key].format_str
    if cell.ctype == xlrd.XL_CELL_DATE:
        epoch = MAC_EPOCH if book.datemode else WINDOWS_EPOCH
        value = from_excel(value, epoch, timedelta=is_timedelta_format(layout))
    elif value.is_integer():
        value = int(value)
    return as_shown(value, layout, bool(book.datemode))
