"""The time windows in a table's rows."""

import math
from collections.abc import Callable, Iterator, Sequence
from contextlib import AbstractContextManager
from dataclasses import dataclass
from functools import cache, partial
from itertools import groupby, islice, pairwise
from typing import Any, NamedTuple

from gpufvrp.files.reading.tables.cells.grid import Row
from gpufvrp.files.reading.tables.columns.headings import FURTHER_HOURS
from gpufvrp.files.reading.tables.columns.table import Table
from gpufvrp.files.reading.tables.columns.timescale import TimeScale, Written
from gpufvrp.files.reading.tables.order_list.entries import Entry
from gpufvrp.files.reading.tables.order_list.shifts import (
    Hours,
    after_noon_if_meant,
    in_order,
    place_in_shift,
    widest,
)
from gpufvrp.notation.clocks import (
    Clock,
    Plain,
    Span,
    Time,
    in_hours,
    read_span,
    read_time,
    several_spans,
    split_break,
)
from gpufvrp.notation.numbers import NumberReader, split_unit
from gpufvrp.notation.units import MINUTES_IN
from gpufvrp.problem.errors import InputError, located
from gpufvrp.problem.validation import checks
from gpufvrp.problem.wording.clock import show_time
from gpufvrp.settings.overrides import Overrides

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
class ListedTimes:
    windows: list[Any]  # of the depots, then the customers
    shifts: list[list[float] | None]
    releases: list[float | None]
    actual_times: list[float | None]
    break_windows: list[list[float] | None]  # by vehicle
    scale: TimeScale
    doubts: list[str]


def read_windows(
    depots: Sequence[Entry],
    customers: Sequence[Entry],
    vehicles: Sequence[Entry],
    abstract: bool,
    overrides: Overrides,
) -> ListedTimes:
    several = list(map(_each_window, customers))
    further = [(index, entry) for index, entries in enumerate(several) for entry in entries[1:]]
    groups = [
        depots,
        vehicles,
        [entries[0] for entries in several],
        *([_as_window(e, earliest=role) for e in customers] for role in ("release", "actual_time")),
        list(map(_break_window, vehicles)),
        [entry for _, entry in further],
    ]
    entries = [entry for group in groups for entry in group]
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
    for node, of_node in enumerate(hours):
        if node == bases:
            working = widest(hours[: len(depots)]) or widest(hours[:bases]) or working
        with located(of_node.place):
            in_order(of_node, working if node >= bases else None, scale.clock, overrides.clock)
    # Each of a stop's further windows, after the one before it.
    earlier = dict(enumerate(hours[bases : bases + len(customers)]))
    for (index, _), of_node in zip(further, hours[len(hours) - len(further) :], strict=True):
        after_noon_if_meant(of_node, earlier[index], scale.clock)
        earlier[index] = of_node
    moved = hours[len(depots) if widest(hours[: len(depots)]) else bases :]
    doubts = list(place_in_shift(working, moved, overrides.clock)) if scale.clock else []
    windows = (_window(opening.parts) for opening in hours)
    opening, shifts, firsts, releases, actuals, breaks, others = (
        list(islice(windows, len(group))) for group in groups
    )
    visits: list[Any] = list(firsts)
    for index, rows in groupby(zip(further, others, strict=True), lambda pair: pair[0][0]):
        given = sorted(filter(None, [firsts[index], *(window for _, window in rows)]))
        with located(customers[index].place()):
            visits[index] = _apart(given, scale.clock)
    begin = ([times[0] if times else None for times in group] for group in (releases, actuals))
    return ListedTimes([*opening, *visits], shifts, next(begin), next(begin), breaks, scale, doubts)


def _apart(windows: list[list[float]], clock: bool) -> Any:
    if len(windows) < 2:
        return windows[0] if windows else None
    if any(len(window) > 2 for window in windows):
        raise InputError("a stop with several windows can have no preferred time")
    for first, second in pairwise(windows):
        if second[0] < first[1]:
            ends = [show_time(t, clock) if t < math.inf else "any time" for t in (*first, *second)]
            raise InputError("the windows {} to {} and {} to {} overlap".format(*ends))
    return windows


def _as_window(entry: Entry, **roles: str) -> Entry:
    """Other times are read like a window. `roles` names the column that stands for each part."""
    if not entry.has(*roles.values()):
        return Entry()
    table, row = entry.source(*roles.values())
    columns = {part: table.columns[role] for part, role in roles.items() if role in table.columns}
    return Entry(((table.with_columns(**columns), row),))


def _with_cell(entry: Entry, role: str, cell: Any) -> Entry:
    table, row = entry.source(role)
    cells = list(row.cells)
    cells[table.columns[role]] = cell
    return Entry(((table, row._replace(cells=cells)),))


def _each_window(entry: Entry) -> list[Entry]:
    """One for each span in its cell, and for each further pair of columns."""
    found = [entry]
    if entry.has("window"):
        table, row = entry.source("window")
        with table.at(row, "window"):
            spans = several_spans(table.raw(row, "window"))
        found = [_with_cell(entry, "window", span) for span in spans] if spans[1:] else found
    if entry.has(*FURTHER_HOURS):
        for number in (2, 3):
            roles = {part: f"{part}_{number}" for part in ("earliest", "latest", "window")}
            found += [_as_window(entry, **roles)] * entry.has(*roles.values())
    return found


def _break_window(entry: Entry) -> Entry:
    roles = {part: f"break_{part}" for part in ("earliest", "latest", "window")}
    if entry.has("break_duration") and not entry.has(*roles.values()):
        table, row = entry.source("break_duration")
        if span := split_break(table.raw(row, "break_duration"))[1]:
            return _as_window(_with_cell(entry, "break_duration", span), window="break_duration")
    return _as_window(entry, **roles)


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
            f"expected a window like 9:00-11:30, or several, not {checks.shown(cell)}; "
            "instance.columns.window=none leaves the column out"
        )
    texts = [str(end.cell) for end in span if isinstance(end, Plain)]
    # Nobody gives a window as 9 to 11 minutes past midnight.
    hourly = all(text.isdecimal() and len(text) < 3 and int(text) <= 24 for text in texts)
    dotted = all(text[-3:] in (".00", ".15", ".30", ".45") and len(text) < 6 for text in texts)
    if unit == "hhmm" or (not (unit or abstract) and (hourly or dotted)):
        return in_hours(span)
    return span
