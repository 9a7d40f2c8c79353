"""The rows of an order list, cleared of totals and joined to their places."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

from gpufvrp.files.reading.labels import id_key
from gpufvrp.files.reading.tables.cells.grid import Grid, Row, cell_text
from gpufvrp.files.reading.tables.cells.sources import Sources
from gpufvrp.files.reading.tables.columns.claims import SWITCHED_OFF, TIMES, Wanted
from gpufvrp.files.reading.tables.columns.headings import FURTHER_HOURS, columns_named
from gpufvrp.files.reading.tables.columns.layout import find_table
from gpufvrp.files.reading.tables.columns.missing import check_chosen
from gpufvrp.files.reading.tables.columns.table import Table
from gpufvrp.files.reading.tables.joins.keys import Join
from gpufvrp.files.reading.tables.joins.places import join_places, with_places
from gpufvrp.files.reading.tables.order_list.entries import DEMANDS, PICKUPS, Entry
from gpufvrp.files.reading.tables.order_list.from_and_to import with_a_row_a_stop
from gpufvrp.files.reading.tables.order_list.locating import Locator, Unplaced, can_locate
from gpufvrp.files.reading.tables.rows.totals import without_totals
from gpufvrp.notation.numbers import readings, two_numbers
from gpufvrp.problem.errors import InputError, located
from gpufvrp.problem.validation import limits
from gpufvrp.problem.wording.advice import setting
from gpufvrp.problem.wording.plural import counted
from gpufvrp.settings.listed_values import each
from gpufvrp.settings.overrides import Overrides

_AXES = (("lat", "lon"), ("x", "y"))
_PAIRS = ("lat_lon", "lon_lat")  # both in one cell
_ROLES = ("id", "lat", "lon", *_PAIRS, "x", "y", *DEMANDS, *TIMES, "is_depot", "kind", "address")


@dataclass
class Listing:
    tables: list[Table] = field(default_factory=list)  # the orders, then the places
    entries: list[Entry] = field(default_factory=list)
    unordered: dict[Any, Entry] = field(default_factory=dict)  # places without an order, by key
    axes: tuple[str, ...] = ()
    joins: list[Join] = field(default_factory=list)  # of the orders to each table of places
    notes: list[str] = field(default_factory=list)
    doubts: list[str] = field(default_factory=list)
    locator: Locator = field(init=False)

    def is_placed(self, entry: Entry) -> bool:
        return entry.has(*self.axes) or not isinstance(self.locator(entry), Unplaced)

    @property
    def others(self) -> list[Entry]:
        return list(self.unordered.values())

    @property
    def naming(self) -> list[tuple[Table, int]]:
        """The columns by which other files may know the customers."""
        first, *others = ([(t, k) for k in t.claims.get("id", [])] for t in self.tables)
        ours = [(self.tables[0], join.ours.column) for join in self.joins]
        theirs = [(t, j.theirs.column) for t, j in zip(self.tables[1:], self.joins, strict=True)]
        return list(
            dict.fromkeys([*first, *ours, *(pair for one in others for pair in one), *theirs])
        )


def wanted_orders(
    overrides: Overrides, reserved: Callable[[str], bool] = lambda heading: False
) -> Wanted:
    """`reserved` tells the headings of further loads."""
    roles: tuple[str, ...] = (
        *_ROLES,
        "service_low",
        "service_high",
        "service_sd",
        "release",
        "prize",
    )
    roles += ("priority", "order_chance", "pickup_low", "pickup_high")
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
    orders = cleared(find_table(grids, wanted, overrides), listing, overrides.added or ())
    listing.tables.append(orders)
    listing.entries = [Entry(((orders, row),)) for row in orders.rows]
    for name in each(overrides.places):
        _add_places(listing, sources, name, wanted, overrides)
    listing.axes = next(filter(None, map(_axes, listing.tables[::-1])), ())
    if not listing.axes and overrides.distances is None:  # the places are addresses
        listing.axes = _AXES[0]
    listing.locator = Locator(overrides, "lat" in listing.axes)
    if not listing.entries:
        raise InputError("the table lists no customers")
    return listing


def _add_places(
    listing: Listing, sources: Sources, name: str, like: Wanted, overrides: Overrides
) -> None:
    source, orders = sources.open(name), listing.tables[0]
    ordered = any("demand" in table.columns for table in listing.tables)
    roles = tuple(role for role in like.roles if role not in DEMANDS or not ordered)
    axes = next(filter(None, map(_axes, listing.tables)), ())
    optional = axes or name != each(overrides.places)[-1]
    wanted = Wanted(
        "places",
        roles,
        lambda found: None if optional else missing_place(found, overrides),
        limits.TABLE_ROWS,
        strict=False,
        reserved=like.reserved,
    )
    with located(source.file or "instance.places"):
        places = cleared(find_table(source.grids, wanted, overrides, source.file), listing)
    listing.tables.append(places)
    if axes and _axes(places) not in ((), axes):
        raise InputError("give the places as x and y or as lat and lon in both tables")
    listing.joins.append(join := join_places(orders, places, overrides.columns.place))
    listing.entries = with_places(listing.entries, orders, places, join)
    listing.notes.append(
        f"orders are joined to places by {join.ours.title!r} = {join.theirs.title!r}"
    )
    used, earlier = {index for found in join.matches for index in found}, set(listing.unordered)
    for index in sorted(set(range(len(places.rows))) - used):
        key: Any = id_key(join.theirs.labels[index])
        key = (name, index) if not key or (key in listing.unordered and key not in earlier) else key
        before = listing.unordered.get(key, Entry())
        listing.unordered[key] = Entry((*before.rows, (places, places.rows[index])))
    absent = [e for e in listing.entries if not (e.row_in(places) or e.orders_nothing)]
    if absent and not _axes(places):
        count = counted(len(absent), "order has", "orders have")
        places.account.doubts.append(f"{count} no row here, from the list's {absent[0].place()}")


def _added_rows(table: Table, added: Sequence[list[list[str]]]) -> Iterator[Row]:
    """They are numbered as if they stood below the last one."""
    first = [table.header, *table.rows][-1].number + 1
    table.grid.first_added = first if added else None
    for number, pairs in enumerate(added, first):
        cells = [""] * table.account.width
        for heading, cell in pairs:
            check_chosen("added", heading, table.header, group="")
            for column in columns_named(table.titles, heading)[:1]:
                cells[column] = cell
        table.account.row_fates.append(f"row {number} is from instance.added")
        yield Row(number, cells, len(cells))


def cleared(table: Table, listing: Listing, added: Sequence[list[list[str]]] = ()) -> Table:
    """With one way to give the places, without its totals, and with the `added` rows."""
    listed = len(table.rows)
    table = _with_place_split(
        replace(table, rows=[*table.rows, *_added_rows(table, added)]), listing
    )
    if "demand" not in table.columns and {"pickup", "delivered"} <= table.columns.keys():
        table = replace(table, columns=table.columns | {"demand": table.columns["delivered"]})
    table = table.without("delivered")
    axes = _axes(table)
    table = table.without(
        *(r for r in ("kind", "address", *_PAIRS, *sum(_AXES, ())) if r not in axes)
    )
    orders = without_totals(replace(table, rows=table.rows[:listed]), axes)
    return replace(orders, rows=orders.rows + table.rows[listed:])


def _with_place_split(table: Table, listing: Listing) -> Table:
    """`53.8, -1.5` in one cell becomes two columns."""
    role = next((role for role in _PAIRS if role in table.columns), None)
    if role is None or _axes(table):
        return table
    heading, cells = table.heading(role), table.filled(table.columns[role])
    order, halves = tuple(role.split("_")), list(filter(None, map(two_numbers, cells)))
    # No latitude is above 90.
    beyond = [
        any(min(map(abs, readings(h[k]).values()), default=0) > 90 for h in halves) for k in (0, 1)
    ]
    if any(str(cell).upper().startswith("POINT") for cell in cells) or beyond == [True, False]:
        order = ("lon", "lat")
    elif beyond == [False, True]:
        order = ("lat", "lon")
    elif role in table.account.guesses:
        listing.doubts.append(
            f"column {heading!r} is taken as lat and then lon; "
            f"{setting('columns.lat_lon', heading)} "
            f"confirms that, and {setting('columns.lon_lat', heading)} turns them round"
        )
    table.use(table.columns[role], " and ".join(order))

    def split(row: Row) -> list[str]:
        text = cell_text(table.cell(row, role))
        return two_numbers(text) or [text] if text else []

    return table.with_added(heading, split, *order)


def _axes(table: Table) -> tuple[str, ...]:
    return next((pair for pair in _AXES if set(pair) <= set(table.columns)), ())


def _missing_demand(found: set[str], overrides: Overrides) -> str | None:
    optional = overrides.history is not None or overrides.columns.demand == SWITCHED_OFF
    ranged = {"demand_low", "demand_high"} <= found
    if "demand" not in found and not (optional or ranged or found & {*PICKUPS[1:]}):
        return "demand"
    for first, second in (("demand_low", "demand_high"), ("demand_high", "demand_low")):
        if first in found and second not in found and "demand" not in found:
            return "demand"
    return None if found else "id"


def missing_place(found: set[str], overrides: Overrides) -> str | None:
    placed = any(set(pair) <= found for pair in _AXES) or not found.isdisjoint(_PAIRS)
    addressed = "address" in found and not found & {"x", "y"} and can_locate(overrides)
    if placed or addressed or overrides.distances is not None:
        return None
    partners = {"lat": "lon", "lon": "lat", "x": "y", "y": "x"}
    return next((partner for axis, partner in partners.items() if axis in found), "lat")
