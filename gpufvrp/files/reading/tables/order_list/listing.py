"""The rows of an order list, cleared of totals and joined to their places."""

import re
from collections.abc import Callable
from dataclasses import dataclass, field, replace

from gpufvrp.files.overrides import Overrides
from gpufvrp.files.reading.tables.cells.grid import Grid, Row, cell_text
from gpufvrp.files.reading.tables.cells.sources import Sources
from gpufvrp.files.reading.tables.columns.layout import (
    TIMES,
    Wanted,
    check_chosen,
    find_table,
    without,
)
from gpufvrp.files.reading.tables.columns.table import Table
from gpufvrp.files.reading.tables.columns.totals import without_totals
from gpufvrp.files.reading.tables.joins.places import join
from gpufvrp.files.reading.tables.order_list.entries import DEMANDS, Entry
from gpufvrp.problem import limits
from gpufvrp.problem.errors import InputError, located

_AXES = (("lat", "lon"), ("x", "y"))
_ROLES = ("id", "lat", "lon", "lat_lon", "x", "y", *DEMANDS, *TIMES, "is_depot", "kind", "address")


@dataclass
class Listing:
    tables: list[Table] = field(default_factory=list)  # the orders, then the places
    entries: list[Entry] = field(default_factory=list)
    others: list[Entry] = field(default_factory=list)  # places without an order
    axes: tuple[str, ...] = ()
    key: int | None = None  # the orders' column that names the place
    notes: list[str] = field(default_factory=list)
    doubts: list[str] = field(default_factory=list)

    @property
    def naming(self) -> list[tuple[Table, int]]:
        """The columns by which other files may know the customers."""
        own, *others = ([(t, k) for k in t.claims.get("id", [])] for t in self.tables)
        key = [] if self.key is None else [(self.tables[0], self.key)]
        return list(dict.fromkeys([*own, *key, *(pair for pairs in others for pair in pairs)]))


def read_listing(
    grids: list[Grid], sources: Sources, overrides: Overrides, reserved: Callable[[str], bool]
) -> Listing:
    """`reserved` tells the headings of further loads."""
    listing, joined = Listing(), overrides.places is not None
    roles: tuple[str, ...] = (
        *_ROLES,
        "service_low",
        "service_high",
        "release",
        "prize",
        "reload_time",
    )
    roles += ("needs", "vehicles") if overrides.fleet else ()
    # With one depot, a column of that name can only mark its row.
    roles = ("depot", *roles) if overrides.depots or overrides.columns.depot else roles
    wanted = Wanted(
        roles,
        lambda found: (
            _missing_demand(found, overrides)
            or (None if joined else missing_place(found, overrides))
        ),
        2 * limits.CUSTOMERS,
        "set instance.sheet",
        strict=not joined,
        reserved=reserved,
    )
    orders = cleared(find_table(grids, wanted, overrides), listing)
    listing.tables.append(orders)
    listing.entries = [Entry(((orders, row),)) for row in orders.rows]
    if overrides.places is not None:
        _add_places(listing, sources, overrides.places, wanted, overrides)
    listing.axes = next(filter(None, map(_axes, listing.tables[::-1])), ())
    if not listing.entries:
        raise InputError("the table lists no customers")
    return listing


def _add_places(
    listing: Listing, sources: Sources, name: str, like: Wanted, overrides: Overrides
) -> None:
    source, orders = sources.open(name), listing.tables[0]
    roles = tuple(r for r in like.roles if r not in DEMANDS or "demand" not in orders.columns)
    wanted = Wanted(
        roles,
        lambda found: None if _axes(orders) else missing_place(found, overrides),
        limits.TABLE_ROWS,
        strict=False,
        reserved=like.reserved,
    )
    file = "" if source.own_sheet else source.name
    with located(file or "instance.places"):
        table = replace(find_table(source.grids, wanted, overrides), file=file)
    places = cleared(table, listing, f"{source.brief}: ")
    listing.tables.append(places)
    if _axes(orders) and _axes(places) not in ((), _axes(orders)):
        raise InputError("give the places as x and y or as lat and lon in both tables")
    for role, heading in overrides.given().get("columns", {}).items():
        if role in _ROLES:
            check_chosen(role, heading, orders.header, places.header)
    found = join(orders, places, overrides.columns.place)
    listing.entries, listing.others, listing.key = found.entries, found.others, found.column
    listing.notes.append(found.note)


def cleared(table: Table, listing: Listing, prefix: str = "") -> Table:
    table = _with_place_split(table)
    axes = _axes(table)
    idle = [role for role in ("kind", "address", "lat_lon", *sum(_AXES, ())) if role not in axes]
    table = without(table, *idle)
    listing.notes += [prefix + note for note in table.describe()]
    return without_totals(table, axes, listing.notes, listing.doubts)


def _with_place_split(table: Table) -> Table:
    """`53.8, -1.5` in one cell becomes two columns."""
    if "lat_lon" not in table.columns or _axes(table):
        return table
    width = max(len(row.cells) for row in [table.header, *table.rows])

    def widened(row: Row, halves: list[str]) -> Row:
        return row._replace(cells=[*row.cells, *[""] * (width - len(row.cells)), *halves])

    def halves(row: Row) -> list[str]:
        text = cell_text(table.cell(row, "lat_lon")).strip("()[] ")
        parts = re.split(r"\s*;\s*|,\s+|\s+(?=[-\d])", text)
        parts = parts if len(parts) == 2 else text.split(",")
        return parts if len(parts) == 2 else [text] * bool(text)

    return replace(
        table,
        header=widened(table.header, [table.heading("lat_lon")] * 2),
        rows=[widened(row, halves(row)) if halves(row) else row for row in table.rows],
        columns=table.columns | {"lat": width, "lon": width + 1},
    )


def _axes(table: Table) -> tuple[str, ...]:
    return next((pair for pair in _AXES if set(pair) <= set(table.columns)), ())


def _missing_demand(found: set[str], overrides: Overrides) -> str | None:
    if "demand" not in found and overrides.history is None:
        return "demand"
    for first, second in (("demand_low", "demand_high"), ("demand_high", "demand_low")):
        if first in found and not {second, "demand"} <= found:
            return second if "demand" in found else "demand"
    return None if found else "id"


def missing_place(found: set[str], overrides: Overrides) -> str | None:
    placed = any(set(pair) <= found for pair in _AXES) or "lat_lon" in found
    if placed or overrides.distances is not None:
        return None
    partners = {"lat": "lon", "lon": "lat", "x": "y", "y": "x"}
    return next((partner for axis, partner in partners.items() if axis in found), "lat")
