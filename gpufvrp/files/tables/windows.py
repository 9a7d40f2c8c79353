"""The time windows of an order list."""

import math
import re
from contextlib import AbstractContextManager
from typing import Any

from gpufvrp.files.tables import headings
from gpufvrp.files.tables.grid import Row, cell_text
from gpufvrp.files.tables.numbers import NumberReader, readings
from gpufvrp.files.tables.table import Table
from gpufvrp.files.tables.times import Bare, TimeReader, clock_minutes, stamp
from gpufvrp.problem import checks
from gpufvrp.problem.clock import show_time
from gpufvrp.problem.errors import InputError, located

_PARTS = ("earliest", "preferred", "latest")
_DASH = re.compile(r"[-\u2013\u2014]| to | bis ")


def read_windows(
    table: Table,
    nodes: list[Row],
    numbers: dict[str, NumberReader],
    abstract: bool,
    depot_hours: list[str] | None,
) -> tuple[list[list[float] | None], bool]:
    """Each node's window, and whether the times are on a clock."""

    def place(node: int, role: str) -> AbstractContextManager[None]:
        return table.at(nodes[node], role) if role else located("instance.depot_hours")

    entries = [(node, *entry) for node, row in enumerate(nodes) for entry in _cells(table, row)]
    if depot_hours is not None:
        entries = [entry for entry in entries if entry[0] > 0]
        entries += [
            (0, "", part, cell) for part, cell in zip(_PARTS[::2], depot_hours, strict=True)
        ]
    times = []
    for node, role, _, cell in entries:
        with place(node, role):
            unit = headings.unit(table.heading(role)) if role else ""
            times.append(
                _time(cell, numbers.get(role, NumberReader(set(), set(), ",", None)), unit)
            )
    reader = TimeReader(times, abstract)
    found: list[dict[str, float]] = [{} for _ in nodes]
    for (node, role, part, _), time in zip(entries, times, strict=True):
        with place(node, role):
            found[node][part] = checks.number(reader(time), part)
    windows = []
    for node, parts in enumerate(found):
        with located(
            "instance.depot_hours" if depot_hours and not node else table.grid.place(nodes[node])
        ):
            windows.append(_window(parts, reader.clock))
    return windows, reader.clock


def _cells(table: Table, row: Row) -> list[tuple[str, str, Any]]:
    """(The column's role, the part of the window, the cell) for each time in the row."""
    cells = [(part, part, table.cell(row, part)) for part in _PARTS]
    span = cell_text(table.cell(row, "window"))
    if span and cells[0][2] == cells[2][2] == "":
        ends = [end.strip() for end in _DASH.split(span)]
        if len(ends) != 2:
            with table.at(row, "window"):
                raise InputError(f"expected a window like 9:00-11:30, not {checks.shown(span)}")
        cells += [("window", "earliest", ends[0]), ("window", "latest", ends[1])]
    return [entry for entry in cells if entry[2] != ""]


def _time(cell: Any, number: NumberReader, unit: str) -> Any:
    if (moment := stamp(cell)) is not None:
        return moment
    if (minutes := clock_minutes(cell)) is not None:
        return minutes
    if not readings(cell):
        raise InputError(
            f"{checks.shown(cell)} is no time; write it like 9:16, 2:30 PM or 2026-03-02T09:16, "
            "or leave the cell empty"
        )
    return Bare(number(cell), unit)


def _window(parts: dict[str, float], clock: bool) -> list[float] | None:
    if not parts:
        return None
    if "preferred" in parts and len(parts) < 3:
        raise InputError("a preferred time needs both an earliest and a latest time")
    parts = {"earliest": 0, "latest": math.inf} | parts
    window = [parts[part] for part in _PARTS if part in parts]
    if window != sorted(window):
        shown = ", ".join(
            f"{part} {show_time(parts[part], clock)}" for part in _PARTS if part in parts
        )
        hint = "; write 25:00 for 1:00 the next day" if clock else ""
        raise InputError(f"the window is out of order ({shown}){hint}")
    return window
