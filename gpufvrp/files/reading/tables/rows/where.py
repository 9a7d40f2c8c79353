"""`instance.where`: which rows of an order list are today's."""

from collections import Counter
from collections.abc import Callable, Sequence
from typing import Any

from gpufvrp.files.reading.labels import Labels
from gpufvrp.files.reading.tables.cells.flags import flag
from gpufvrp.files.reading.tables.cells.grid import cell_text, is_blank
from gpufvrp.files.reading.tables.columns.headings import columns_named
from gpufvrp.files.reading.tables.columns.missing import headings_of
from gpufvrp.files.reading.tables.columns.table import Table
from gpufvrp.files.reading.tables.order_list.depot_row import depot_rows
from gpufvrp.files.reading.tables.order_list.entries import Entry
from gpufvrp.files.reading.tables.order_list.listing import Listing
from gpufvrp.notation.stamps import dates_of
from gpufvrp.problem.errors import InputError
from gpufvrp.problem.validation import checks
from gpufvrp.settings.overrides import Overrides

_MOST_NAMED = 8


def keep_where(listing: Listing, overrides: Overrides) -> None:
    """Apply `instance.where`. Depots stay, unless the value picks some of them."""
    for heading, values in (overrides.where or {}).items():
        table, column = _column(listing.tables, heading)
        cells = [_cell(entry, table, column) for entry in listing.entries]
        fits = _fitting(values)
        verdicts = {cell: fits(cell) for cell in set(cells)}
        depots = set(map(id, depot_rows(listing.entries, listing.axes, overrides)))
        rows = list(zip(listing.entries, cells, strict=True))
        picks_depots = any(verdicts[c] and c != "" for entry, c in rows if id(entry) in depots)
        kept = [verdicts[c] or (id(e) in depots and not picks_depots) for e, c in rows]
        dropped = Counter(cell_text(c) for c, stays in zip(cells, kept, strict=True) if not stays)
        named = ", ".join(f"{checks.shown(v)} ({n})" for v, n in dropped.most_common(_MOST_NAMED))
        if not any(verdicts[cell] and id(entry) not in depots for entry, cell in rows):
            raise InputError(
                f"no order has {' or '.join(map(repr, values))} under {table.title(column)!r}, "
                f"only {named}; a list of values is written like [Open,New]"
            )
        table.use(column, "a filter of the rows")
        listing.entries = [entry for (entry, _), stays in zip(rows, kept, strict=True) if stays]
        why = f"by {table.title(column)!r}: {named}" if table.shown([column]) else "by a filter"
        gone = [entry.rows[0][1] for (entry, _), stays in zip(rows, kept, strict=True) if not stays]
        listing.tables[0].leave_out(gone, why)


def _column(tables: Sequence[Table], heading: str) -> tuple[Table, int]:
    for table in tables:
        if found := columns_named(table.titles, heading):
            return table, found[0]
    raise InputError(f"instance.where names {heading!r}, but {headings_of(tables[0].header)}")


def _cell(entry: Entry, table: Table, column: int) -> Any:
    row = entry.row_in(table)
    return row.at(column) if row else ""


def _fitting(values: list[str]) -> Callable[[Any], bool]:
    """Values match as ids do. A date or a yes matches in any spelling."""
    labels = Labels(values)
    answers = {flag(value) for value in values if not value.isdecimal()} - {None}
    days = {day for value in values for day in dates_of(value) or () if day}

    def fits(cell: Any) -> bool:
        if labels.every(cell_text(cell)) or (is_blank(cell) and "" in values):
            return True
        dates = dates_of(cell)
        return flag(cell) in answers or bool(dates and not days.isdisjoint(dates))

    return fits
