"""What an order list says beyond the problem itself, for those who drive the plan."""

from dataclasses import dataclass, field
from typing import Any


@dataclass(frozen=True)
class Column:
    heading: str
    cells: list[Any]  # by node: text, or a workbook's numbers; "" where empty
    read: bool  # its figures went into the problem, so results show them in their own way


@dataclass(frozen=True)
class Listed:
    """A unit is empty where the file has units of its own."""

    columns: list[Column] = field(default_factory=list)
    load_unit: str = ""
    distance_unit: str = ""

    def remarks(self, ids: list[str]) -> list[Column]:
        """The columns that a driver would not otherwise see, such as an address or a note."""
        return [
            column
            for column in self.columns
            if not column.read
            and any(cell not in ("", id_) for cell, id_ in zip(column.cells, ids, strict=True))
        ]
