"""Giving an order list its fleet, and its columns that only matter with one."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

from gpufvrp.files.reading.draft import Draft
from gpufvrp.files.reading.tables.columns.durations import Durations
from gpufvrp.files.reading.tables.columns.measures import measure
from gpufvrp.files.reading.tables.columns.table import Table
from gpufvrp.files.reading.tables.joins.fleet_orders import LoadMeasures, add_loads
from gpufvrp.files.reading.tables.joins.skills import needs_of, suspect_shared_names
from gpufvrp.files.reading.tables.order_list.depots import Depots
from gpufvrp.files.reading.tables.order_list.entries import Entry
from gpufvrp.files.reading.tables.order_list.listing import Listing
from gpufvrp.files.reading.tables.order_list.windows import ListedTimes
from gpufvrp.files.reading.tables.vehicles import fleet_rows
from gpufvrp.files.reading.tables.vehicles.breaks_and_speeds import breaks, speed_factors
from gpufvrp.files.reading.tables.vehicles.fleet_table import FleetTable
from gpufvrp.problem.errors import InputError, warn
from gpufvrp.problem.wording.advice import setting
from gpufvrp.settings.overrides import Overrides


def attach(
    draft: Draft,
    listing: Listing,
    depots: Depots,
    customers: Sequence[Entry],
    fleet: FleetTable | None,
    measures: LoadMeasures,
    timetable: ListedTimes,
    overrides: Overrides,
) -> None:
    arguments, ids = draft.arguments, draft.ids()
    nothing = [None] * draft.depots
    arguments["releases"] = [*nothing, *timetable.releases]
    arguments["prizes"] = [*nothing, *map(_prize, customers)]
    arguments["reload_times"] = [_reload_time(e, timetable) for e in depots.entries]
    arguments["reload_times"] += [None] * len(customers)
    if fleet is None and draft.depots == 1:
        return
    kinds: list[dict[str, Any]] = [{"id": id_, "depot": id_} for id_ in ids[: draft.depots]]
    if fleet:
        kinds = _kinds(draft, fleet, depots, measures.main, timetable, overrides)
        loads = add_loads(fleet, kinds, measures, listing.tables, customers, overrides)
        arguments["loads"] = [*nothing, *loads]
        draft.needs_km = fleet_rows.distance_heading(fleet.table)
        _check_measure(fleet, measures.main, listing.tables)
    elif overrides.vehicles is not None:
        warn(f"instance.vehicles={overrides.vehicles} is taken for each depot")
    binds = overrides.columns.vehicles is None
    arguments["needs"] = [*nothing, *needs_of(fleet, kinds, listing.tables, customers, binds)]
    arguments["fleet"] = kinds
    if fleet:
        draft.listed = replace(draft.listed, drivers=fleet.drivers)
        suspect_shared_names(fleet, listing.tables)
        _account_for(fleet, measures.main, draft)


def _account_for(fleet: FleetTable, main: str, draft: Draft) -> None:
    table = fleet.table.without("capacity", "id", "kind")
    for column in fleet.table.claims.get("capacity", []):
        if column == fleet.capacities.get(main):
            table.use(column, "capacity")
        table.suspect(
            column, "looks like a rule, but the orders have no such amount for it to limit"
        )
    for column in (*table.claims.get("id", []), *table.claims.get("kind", [])):
        if column in table.idle:
            table.use(column, "a name by which orders may ask for the vehicle")
    draft.tables.append(table)


def _prize(entry: Entry) -> float | None:
    table, row = entry.source("prize")
    return table.quantity(row, "prize", ("money",))[0] if table.has(row, "prize") else None


def _reload_time(entry: Entry, timetable: ListedTimes) -> float | None:
    if not entry.has("reload_time"):
        return None
    table, row = entry.source("reload_time")
    return Durations(table, "reload_time", None, timetable.scale)(row)


def _kinds(
    draft: Draft,
    fleet: FleetTable,
    depots: Depots,
    main: str,
    timetable: ListedTimes,
    overrides: Overrides,
) -> list[dict[str, Any]]:
    table, ids, reload_times = fleet.table, draft.ids(), draft.arguments["reload_times"]
    kinds = list(fleet_rows.terms(fleet, timetable.scale, overrides, draft.notes))
    draft.doubts += fleet_rows.empty_rates(table)
    rests = list(breaks(table, timetable, draft))
    for kind, of_kind, factor in zip(
        kinds, rests, speed_factors(table, draft, overrides), strict=True
    ):
        kind |= {
            key: value for key, value in (("breaks", of_kind), ("speed_factor", factor)) if value
        }
    for kind, row, (home, end), shift in zip(
        kinds, table.rows, depots.ends, timetable.shifts, strict=True
    ):
        kind["depot"] = ids[home]
        kind |= {} if end == home else {"end": None if end is None else ids[end]}
        kind |= {"shift": shift} if shift else {}
        if main in fleet.capacities:
            most = fleet_rows.capacity(table, row, fleet.capacities[main], draft.amount_unit)
            kind |= {} if most is None else {"capacity": most}
            if most is None and overrides.capacity is None:
                raise InputError(
                    f"{table.cell_place(row, fleet.capacities[main])}: vehicle "
                    f"{kind['id']!r} has no capacity; instance.capacity fills such gaps"
                )
        if (reload_time := _reload_time(Entry(((table, row),)), timetable)) is not None:
            if reload_times[home] not in (None, reload_time):
                draft.doubts.append(
                    f"a depot has one reload time, so {ids[home]!r} gets the longest"
                )
            reload_times[home] = max(reload_times[home] or 0, reload_time)
    return kinds


def _check_measure(fleet: FleetTable, main: str, tables: Sequence[Table]) -> None:
    for table in (table for table in tables if main and "demand" in table.columns):
        demand, capacity = table.heading("demand"), fleet.table.title(fleet.capacities[main])
        if measure(demand) not in ("", main):
            warn(
                f"the demand is {demand!r}, but the capacity is {capacity!r}; "
                "do they count the same?"
            )
        for column in table.idle if measure(demand) != main else ():
            if measure(title := table.title(column)) == main:
                table.suspect(
                    column,
                    f"is what {capacity!r} limits, but {demand!r} is held against that; to use it, "
                    f"set {setting('columns.demand', title)}",
                )
