"""Order lists: a row for each customer."""

from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import partial
from itertools import product
from statistics import fmean
from typing import Any

from gpufvrp.files.reading.draft import Draft
from gpufvrp.files.reading.labels import Labels
from gpufvrp.files.reading.tables.cells.grid import Grid, Row, cell_text
from gpufvrp.files.reading.tables.cells.sources import Sources
from gpufvrp.files.reading.tables.columns.amounts import Amounts
from gpufvrp.files.reading.tables.columns.contents import holds_flags
from gpufvrp.files.reading.tables.columns.durations import Durations
from gpufvrp.files.reading.tables.columns.layout import peek
from gpufvrp.files.reading.tables.columns.measures import measure
from gpufvrp.files.reading.tables.columns.table import Table
from gpufvrp.files.reading.tables.columns.timescale import TimeScale
from gpufvrp.files.reading.tables.joins.depot_names import suspect_depot_columns
from gpufvrp.files.reading.tables.joins.fleet_orders import LoadMeasures
from gpufvrp.files.reading.tables.order_list import actuals, pickups, priorities
from gpufvrp.files.reading.tables.order_list.carried import for_the_sheets
from gpufvrp.files.reading.tables.order_list.depots import (
    Depots,
    gather_depots,
    require_depot,
    station_vehicles,
)
from gpufvrp.files.reading.tables.order_list.entries import DEMANDS, PICKUPS, Entry
from gpufvrp.files.reading.tables.order_list.listing import Listing, read_listing
from gpufvrp.files.reading.tables.order_list.locating import not_placed
from gpufvrp.files.reading.tables.order_list.names import name_nodes
from gpufvrp.files.reading.tables.order_list.stated_laws import StatedLaws, order_chance
from gpufvrp.files.reading.tables.order_list.windows import read_windows
from gpufvrp.files.reading.tables.rows.orders import stops_among
from gpufvrp.files.reading.tables.rows.where import keep_where
from gpufvrp.files.reading.tables.vehicles import fleets
from gpufvrp.files.reading.tables.vehicles.fleet_table import read_fleet_table
from gpufvrp.notation.numbers import readings
from gpufvrp.notation.units import KM_IN
from gpufvrp.notation.vocabulary import mentions
from gpufvrp.problem.errors import InputError, located
from gpufvrp.problem.validation import checks
from gpufvrp.problem.wording.advice import as_lat_lon
from gpufvrp.problem.wording.plural import counted
from gpufvrp.settings.overrides import Overrides

_SERVICES = ("service_low", "service", "service_high", "service_sd")
_GAPS = "; instance.gaps=skip leaves such rows out"


def parse(grids: list[Grid], sources: Sources, overrides: Overrides) -> Draft:
    fleet = read_fleet_table(sources, overrides) if overrides.fleet else None
    measures = LoadMeasures()
    if fleet or overrides.units.demand:
        measures = LoadMeasures.of(fleet, [row for grid in grids for row in peek(grid)], overrides)
    listing = read_listing(grids, sources, overrides, measures.reserves)
    keep_where(listing, overrides)
    draft = Draft({}, listing.notes, doubts=listing.doubts, from_table=True)
    depots = gather_depots(listing, sources, overrides)
    fleet = station_vehicles(depots, listing, fleet, overrides) if fleet else None
    require_depot(depots, listing, overrides)
    others = _beside_depots(listing, depots, draft, overrides)
    customers = stops_among(others, listing, measures.reserves, overrides)
    nodes, count, axes = [*depots.entries, *customers], len(depots.entries), listing.axes
    vehicles = [Entry(((fleet.table, row),)) for row in fleet.table.rows] if fleet else []
    timetable = read_windows(depots.entries, customers, vehicles, "lat" not in axes, overrides)
    draft.doubts += timetable.doubts
    ids = name_nodes(draft, listing, nodes, count, overrides)
    draft.arguments = {
        "depots": count,
        "ids": [id_ or None for id_ in ids],
        "demands": [0] * count + [*_demands(listing, customers, draft, overrides)],
        "windows": timetable.windows,
        "service": [0] * count
        + [*_service(listing, nodes, count, timetable.scale, draft, overrides)],
        "clock": timetable.scale.clock,
    }
    if any(entry.has("order_chance") for entry in customers):
        chances = (
            order_chance(*e.source("order_chance")) if e.has("order_chance") else None
            for e in customers
        )
        draft.arguments["order_chances"] = [*[None] * count, *chances]
    if axes and (places := _places(listing, nodes, draft, overrides)):
        draft.arguments["lat_lon" if "lat" in axes else "coordinates"] = places
        draft.distance_unit = _unit_of_places(listing)
    for table in listing.tables:
        draft.tables.append(_accounted(table, customers, depots, fleet is not None))
        draft.doubts += _half_windows(table, overrides)
    draft.tables += filter(None, [depots.table])
    fleets.attach(draft, listing, depots, customers, fleet, measures, timetable, overrides)
    pickups.attach(draft, listing, customers, overrides)
    priorities.attach(draft, customers, overrides)
    actuals.attach(draft, customers, timetable, overrides)
    for_the_sheets(draft, nodes, overrides.sheet_columns)
    for table in listing.tables:
        _suspect_unlimited(table, measures)
    origin = "instance.depot" if isinstance(overrides.depot, list) else nodes[0].place()
    origin = "the matrix" if overrides.depot is None and not nodes[0].rows else origin
    where = f"the depot is from {origin}" + (f" ({ids[0]!r})" if ids[0] else "")
    where = where if count == 1 else f"the depots are {', '.join(draft.ids()[:count])}"
    draft.notes.append(f"{counted(len(customers), 'customer')}; {where}")
    if day := timetable.scale.first_day:
        draft.listed = replace(draft.listed, first_day=day)
        draft.notes.append(f"the clock starts on {day}, the first date among the times")
    return draft


