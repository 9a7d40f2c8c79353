"""A table whose columns have roles."""

from collections.abc import Callable, Collection
from contextlib import AbstractContextManager
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any, NamedTuple, TypeVar

from gpufvrp.files.reading.tables.cells import units
from gpufvrp.files.reading.tables.cells.grid import Grid, Row, Uncalculated, cell_text, is_blank
from gpufvrp.files.reading.tables.cells.numbers import (
    NumberReader,
    degrees,
    proven_marks,
    readings,
    split_unit,
)
from gpufvrp.problem import checks
from gpufvrp.problem.errors import InputError, located

# Roles whose cells are names.
LABELS = (
    *("id", "kind", "address", "is_depot", "customer", "day", "origin", "destination"),
    *("needs", "vehicles", "depot", "end", "skills"),
)
_COMPASS = {"lat": ("NS", 90), "lon": ("EW", 180)}
_Read = TypeVar("_Read")


@dataclass(frozen=True, eq=False)
class Table:
    grid: Grid
    header: Row
    rows: list[Row]
    columns: dict[str, int]  # by role
    claims: dict[str, list[int]]  # every column that could have the role, the likeliest first
    decimal: str | None
    file: str = ""  # how messages name it, if it is not the instance's own
    _readers: dict[str, NumberReader] = field(default_factory=dict, init=False)
    _views: dict[Any, "Table"] = field(default_factory=dict, init=False)

    def heading(self, role: str) -> str:
        return self.title(self.columns[role])

    def title(self, column: int) -> str:
        return cell_text(self.header.at(column))

    def unit(self, role: str) -> str:
        return units.of_heading(self.heading(role)) if role in self.columns else ""

    def raw(self, row: Row, role: str) -> Any:
        return row.at(self.columns[role]) if role in self.columns else ""

    def cell(self, row: Row, role: str) -> Any:
        cell = self.raw(row, role)
        if isinstance(cell, Uncalculated):
            with self.at(row, role):
                raise cell.fault()
        return cell

    def has(self, row: Row, role: str) -> bool:
        return role in self.columns and not is_blank(row.at(self.columns[role]))

    def remembering(self, read: Callable[[Row], _Read], *roles: str) -> Callable[[Row], _Read]:
        """`read` may look only at these roles, and runs once for rows that are alike in them."""
        columns = [self.columns[role] for role in roles if role in self.columns]
        known: dict[tuple[Any, ...], _Read] = {}

        def remembered(row: Row) -> _Read:
            cells = [row.at(column) for column in columns]
            key = (*cells, *map(type, cells))  # True is not 1, and a formula is not its text
            if key not in known:
                known[key] = read(row)
            return known[key]

        return remembered

    def place(self, row: Row) -> str:
        return f"{self.file}, {self.grid.place(row)}" if self.file else self.grid.place(row)

    def at(self, row: Row, role: str) -> AbstractContextManager[None]:
        return _Cell(self, row, self.columns[role])

    def quantity(self, row: Row, role: str, allowed: Any = ()) -> tuple[float, str]:
        """The cell's number, and which of the `allowed` units stands behind it, if any."""
        cell = self.raw(row, role)
        bare, unit = split_unit(cell)
        with self.at(row, role):
            return checks.number(self.reader(role)(bare if unit in allowed else cell), role), unit

    def coordinate(self, row: Row, role: str) -> float:
        cell = self.raw(row, role)
        compass, bound = _COMPASS.get(role, ("", checks.LARGEST))
        with self.at(row, role):
            value = degrees(cell, compass) if compass else None
            if compass and value is None and (found := readings(cell)):
                value = min(found.values(), key=abs)  # no degree has thousands
            return checks.number(
                self.reader(role)(cell) if value is None else value, role, -bound, bound
            )

    def with_columns(self, **columns: int) -> "Table":
        """The same rows, with these roles and no others."""
        key = tuple(columns.items())
        if key not in self._views:
            self._views[key] = replace(self, columns=columns)
            vars(self._views[key])["_marks"] = self._marks
        return self._views[key]

    def reader(self, role: str) -> NumberReader:
        if role not in self._readers:
            cells = {self.raw(row, role) for row in self.rows}
            self._readers[role] = NumberReader(
                cells, self._marks, self.grid.separator, self.decimal
            )
        return self._readers[role]

    @cached_property
    def _marks(self) -> set[str]:
        numeric = [column for role, column in self.columns.items() if role not in LABELS]
        return proven_marks(row.at(column) for row in self.rows for column in numeric)

    @property
    def unused(self) -> list[int]:
        taken = set(self.columns.values())
        width = max(len(row.cells) for row in [self.header, *self.rows])
        return [column for column in range(width) if column not in taken]

    def describe(self, used: Collection[int] = ()) -> list[str]:
        roles = ", ".join(f"{role} = {self.heading(role)!r}" for role in self.columns)
        others = [
            k for k in self.unused if k not in self.claims.get("capacity", []) and k not in used
        ]
        rest = [repr(self.title(column)) for column in others if self.title(column)]
        notes = [
            f"{self.grid.description}, headings in row {self.header.number}",
            f"columns: {roles}",
        ]
        return notes + ([f"ignored columns: {', '.join(rest)}"] if rest else [])


class _Cell(NamedTuple):
    """Like `located`, but it words the place only once there is a fault."""

    table: Table
    row: Row
    column: int

    def __enter__(self) -> None:
        pass

    def __exit__(self, kind: object, error: object, traceback: object) -> None:
        if isinstance(error, InputError):
            with located(f"{self.table.place(self.row)}, column {self.table.title(self.column)!r}"):
                raise error
