"""A table of rush hours: from when, perhaps until when, and how many times as long travel takes."""

import re
from collections.abc import Iterator

from gpufvrp.files.reading.draft import Draft
from gpufvrp.files.reading.tables.cells.grid import Row, cell_text
from gpufvrp.files.reading.tables.cells.sources import Sources
from gpufvrp.files.reading.tables.columns.claims import Wanted
from gpufvrp.files.reading.tables.columns.layout import find_table
from gpufvrp.files.reading.tables.columns.table import Table
from gpufvrp.files.reading.tables.order_list.entries import Entry
from gpufvrp.files.reading.tables.order_list.windows import read_windows
from gpufvrp.notation.vocabulary import mentions
from gpufvrp.problem.errors import InputError, located, warn
from gpufvrp.problem.validation import limits
from gpufvrp.settings.overrides import Overrides

_MOST_PLAIN_FACTOR = 10

WANTED = Wanted(
    "traffic",
    ("earliest", "latest", "window", "factor"),
    lambda found: (
        "factor"
        if "factor" not in found
        else None
        if {"earliest", "window"} & found
        else "earliest"
    ),
    limits.TRAFFIC_CHANGES,
    strict=False,
    kind="traffic",
)


def attach(draft: Draft, sources: Sources, overrides: Overrides) -> None:
    if not isinstance(overrides.traffic, str):
        draft.arguments |= {} if overrides.traffic is None else {"traffic": overrides.traffic}
        return
    source = sources.open(overrides.traffic)
    of_table = Overrides(clock=overrides.clock, decimal=overrides.decimal, units=overrides.units)
    with located(source.file or sources.path):
        table = find_table(source.grids, WANTED, of_table, source.file)
    rows = [Entry(((table, row),)) for row in table.rows]
    if not rows:
        raise InputError(f"{source.name}: the table lists no rush hours")
    times = read_windows([], rows, [], not draft.arguments.get("clock"), of_table)
    if times.scale.clock and not draft.arguments.get("clock"):
        warn(f"{source.name}: the instance has no clock times, so its times are taken as minutes")
    draft.arguments["traffic"] = list(_changes(table, times.windows))
    draft.tables.append(table)


def _changes(table: Table, windows: list[list[float] | None]) -> Iterator[list[float]]:
    for row, window in zip(table.rows, windows, strict=True):
        if not window or not isinstance(window[0], float | int):
            raise InputError(f"{table.place(row)}: a rush hour needs one start")
    periods = sorted(zip(filter(None, windows), table.rows, strict=True), key=lambda pair: pair[0])
    starts = [window[0] for window, _ in periods]
    for ((start, end), row), following in zip(periods, [*starts[1:], float("inf")], strict=True):
        if following < end < float("inf") or following == start:
            raise InputError(f"{table.place(row)}: this rush hour overlaps the next")
        if start < end:
            yield [start, _factor(table, row)]
            yield from [[end, 1.0]] * (end < following)


def _factor(table: Table, row: Row) -> float:
    """`1.6`, `x1.6`, `160%` and `+60%` all say the same."""
    text = cell_text(table.cell(row, "factor"))
    heading = table.heading("factor")
    with table.at(row, "factor"):
        value = table.reader("factor")(re.sub(r"^[+x\u00d7]\s*|\s*[%x\u00d7]$", "", text))
        if "%" in text or "%" in heading:
            more = text.startswith("+") or mentions(heading, "extra")
            if not more and value < 100:
                raise InputError(
                    f"write {value:g}% longer as +{value:g}%, or as a factor such as 1.6"
                )
            return value / 100 + more
        if not 0 < value <= _MOST_PLAIN_FACTOR:
            raise InputError(
                f"expected how many times as long travel takes, such as 1.6, not {text!r}"
            )
    return value