def _accounted(table: Table, customers: list[Entry], depots: Depots, has_fleet: bool) -> Table:
    """Without the roles that came to nothing, whose columns are then judged like any other."""
    rows = {row.number: row for entry in customers if (row := entry.row_in(table))}
    table.account.planned = list(rows.values())
    unused = ["id", *PICKUPS]
    if "is_depot" in table.columns and not holds_flags(table.filled(table.columns["is_depot"])):
        unused.append("is_depot")
    if not has_fleet and len(depots.entries) == 1:
        unused.append("depot")
    table = table.without(*unused)
    for column in table.claims.get("kind", []):
        marked = (entry.row_in(table) for entry in depots.entries)
        if any(row and mentions(cell_text(row.at(column)), "depot") for row in marked):
            table.use(column, "the mark of a depot")
    suspect_depot_columns(table, depots.entries, depots.spare)
    return table


def _suspect_unlimited(table: Table, measures: LoadMeasures) -> None:
    """Amounts that the capacity does not count are no rivals of the demand."""
    for column in (k for k in table.idle if measures.reserves(table.title(k))):
        unlimited = "holds amounts too, but no column of the vehicles limits them"
        table.suspect(column, unlimited * bool(measure(table.title(column))))


def _half_windows(table: Table, overrides: Overrides) -> Iterator[str]:
    for end, other in (("earliest", "latest"), ("latest", "earliest")):
        partners = {other, "window", *["release"] * (other == "earliest")}
        paired = partners & set(table.columns) or getattr(overrides.columns, other)
        if not paired and any(table.has(row, end) for row in table.rows):
            yield (
                f"{table.heading(end)!r} is the {end} time, but no column was found for the "
                f"{other}; set instance.columns.{other} to its heading, or "
                f"instance.columns.{other}=none if there is none"
            )


def _unit_of_places(listing: Listing) -> str:
    named = {table.unit(axis) for table in listing.tables for axis in ("x", "y")} & KM_IN.keys()
    return "km" if "lat" in listing.axes else named.pop() if len(named) == 1 else ""


def _beside_depots(
    listing: Listing, depots: Depots, draft: Draft, overrides: Overrides
) -> list[Entry]:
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
    others = {*depots.taken, *map(id, depots.spare)}
    return [entry for entry in listing.entries if id(entry) not in others]


def _demands(
    listing: Listing, customers: list[Entry], draft: Draft, overrides: Overrides
) -> Iterator[Any]:
    table = next((t for t in listing.tables if {*DEMANDS[:3]} & {*t.columns}), listing.tables[0])
    amount, laws = Amounts(table, DEMANDS, overrides), StatedLaws(table, DEMANDS, overrides.law)
    draft.amount_unit = amount.unit

    def demand(row: Row) -> Any:
        values = [amount(row, role) if table.has(row, role) else None for role in DEMANDS]
        if values[1] is None and "demand" in table.columns:  # an empty cell is no bare range
            values[1] = amount(row, "demand")
        return laws(row, values)

    plain = table.remembering(lambda row: amount(row, "demand"), "demand")
    others = [role for role in DEMANDS if role != "demand" and role in table.columns]
    receivers = {name for entry in customers for name in entry.labels("deliver_to")}
    for entry in customers:
        row = entry.row_in(table)
        stated = row and ("demand" not in table.columns or table.cell(row, "demand") != "")
        if row and stated and any(table.has(row, role) for role in others):
            yield demand(row)
            continue
        if row is None or table.cell(row, "demand") == "":
            visits = overrides.columns.demand == "none" or bool({*PICKUPS} & {*table.columns})
            visits = visits or cell_text(table.raw(row, "id") if row else "") in receivers
            if overrides.history is not None or overrides.gaps == "zero" or visits:
                yield None if overrides.history is not None else 0
                continue
            with (
                table.at(row, "demand")
                if row and "demand" in table.columns
                else located(entry.place())
            ):
                raise InputError(f"the cell is empty{_GAPS}, and instance.gaps=zero counts it as 0")
        yield plain(row)
    draft.notes += laws.notes()


