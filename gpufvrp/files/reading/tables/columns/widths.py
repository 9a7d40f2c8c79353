"""Rows with more cells than there are headings."""

import re

from gpufvrp.files.reading.tables.cells.grid import Grid, Row
from gpufvrp.problem.errors import InputError


def of_one_width(grid: Grid, header: Row, rows: list[Row], decimal: str | None) -> list[Row]:
    """A cell too many moves the others under the wrong headings, even if the last is empty."""
    full = {row.width for row in rows if row.width >= header.width and len(row.filled) > 1}
    # Some programs end every row but the first with a separator.
    width = min(full) if len(full) == 1 and len(rows) > 1 else header.width
    mended = []
    for row in rows:
        if len(row.cells) > header.width or (row.width > width and len(row.filled) > 1):
            joined = _rejoined(row, width, decimal) if decimal and grid.separator == "," else None
            if joined is None:
                number = ", or set instance.decimal if it is a number" * (grid.separator == ",")
                raise InputError(
                    f"{grid.place(row)}: {row.width} cells under {header.width} headings; text or "
                    f"a number with {grid.separator!r} in it must be in quotation marks"
                    + ("" if decimal else number)
                )
            row = joined
        mended.append(row)
    return mended


def _rejoined(row: Row, width: int, decimal: str) -> Row | None:
    """The row with an unquoted `1,200` or `32,5` in one cell, if there is just one way to."""
    cells = row.cells
    split = r"-?[1-9]\d{0,2},\d{3}(\.\d+)?" if decimal == "point" else r"-?\d+,\d+"
    ways = [k for k in range(len(cells) - 1) if re.fullmatch(split, f"{cells[k]},{cells[k + 1]}")]
    if not ways and len(cells) <= width:
        return row
    if len(ways) != 1 or row.width != width + 1:
        return None
    k = ways[0]
    return row._replace(cells=[*cells[:k], f"{cells[k]},{cells[k + 1]}", *cells[k + 2 :]])
