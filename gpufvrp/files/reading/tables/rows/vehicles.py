"""How many vehicles each row of their table stands for: none, one, a count, or any number."""

import math
import re
from dataclasses import replace

from gpufvrp.files.reading.tables.cells.flags import availability
from gpufvrp.files.reading.tables.cells.grid import Row, cell_text
from gpufvrp.files.reading.tables.columns.claims import is_switch
from gpufvrp.files.reading.tables.columns.table import Table
from gpufvrp.files.reading.tables.rows.totals import is_total
from gpufvrp.notation.numbers import readings
from gpufvrp.notation.vocabulary import mentions, plain, words
from gpufvrp.problem.errors import InputError
from gpufvrp.problem.validation import checks
from gpufvrp.settings.overrides import Overrides


def counted_vehicles(table: Table, overrides: Overrides) -> tuple[Table, list[float | None]]:
    """The rows that are vehicles, and their counts. `instance.vehicles` fills one that is None."""
    remarks = [row for row in table.rows if not _is_vehicle(table, row)]
    table = _without(table, remarks, "as a total or a remark")
    claimed = table.claims.get("count", [])
    switches = [
        k
        for k in dict.fromkeys([*claimed, *table.idle])
        if is_switch(table.title(k), table.filled(k), k in claimed)
    ]
    numbers = [column for column in claimed if column not in switches]
    for column in switches:
        table.use(column, "whether the vehicle drives" if numbers else "count")
    off = {row.number for column in switches for row in _switched_off(table, column)}
    count = {"count": numbers[0]} if numbers else {}
    table = replace(table, columns=table.without("count").columns | count)

    # A vehicle that stays at home need not be described.
    bare = [r for r in table.rows if "capacity" in table.columns and not table.has(r, "capacity")]
    absent = [
        r for r in bare if r.number in off or (table.has(r, "count") and not _count(table, r))
    ]
    table = _without(table, absent, "as not available")
    if not table.rows:
        raise InputError(f"{table.file or table.grid.description}: the table lists no vehicles")

    uncounted = [r for r in table.rows if r.number not in off and not table.has(r, "count")]
    usual = _usual_count(table, uncounted, overrides) if uncounted else None
    return table, [
        0 if row.number in off else _count(table, row) if table.has(row, "count") else usual
        for row in table.rows
    ]


def whole_number(table: Table, row: Row, role: str, if_yes: float | None, least: int) -> float:
    cell = table.cell(row, role)
    if plain(cell_text(cell)) in words("unlimited") or cell == "∞":
        return math.inf
    if if_yes and not readings(cell) and (answer := availability(cell)) is not None:
        return if_yes if answer else least
    value = table.quantity(row, role)[0]
    with table.at(row, role):
        return checks.whole(value, role, least)


def _without(table: Table, rows: list[Row], why: str) -> Table:
    table.leave_out(rows, why)
    gone = {row.number for row in rows}
    return replace(table, rows=[row for row in table.rows if row.number not in gone])


def _count(table: Table, row: Row) -> float:
    return whole_number(table, row, "count", 1, 0)


def _is_vehicle(table: Table, row: Row) -> bool:
    first = cell_text(row.filled[0])
    lone = len(row.filled) == 1 and len(table.header.filled) > 2
    return not (is_total(first) or (lone and re.match(r"#|\S+ \S+ ", first)))


def _switched_off(table: Table, column: int) -> list[Row]:
    """An empty cell says no among ticks, and yes where only the exceptions are marked."""
    if mentions(table.title(column), "unavailable", "off"):
        return [row for row in table.rows if availability(row.at(column))]
    ticked = any(map(availability, table.filled(column)))
    return [
        r for r in table.rows if not availability(r.at(column)) and (ticked or r.at(column) != "")
    ]


def _usual_count(table: Table, rows: list[Row], overrides: Overrides) -> float | None:
    """Of the `rows` that give none. An empty cell among counts is no limit."""
    meant = overrides.fleet_rows or ("types" if "count" in table.columns else "vehicles")
    if meant == "types":
        many = overrides.vehicles or "as many as are needed"
        which = f"{table.place(rows[0])}{' and others' * bool(rows[1:])}"
        table.account.row_fates.append(f"{which}: a row has no count, so there are {many}")
        return None if overrides.vehicles else math.inf
    table.account.row_fates.append("a row with no count is one vehicle")
    kinds = [table.texts(column) for column in table.claims.get("kind", [])]
    unnamed = all(len(set(cells)) == len(cells) for cells in kinds) and "id" not in table.claims
    if kinds and unnamed and not overrides.fleet_rows:
        table.account.doubts.append(
            f"the rows under {table.heading('kind')!r} look like types, but each is taken for one "
            "vehicle; set instance.fleet_rows=types if there are as many as are needed, or else "
            "instance.fleet_rows=vehicles"
        )
    return 1
