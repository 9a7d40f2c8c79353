"""Order lists: a row for each customer."""

import re
from dataclasses import replace
from typing import Any

from gpufvrp.files.draft import Draft
from gpufvrp.files.overrides import Overrides
from gpufvrp.files.tables import headings
from gpufvrp.files.tables.grid import Grid, Row, cell_text
from gpufvrp.files.tables.numbers import NumberReader, proven_marks, readings
from gpufvrp.files.tables.table import Table, find_table
from gpufvrp.files.tables.times import MINUTES_IN, clock_minutes
from gpufvrp.files.tables.windows import read_windows
from gpufvrp.problem import checks, limits
from gpufvrp.problem.errors import InputError, located

DEFAULT_SPEED = 40.0  # km/h
_DEMANDS = ("demand_low", "demand", "demand_high")
_TIMES = ("earliest", "preferred", "latest", "window", "service")
_ROLES = ("id", "lat", "lon", "x", "y", *_DEMANDS, *_TIMES)
_NO_UNITS = {"", "min", "max", "low", "high", "likely"}  # as in "demand (min)"
_TOTAL = re.compile(r"(grand ?)?(totals?|sum|summe|gesamt)\b.*", re.IGNORECASE)


def parse(grids: list[Grid], overrides: Overrides) -> Draft:
    table = find_table(
        grids, _ROLES, overrides, lambda found: _missing(found, overrides), limits.CUSTOMERS + 100
    )
    axes = next(
        (pair for pair in (("lat", "lon"), ("x", "y")) if set(pair) <= set(table.columns)), ()
    )
    unused = {"lat", "lon", "x", "y"} - set(axes)
    table = replace(table, columns={r: k for r, k in table.columns.items() if r not in unused})
    notes = table.describe()
    rows = _without_remarks(table, axes, notes)
    depot, depot_row = _find_depot(table, rows, overrides)
    customers = [row for row in rows if row is not depot]
    if not customers:
        raise InputError("the table lists no customers")
    nodes = [depot or Row(0, []), *customers]
    numbers = _number_readers(table, rows, overrides)

    def number(row: Row, role: str, least: float = 0, most: float = checks.LARGEST) -> float:
        with table.at(row, role):
            return checks.number(numbers[role](table.cell(row, role)), role, least, most)

    def place(row: Row) -> list[float]:
        if row is nodes[0] and overrides.depot is not None:
            return overrides.depot
        bounds = {"lat": 90, "lon": 180, "x": checks.LARGEST, "y": checks.LARGEST}
        return [number(row, axis, -bounds[axis], bounds[axis]) for axis in axes]

    _check_units(table)
    if depot and any(table.cell(depot, r) != "" and number(depot, r) for r in _DEMANDS):
        raise InputError(f"{table.grid.place(depot)}: the depot's demand must be 0 or empty")
    windows, clock = read_windows(table, nodes, numbers, "lat" not in axes, overrides.depot_hours)
    arguments = {
        "ids": [cell_text(table.cell(row, "id")) or None for row in nodes],
        "demands": [0, *(_demand(table, row, number, overrides) for row in customers)],
        "windows": windows,
        "service": [0, *(_service(table, row, number) for row in customers)],
        "clock": clock,
    }
    if axes:
        arguments["lat_lon" if "lat" in axes else "coordinates"] = [place(row) for row in nodes]
    origin = "instance.depot" if overrides.depot else table.grid.place(nodes[0])
    notes.append(f"{len(customers)} customers; the depot is from {origin}")
    if clock:
        arguments["speed"] = DEFAULT_SPEED
        notes.append("times are clock times, and service is in minutes")
        if overrides.travel_times is None:
            default = "" if overrides.speed else " (the default; set instance.speed)"
            notes.append(f"driving at {overrides.speed or DEFAULT_SPEED:g} km/h{default}")
        if windows[0] is None:
            notes.append(
                "the depot has no hours, so vehicles leave at 00:00 (set instance.depot_hours)"
            )
    if depot and table.cell(depot, "service") not in ("", "0", 0):
        notes.append("the depot's service time is not used")
    return Draft(arguments, notes, depot_row)


