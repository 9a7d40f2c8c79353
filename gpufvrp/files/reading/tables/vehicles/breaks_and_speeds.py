"""A vehicle's break and its speed, from its row of a table."""

import math
from collections.abc import Iterator
from dataclasses import replace
from typing import Any

from gpufvrp.files.reading.draft import Draft
from gpufvrp.files.reading.tables.cells.flags import flag
from gpufvrp.files.reading.tables.cells.grid import Row
from gpufvrp.files.reading.tables.columns.durations import Durations
from gpufvrp.files.reading.tables.columns.table import Table
from gpufvrp.files.reading.tables.order_list.windows import ListedTimes
from gpufvrp.notation.clocks import split_break
from gpufvrp.notation.numbers import readings
from gpufvrp.notation.units import KM_AN_HOUR_IN
from gpufvrp.notation.vocabulary import plain
from gpufvrp.problem.errors import InputError, located
from gpufvrp.settings.overrides import Overrides

DEFAULT_SPEED = 40.0  # km/h
_LONGEST_BREAK = 90  # minutes; a longer span is a window, and no break
_USUAL_LATEST = 360  # minutes after the departure
_MOST_HOURS = 24
_MOST_FACTOR = 3  # a column of speeds up to this holds factors
_SLOW = 20  # km/h. Fractions of up to twice this look like m/s too.
_SPEED_UNITS = {"km/h": ("kmh", "kph", "kmph"), "m/s": ("ms", "mps"), "mph": ("mph",)}


def breaks(table: Table, times: ListedTimes, draft: Draft) -> Iterator[list[dict[str, Any]]]:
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
            rest = None if none else _break(length, window, latest)
        if rest and not (window or latest):
            unplaced.append(row)
        yield [rest] if rest else []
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
        rest = {"duration": length, "window": [latest / 2, latest], "from_departure": True}
        return rest if length else None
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
    rows = [row for row in table.rows if table.has(row, role)]
    given = {row.number: _speed(table, row, role, overrides.units.speed) for row in rows}
    fastest = max((speed for speed, _ in given.values()), default=1)
    unnamed = not any(unit for _, unit in given.values())
    usual = overrides.usual_speed or (DEFAULT_SPEED if draft.arguments["clock"] else 1)
    if role == "speed_factor" or (unnamed and fastest <= _MOST_FACTOR):
        usual = 1
    elif overrides.travel_times or overrides.roads:
        usual = fastest
        draft.doubts.append(
            f"the travel times are taken for those of the fastest vehicle under "
            f"{table.heading(role)!r}, and the others take longer in proportion"
        )
    else:
        draft.knows_speed = len(rows) == len(table.rows)
        whole = all(speed.is_integer() for speed, _ in given.values())
        if unnamed and draft.arguments["clock"] and fastest < _SLOW * (1 if whole else 2):
            table.account.doubts.append(
                f"column {table.heading(role)!r} names no unit, so the fastest vehicle does "
                f"{fastest:g} km/h; set instance.units.speed=m/s, instance.units.speed=mph or "
                "instance.units.speed=km/h"
            )
    return [given[row.number][0] / usual if row.number in given else None for row in table.rows]


def _speed(table: Table, row: Row, role: str, setting: str | None) -> tuple[float, str]:
    """In km/h, and the unit that it was given in, if any is named."""
    text = str(table.cell(row, role)).strip()
    bare = text.lower().rstrip("%kmphs/ ")
    with table.at(row, role):
        if not readings(bare) or not (value := table.reader(role)(bare)) > 0:
            raise InputError(f"expected a speed above 0, not {text[:40]!r}")
    if role == "speed_factor" or text.endswith("%"):
        return value * (0.01 if text.endswith("%") else 1), ""
    said = [plain(text), plain(setting or ""), plain(table.heading(role))]
    named = (unit for text in said for unit, ends in _SPEED_UNITS.items() if text.endswith(ends))
    unit = next(named, "")
    return value * KM_AN_HOUR_IN.get(unit, 1), unit
