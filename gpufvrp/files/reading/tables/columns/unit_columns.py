"""A column that holds the unit of another: `900`, `KG`."""

from dataclasses import replace

from gpufvrp.files.reading.tables.cells.grid import Row, cell_text
from gpufvrp.files.reading.tables.columns import contents
from gpufvrp.files.reading.tables.columns.measures import measure
from gpufvrp.files.reading.tables.columns.table import Table
from gpufvrp.notation import units
from gpufvrp.notation.numbers import readings
from gpufvrp.notation.workbook_values import Formatted

_AMOUNTS = ("demand_low", "demand", "demand_high", "amount", "capacity")


def with_units_joined(table: Table) -> Table:
    """The amounts are then read as if each cell named its unit."""
    amounts = [k for role in _AMOUNTS for k in table.claims.get(role, [])]
    for column in table.idle if amounts else ():
        cells = table.filled(column)
        if not contents.holds_units(cells):
            continue
        found = {units.named(cell) for cell in contents.distinct(cells)}
        owners = _owners(table, column, amounts)
        if len(found) > 1 and not found <= units.KG_IN.keys():
            table.suspect(column, f"holds units that do not add up ({', '.join(sorted(found))})")
        elif owners:
            table.use(column, f"the unit of {table.title(owners[-1])!r}")
            table = replace(table, rows=[_joined(row, column, owners) for row in table.rows])
    return table


def _owners(table: Table, column: int, amounts: list[int]) -> list[int]:
    """The amounts that its heading names, or else the one before it. A range shares its unit."""
    medians = measure(table.title(column))
    named = [
        k for k in amounts if medians in ("weight", "volume") and measure(table.title(k)) == medians
    ]
    owners = named or [k for k in amounts if k == column - 1]
    ranged = [table.columns[role] for role in _AMOUNTS[:3] if role in table.columns]
    return ranged if set(owners) & set(ranged) else owners


def _joined(row: Row, column: int, owners: list[int]) -> Row:
    cells, unit = list(row.cells), cell_text(row.at(column))
    for owner in owners if units.named(unit) else ():
        if isinstance(cell := row.at(owner), str):
            cells[owner : owner + 1] = [f"{cell} {unit}" if readings(cell) else cell]
        elif readings(cell):
            cells[owner] = Formatted(cell, f"{cell_text(cell)} {unit}", units.named(unit))
    return row._replace(cells=cells)
