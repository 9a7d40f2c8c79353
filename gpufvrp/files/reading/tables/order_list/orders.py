"""Order lists: a row for each customer."""

from collections.abc import Iterator
from dataclasses import replace
from functools import partial
from itertools import zip_longest
from statistics import fmean
from typing import Any

from gpufvrp.files.overrides import Overrides
from gpufvrp.files.reading.draft import Draft
from gpufvrp.files.reading.tables.cells.grid import Grid, Row, cell_text
from gpufvrp.files.reading.tables.cells.sources import Sources
from gpufvrp.files.reading.tables.columns.amounts import Amounts
from gpufvrp.files.reading.tables.columns.durations import Durations
from gpufvrp.files.reading.tables.columns.layout import peek
from gpufvrp.files.reading.tables.columns.table import Table
from gpufvrp.files.reading.tables.columns.timescale import TimeScale
from gpufvrp.files.reading.tables.columns.unused import unused_columns
from gpufvrp.files.reading.tables.joins.fleet_orders import Measures
from gpufvrp.files.reading.tables.order_list.carried import carried_columns
from gpufvrp.files.reading.tables.order_list.depots import Depots, gather_depots
from gpufvrp.files.reading.tables.order_list.entries import DEMANDS, Entry
from gpufvrp.files.reading.tables.order_list.listing import Listing, read_listing
from gpufvrp.files.reading.tables.order_list.windows import read_windows
from gpufvrp.files.reading.tables.vehicles import fleets
from gpufvrp.files.reading.tables.vehicles.fleet_table import read_fleet_table
from gpufvrp.problem import checks
from gpufvrp.problem.errors import InputError, located

DEFAULT_SPEED = 40.0  # km/h
_SERVICES = ("service_low", "service", "service_high")
_GAPS = "; instance.gaps=skip leaves such rows out"


def parse(grids: list[Grid], sources: Sources, overrides: Overrides) -> Draft:
    fleet = read_fleet_table(sources, overrides) if overrides.fleet else None
    measures = Measures()
    if fleet:
        measures = Measures.of(fleet, [row for grid in grids for row in peek(grid)], overrides)
    listing = read_listing(grids, sources, overrides, measures.reserves)
    listing.notes += fleet.notes if fleet else []
    draft = Draft({}, listing.notes, doubts=listing.doubts, from_table=True)
    depots = gather_depots(listing, fleet, sources, overrides)
    customers = _customers(listing, depots, draft, overrides)
    nodes, count, axes = [*depots.entries, *customers], len(depots.entries), listing.axes
    vehicles = [Entry(((fleet.table, row),)) for row in fleet.table.rows] if fleet else []
    timetable = read_windows(depots.entries, customers, vehicles, "lat" not in axes, overrides)
    draft.doubts += timetable.doubts
    ids, *draft.aliases = _labels(listing, nodes, count, overrides)
    draft.arguments = {
        "depots": count,
        "ids": [id_ or None for id_ in ids],
        "demands": [0] * count + [*_demands(listing, customers, draft, overrides)],
        "windows": timetable.windows,
        "service": [0] * count
        + [*_service(listing, nodes, count, timetable.scale, draft, overrides)],
        "clock": timetable.scale.clock,
    }
    if axes and (places := _places(listing, nodes, draft, overrides)):
        draft.arguments["lat_lon" if "lat" in axes else "coordinates"] = places
    used = fleets.attach(draft, listing, depots, customers, fleet, measures, timetable, overrides)
    for table in listing.tables:
        own = [column for owner, column in used if owner is table]
        draft.doubts += unused_columns(table, overrides, ("order_rule",), own)
        _drop_from_ignored(draft.notes, table, own)
    draft.columns = list(carried_columns(listing.tables, nodes))
    origin = "instance.depot" if isinstance(overrides.depot, list) else nodes[0].place()
    where = f"the depot is from {origin}" + (f" ({ids[0]!r})" if ids[0] else "")
    where = where if count == 1 else f"the depots are {', '.join(draft.ids()[:count])}"
    draft.notes.append(f"{len(customers)} customers; {where}")
    if timetable.scale.clock:
        draft.arguments["speed"] = DEFAULT_SPEED
        if timetable.windows[0] is None and not any(timetable.shifts):
            draft.notes.append(
                "the depot has no hours, so vehicles may leave at 00:00 (set instance.depot_hours)"
            )
    return draft


def _drop_from_ignored(notes: list[str], table: Table, used: list[int]) -> None:
    before, after = table.describe()[2:], table.describe(used)[2:]
    for old, new in zip_longest(before, after):
        notes[:] = [n if not n.endswith(old) else new and n.replace(old, new) for n in notes]
        notes[:] = filter(None, notes)


def _customers(listing: Listing, depots: Depots, draft: Draft, overrides: Overrides) -> list[Entry]:
    for depot in depots.entries:
        if depot.orders_nothing:
            continue
        if not isinstance(overrides.depot, str):
            raise InputError(
                f"{depot.place()}: the depot's demand must be 0 or empty; if this row is the "
                "depot all the same, say so with instance.depot=ID"
            )
        draft.doubts.append(f"{depot.place()} is the depot, so its demand is not delivered")
    rows = [k for k, entry in enumerate(listing.entries) if id(entry) in depots.taken]
    draft.depot_rows = rows[: len(depots.entries)]
    customers = [entry for entry in listing.entries if id(entry) not in depots.taken]
    if overrides.gaps == "skip":
        needed = [listing.axes] * bool(listing.axes) + [("demand",)] * (not overrides.history)
        gaps = [entry for entry in customers if not all(entry.has(*roles) for roles in needed)]
        draft.doubts += [f"{entry.place()} is left out, since it has gaps" for entry in gaps]
        skipped = set(map(id, gaps))
        customers = [entry for entry in customers if id(entry) not in skipped]
    if not customers:
        raise InputError("the table lists no customers")
    return customers


