"""The time windows in a table's rows."""

import math
from collections.abc import Callable, Iterator, Sequence
from contextlib import AbstractContextManager
from dataclasses import dataclass
from functools import cache, partial
from typing import Any, NamedTuple

from gpufvrp.files.overrides import Overrides
from gpufvrp.files.reading.tables.cells.clocks import (
    Clock,
    Plain,
    Span,
    Time,
    in_hours,
    read_span,
    read_time,
)
from gpufvrp.files.reading.tables.cells.grid import Row
from gpufvrp.files.reading.tables.cells.numbers import NumberReader, split_unit
from gpufvrp.files.reading.tables.cells.units import MINUTES_IN
from gpufvrp.files.reading.tables.columns.table import Table
from gpufvrp.files.reading.tables.columns.timescale import TimeScale, Written
from gpufvrp.files.reading.tables.order_list.entries import Entry
from gpufvrp.files.reading.tables.order_list.shifts import Hours, in_order, place_in_shift, widest
from gpufvrp.problem.errors import InputError, located
from gpufvrp.problem.validation import checks

PARTS = ("earliest", "preferred", "latest")
_SETTING = "instance.depot_hours"


class _Found(NamedTuple):
    node: int
    part: str
    written: Written
    table: Table | None = None  # None for the setting
    row: Row = Row(0, [])
    role: str = ""

    def located(self) -> AbstractContextManager[None]:
        return self.table.at(self.row, self.role) if self.table else located(_SETTING)


@dataclass(frozen=True)
class Timetable:
    windows: list[list[float] | None]  # of the depots, then the customers
    shifts: list[list[float] | None]
    releases: list[float | None]
    scale: TimeScale
    doubts: list[str]


def read_windows(
    depots: Sequence[Entry],
    customers: Sequence[Entry],
    vehicles: Sequence[Entry],
    abstract: bool,
    overrides: Overrides,
) -> Timetable:
    released = [_as_opening(entry) if entry.has("release") else Entry() for entry in customers]
    entries = [*depots, *vehicles, *customers, *released]
    bases, hours, found = len(depots) + len(vehicles), [], list[_Found]()

    @cache
    def reader(table: Table) -> Callable[[Row], list[tuple[str, str, Written]]]:
        return table.remembering(partial(_from_row, table, abstract, overrides), *PARTS, "window")

    for node, entry in enumerate(entries):
        is_set = node < len(depots) and overrides.depot_hours
        hours.append(Hours(_SETTING if is_set else entry.place(*PARTS, "window")))
        if is_set:
            found += _from_setting(node, overrides)
        elif entry.rows:
            table, row = entry.source(*PARTS, "window")
            for part, role, written in reader(table)(row):
                found.append(_Found(node, part, written, table, row, role))
    scale = TimeScale([one.written for one in found], abstract)
    for one in found:
        with one.located():
            time = scale(one.written)
            checks.number(time.minutes, one.part)
        hours[one.node].parts[one.part] = time
        hours[one.node].dated |= scale.is_dated(one.written)
    working = Hours("")
    for node, own in enumerate(hours):
        if node == bases:
            working = widest(hours[: len(depots)]) or widest(hours[:bases]) or working
        with located(own.place):
            in_order(own, working if node >= bases else None, scale.clock, overrides.clock)
    moved = hours[len(depots) if widest(hours[: len(depots)]) else bases :]
    doubts = list(place_in_shift(working, moved, overrides.clock)) if scale.clock else []
    windows = [_window(own.parts) for own in hours]
    visits, releases = windows[bases : -len(customers)], windows[-len(customers) :]
    return Timetable(
        windows[: len(depots)] + visits,
        windows[len(depots) : bases],
        [release[0] if release else None for release in releases],
        scale,
        doubts,
    )


def _as_opening(entry: Entry) -> Entry:
    """A release is read like a window that only opens."""
    table, row = entry.source("release")
    return Entry(((table.with_columns(earliest=table.columns["release"]), row),))


def _window(parts: dict[str, Clock]) -> list[float] | None:
    minutes = {"earliest": 0, "latest": math.inf} | {k: time.minutes for k, time in parts.items()}
    return [minutes[part] for part in PARTS if part in minutes] if parts else None


def _from_setting(node: int, overrides: Overrides) -> Iterator[_Found]:
    number = NumberReader([], set(), ",", None)
    with located(_SETTING):
        for part, cell in zip(PARTS[::2], overrides.depot_hours or (), strict=False):
            yield _Found(node, part, _written(_time(cell), number, overrides.units.times or ""))


def _from_row(
    table: Table, abstract: bool, overrides: Overrides, row: Row
) -> list[tuple[str, str, Written]]:
    """Each part of the window, the role of its cell, and what is written there."""
    times: dict[str, tuple[str, Time, str]] = {}
    for role in ("window", *PARTS):
        if not table.has(row, role):
            continue
        cell, unit = table.cell(row, role), table.unit(role)
        unit = overrides.units.times or (unit if unit in (*MINUTES_IN, "hhmm") else "")
        with table.at(row, role):
            if role != "window":
                bare, own_unit = split_unit(cell)
                cell, unit = (bare, own_unit) if own_unit in ("min", "s") else (cell, unit)
                times[role] = role, _time(cell), unit
            elif not (table.has(row, "earliest") and table.has(row, "latest")):
                ends = zip(PARTS[::2], _span(cell, abstract, unit), strict=True)
                times |= {part: (role, time, unit) for part, time in ends if time}
    parts = []
    for part, (role, time, unit) in times.items():
        with table.at(row, role):
            parts.append((part, role, _written(time, table.reader(role), unit)))
    return parts


def _written(time: Time, number: NumberReader, unit: str) -> Written:
    if not isinstance(time, Plain):
        return Written(time)
    return Written(time, checks.number(number(time.cell), "the time"), unit)


def _time(cell: Any) -> Time:
    if time := read_time(cell):
        return time
    raise InputError(
        f"{checks.shown(cell)} is no time; write it like 9:16, 2:30 PM or 2026-03-02T09:16, "
        "or leave the cell empty"
    )


def _span(cell: Any, abstract: bool, unit: str) -> Span:
    span = read_span(cell)
    if span is None:
        raise InputError(
            f"expected one window like 9:00-11:30, not {checks.shown(cell)}; "
            "instance.columns.window=none leaves the column out"
        )
    texts = [str(end.cell) for end in span if isinstance(end, Plain)]
    # Nobody gives a window as 9 to 11 minutes past midnight.
    hourly = all(text.isdecimal() and len(text) < 3 and int(text) <= 24 for text in texts)
    dotted = all(text[-3:] in (".00", ".15", ".30", ".45") and len(text) < 6 for text in texts)
    if unit == "hhmm" or (not (unit or abstract) and (hourly or dotted)):
        return in_hours(span)
    return span
