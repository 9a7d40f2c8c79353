"""Tables of vehicles: a row for each vehicle, or for each kind."""

from collections import Counter
from dataclasses import dataclass, replace
from functools import cached_property

from gpufvrp.files.reading.tables.cells.grid import Row, cell_text, is_blank
from gpufvrp.files.reading.tables.cells.sources import Sources
from gpufvrp.files.reading.tables.columns import headings
from gpufvrp.files.reading.tables.columns.claims import Wanted
from gpufvrp.files.reading.tables.columns.contents import holds_flags, holds_numbers
from gpufvrp.files.reading.tables.columns.layout import find_table
from gpufvrp.files.reading.tables.columns.measures import measure
from gpufvrp.files.reading.tables.columns.table import Table
from gpufvrp.files.reading.tables.rows.vehicles import counted_vehicles
from gpufvrp.notation.numbers import readings
from gpufvrp.notation.vocabulary import plain, words
from gpufvrp.problem.errors import InputError, located
from gpufvrp.problem.rules import ROUTE_LIMITS
from gpufvrp.problem.validation import limits
from gpufvrp.problem.wording.advice import setting
from gpufvrp.settings.overrides import Overrides

_ROLES = (
    *("id", "kind", "count", "fixed_cost", "distance_cost", "time_cost"),
    *(rule.name for rule in reversed(ROUTE_LIMITS)),
    *("trips", "reloads", "reload_time", "skills", "returns", "depot", "end"),
    *("break_duration", "break_earliest", "break_latest", "break_window", "break_after"),
    *("speed_factor", "speed"),
    *("lat", "lon", "x", "y", "end_lat", "end_lon", "end_x", "end_y"),
    *("earliest", "latest", "window", "capacity"),
)


@dataclass(frozen=True)
class FleetTable:
    table: Table
    counts: list[float | None]  # by row
    chosen: bool = False  # a setting names the column of capacities

    @cached_property
    def ids(self) -> list[str]:
        """By row. Rows that share a name, as when it is their type's, are numbered."""
        table = self.table
        columns = table.shown([*table.claims.get("id", []), *table.claims.get("kind", [])])
        ways = [[cell_text(row.at(column)) for row in table.rows] for column in columns]
        distinct = (way for way in ways if all(way) and len(set(way)) == len(way))
        names = next(distinct, ways[0] if ways else [""] * len(table.rows))
        if ways:
            table.use(columns[ways.index(names)], "id")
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
            if found.setdefault(measure(title), column) != column and not self.chosen:
                rival = self.table.title(found[measure(title)])
                raise InputError(
                    f"{self.table.place(self.table.header)}: {rival!r} and {title!r} could each be "
                    f"capacity; set {setting('fleet_columns.capacity', rival)} or "
                    + setting("fleet_columns.capacity", title)
                )
        return found

    @cached_property
    def features(self) -> dict[str, int]:
        """Columns of yes and no, such as `Tail lift`, by what they name."""
        table = self.table
        columns = [*table.idle, *(k for role, k in table.columns.items() if role == "skills")]
        flagged = (k for k in columns if table.title(k) and holds_flags(table.filled(k)))
        return {measure(table.title(k)) or plain(table.title(k)): k for k in flagged}

    @cached_property
    def drivers(self) -> dict[str, str]:
        """By vehicle, where the table names them."""
        table = self.table
        for column in table.shown(range(table.account.width)):
            if headings.meaning(table.title(column), ("driver",)):
                table.use(column, "the driver's name on the sheet")
                return dict(zip(self.ids, table.texts(column), strict=True))
        return {}

    def names(self, row: Row) -> list[str]:
        """All by which an order may ask for this vehicle."""
        columns = [*self.table.claims.get("id", []), *self.table.claims.get("kind", [])]
        return [cell_text(row.at(column)) for column in columns]


def wanted_vehicles(overrides: Overrides) -> Wanted:
    unneeded = overrides.capacity or overrides.columns.demand == "none"
    return Wanted(
        "vehicles",
        _ROLES,
        lambda found: None if "capacity" in found or (found and unneeded) else "capacity",
        limits.VEHICLES,
        kind="fleet",
    )


def read_fleet_table(sources: Sources, overrides: Overrides) -> FleetTable:
    assert overrides.fleet is not None
    source = sources.open(overrides.fleet)
    with located(source.file or "instance.fleet"):
        table = find_table(source.grids, wanted_vehicles(overrides), overrides, source.file)
    table, counts = counted_vehicles(_with_roles_by_cells(table), overrides)
    return FleetTable(table, counts, overrides.fleet_columns.capacity is not None)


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
    counts = any(holds_numbers(table.filled(column)) for column in claims.get("count", []))
    for column in [] if counts else claims.get("id", []):
        values = [min(readings(row.at(column)).values(), default=0) for row in table.rows]
        serial = len(values) > 1 and values == [values[0] + k for k in range(len(values))]
        others = len(claims["id"]) > 1 or "kind" in claims
        counted = all(0 < value < 100 for value in values) and not serial
        if plain(table.title(column)) in ("number", "no", "n") and others and counted:
            claims["id"] = [k for k in claims["id"] if k != column]
            claims["count"] = [column, *claims.get("count", [])]
            columns = {r: k for r, k in columns.items() if k != column}
    return replace(table, columns=columns, claims=claims)
