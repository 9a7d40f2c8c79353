"""Keeping every column of an order list, to be handed on with the plan."""

import datetime
from collections.abc import Iterator, Sequence
from typing import Any

from gpufvrp.files.reading.tables.cells.grid import cell_text
from gpufvrp.files.reading.tables.columns.table import LABELS, Table
from gpufvrp.files.reading.tables.order_list.entries import Entry
from gpufvrp.problem.listed import Column


def carried_columns(tables: Sequence[Table], nodes: Sequence[Entry]) -> Iterator[Column]:
    """Those of the orders, then those of their places."""
    for table in tables:
        rows = [entry.row_in(table) for entry in nodes]
        read = {k for role, k in table.columns.items() if role not in LABELS or role == "is_depot"}
        for index in range(max(len(row.cells) for row in [table.header, *rows] if row)):
            cells = [_plain(row.at(index)) if row else "" for row in rows]
            if table.title(index) or any(cell != "" for cell in cells):
                heading = table.title(index) or f"column {index + 1}"
                yield Column(heading, cells, index in read)


def _plain(cell: Any) -> Any:
    if type(cell) in (str, int, float):
        return cell
    if isinstance(cell, datetime.datetime):
        return cell.isoformat(" ", "seconds").removesuffix(":00").removesuffix(" 00:00")
    if isinstance(cell, datetime.time):
        return cell.isoformat("seconds").removesuffix(":00")
    return cell_text(cell)