def _labels(
    listing: Listing, nodes: list[Entry], depots: int, overrides: Overrides
) -> list[list[str]]:
    """Each column of names, by node. The first is the likeliest one that tells them apart."""

    def column_of(table: Table, column: int) -> list[str]:
        rows = [entry.row_in(table) for entry in nodes]
        for row in rows if column == table.columns.get("id") else ():
            if row:
                table.cell(row, "id")
        return [cell_text(row.at(column)) if row else "" for row in rows]

    columns = [column_of(table, column) for table, column in listing.naming] or [[""] * len(nodes)]
    distinct = (
        c for c in columns if all(c[depots:]) and len(set(c[depots:])) == len(nodes) - depots
    )
    first = [label for label in columns[0][depots:] if label]
    clashing = len(set(first)) < len(first) or not first
    ids = next(distinct, columns[0]) if clashing and not overrides.columns.id else columns[0]
    if ids is not columns[0]:
        table, column = listing.naming[columns.index(ids)]
        listing.notes.append(f"the ids are from {table.title(column)!r}, which has no repeats")
    chosen = overrides.depot if isinstance(overrides.depot, str) and not nodes[0].rows else ""
    names = [ids[k] or next(iter(nodes[k].labels("id")), chosen) for k in range(depots)]
    return [[*names, *ids[depots:]], *(column for column in columns if column is not ids)]


def _demands(
    listing: Listing, customers: list[Entry], draft: Draft, overrides: Overrides
) -> Iterator[Any]:
    table = next((one for one in listing.tables if "demand" in one.columns), listing.tables[0])
    amount = Amounts(table, DEMANDS, overrides)
    draft.doubts += amount.doubts("demand")
    draft.amount_unit = amount.unit

    def demand(row: Row) -> float | list[float]:
        if not (table.has(row, "demand_low") or table.has(row, "demand_high")):
            return amount(row, "demand")
        corners = [amount(row, role) for role in DEMANDS]
        with located(table.place(row)):
            return checks.triangle(corners, "demand")

    read = table.remembering(demand, *DEMANDS)
    for entry in customers:
        row = entry.row_in(table)
        if row is None or table.cell(row, "demand") == "":
            if overrides.history is not None or overrides.gaps == "zero":
                yield None if overrides.history is not None else 0
                continue
            with table.at(row, "demand") if row else located(entry.place()):
                raise InputError(f"the cell is empty{_GAPS}, and zero counts it as 0")
        yield read(row)


def _service(
    listing: Listing,
    nodes: list[Entry],
    depots: int,
    scale: TimeScale,
    draft: Draft,
    overrides: Overrides,
) -> Iterator[list[float]]:
    def customers_of(table: Table) -> Table:
        depot = [row for entry in nodes[:depots] for _, row in entry.rows]
        return replace(table, rows=[row for row in table.rows if row not in depot])

    readers = {
        (table, role): Durations(customers_of(table), role, overrides.units.service, scale)
        for table in listing.tables
        for role in _SERVICES
    }
    draft.doubts += [
        doubt for table in listing.tables for doubt in readers[table, "service"].doubts()
    ]

    def service(table: Table, row: Row) -> list[float]:
        given = [readers[table, role](row) if table.has(row, role) else None for role in _SERVICES]
        likely = fmean(filter(None, given)) if given[1] is None and any(given) else given[1] or 0
        with located(table.place(row)):
            return checks.triangle([likely if end is None else end for end in given], "service")

    read = {one: one.remembering(partial(service, one), *_SERVICES) for one in listing.tables}
    for entry in nodes[depots:]:
        table, row = entry.source(*_SERVICES)
        yield read[table](row)
    if nodes[0].has("service"):
        table, row = nodes[0].source("service")
        if any(digit in str(table.raw(row, "service")) for digit in "123456789"):
            draft.notes.append("the depot's service time is not used")


def _places(
    listing: Listing, nodes: list[Entry], draft: Draft, overrides: Overrides
) -> list[list[float]] | None:
    axes, places = listing.axes, []
    placed = all(entry.has(*axes) for entry in nodes[: draft.depots])
    if overrides.distances and not (isinstance(overrides.depot, list) or placed):
        draft.notes.append("there is no map, since the list does not say where the depot is")
        return None
    for node, entry in enumerate(nodes):
        if node == 0 and isinstance(overrides.depot, list):
            places.append(overrides.depot)
            continue
        if listing.key is not None and len(entry.rows) == 1 and not entry.has(*axes):
            table, row = entry.rows[0]
            if table is listing.tables[0]:
                name = checks.shown(row.at(listing.key))
                raise InputError(f"{entry.place()}: {name} is not among the places{_GAPS}")
        try:
            places.append(entry.coordinates(axes))
        except InputError as error:
            if entry.has(*axes):
                raise
            geocode = ", so its address needs geocoding" if entry.labels("address") else ""
            advice = _GAPS if node else "; set instance.depot=[lat,lon]"
            raise InputError(f"{error}{geocode}{advice}") from None
    return places
