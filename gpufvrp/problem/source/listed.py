"""What an order list says beyond the problem itself, for those who drive the plan."""

import datetime
from dataclasses import dataclass, field, replace
from typing import Any


@dataclass(frozen=True)
class Column:
    heading: str
    cells: list[Any]  # by node: text, or a workbook's numbers; "" where empty
    read: bool  # results show it in their own way, as a figure, a name or an address


@dataclass(frozen=True)
class Listed:
    """A unit is empty where the file has units of its own."""

    columns: list[Column] = field(default_factory=list)
    load_unit: str = ""
    distance_unit: str = ""
    names: list[str] = field(default_factory=list)  # by node; "" where the list has none
    addresses: list[str] = field(default_factory=list)  # likewise
    drivers: dict[str, str] = field(default_factory=dict)  # by vehicle
    for_drivers: list[str] | None = None  # the headings that `instance.sheet_columns` picks
    collects: bool = False  # the demands are collected, so a vehicle leaves empty and unloads
    first_day: datetime.date | None = None  # whose midnight the clock counts from
    days: list[str] = field(default_factory=list)  # of the history

    def address(self, node: int) -> str:
        return self.addresses[node] if self.addresses else ""

    def reordered(self, order: list[int]) -> "Listed":
        def picked(values: list[Any]) -> list[Any]:
            return [values[k] for k in order] if values else []

        columns = [replace(column, cells=picked(column.cells)) for column in self.columns]
        return replace(
            self, columns=columns, names=picked(self.names), addresses=picked(self.addresses)
        )

    def remarks(self, ids: list[str]) -> list[Column]:
        """The columns that a driver would not otherwise see, such as a phone number or a note."""
        if self.for_drivers is not None:
            return [c for heading in self.for_drivers for c in self.columns if c.heading == heading]
        return [
            column
            for column in self.columns
            if not column.read
            and any(cell not in ("", id_) for cell, id_ in zip(column.cells, ids, strict=True))
        ]
