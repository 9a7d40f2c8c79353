"""Columns of amounts, all in one unit."""

from collections.abc import Iterable
from typing import Any

from gpufvrp.files.reading.tables.cells.grid import Row
from gpufvrp.files.reading.tables.columns.table import Table
from gpufvrp.notation.numbers import split_unit
from gpufvrp.notation.units import AMOUNTS, KG_IN
from gpufvrp.notation.workbook_values import Formatted, Uncalculated
from gpufvrp.problem.errors import InputError
from gpufvrp.settings.listed_values import each
from gpufvrp.settings.overrides import Overrides


class Amounts:
    """The unit is the setting's, else the headings', else the one that the cells name."""

    def __init__(
        self, table: Table, roles: Iterable[str], overrides: Overrides, unit: str = ""
    ) -> None:
        """`unit` is that of another table, which this one must agree with."""
        self.table, self.overrides = table, overrides
        self.roles = [role for role in roles if role in table.columns]
        for role in self.roles:
            if table.unit(role) == "money" and getattr(overrides.columns, role, role) is None:
                raise InputError(
                    f"column {table.heading(role)!r} seems to hold money; "
                    f"set instance.columns.{role} to the column of what is carried"
                )
        self.headed = {r: table.unit(r) for r in self.roles if table.unit(r) in AMOUNTS}
        cells = {table.raw(row, role) for row in table.rows for role in self.roles}
        written = {split_unit(cell)[1] for cell in cells}
        found = set(self.headed.values()) or written & set(AMOUNTS)
        unit = overrides.units.demand or unit
        if len(found) > 1 and not unit:
            names = ", ".join(repr(table.heading(role)) for role in self.roles)
            raise InputError(
                f"the amounts under {names} are in different units ({', '.join(sorted(found))}); "
                "set instance.units.demand to that of the capacity, such as "
                "instance.units.demand=kg"
            )
        self.unit = unit or next(iter(found), "")
        # Beside `46 kg`, a plain number is in kg as well.
        self.usual = next(iter(found)) if len(found) == 1 else self.unit

    def __call__(self, row: Row, role: str) -> float:
        value, unit = self.table.quantity(row, role, AMOUNTS)
        unit = unit or self.headed.get(role, self.usual)
        if unit == self.unit:
            return value
        if unit not in KG_IN or self.unit not in KG_IN:
            with self.table.at(row, role):
                raise InputError(f"an amount in {unit} cannot be added to others in {self.unit}")
        return round(value * KG_IN[unit] / KG_IN[self.unit], 9)


def with_demands_added(table: Table, overrides: Overrides) -> Table:
    """Where `instance.columns.demand` is a list. An empty cell among the others is 0."""
    if "demand" not in table.columns or not each(overrides.columns.demand)[1:]:
        return table
    parts = {f"demand {column}": column for column in table.claims["demand"]}
    view = table.with_columns(**parts)
    amount = Amounts(view, parts, overrides)
    for column in parts.values():
        table.use(column, "a part of the demand")

    def total(row: Row) -> list[Any]:
        cells = {part: view.raw(row, part) for part in parts if view.has(row, part)}
        unread = [cell for cell in cells.values() if isinstance(cell, Uncalculated)]
        if unread or not cells:
            return unread[:1]
        return [Formatted(sum(amount(row, part) for part in cells), "", amount.unit)]

    heading = " + ".join(map(table.title, parts.values()))
    return table.with_added(f"({amount.unit}) " * bool(amount.unit) + heading, total, "demand")
