"""Laying out a worksheet that is ready to print."""

import textwrap
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

from gpufvrp.report.xlsx import SheetRow, Xlsx

_WIDEST, _LINE, _TALLEST = 17, 13.5, 400


@dataclass(frozen=True)
class Field:
    heading: str
    style: str = ""  # the number format; without one the cells are aligned like text
    printed: bool = True
    width: int = _WIDEST  # in characters, beyond which its cells wrap


class Book:
    def __init__(self) -> None:
        self.file = Xlsx()

    def add(
        self,
        name: str,
        lines: Sequence[str],
        fields: Sequence[Field],
        rows: Sequence[Sequence[Any]],
        stressed: Sequence[int] = (),
    ) -> None:
        """A title and further `lines` above a table, of which some rows are `stressed`."""
        style, printed = self.file.style, sum(field.printed for field in fields)
        widths = [_width(field, [row[k] for row in rows]) for k, field in enumerate(fields)]
        widths[printed - 1] += max(70 - sum(widths[:printed]), 0)

        def height(cells: Sequence[Any]) -> float:
            texts = zip(cells[:printed], widths, strict=False)
            tallest = max([_lines(c, w - 2) for c, w in texts if isinstance(c, str)], default=1)
            return min(_LINE * tallest + 3, _TALLEST)

        title, *others = lines
        laid = [SheetRow([title], [style("", "title")], 24)]
        laid += [
            SheetRow([line], [style("", "line")], _LINE * _lines(line, sum(widths[:printed])))
            for line in others
        ]
        headings = [field.heading for field in fields]
        styles = [style(field.style and "@", "stressed") for field in fields]
        laid += [SheetRow([], [], 15), SheetRow(headings, styles, height(headings))]
        usual, bold = ([style(f.style, look) for f in fields] for look in ("cell", "stressed"))
        laid += [
            SheetRow(r, bold if k in stressed else usual, height(r)) for k, r in enumerate(rows)
        ]
        self.file.add(name, laid, widths, len(lines) + 1, printed)


def _width(field: Field, cells: Sequence[Any]) -> int:
    text = "\n".join([cell if isinstance(cell, str) else "0000" for cell in cells])
    longest = max(map(len, [*text.split("\n"), *field.heading.split()]))
    return min(longest, field.width) + 2 + (longest > 2 * field.width) * 8


def _lines(text: str, width: int) -> int:
    if len(text) <= width:
        return text.count("\n") + 1
    return sum(len(textwrap.wrap(s, width)) if len(s) > width else 1 for s in text.split("\n"))
