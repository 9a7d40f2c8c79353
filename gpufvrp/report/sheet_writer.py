"""Writing a worksheet that is ready to print, and in which text is never a formula or a link."""

import math
import re
import textwrap
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cache
from typing import Any

from gpufvrp.problem.wording.printable import printable

_WIDEST, _LINE, _TALLEST, _LONGEST_TEXT = 17, 13.5, 400, 32_767
_A4 = 9


@dataclass(frozen=True)
class Field:
    heading: str
    style: str = ""  # the number format; without one the cells are aligned like text
    printed: bool = True
    width: int = _WIDEST  # in characters, beyond which its cells wrap


class Book:
    def __init__(self, target: Any) -> None:
        import xlsxwriter

        self.workbook = xlsxwriter.Workbook(target, {"in_memory": True})
        self.format = cache(self._format)

    def _format(self, style: str, stressed: bool = False, **more: Any) -> Any:
        looks = {
            "font_size": 10,
            "valign": "top",
            "text_wrap": True,
            "bottom": 1,
            "bottom_color": "#C8CED6",
        }
        looks |= (
            {"num_format": style, "align": "right"} if style else {"align": "left", "indent": 1}
        )
        looks |= {"bold": True, "bg_color": "#E8EDF3"} if stressed else {}
        return self.workbook.add_format(looks | more)

    def add(
        self,
        name: str,
        lines: Sequence[str],
        fields: Sequence[Field],
        rows: Sequence[Sequence[Any]],
        stressed: Sequence[int] = (),
    ) -> None:
        """A title and further `lines` above a table, of which some rows are `stressed`."""
        name = re.sub(r"[\[\]:*?/\\]", " ", printable(name))
        # Excel counts in UTF-16, where an emoji is two.
        name = name.encode("utf-16-le")[: 2 * 31].decode("utf-16-le", "ignore").strip("' ")
        sheet = self.workbook.add_worksheet(name)
        widths = [_width(field, [row[k] for row in rows]) for k, field in enumerate(fields)]
        last, top = sum(field.printed for field in fields) - 1, len(lines) + 1
        widths[last] += max(70 - sum(widths[: last + 1]), 0)
        for index, line in enumerate(lines):
            looks = self.format("", bottom=0, **({} if index else {"bold": True, "font_size": 15}))
            sheet.merge_range(index, 0, index, last, "", looks)
            _put(sheet, index, 0, line, looks)
            sheet.set_row(index, _LINE * _lines(line, sum(widths[: last + 1])) if index else 24)
        for column, (field, width) in enumerate(zip(fields, widths, strict=True)):
            sheet.set_column(column, column, width)
            _put(sheet, top, column, field.heading, self.format(field.style and "@", True))
        for index, row in enumerate([[field.heading for field in fields], *rows]):
            texts = zip(row[: last + 1], widths, strict=False)
            tallest = max((_lines(c, w - 2) for c, w in texts if isinstance(c, str)), default=1)
            sheet.set_row(top + index, min(_LINE * tallest + 3, _TALLEST))
        for index, row in enumerate(rows):
            for column, (field, value) in enumerate(zip(fields, row, strict=True)):
                looks = self.format(field.style, index in stressed)
                _put(sheet, top + 1 + index, column, value, looks)
        sheet.ignore_errors({"number_stored_as_text": "A1:XFD1048576"})
        sheet.freeze_panes(top + 1, 0)
        sheet.repeat_rows(top)
        sheet.print_area(0, 0, top + len(rows), last)
        sheet.set_landscape()
        sheet.set_paper(_A4)
        sheet.fit_to_pages(1, 0)
        sheet.set_margins(0.4, 0.4, 0.5, 0.7)
        sheet.set_footer("&L&A&RPage &P")
        sheet.hide_gridlines(2)


def _put(sheet: Any, row: int, column: int, value: Any, looks: Any) -> None:
    if value is None or value == "":
        sheet.write_blank(row, column, None, looks)
    elif isinstance(value, str) or not math.isfinite(value):
        text = printable(str(value))[:_LONGEST_TEXT]
        if text.startswith("<r>") and text.endswith("</r>"):  # XlsxWriter would take it for XML
            sheet.write_rich_string(row, column, "<", "r", text[2:], looks)
        else:
            sheet.write_string(row, column, text, looks)
    else:
        sheet.write_number(row, column, value, looks)


def _width(field: Field, cells: Sequence[Any]) -> int:
    lines = (
        line for cell in cells for line in (cell if isinstance(cell, str) else "0000").split("\n")
    )
    longest = max(map(len, [*lines, *field.heading.split(), ""]))
    return min(longest, field.width) + 2 + (longest > 2 * field.width) * 8


def _lines(text: str, width: int) -> int:
    return sum(len(textwrap.wrap(s, width)) if len(s) > width else 1 for s in text.split("\n"))
