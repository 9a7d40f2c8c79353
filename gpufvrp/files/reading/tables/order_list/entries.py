"""One stop of an order list, which may draw on a row of another table too."""

from typing import NamedTuple

from gpufvrp.files.reading.tables.cells.grid import Row, cell_text
from gpufvrp.files.reading.tables.columns.table import Table
from gpufvrp.notation.numbers import readings, split_unit

DEMANDS = ("demand_low", "demand", "demand_high", "demand_sd")
PICKUPS = ("pickup_low", "pickup", "pickup_high")


class Entry(NamedTuple):
    rows: tuple[tuple[Table, Row], ...] = ()  # the order, then its place

    def source(self, *roles: str) -> tuple[Table, Row]:
        """The first row that fills any of the roles, or else the last that could."""
        if len(self.rows) == 1:
            return self.rows[0]
        for table, row in self.rows:
            if any(table.has(row, role) for role in roles):
                return table, row
        able = [source for source in self.rows if not source[0].columns.keys().isdisjoint(roles)]
        return able[-1] if able else self.rows[0]

    def has(self, *roles: str) -> bool:
        return any(table.has(row, role) for table, row in self.rows for role in roles)

    def place(self, *roles: str) -> str:
        if not self.rows:
            return "instance.depot"
        joined = len(self.rows) > 1 and self.has(*roles)
        table, row = self.source(*roles) if joined else self.rows[0]
        return table.place(row)

    def row_in(self, table: Table) -> Row | None:
        for source, row in self.rows:
            if source.account is table.account:  # of any view of it
                return row
        return None

    def labels(self, *roles: str, shown: bool = False) -> list[str]:
        """What stands in every column that could have one of the roles, and is not withheld if it
        is to be `shown`.
        """
        cells = (
            row.at(column)
            for table, row in self.rows
            for role in roles
            for column in table.claims.get(role, ())
            if not (shown and column in table.account.withheld)
        )
        return [cell_text(cell) for cell in cells if cell != ""]

    @property
    def orders_nothing(self) -> bool:
        cells = (t.raw(row, role) for t, row in self.rows for role in DEMANDS if t.has(row, role))
        return all(0 in readings(split_unit(cell)[0]).values() for cell in cells)

    def coordinates(self, axes: tuple[str, ...]) -> list[float]:
        table, row = self.source(*axes)
        return [table.coordinate(row, axis) for axis in axes]
