"""The depots of an order list: its own rows, a table of depots, and where vehicles start."""

from dataclasses import dataclass, field, replace

from gpufvrp.files.reading.labels import Labels
from gpufvrp.files.reading.tables.cells.grid import Row, cell_text
from gpufvrp.files.reading.tables.cells.sources import Sources
from gpufvrp.files.reading.tables.columns.claims import Wanted
from gpufvrp.files.reading.tables.columns.layout import find_table
from gpufvrp.files.reading.tables.columns.table import Account, Table
from gpufvrp.files.reading.tables.joins.depot_names import with_depot_columns
from gpufvrp.files.reading.tables.order_list.depot_row import (
    NoDepot,
    depot_rows,
    find_depots,
    lies_at,
    no_depot,
    place_of,
)
from gpufvrp.files.reading.tables.order_list.entries import Entry
from gpufvrp.files.reading.tables.order_list.listing import Listing, cleared, missing_place
from gpufvrp.files.reading.tables.order_list.windows import PARTS
from gpufvrp.files.reading.tables.vehicles.fleet_rows import finishes_anywhere
from gpufvrp.files.reading.tables.vehicles.fleet_table import FleetTable
from gpufvrp.notation.vocabulary import plain, words
from gpufvrp.problem.errors import InputError, located
from gpufvrp.problem.validation import checks, limits
from gpufvrp.problem.wording.advice import setting
from gpufvrp.settings.overrides import Overrides

_ROLES = (
    "id",
    "lat",
    "lon",
    "lat_lon",
    "lon_lat",
    "x",
    "y",
    "earliest",
    "latest",
    "window",
    "reload_time",
)


@dataclass
class Depots:
    entries: list[Entry] = field(default_factory=list)
    taken: set[int] = field(default_factory=set)  # the list's entries that are no customers
    ends: list[tuple[int, int | None]] = field(default_factory=list)  # of each vehicle, by depot
    spare: list[Entry] = field(default_factory=list)  # rows like depots, but not the chosen one
    table: Table | None = None

    def add(self, entry: Entry, listing: Listing) -> int:
        """Lists often end with the depot again, as the way back. Returns the depot's number."""
        self.taken.add(id(entry))
        names = set(map(plain, entry.labels("id")))
        for number, other in enumerate(self.entries):
            same_name = not names.isdisjoint(map(plain, other.labels("id")))
            if lies_at(entry, place_of(other, listing.axes), listing.axes) or (
                same_name and not (entry.has(*listing.axes) and other.has(*listing.axes))
            ):
                self._merge(number, entry, listing)
                return number
            if same_name:
                raise InputError(
                    f"{other.place()} and {entry.place()} are both named "
                    f"{entry.labels('id')[0].casefold()}; choose one with instance.depot=[lat,lon]"
                )
        self.entries.append(entry)
        return len(self.entries) - 1

    def _merge(self, number: int, again: Entry, listing: Listing) -> None:
        depot = self.entries[number]
        if any(table in listing.tables for table, _ in again.rows):
            listing.notes.append(f"{again.place()} is the depot again, and is left out")
        if _hours(depot) and _hours(again) not in ([], _hours(depot)):
            listing.doubts.append(f"{again.place()}: the depot's hours are from {depot.place()}")
        self.entries[number] = Entry(depot.rows + again.rows)

    def named(self, name: str) -> int | None:
        for number, entry in enumerate(self.entries):
            if Labels(entry.labels("id")).every(name):
                return number
        return 0 if len(self.entries) == 1 and plain(name) in words("depot") else None


def _hours(entry: Entry) -> list[object]:
    table, row = entry.source(*PARTS, "window")
    return [table.raw(row, role) for role in (*PARTS, "window") if table.has(row, role)]


def gather_depots(listing: Listing, sources: Sources, overrides: Overrides) -> Depots:
    depots, rows = Depots(), [*listing.entries, *listing.others]
    if overrides.depots is not None:
        if overrides.depot is not None:
            raise InputError("give either instance.depot or instance.depots")
        depots.table = table = _depot_table(listing, sources, overrides.depots, overrides)
        depots.entries = [Entry(((table, row),)) for row in table.rows]
        for entry in rows:
            if entry.orders_nothing and _is_again(entry, depots, listing):
                depots.add(entry, listing)
    for entry in find_depots(rows, listing.axes, overrides):
        if id(entry) not in depots.taken:
            depots.add(entry, listing)
    if isinstance(overrides.depot, str):
        like = depot_rows(rows, listing.axes, overrides)
        depots.spare = [e for e in like if e.orders_nothing and id(e) not in depots.taken]
        listing.notes += [f"{e.place()} is another depot, and is left out" for e in depots.spare]
    if overrides.depot is not None and not depots.entries:
        depots.entries.append(Entry())
    return depots


