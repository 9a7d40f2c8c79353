"""Tables of vehicles: a row for each vehicle, or for each kind."""

import re
from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property

from gpufvrp.files.overrides import Overrides
from gpufvrp.files.reading.tables.cells.grid import Row, cell_text, is_blank
from gpufvrp.files.reading.tables.cells.numbers import readings
from gpufvrp.files.reading.tables.cells.sources import Sources
from gpufvrp.files.reading.tables.cells.vocabulary import mentions, plain, words
from gpufvrp.files.reading.tables.columns.layout import Wanted, find_table
from gpufvrp.files.reading.tables.columns.measures import measure
from gpufvrp.files.reading.tables.columns.table import Table
from gpufvrp.files.reading.tables.columns.totals import is_total
from gpufvrp.problem import limits
from gpufvrp.problem.errors import InputError, located

_ROLES = (
    *("id", "kind", "count", "fixed_cost", "distance_cost", "time_cost", "max_duration"),
    *("max_distance", "trips", "reloads", "reload_time", "skills", "returns", "depot", "end"),
    *("lat", "lon", "x", "y", "end_lat", "end_lon", "end_x", "end_y"),
    *("earliest", "latest", "window", "capacity"),
)


@dataclass(frozen=True)
class FleetTable:
    table: Table
    notes: list[str]

    @cached_property
    def ids(self) -> list[str]:
        """By row. Rows that share a name, as when it is their type's, are numbered."""
        table = self.table
        columns = [*table.claims.get("id", []), *table.claims.get("kind", [])]
        ways = [[cell_text(row.at(column)) for row in table.rows] for column in columns]
        distinct = (way for way in ways if all(way) and len(set(way)) == len(way))
        names = next(distinct, ways[0] if ways else [""] * len(table.rows))
        repeats, seen = Counter(names), Counter[str]()
        for index, name in enumerate(names):
            seen[name] += 1
            if not name or repeats[name] > 1:
                names[index] = f"{name} {seen[name]}".strip()
        return names

    @cached_property
    def capacities(self) -> dict[str, int]:
        """The column for each measure."""
        found: dict[str, int] = {}
        for column in self.table.claims.get("capacity", []):
            title = self.table.title(column)
            if found.setdefault(measure(title), column) != column:
                rival = self.table.title(found[measure(title)])
                raise InputError(
                    f"{self.table.place(self.table.header)}: {rival!r} and {title!r} could each be "
                    "capacity; set instance.fleet_columns.capacity=HEADING"
                )
        return found

    @cached_property
    def features(self) -> dict[str, int]:
        """Columns of yes and no, such as `Tail lift`, by what they name."""
        return {
            measure(self.table.title(k)): k for k in self.table.unused if is_flag(self.table, k)
        }

    def names(self, row: Row) -> list[str]:
        """All by which an order may ask for this vehicle."""
        columns = [*self.table.claims.get("id", []), *self.table.claims.get("kind", [])]
        return [cell_text(row.at(column)) for column in columns]


def read_fleet_table(sources: Sources, overrides: Overrides) -> FleetTable:
    assert overrides.fleet is not None
    source = sources.open(overrides.fleet)
    wanted = Wanted(
        _ROLES,
        lambda found: None if "capacity" in found or (found and overrides.capacity) else "capacity",
        limits.VEHICLES,
        kind="fleet",
    )
    file = "" if source.own_sheet else source.name
    with located(file or "instance.fleet"):
        table = _with_roles_by_cells(
            replace(find_table(source.grids, wanted, overrides), file=file)
        )
        rows = [row for row in table.rows if _is_vehicle(table, row)]
        if not rows:
            raise InputError("the table lists no vehicles")
    table = replace(table, rows=rows)
    features = FleetTable(table, []).features.values()
    notes = table.describe(features)
    if features:
        notes.append(f"skills: {', '.join(repr(table.title(k)) for k in features)}")
    return FleetTable(table, [f"{source.brief}: {note}" for note in notes])


def _is_vehicle(table: Table, row: Row) -> bool:
    first = cell_text(row.filled[0])
    remark = (
        len(row.filled) == 1 and len(table.header.filled) > 2 and re.match(r"#|\S+ \S+ ", first)
    )
    return not (is_total(first) or remark)


def _with_roles_by_cells(table: Table) -> Table:
    """`Start` may hold a time or a depot, and `Number` a count or a serial number."""
    columns, claims = dict(table.columns), dict(table.claims)
    for column in [*table.unused, *(columns.get(role, -1) for role in ("earliest", "latest"))]:
        cells = [cell for row in table.rows if column >= 0 and not is_blank(cell := row.at(column))]
        named = any(isinstance(c, str) and c[0].isalpha() and ":" not in c for c in cells)
        for role, kind, time in (("depot", "origin", "earliest"), ("end", "closes", "latest")):
            if named and role not in columns and plain(table.title(column)) in words(kind):
                columns = {r: k for r, k in columns.items() if (r, k) != (time, column)}
                columns[role] = column
    for column in claims.get("id", []) if "count" not in columns else ():
        values = [min(readings(row.at(column)).values(), default=0) for row in table.rows]
        serial = len(values) > 1 and values == [values[0] + k for k in range(len(values))]
        others = len(claims["id"]) > 1 or "kind" in claims
        counted = all(0 < value < 100 for value in values) and not serial
        if plain(table.title(column)) in ("number", "no", "n") and others and counted:
            claims["id"] = [k for k in claims["id"] if k != column]
            columns = {r: k for r, k in columns.items() if k != column} | {"count": column}
    return replace(table, columns=columns, claims=claims)


def flag(cell: object) -> bool | None:
    """None if the cell says neither yes nor no."""
    text = cell_text(cell)
    if plain(text) in words("yes") or text in ("✓", "✔"):
        return True
    return False if is_blank(cell) or plain(text) in words("no") else None


def is_flag(table: Table, column: int) -> bool:
    flags = {flag(row.at(column)) for row in table.rows}
    return True in flags and None not in flags and bool(table.title(column))


def unhonoured(fleet: FleetTable, used: set[int]) -> Iterator[str]:
    table = fleet.table
    for column in set(table.unused) - used:
        title = table.title(column)
        filled = any(flag(row.at(column)) is not False for row in table.rows)
        rule = mentions(title, "rule", "high", "low", "capacity", "cost", "time", "duration")
        if filled and (rule or column in fleet.capacities.values()):
            yield (
                f"{table.file or table.grid.description}: column {title!r} looks like a rule, but "
                "is not honoured; if it is one that is known, set instance.fleet_columns.ROLE to it"
            )
