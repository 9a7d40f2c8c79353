"""A road matrix as a row for each leg: from, to, and its length or time."""

from dataclasses import replace

import numpy as np

from gpufvrp.files.overrides import Overrides
from gpufvrp.files.reading.draft import Draft, id_key
from gpufvrp.files.reading.tables.cells.grid import Grid, Row, cell_text
from gpufvrp.files.reading.tables.cells.numbers import readings
from gpufvrp.files.reading.tables.columns import headings
from gpufvrp.files.reading.tables.columns.layout import Wanted, find_table
from gpufvrp.files.reading.tables.columns.table import Table
from gpufvrp.files.reading.tables.joins.matrix_labels import Matcher
from gpufvrp.files.reading.tables.matrices.matrix_table import SCALES, LegReader, Matrix
from gpufvrp.problem import checks, limits
from gpufvrp.problem.errors import InputError

_ENDS = ("origin", "destination")
_VALUES = {"distances": "distance", "travel_times": "travel_time"}


def read_pairs(
    grid: Grid, rows: list[Row], key: str, draft: Draft, overrides: Overrides
) -> dict[str, Matrix] | None:
    """None if the table has another layout. Like a router's reply, it may give times as well."""
    matcher = Matcher(draft)
    table = _table(grid, rows, key, matcher, overrides)
    if table is None:
        return None
    ends = [[cell_text(table.cell(row, role)) for row in table.rows] for role in _ENDS]
    keys = {text: id_key(text) for text in {*ends[0], *ends[1]}}
    labels = sorted(set(keys.values()))
    nodes = matcher.places(labels)
    places, order = np.unique(nodes, return_inverse=True)
    index = {labels[place]: k for k, place in enumerate(places)}
    legs = [
        (row, index[keys[origin]], index[keys[target]])
        for row, origin, target in zip(table.rows, *ends, strict=True)
        if keys[origin] in index and keys[target] in index
    ]
    wanted = [key] if key == "travel_times" else [k for k in _VALUES if _VALUES[k] in table.columns]
    found = {name: _values(table, legs, name, len(places)) for name in wanted}
    return {name: replace(m, values=m.values[np.ix_(order, order)]) for name, m in found.items()}


def _table(
    grid: Grid, rows: list[Row], key: str, matcher: Matcher, overrides: Overrides
) -> Table | None:
    def names_ends(row: Row) -> bool:
        found = {m.role for cell in row.cells[:20] if (m := headings.meaning(str(cell), _ENDS))}
        return len(found) == 2 and not matcher.known(row.cells[1:])

    value = _VALUES[key]
    if overrides.columns.origin or any(map(names_ends, rows[:20])):
        wanted = Wanted(
            (*_ENDS, *_VALUES.values()),
            lambda found: next((role for role in _ENDS if role not in found), None),
            limits.TABLE_ROWS,
        )
        table = find_table([replace(grid, rows=iter(rows))], wanted, overrides)
        spare = [k for k in table.unused if any(readings(row.at(k)) for row in table.rows[:20])]
        if value not in table.columns and len(spare) != 1:
            raise InputError(
                f"no column for {value} was found; set instance.columns.{value}=HEADING"
            )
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
    return Table(grid, header, rows[titled:], columns, {}, overrides.decimal)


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