def _is_again(entry: Entry, depots: Depots, listing: Listing) -> bool:
    """Customer 1 is not depot 1, if it lies elsewhere."""
    for number in {depots.named(name) for name in entry.labels("id")}:
        if number is not None:
            place = place_of(depots.entries[number], listing.axes)
            numbered = all(name.isdecimal() for name in entry.labels("id")[:1])
            return not numbered or lies_at(entry, place, listing.axes)
    return False


def station_vehicles(
    depots: Depots, listing: Listing, fleet: FleetTable, overrides: Overrides
) -> FleetTable:
    """Find where each starts and ends, which may add depots."""
    rows = [*listing.entries, *listing.others]
    fleet = replace(fleet, table=with_depot_columns(fleet.table, depots.entries, rows, overrides))
    table = fleet.table
    for id_, row in zip(fleet.ids, table.rows, strict=True):
        start = _stand(depots, listing, table, row, "depot", f"{id_} start")
        end = _stand(depots, listing, table, row, "end", f"{id_} end")
        if start is None and len(depots.entries) > 1:
            names = [label for entry in depots.entries for label in entry.labels("id")[:1]]
            ways = [
                "give its depot in a column 'Depot'",
                "name that column as instance.fleet_columns.depot",
            ]
            ways += [
                f"use one depot, as with {setting('depot', name)}"
                for name in names[: not overrides.depots]
            ]
            raise InputError(
                f"{table.place(row)}: there are several depots ({checks.shown(names)}), but the "
                f"vehicle names none; {', or '.join(ways[: 1 if 'depot' in table.columns else 3])}"
            )
        home = start or 0
        open_ended = finishes_anywhere(table, row)
        depots.ends.append((home, None if open_ended else home if end is None else end))
    return fleet


def require_depot(depots: Depots, listing: Listing, overrides: Overrides) -> None:
    """A road matrix may have a depot that the list has not."""
    if not depots.entries:
        if overrides.distances is None or any(entry.orders_nothing for entry in listing.entries):
            raise no_depot([*listing.entries, *listing.others])
        depots.entries.append(Entry())


def wanted_depots(overrides: Overrides) -> Wanted:
    return Wanted(
        "depots",
        (*_ROLES, "address"),
        lambda found: missing_place(found, overrides) or (None if found else "id"),
        limits.DEPOTS,
        strict=False,
        kind="depots",
    )


def _depot_table(listing: Listing, sources: Sources, name: str, overrides: Overrides) -> Table:
    source = sources.open(name)
    with located(source.file or "instance.depots"):
        table = find_table(source.grids, wanted_depots(overrides), overrides, source.file)
        table = cleared(table, listing)
        if not table.rows:
            raise InputError("the table lists no depots")
        if not set(listing.axes) <= set(table.columns) and overrides.distances is None:
            raise InputError(f"its places must be given as {' and '.join(listing.axes)} too")
    return table


def _stand(
    depots: Depots, listing: Listing, table: Table, row: Row, role: str, fallback: str
) -> int | None:
    """The depot that a vehicle names, or whose place it gives. It may be a new one."""
    name = cell_text(table.cell(row, role)) if table.has(row, role) else ""
    name = "" if role == "end" and plain(name) in words("open_end", "same") else name
    axes = [axis if role == "depot" else f"end_{axis}" for axis in listing.axes]
    if name and (number := depots.named(name)) is not None:
        return number
    if any(table.has(row, axis) for axis in axes):
        columns = {
            listed: table.columns.get(axis, 0) + 1
            for listed, axis in zip(listing.axes, axes, strict=True)
        }
        header, cells = (
            r._replace(cells=[name or fallback, *r.cells]) for r in (table.header, row)
        )
        view = replace(
            table,
            header=header,
            rows=[cells],
            columns=columns | {"id": 0},
            claims={"id": [0]},
            account=Account(),
        )
        return depots.add(Entry(((view, cells),)), listing)
    if not name:
        return None
    named = [e for e in [*listing.entries, *listing.others] if Labels(e.labels("id")).every(name)]
    for entry in named:
        if entry.orders_nothing:
            return depots.add(entry, listing)
    if len(named) == 1:  # it starts where a customer is, who is still to be served
        views = ((source.with_columns(**_place_columns(source)), r) for source, r in named[0].rows)
        return depots.add(Entry(tuple(views)), listing)
    known = [label for entry in depots.entries for label in entry.labels("id")[:1]]
    with table.at(row, role):
        others = f", only {checks.shown(known)}" * bool(known)
        raise NoDepot(
            f"there is no depot {checks.shown(name)}{others}; instance.depots names a table of them"
        )


def _place_columns(table: Table) -> dict[str, int]:
    return {r: k for r, k in table.columns.items() if r in ("id", "lat", "lon", "x", "y")}
