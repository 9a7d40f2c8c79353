"""The depots of an order list: its own rows, a table of depots, and where vehicles start."""

from dataclasses import dataclass, field, replace

from gpufvrp.files.overrides import Overrides
from gpufvrp.files.reading.draft import Labels
from gpufvrp.files.reading.tables.cells.grid import Row, cell_text
from gpufvrp.files.reading.tables.cells.sources import Sources
from gpufvrp.files.reading.tables.cells.vocabulary import plain, words
from gpufvrp.files.reading.tables.columns.layout import Wanted, find_table
from gpufvrp.files.reading.tables.columns.table import Table
from gpufvrp.files.reading.tables.columns.unused import unused_columns
from gpufvrp.files.reading.tables.order_list.depot_row import (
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
from gpufvrp.problem import checks, limits
from gpufvrp.problem.errors import InputError, located

_ROLES = ("id", "lat", "lon", "lat_lon", "x", "y", "earliest", "latest", "window", "reload_time")


@dataclass
class Depots:
    entries: list[Entry] = field(default_factory=list)
    taken: set[int] = field(default_factory=set)  # the list's entries that are no customers
    ends: list[tuple[int, int | None]] = field(default_factory=list)  # of each vehicle, by depot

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


def gather_depots(
    listing: Listing, fleet: FleetTable | None, sources: Sources, overrides: Overrides
) -> Depots:
    depots, rows = Depots(), [*listing.entries, *listing.others]
    if overrides.depots is not None:
        if overrides.depot is not None:
            raise InputError("give either instance.depot or instance.depots")
        table = _depot_table(listing, sources, overrides.depots, overrides)
        depots.entries = [Entry(((table, row),)) for row in table.rows]
        for entry in rows:
            if entry.orders_nothing and any(
                depots.named(n) is not None for n in entry.labels("id")
            ):
                depots.add(entry, listing)
    for entry in find_depots(rows, listing.axes, overrides):
        if id(entry) not in depots.taken:
            depots.add(entry, listing)
    if overrides.depot is not None and not depots.entries:
        depots.entries.append(Entry())
    for id_, row in zip(fleet.ids, fleet.table.rows, strict=True) if fleet else ():
        assert fleet
        start = _stand(depots, listing, fleet.table, row, "depot", f"{id_} start")
        end = _stand(depots, listing, fleet.table, row, "end", f"{id_} end")
        if start is None and len(depots.entries) > 1:
            raise InputError(
                f"{fleet.table.place(row)}: there are several depots, but the vehicle names none; "
                "set instance.fleet_columns.depot=HEADING"
            )
        home = start or 0
        open_ended = finishes_anywhere(fleet.table, row)
        depots.ends.append((home, None if open_ended else home if end is None else end))
    if not depots.entries:
        raise no_depot(rows)
    return depots


def _depot_table(listing: Listing, sources: Sources, name: str, overrides: Overrides) -> Table:
    source = sources.open(name)
    wanted = Wanted(
        (*_ROLES, "address"),
        lambda found: missing_place(found, overrides) or (None if found else "id"),
        limits.DEPOTS,
        strict=False,
        kind="depots",
    )
    file = "" if source.own_sheet else source.name
    with located(file or "instance.depots"):
        table = replace(find_table(source.grids, wanted, overrides), file=file)
        table = cleared(table, listing, f"{source.brief}: ")
        if not table.rows:
            raise InputError("the table lists no depots")
        if not set(listing.axes) <= set(table.columns) and overrides.distances is None:
            raise InputError(f"its places must be given as {' and '.join(listing.axes)} too")
    listing.doubts += unused_columns(table, overrides, ("capacity", "vehicle"))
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
            own: table.columns.get(axis, 0) + 1
            for own, axis in zip(listing.axes, axes, strict=True)
        }
        header, own = (r._replace(cells=[name or fallback, *r.cells]) for r in (table.header, row))
        view = replace(
            table, header=header, rows=[own], columns=columns | {"id": 0}, claims={"id": [0]}
        )
        return depots.add(Entry(((view, own),)), listing)
    if not name:
        return None
    for entry in [*listing.entries, *listing.others]:
        if entry.orders_nothing and Labels(entry.labels("id")).every(name):
            return depots.add(entry, listing)
    known = [label for entry in depots.entries for label in entry.labels("id")[:1]]
    with table.at(row, role):
        raise InputError(
            f"there is no depot {checks.shown(name)}, only {checks.shown(known)}; "
            "instance.depots names a table of them"
        )