def _missing(found: set[str], overrides: Overrides) -> str | None:
    if "demand" not in found and overrides.history is None:
        return "demand"
    for first, second in (("demand_low", "demand_high"), ("demand_high", "demand_low")):
        if first in found and not {second, "demand"} <= found:
            return second if "demand" in found else "demand"
    if {"lat", "lon"} <= found or {"x", "y"} <= found or overrides.distances is not None:
        return None
    partners = {"lat": "lon", "lon": "lat", "x": "y", "y": "x"}
    return next((partner for axis, partner in partners.items() if axis in found), "lat")


def _without_remarks(table: Table, axes: tuple[str, ...], notes: list[str]) -> list[Row]:
    """Leave out a totals row, and lone remarks below the table. Any other row is an order."""
    rows = list(table.rows)
    while rows:
        last = rows[-1]
        filled = [cell for cell in last.cells if cell != ""]
        placed = any(readings(table.cell(last, axis)) for axis in axes)
        total = _TOTAL.fullmatch(cell_text(filled[0])) and (not placed or _sums_up(table, rows))
        remark = len(last.cells) == 1 and re.match(r"#|.*\w\W+\w+\W+\w", cell_text(filled[0])[:200])
        if not (total or remark):
            break
        notes.append(
            f"{table.grid.place(last)} is no order, and is left out: {checks.shown(filled[0])}"
        )
        rows.pop()
    return rows


def _sums_up(table: Table, rows: list[Row]) -> bool:
    """Whether the last row's demand is the sum of two or more above it, under either mark."""
    *above, last = (readings(table.cell(row, "demand")) for row in rows)
    return len(above) > 2 and any(
        abs(sum(found.get(mark, 0) for found in above) - total) <= 1e-3 * total
        for mark, total in last.items()
    )


def _find_depot(table: Table, rows: list[Row], overrides: Overrides) -> tuple[Row | None, int]:
    named = [
        index
        for index, row in enumerate(rows)
        if any(isinstance(cell, str) and cell.casefold() == "depot" for cell in _labels(table, row))
    ]
    if len(named) > 1:
        places = " and ".join(table.grid.place(rows[index]) for index in named[:2])
        raise InputError(f"{places} are both named depot; several depots are not supported")
    if named:
        return rows[named[0]], named[0]
    if overrides.depot is None:
        raise InputError("no row is named depot; name one so, or set instance.depot=[lat,lon]")
    return None, 0


def _labels(table: Table, row: Row) -> list[Any]:
    """The row's id, and any other name or type that it has."""
    others = [
        row.at(column)
        for column, heading in enumerate(map(cell_text, table.header.cells))
        if headings.names_a_row(heading)
    ]
    return [table.cell(row, "id"), *others]


def _number_readers(table: Table, rows: list[Row], overrides: Overrides) -> dict[str, NumberReader]:
    marks = {
        role: proven_marks(table.cell(row, role) for row in rows)
        for role in table.columns
        if role != "id"
    }
    everywhere = set().union(*marks.values())
    for axis in {"lat", "lon"} & set(marks):
        # No degree has thousands, so any mark here is the decimal one.
        texts = [cell for row in rows if isinstance(cell := table.cell(row, axis), str)]
        marks[axis] = marks[axis] or {mark for mark in ".," if any(mark in text for text in texts)}
    separator = table.grid.separator
    return {
        role: NumberReader(own, everywhere, separator, overrides.decimal)
        for role, own in marks.items()
    }


def _check_units(table: Table) -> None:
    named = [table.heading(role) for role in _DEMANDS if role in table.columns]
    units = {headings.unit(heading) for heading in named} - _NO_UNITS
    if len(units) > 1:
        raise InputError(f"the demand columns {', '.join(map(repr, named))} are in different units")


def _demand(table: Table, row: Row, number: Any, overrides: Overrides) -> Any:
    if overrides.history is not None and table.cell(row, "demand") == "":
        return None
    likely = number(row, "demand")
    if table.cell(row, "demand_low") == table.cell(row, "demand_high") == "":
        return likely
    corners = [number(row, "demand_low"), likely, number(row, "demand_high")]
    with located(table.grid.place(row)):
        return checks.triangle(corners, "demand")


def _service(table: Table, row: Row, number: Any) -> float:
    cell = table.cell(row, "service")
    if cell == "":
        return 0
    with table.at(row, "service"):
        minutes = clock_minutes(cell)
    if minutes is not None:
        return minutes
    unit = MINUTES_IN.get(headings.unit(table.heading("service")), 1)
    return round(number(row, "service") * unit, 9)