def _service(
    listing: Listing,
    nodes: list[Entry],
    depots: int,
    scale: TimeScale,
    draft: Draft,
    overrides: Overrides,
) -> Iterator[Any]:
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

    laws = {table: StatedLaws(table, _SERVICES, overrides.law) for table in listing.tables}

    def service(table: Table, row: Row) -> Any:
        given = [readers[table, role](row) if table.has(row, role) else None for role in _SERVICES]
        if not (given[3] or any(laws[table].chances[::2])):  # an end that is left out is the middle
            ends = given[:3]
            likely = fmean(filter(None, ends)) if ends[1] is None and any(ends) else ends[1] or 0
            given = [likely if end is None else end for end in ends]
        return laws[table](row, given)

    def reader(table: Table) -> Callable[[Row], Any]:
        counted = "service_sd" in table.columns or any(laws[table].chances)  # for the ledger
        read = partial(service, table)
        return read if counted else table.remembering(read, *_SERVICES)

    read = {table: reader(table) for table in listing.tables}
    for entry in nodes[depots:]:
        table, row = entry.source(*_SERVICES)
        yield read[table](row) if entry.has(*_SERVICES) else None
    draft.notes += [note for of_table in laws.values() for note in of_table.notes()]
    if nodes[0].has("service"):
        table, row = nodes[0].source("service")
        if any(digit in str(table.raw(row, "service")) for digit in "123456789"):
            draft.notes.append("the depot's service time is not used")


def _places(
    listing: Listing, nodes: list[Entry], draft: Draft, overrides: Overrides
) -> list[list[float]] | None:
    axes, places, unplaced, found = listing.axes, list[Any](), list[Any](), 0
    placed = all(entry.has(*axes) for entry in nodes[: draft.depots])
    if overrides.distances and not (isinstance(overrides.depot, list) or placed):
        for table, axis in product(listing.tables, axes):
            if axis in table.columns:
                table.account.reasons[table.columns[axis]] = "the depot has no place"
        draft.notes.append("there is no map, since the list does not say where the depot is")
        return None
    for node, entry in enumerate(nodes):
        if node == 0 and isinstance(overrides.depot, list):
            places.append(overrides.depot)
            continue
        if not entry.has(*axes) and listing.is_placed(entry):
            places.append(listing.locator(entry))
            found += 1
            continue
        row = entry.row_in(listing.tables[0])
        for join, table in zip(listing.joins, listing.tables[1:], strict=True):
            if (
                row
                and {*axes} <= {*table.columns}
                and not (entry.has(*axes) or entry.row_in(table))
            ):
                name = cell_text(row.at(join.ours.column))
                near = Labels(join.theirs.labels).near_miss(name)
                raise InputError(
                    f"{entry.place()}: {checks.shown(name)} is not among the places{near}{_GAPS}"
                )
        if not entry.has(*axes) and entry.rows and ("lat" in axes or overrides.added):
            unplaced.append(listing.locator(entry))
            continue
        try:
            places.append(entry.coordinates(axes))
        except InputError as error:
            table, row = entry.source(*axes)
            lat = min(map(abs, readings(table.raw(row, "lat")).values()), default=0)
            if 90 < lat <= 180 and table.heading("lat") != table.heading("lon"):
                ways = as_lat_lon(table.heading("lon"), table.heading("lat"))
                raise InputError(f"{error}; if the columns are swapped, set {ways}") from None
            if entry.has(*axes):
                raise
            raise InputError(
                f"{error}{_GAPS if node else '; set instance.depot=[lat,lon]'}"
            ) from None
    if unplaced:
        raise not_placed(unplaced, places)
    if found:
        draft.notes.append(
            f"{counted(found, 'place is', 'places are')} from an address or from instance.located"
        )
    return places
