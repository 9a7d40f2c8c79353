"""The rows of an order list, cleared of totals and joined to their places."""

from collections.abc import Callable
from dataclasses import dataclass, field, replace

from gpufvrp.files.overrides import Overrides
from gpufvrp.files.reading.tables.cells.grid import Grid, Row, cell_text
from gpufvrp.files.reading.tables.cells.numbers import two_numbers
from gpufvrp.files.reading.tables.cells.sources import Sources
from gpufvrp.files.reading.tables.columns.claims import SWITCHED_OFF, TIMES, Wanted
from gpufvrp.files.reading.tables.columns.headings import FURTHER_HOURS
from gpufvrp.files.reading.tables.columns.layout import find_table
from gpufvrp.files.reading.tables.columns.table import Table
from gpufvrp.files.reading.tables.columns.totals import without_totals
from gpufvrp.files.reading.tables.joins.keys import Join
from gpufvrp.files.reading.tables.joins.places import placed
from gpufvrp.files.reading.tables.order_list.entries import DEMANDS, Entry
from gpufvrp.files.reading.tables.order_list.from_and_to import with_a_row_a_stop
from gpufvrp.problem.errors import InputError, located
from gpufvrp.problem.validation import limits
from gpufvrp.problem.wording.advice import setting

_AXES = (("lat", "lon"), ("x", "y"))
_PAIRS = ("lat_lon", "lon_lat")  # both in one cell
_ROLES = ("id", "lat", "lon", *_PAIRS, "x", "y", *DEMANDS, *TIMES, "is_depot", "kind", "address")


@dataclass
class Listing:
    tables: list[Table] = field(default_factory=list)  # the orders, then the places
    entries: list[Entry] = field(default_factory=list)
    others: list[Entry] = field(default_factory=list)  # places without an order
    axes: tuple[str, ...] = ()
    join: Join | None = None  # of the orders to the places
    notes: list[str] = field(default_factory=list)
    doubts: list[str] = field(default_factory=list)

    @property
    def naming(self) -> list[tuple[Table, int]]:
        """The columns by which other files may know the customers."""
        own, *others = ([(t, k) for k in t.claims.get("id", [])] for t in self.tables)
        keys = (self.join.own, self.join.theirs) if self.join else ()
        joined = [(table, key.column) for table, key in zip(self.tables, keys, strict=False)]
        theirs = [pair for pairs in others for pair in pairs]
        return list(dict.fromkeys([*own, *joined[:1], *theirs, *joined[1:]]))


def wanted_orders(
    overrides: Overrides, reserved: Callable[[str], bool] = lambda heading: False
) -> Wanted:
    """`reserved` tells the headings of further loads."""
    roles: tuple[str, ...] = (*_ROLES, "service_low", "service_high", "release", "prize")
    roles += (*FURTHER_HOURS, "pickup", "delivered", "deliver_to", "actual_time", "actual_amount")
    roles += ("reload_time", "needs", "vehicles") if overrides.fleet else ("reload_time",)
    # With one depot, a column of that name can only mark its row.
    roles = ("depot", *roles) if overrides.depots or overrides.columns.depot else roles
    return Wanted(
        "orders",
        roles,
        lambda found: (
            _missing_demand(found, overrides)
            or (None if overrides.places else missing_place(found, overrides))
        ),
        2 * limits.CUSTOMERS,
        "set instance.sheet",
        strict=not (overrides.places or overrides.depots),
        reserved=reserved,
    )


def read_listing(
    grids: list[Grid], sources: Sources, overrides: Overrides, reserved: Callable[[str], bool]
) -> Listing:
    listing, wanted = Listing(), wanted_orders(overrides, reserved)
    grids = [with_a_row_a_stop(grid, overrides, listing.notes) for grid in grids]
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
        "places",
        roles,
        lambda found: None if _axes(orders) else missing_place(found, overrides),
        limits.TABLE_ROWS,
        strict=False,
        reserved=like.reserved,
    )
    with located(source.file or "instance.places"):
        places = cleared(find_table(source.grids, wanted, overrides, source.file), listing)
    listing.tables.append(places)
    if _axes(orders) and _axes(places) not in ((), _axes(orders)):
        raise InputError("give the places as x and y or as lat and lon in both tables")
    found = placed(orders, places, overrides.columns.place)
    listing.entries, listing.others, listing.join = found.entries, found.others, found.join
    own, theirs = found.join.own.title, found.join.theirs.title
    listing.notes.append(f"orders are joined to places by {own!r} = {theirs!r}")


def cleared(table: Table, listing: Listing) -> Table:
    """With one way to give the places, and without its totals."""
    table = _with_place_split(table, listing)
    if "demand" not in table.columns and {"pickup", "delivered"} <= table.columns.keys():
        table = replace(table, columns=table.columns | {"demand": table.columns["delivered"]})
    table = table.without("delivered")
    axes = _axes(table)
    table = table.without(
        *(r for r in ("kind", "address", *_PAIRS, *sum(_AXES, ())) if r not in axes)
    )
    return without_totals(table, axes, listing.notes, listing.doubts)


def _with_place_split(table: Table, listing: Listing) -> Table:
    """`53.8, -1.5` in one cell becomes two columns."""
    role = next((role for role in _PAIRS if role in table.columns), None)
    if role is None or _axes(table):
        return table
    width, heading = table.account.width, table.heading(role)
    points = any(
        str(cell).upper().startswith("POINT") for cell in table.filled(table.columns[role])
    )
    order = ("lon", "lat") if points else tuple(role.split("_"))
    table.use(table.columns[role], " and ".join(order))
    if role in table.account.guesses and not points:
        listing.doubts.append(
            f"column {heading!r} is taken as lat and then lon; "
            f"{setting('columns.lat_lon', heading)} "
            f"confirms that, and {setting('columns.lon_lat', heading)} turns them round"
        )

    def widened(row: Row, halves: list[str]) -> Row:
        return row._replace(cells=[*row.cells, *[""] * (width - len(row.cells)), *halves])

    def split(row: Row) -> Row:
        text = cell_text(table.cell(row, role))
        return widened(row, two_numbers(text) or [text]) if text else row

    return replace(
        table,
        header=widened(table.header, [heading] * 2),
        rows=list(map(split, table.rows)),
        columns=table.columns | {order[0]: width, order[1]: width + 1},
    )


def _axes(table: Table) -> tuple[str, ...]:
    return next((pair for pair in _AXES if set(pair) <= set(table.columns)), ())


def _missing_demand(found: set[str], overrides: Overrides) -> str | None:
    optional = overrides.history is not None or overrides.columns.demand == SWITCHED_OFF
    if "demand" not in found and not (optional or "pickup" in found):
        return "demand"
    for first, second in (("demand_low", "demand_high"), ("demand_high", "demand_low")):
        if first in found and not {second, "demand"} <= found:
            return second if "demand" in found else "demand"
    return None if found else "id"


def missing_place(found: set[str], overrides: Overrides) -> str | None:
    placed = any(set(pair) <= found for pair in _AXES) or not found.isdisjoint(_PAIRS)
    if placed or overrides.distances is not None:
        return None
    partners = {"lat": "lon", "lon": "lat", "x": "y", "y": "x"}
    return next((partner for axis, partner in partners.items() if axis in found), "lat")
