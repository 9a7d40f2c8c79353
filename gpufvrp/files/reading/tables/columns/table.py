"""A table whose columns have roles."""

from collections.abc import Callable, Collection, Iterable, Sequence
from contextlib import AbstractContextManager
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any, TypeVar

from gpufvrp.files.reading.tables.cells.grid import Grid, Row, cell_text, is_blank
from gpufvrp.notation import units
from gpufvrp.notation.numbers import (
    NumberReader,
    degrees,
    proven_marks,
    readings,
    split_unit,
)
from gpufvrp.notation.workbook_values import Uncalculated
from gpufvrp.problem.errors import located
from gpufvrp.problem.validation import checks
from gpufvrp.problem.wording.plural import counted

# Roles whose cells are names.
LABELS = (
    *("id", "kind", "address", "is_depot", "customer", "day", "origin", "destination"),
    *("needs", "vehicles", "depot", "end", "skills", "deliver_to", "priority"),
)
_COMPASS = {"lat": ("NS", 90), "lon": ("EW", 180)}
_MOST_NAMED = 10
_Read = TypeVar("_Read")


@dataclass
class Account:
    """What has become of a table's rows and columns, beyond their roles. All its views share it."""

    kind: str = ""
    width: int = 0  # without the columns that reading has added
    uses: dict[int, list[str]] = field(default_factory=dict)
    reasons: dict[int, str] = field(default_factory=dict)  # why a column is passed over
    suspicions: dict[int, str] = field(default_factory=dict)  # told if the column stays unused
    withheld: set[int] = field(default_factory=set)  # hidden or ignored: no output has their cells
    row_fates: list[str] = field(default_factory=list)
    doubts: list[str] = field(default_factory=list)  # about its rows
    planned: list[Row] | None = None  # the customers' rows, where the table has others too
    guesses: set[str] = field(default_factory=set)  # roles that no usual heading gave


@dataclass(frozen=True, eq=False)
class Table:
    grid: Grid
    header: Row
    rows: list[Row]
    columns: dict[str, int]  # by role
    claims: dict[str, list[int]]  # every column that could have the role, the likeliest first
    decimal: str | None
    file: str = ""  # how messages name it, if it is not the instance's own
    account: Account = field(default_factory=Account)
    _readers: dict[str, NumberReader] = field(default_factory=dict, init=False)
    _views: dict[Any, "Table"] = field(default_factory=dict, init=False)

    def heading(self, role: str) -> str:
        return self.title(self.columns[role])

    def title(self, column: int) -> str:
        return cell_text(self.header.at(column))

    @property
    def titles(self) -> list[str]:
        return list(map(cell_text, self.header.cells))

    def filled(self, column: int) -> list[Any]:
        return [cell for row in self.rows if not is_blank(cell := row.at(column))]

    def texts(self, column: int) -> list[str]:
        return [cell_text(row.at(column)) for row in self.rows]

    def use(self, column: int, role: str) -> None:
        if role not in (uses := self.account.uses.setdefault(column, [])):
            uses.append(role)

    def suspect(self, column: int, suspicion: str) -> None:
        self.account.suspicions.setdefault(column, suspicion)

    def leave_out(self, rows: Sequence[Row], why: str) -> None:
        """Only for the ledger."""
        if rows:
            more = f" and {len(rows) - _MOST_NAMED:,} more" * (len(rows) > _MOST_NAMED)
            numbers = "".join(f", {row.number}" for row in rows[1:_MOST_NAMED])
            self.account.row_fates.append(
                f"{counted(len(rows), 'row')} left out {why} "
                f"({self.grid.place(rows[0])}{numbers}{more})"
            )

    def shown(self, columns: Iterable[int]) -> list[int]:
        """Those whose cells may reach an output."""
        return [column for column in columns if column not in self.account.withheld]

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

    def cell_place(self, row: Row, column: int) -> str:
        return f"{self.place(row)}, column {self.title(column)!r}"

    def at(self, row: Row, role: str) -> AbstractContextManager[None]:
        return located(self.cell_place, row, self.columns[role])

    def quantity(self, row: Row, role: str, allowed: Any = ()) -> tuple[float, str]:
        """The cell's number, and which of the `allowed` units stands behind it, if any."""
        cell = self.raw(row, role)
        bare, unit = split_unit(cell)
        unit = unit if unit in allowed else ""
        with self.at(row, role):
            return checks.number(self.reader(role)(bare if unit else cell), role), unit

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

    def with_added(
        self, heading: str, cells_of: Callable[[Row], list[Any]], *roles: str
    ) -> "Table":
        """With further columns that have these roles, and are made of the others."""
        width = max(self.account.width, len(self.header.cells))

        def widened(row: Row, added: list[Any]) -> Row:
            gap = [""] * (width - len(row.cells))
            return row._replace(cells=[*row.cells, *gap, *added]) if added else row

        return replace(
            self,
            header=widened(self.header, [heading] * len(roles)),
            rows=[widened(row, cells_of(row)) for row in self.rows],
            columns=self.columns | {role: width + k for k, role in enumerate(roles)},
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
        """The columns that have no role, and that no setting has put aside."""
        taken = {*self.columns.values(), *self.account.reasons}
        return [column for column in range(self.account.width) if column not in taken]

    @property
    def idle(self) -> list[int]:
        """Those of them that nothing has used so far."""
        return [column for column in self.unused if column not in self.account.uses]

    def without(self, *roles: str) -> "Table":
        return replace(self, columns={r: k for r, k in self.columns.items() if r not in roles})


def account_for(kind: str, rows: Sequence[Row], ignored: Collection[int] = ()) -> Account:
    """`rows` include the headings."""
    width = max((len(row.cells) for row in rows), default=0)
    reasons = dict.fromkeys(ignored, "instance.ignore names it")
    return Account(kind, width, reasons=reasons, withheld=set(ignored))
