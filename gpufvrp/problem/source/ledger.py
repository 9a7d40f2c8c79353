"""What became of every row and column of every table that an instance was read from."""

from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from itertools import groupby

USED, CARRIED, IGNORED = "used as", "carried", "ignored because"
_MOST_ALIKE = 4  # neighbouring columns with one fate, before they share a line


@dataclass(frozen=True)
class ColumnFate:
    heading: str
    fate: str  # USED, CARRIED or IGNORED
    detail: str
    withheld: bool = False  # it is hidden or ignored, so a report does not even name it
    role: str = ""  # as a setting names it
    cells: tuple[str, ...] = ()  # the first few, unless it is withheld

    @property
    def outcome(self) -> str:
        return f"{self.fate} {self.detail}"


@dataclass(frozen=True)
class TableLedger:
    kind: str  # orders, places, depots, vehicles, history, distances or travel times
    source: str  # the file, the sheet and the row of headings
    rows: int
    columns: list[ColumnFate]
    row_fates: list[str]  # what its rows were taken for, and which were left out

    def lines(self) -> Iterator[tuple[str, str]]:
        """Headings and outcomes. The many like columns of a matrix or a history take one line."""
        for (fate, _), run in groupby(self.columns, lambda column: (column.fate, column.detail)):
            first, *others = run
            if len(others) >= _MOST_ALIKE and self.kind not in ("orders", "places", "vehicles"):
                span = f"{first.heading} to {others[-1].heading} ({len(others) + 1:,} columns)"
                yield span, f"{fate} {first.detail}"
            else:
                yield from ((column.heading, column.outcome) for column in (first, *others))

    def for_others(self) -> "TableLedger":
        columns = [
            replace(column, heading=f"column {number}") if column.withheld else column
            for number, column in enumerate(self.columns, 1)
        ]
        return replace(self, columns=columns)

    def summary(self) -> Iterator[str]:
        yield f"{self.kind} from {self.source}"
        lines = list(self.lines())
        for fate, label in ((USED, "columns"), (CARRIED, "carried"), (IGNORED, "ignored")):
            named = [
                f"{outcome.removeprefix(f'{USED} ')} = " * (fate == USED) + repr(heading)
                for heading, outcome in lines
                if outcome.startswith(fate)
            ]
            if named:
                yield f"  {label}: {', '.join(named)}"
        yield from (f"  {fate}" for fate in self.row_fates)


@dataclass(frozen=True)
class Ledger:
    tables: list[TableLedger] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)  # all else that was made of the files
    warnings: list[str] = field(default_factory=list)
    # What the files and settings do not give, by its setting, and for how many places.
    lacking: dict[str, int] = field(default_factory=dict)
    priority_fault: str = ""  # it matters only where orders may be left out

    def summary(self) -> list[str]:
        return [*(line for table in self.tables for line in table.summary()), *self.notes]
