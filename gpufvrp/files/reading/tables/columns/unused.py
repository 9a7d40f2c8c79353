"""Columns that are left out, although they look as if they matter."""

from collections.abc import Collection, Iterator

from gpufvrp.files.overrides import Overrides
from gpufvrp.files.reading.tables.cells.clocks import shows_span, shows_time
from gpufvrp.files.reading.tables.cells.grid import is_blank
from gpufvrp.files.reading.tables.cells.numbers import readings, split_unit
from gpufvrp.files.reading.tables.cells.stamps import dates_of
from gpufvrp.files.reading.tables.cells.units import of_heading
from gpufvrp.files.reading.tables.cells.vocabulary import mentions, plain, words
from gpufvrp.files.reading.tables.columns import headings
from gpufvrp.files.reading.tables.columns.layout import TIMES
from gpufvrp.files.reading.tables.columns.table import Table
from gpufvrp.problem import checks

_SAMPLED = 200


def unused_columns(
    table: Table, overrides: Overrides, rules: tuple[str, ...], used: Collection[int] = ()
) -> Iterator[str]:
    """`rules` are the kinds of word that speak of a rule in this table."""
    for column in (k for k in table.unused if k not in used):
        title = table.title(column)
        cells = [cell for row in table.rows if not is_blank(cell := row.at(column))]
        found = headings.meaning(title, TIMES)
        if not cells or (found and getattr(overrides.columns, found.role) is not None):
            continue
        name = f"column {title!r}" if title else f"column {column + 1}, which has no heading,"
        asked = None if overrides.fleet else headings.meaning(title, ("needs", "vehicles"))
        doubt = _doubt(title, cells, found)
        if not doubt and any(cell not in ("0", 0) for cell in cells):
            # A mere `Van` is more likely to say who went last time.
            if (
                asked
                and plain(title) not in words("vehicle")
                and not overrides.value(f"columns.{asked.role}")
            ):
                doubt = "says which vehicles may come, but needs a table of them as instance.fleet"
            elif mentions(title, *rules):
                doubt = "looks like a rule, but is not honoured"
        if doubt:
            yield f"{table.file}{': ' * bool(table.file)}{name} {doubt}"
    for end, other in (("earliest", "latest"), ("latest", "earliest")):
        paired = {other, "window"} & set(table.columns) or getattr(overrides.columns, other)
        if not paired and any(table.has(row, end) for row in table.rows):
            yield (
                f"{table.heading(end)!r} is the {end} time, but no column was found for the "
                f"{other}; set instance.columns.{other} to its heading, or to none"
            )
    if hidden := [row for row in table.rows if row.hidden]:
        yield f"{len(hidden)} hidden rows are read like the others, from {table.place(hidden[0])}"


def _doubt(title: str, cells: list[object], found: headings.Meaning | None) -> str | None:
    sample = cells[:_SAMPLED]
    timed = [cell for cell in sample if shows_time(cell) or _spans_clock(cell, title)]
    numeric = 2 * sum(bool(readings(split_unit(cell)[0])) for cell in sample) > len(sample)
    advice = "set instance.columns.earliest, .latest, .window or .service to it if it is one"
    if 3 * len(timed) >= len(sample):
        return f"holds times such as {checks.shown(str(timed[0]))}, but is not used; {advice}"
    days = {dates for cell in cells if (dates := dates_of(cell))}
    if len(days) > 1 and (
        found or mentions(title, "occasion") or headings.meaning(title, ("day",))
    ):
        if not mentions(title, "order") or mentions(title, "occasion"):
            return f"holds {len(days)} different dates, but all rows are planned for one day"
    elif found and found.rank != headings.BY_CELLS and not days:
        return f"is headed like a time, but holds {checks.shown(cells[0])} and is not used"
    elif numeric and (
        mentions(title, "time", "window", "duration") or of_heading(title) in ("min", "s", "h")
    ):
        return f"looks like a time, but is not used; {advice}"
    return None


def _spans_clock(cell: object, title: str) -> bool:
    """`9-11` may be house numbers, unless the heading speaks of time."""
    telling = any(sign in str(cell).lower() for sign in (":", "am", "pm", "h"))
    return shows_span(cell) and (telling or mentions(title, "time", "window"))
