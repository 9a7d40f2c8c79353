"""A road matrix as a row for each leg: from, to, and its length or time."""

from dataclasses import replace

import numpy as np

from gpufvrp.files.reading.draft import Draft
from gpufvrp.files.reading.labels import id_key
from gpufvrp.files.reading.tables.cells.grid import Grid, Row, cell_text
from gpufvrp.files.reading.tables.columns import headings
from gpufvrp.files.reading.tables.columns.claims import Wanted
from gpufvrp.files.reading.tables.columns.contents import clock_times, holds_numbers
from gpufvrp.files.reading.tables.columns.layout import find_table
from gpufvrp.files.reading.tables.columns.table import Table, account_for
from gpufvrp.files.reading.tables.joins.matrix_labels import Matcher
from gpufvrp.files.reading.tables.matrices.matrix_table import SCALES, LegReader, Matrix
from gpufvrp.files.reading.tables.rows.totals import mentions_total
from gpufvrp.notation.numbers import readings
from gpufvrp.notation.units import of_heading
from gpufvrp.notation.vocabulary import mentions
from gpufvrp.problem.errors import InputError
from gpufvrp.problem.validation import checks, limits
from gpufvrp.problem.wording.advice import setting
from gpufvrp.settings.overrides import Overrides

_ENDS = ("origin", "destination")
_VALUES = {"distances": "distance", "travel_times": "travel_time"}


def read_pairs(
    grid: Grid, rows: list[Row], key: str, draft: Draft, overrides: Overrides
) -> dict[str, Matrix] | None:
    """None if the table has another layout. Like a router's reply, it may give times as well."""
    matcher = Matcher(draft, overrides.depot)
    table = _table(grid, rows, key, matcher, overrides)
    if table is None:
        return None
    ends = [[cell_text(table.cell(row, role)) for row in table.rows] for role in _ENDS]
    for role, texts in zip(_ENDS, ends, strict=True):
        for row, text in zip(table.rows, texts, strict=True):
            if not text and len(row.filled) > 1 and not mentions_total(str(row.filled[0])):
                with table.at(row, role):
                    raise InputError("the cell is empty")
    keys = {text: id_key(text) for text in {*ends[0], *ends[1]}}
    written = {key: text for text, key in sorted(keys.items())}
    labels = sorted(written)
    nodes = matcher.places([written[label] for label in labels])
    places, order = np.unique(nodes, return_inverse=True)
    index = {labels[place]: k for k, place in enumerate(places)}
    legs = [
        (row, index[keys[origin]], index[keys[target]])
        for row, origin, target in zip(table.rows, *ends, strict=True)
        if keys[origin] in index and keys[target] in index
    ]
    wanted = [key] if key == "travel_times" else [k for k in _VALUES if _VALUES[k] in table.columns]
    _account_for(table, wanted, overrides)
    found = {name: _values(table, legs, name, len(places)) for name in wanted}
    return {
        name: replace(m, values=m.values[np.ix_(order, order)], table=table)
        for name, m in found.items()
    }


def _account_for(table: Table, wanted: list[str], overrides: Overrides) -> None:
    for key, role in _VALUES.items():
        given = overrides.value(key)
        if role in table.columns and (key not in wanted or (key != wanted[0] and given)):
            where = f"instance.{key} names the {key.replace('_', ' ')}"
            table.account.reasons[table.columns[role]] = f"only {where}"
    if "travel_time" in table.columns or overrides.travel_times or overrides.columns.travel_time:
        return
    for column in table.idle:
        title, cells = table.title(column), table.filled(column)
        timed = mentions(title, "time", "duration") or of_heading(title) in ("min", "s", "h")
        if (timed and holds_numbers(cells)) or (cells and clock_times(cells, title)):
            advice = setting("columns.travel_time", title)
            table.suspect(column, f"looks like a time, but is not used; to use it, set {advice}")


def _table(
    grid: Grid, rows: list[Row], key: str, matcher: Matcher, overrides: Overrides
) -> Table | None:
    def names_ends(row: Row) -> bool:
        found = {m.role for cell in row.cells[:20] if (m := headings.meaning(str(cell), _ENDS))}
        return len(found) == 2 and not matcher.known(row.cells[1:])

    value = _VALUES[key]
    if overrides.columns.origin or any(map(names_ends, rows[:20])):
        wanted = Wanted(
            key.replace("_", " "),
            (*_ENDS, *_VALUES.values()),
            lambda found: next((role for role in _ENDS if role not in found), None),
            limits.TABLE_ROWS,
            strict=False,
        )
        table = find_table([replace(grid, rows=iter(rows))], wanted, overrides)
        spare = [k for k in table.unused if any(readings(row.at(k)) for row in table.rows[:20])]
        if value not in table.columns and len(spare) != 1:
            ways = [setting(f"columns.{value}", table.title(k)) for k in spare]
            advice = f"; set {' or '.join(ways)}" * bool(ways)
            raise InputError(f"no column for {value} was found{advice}")
        return replace(table, columns={value: next(iter(spare), 0)} | table.columns)
    # Without known headings, the first two columns must both hold ids, and one repeat them.
    first, second = ([row.at(k) for row in rows] for k in range(2))
    wordy = all(not readings(cell) for cell in second) or len(rows) > 4
    if max(len(row.cells) for row in rows) != 3 or len(set(first)) == len(first) or not wordy:
        return None
    if min(matcher.known(first), matcher.known(second)) < len(matcher.ids) - 2:
        return None
    titled = not readings(rows[0].at(2))
    header = rows[0] if titled else Row(0, [*_ENDS, value])
    columns = {role: column for column, role in enumerate((*_ENDS, value))}
    account = account_for(key.replace("_", " "), rows)
    return Table(grid, header, rows[titled:], columns, {}, overrides.decimal, account=account)


def _values(table: Table, legs: list[tuple[Row, int, int]], key: str, size: int) -> Matrix:
    role = _VALUES[key]
    sample = [table.raw(row, role) for row in table.rows[:20_000]]
    leg = LegReader(sample, table.grid, key, table.decimal)
    values = np.full((size, size), np.nan)
    for row, origin, target in legs:
        with table.at(row, role):
            value, before = leg(table.raw(row, role)), values[origin, target]
            if before == before and value != before:
                ends = " to ".join(checks.shown(table.raw(row, end)) for end in _ENDS)
                raise InputError(f"the leg from {ends} stands twice, as {before:g} and {value:g}")
        values[origin, target] = value
    np.fill_diagonal(values, 0)
    unit = leg.unit or table.unit(role)
    return Matrix(values, unit, sure=True) if unit in SCALES[key] else Matrix(values)
