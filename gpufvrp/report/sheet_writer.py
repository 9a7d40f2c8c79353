"""Laying out worksheets that are ready to print, on landscape A4."""

import io
import math
import re
import textwrap
from collections.abc import Collection, Sequence
from dataclasses import dataclass
from typing import Any

import xlsxwriter

from gpufvrp.problem.wording.printable import printable

_WIDEST, _LINE, _TALLEST = 17, 13.5, 400
_LONGEST_NAME, _A4 = 31, 9
_RULED = {"font_size": 10, "bottom": 1, "bottom_color": "#C8CED6"}
_LOOKS: dict[str, dict[str, Any]] = {
    "title": {"font_size": 15, "bold": True},
    "line": {"font_size": 10},
    "cell": _RULED,
    "stressed": _RULED | {"bold": True, "bg_color": "#E8EDF3"},
}


@dataclass(frozen=True)
class Field:
    heading: str
    style: str = ""  # the number format; without one the cells are aligned like text
    printed: bool = True
    width: int = _WIDEST  # in characters, beyond which its cells wrap


class _Workbook(xlsxwriter.Workbook):
    def _check_sheetname(self, name: str, is_chartsheet: bool = False) -> str:
        """Ours differ by their route's number, and comparing each with all others is slow."""
        return name


class Book:
    def __init__(self) -> None:
        self.buffer = io.BytesIO()
        self.file = _Workbook(self.buffer, {"in_memory": True})
        self.formats: dict[tuple[str, str], Any] = {}

    def add(
        self,
        name: str,
        lines: Sequence[str],
        fields: Sequence[Field],
        rows: Sequence[Sequence[Any]],
        stressed: Collection[int] = (),
    ) -> None:
        """A title and further `lines` above a table, of which some rows are `stressed`."""
        sheet, printed = self.file.add_worksheet(_tab_name(name)), sum(f.printed for f in fields)
        widths = [_width(field, [row[k] for row in rows]) for k, field in enumerate(fields)]
        widths[printed - 1] += max(70 - sum(widths[:printed]), 0)
        for column, width in enumerate(widths):
            sheet.set_column(column, column, width)

        for number, line in enumerate(lines):
            style = self._format("", "line" if number else "title")
            sheet.set_row(number, _LINE * _lines(line, sum(widths[:printed])) if number else 24)
            sheet.merge_range(number, 0, number, printed - 1, "", style)
            _write(sheet, number, 0, line, style)

        def lay(number: int, cells: Sequence[Any], styles: Sequence[Any]) -> None:
            texts = zip(cells[:printed], widths, strict=False)
            tallest = max([_lines(c, w - 2) for c, w in texts if isinstance(c, str)], default=1)
            sheet.set_row(number, min(_LINE * tallest + 3, _TALLEST))
            for column, (cell, style) in enumerate(zip(cells, styles, strict=True)):
                _write(sheet, number, column, cell, style)

        top, headings = len(lines) + 1, [field.heading for field in fields]
        lay(top, headings, [self._format(field.style and "@", "stressed") for field in fields])
        usual, bold = (
            [self._format(f.style, look) for f in fields] for look in ("cell", "stressed")
        )
        for index, row in enumerate(rows):
            lay(top + 1 + index, row, bold if index in stressed else usual)
        _set_up_page(sheet, top, top + len(rows), printed - 1)

    def _format(self, number_format: str, look: str) -> Any:
        if (number_format, look) not in self.formats:
            across = {"align": "right", "num_format": number_format}
            self.formats[number_format, look] = self.file.add_format(
                _LOOKS[look]
                | {"valign": "top", "text_wrap": True}
                | (across if number_format else {"align": "left", "indent": 1})
            )
        return self.formats[number_format, look]

    def finished(self) -> bytes:
        self.file.close()
        return self.buffer.getvalue()


def _write(sheet: Any, row: int, column: int, cell: Any, style: Any) -> None:
    """Text is written as such, so it is never a formula or a link."""
    if cell is None or cell == "":
        sheet.write_blank(row, column, None, style)
    elif isinstance(cell, str) or not math.isfinite(cell):
        text = printable(str(cell))
        if text.startswith("<r>") and text.endswith("</r>"):
            # In one piece, XlsxWriter would take it for its own markup.
            sheet.write_rich_string(row, column, text[:1], text[1:2], text[2:], style)
        else:
            sheet.write_string(row, column, text, style)
    else:
        sheet.write_number(row, column, cell, style)


def _set_up_page(sheet: Any, headings: int, last_row: int, last_column: int) -> None:
    sheet.set_paper(_A4)
    sheet.set_landscape()
    sheet.set_margins(0.4, 0.4, 0.5, 0.7)
    sheet.set_footer("&L&A&RPage &P")
    sheet.fit_to_pages(1, 0)
    sheet.print_area(0, 0, last_row, last_column)
    sheet.repeat_rows(headings)
    sheet.freeze_panes(headings + 1, 0)
    sheet.hide_gridlines(2)
    sheet.ignore_errors({"number_stored_as_text": "A1:XFD1048576"})


def _tab_name(name: str) -> str:
    name = re.sub(r"[\[\]:*?/\\]", " ", printable(name))
    # Excel counts in UTF-16, where an emoji is two.
    return name.encode("utf-16-le")[: 2 * _LONGEST_NAME].decode("utf-16-le", "ignore").strip("' ")


def _width(field: Field, cells: Sequence[Any]) -> int:
    text = "\n".join([cell if isinstance(cell, str) else "0000" for cell in cells])
    longest = max(map(len, [*text.split("\n"), *field.heading.split()]))
    return min(longest, field.width) + 2 + (longest > 2 * field.width) * 8


def _lines(text: str, width: int) -> int:
    if len(text) <= width:
        return text.count("\n") + 1
    return sum(len(textwrap.wrap(s, width)) if len(s) > width else 1 for s in text.split("\n"))
