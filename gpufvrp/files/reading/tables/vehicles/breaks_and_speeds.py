"""A vehicle's break and its speed, from its row of a table."""

import math
from collections.abc import Iterator
from dataclasses import replace
from typing import Any

from gpufvrp.files.overrides import Overrides
from gpufvrp.files.reading.draft import Draft
from gpufvrp.files.reading.tables.cells.clocks import split_break
from gpufvrp.files.reading.tables.cells.flags import flag
from gpufvrp.files.reading.tables.cells.grid import Row
from gpufvrp.files.reading.tables.cells.numbers import readings
from gpufvrp.files.reading.tables.cells.units import KM_IN
from gpufvrp.files.reading.tables.cells.vocabulary import plain
from gpufvrp.files.reading.tables.columns.durations import Durations
from gpufvrp.files.reading.tables.columns.table import Table
from gpufvrp.files.reading.tables.order_list.windows import Timetable
from gpufvrp.problem.errors import InputError, located

DEFAULT_SPEED = 40.0  # km/h
_LONGEST_BREAK = 90  # minutes; a longer span is a window, and no break
_USUAL_LATEST = 360  # minutes after the departure
_MOST_HOURS = 24
_MOST_FACTOR = 3  # a column of speeds up to this holds factors


def breaks(table: Table, times: Timetable, draft: Draft) -> Iterator[list[dict[str, Any]]]:
    """By row."""
    lengths = replace(table, rows=[_without_span(table, row) for row in table.rows])
    duration = Durations(lengths, "break_duration", None, times.scale, "max_duration")
    within = Durations(table, "break_after", None, times.scale, "max_duration")
    for column, most in ((duration, 2), (within, _MOST_HOURS)):
        if times.scale.clock and not column.unit and 0 < max(column.plain, default=0) <= most:
            column.unit = "h"
            draft.notes.append(f"{table.heading(column.role)!r} is taken to be in hours")
    unplaced = []
    for row, window in zip(lengths.rows, times.break_windows, strict=True):
        none = (
            lengths.has(row, "break_duration") and flag(lengths.raw(row, "break_duration")) is False
        )
        length, latest = 0.0 if none else duration(row), within(row)
        with located(table.place(row)):
            own = None if none else _break(length, window, latest)
        if own and not (window or latest):
            unplaced.append(row)
        yield [own] if own else []
    if unplaced:
        draft.doubts.append(
            f"{table.place(unplaced[0])}: the break has no time of day, so it begins 3 to 6 hours "
            "after the departure; columns 'Break from' and 'Break until' set that"
        )


def _without_span(table: Table, row: Row) -> Row:
    if not table.has(row, "break_duration"):
        return row
    cells, column = list(row.cells), table.columns["break_duration"]
    cells[column] = split_break(cells[column])[0]
    return row._replace(cells=cells)


def _break(length: float, window: list[float] | None, latest: float) -> dict[str, Any] | None:
    if window is None:
        latest = latest or _USUAL_LATEST
        own = {"duration": length, "window": [latest / 2, latest], "from_departure": True}
        return own if length else None
    opens, closes = window
    if math.isinf(closes):
        closes = opens  # a break at a set time
    if not length and not 0 < closes - opens <= _LONGEST_BREAK:
        raise InputError(
            "the break has a window, but no length; add a column such as 'Break (min)'"
        )
    return {"duration": length or closes - opens, "window": [opens, closes if length else opens]}


def speed_factors(table: Table, draft: Draft, overrides: Overrides) -> list[float | None]:
    """By row."""
    role = "speed_factor" if "speed_factor" in table.columns else "speed"
    if role not in table.columns:
        return [None] * len(table.rows)
    speeds = [_speed(table, row, role) if table.has(row, role) else None for row in table.rows]
    fastest = max(filter(None, speeds), default=1)
    if role == "speed_factor" or fastest <= _MOST_FACTOR:
        return speeds
    usual = overrides.speed or (DEFAULT_SPEED if draft.arguments["clock"] else 1)
    if overrides.travel_times or overrides.roads:
        usual = fastest
        draft.doubts.append(
            f"the travel times are taken for those of the fastest vehicle under "
            f"{table.heading(role)!r}, and the others take longer in proportion"
        )
    return [speed and speed / usual for speed in speeds]


def _speed(table: Table, row: Row, role: str) -> float:
    text, heading = str(table.cell(row, role)).strip(), plain(table.heading(role))
    bare = text.rstrip("%kmph/KMPH ")
    with table.at(row, role):
        if not readings(bare) or not (value := table.reader(role)(bare)) > 0:
            raise InputError(f"expected a speed above 0, not {text[:40]!r}")
    in_miles = "mph" in heading or text.lower().endswith("mph")
    return value * (KM_IN["mi"] if in_miles else 0.01 if text.endswith("%") else 1)
