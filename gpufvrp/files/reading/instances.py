"""Reading an instance file of any format, with the user's overrides."""

from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path

from gpufvrp.files.reading import amendments, fleet_settings, real_roads, what_if
from gpufvrp.files.reading.draft import MATRICES, Draft
from gpufvrp.files.reading.formats import (
    cordeau,
    foreign,
    json_instance,
    shipments,
    solomon,
    vrplib_instance,
)
from gpufvrp.files.reading.labels import Labels
from gpufvrp.files.reading.real_roads import network_of
from gpufvrp.files.reading.split_orders import split_orders
from gpufvrp.files.reading.tables import traffic
from gpufvrp.files.reading.tables.cells.grid import text_grids
from gpufvrp.files.reading.tables.cells.records import is_records, record_grid
from gpufvrp.files.reading.tables.cells.sources import Sent, Sources
from gpufvrp.files.reading.tables.cells.workbook import Workbook, is_workbook
from gpufvrp.files.reading.tables.columns.ledger import close_accounts
from gpufvrp.files.reading.tables.columns.missing import NoAmounts, NoPayloads
from gpufvrp.files.reading.tables.histories import history
from gpufvrp.files.reading.tables.joins.sheets import parse_workbook, unread_sheets
from gpufvrp.files.reading.tables.matrices import roads
from gpufvrp.files.reading.tables.order_list import orders
from gpufvrp.files.reading.tables.rows.lines import settle_lines
from gpufvrp.files.reading.tables.vehicles.breaks_and_speeds import DEFAULT_SPEED
from gpufvrp.files.text import decode, looks_like_json, parse_json, read_bytes
from gpufvrp.files.vroom import translation as vroom
from gpufvrp.problem.errors import InputError, located, overheard, warn
from gpufvrp.problem.instance import Instance
from gpufvrp.problem.source.assumptions import assumptions
from gpufvrp.problem.source.history_shape import history_note
from gpufvrp.problem.source.ledger import Ledger
from gpufvrp.problem.source.listed import Listed
from gpufvrp.problem.validation import checks, limits, plausibility, road_checks
from gpufvrp.settings.overrides import Overrides

_REPLACED = (
    "max_distance",
    "rounding",
    "travel_factors",
    "demand_correlation",
    "travel_correlation",
)
FOR_TABLES = (
    *("depot_hours", "places", "fleet", "depots", "clock", "where", "sheet_columns"),
    *("added", "located", "top_priority"),
    *("units.times", "units.service"),
)


def read_instance(path: Path, overrides: Overrides, sent: Sent = None) -> Instance:
    """The format is recognised by content. If files are `sent`, none is opened but the roads."""
    with overheard() as warnings:
        instance = _read(path, overrides, sent)
    instance.ledger.warnings.extend(warnings)
    return instance.changed(notes=[*instance.ledger.summary(), *assumptions(instance)])


def _read(path: Path, overrides: Overrides, sent: Sent) -> Instance:
    with located(path):
        draft, sources, overrides = _parse_perhaps_visits(path, overrides, sent)
    for doubt in draft.doubts:
        warn(f"{path}: {doubt}")
    given = overrides.given()
    draft.arguments = {"name": path.stem} | draft.arguments
    draft.arguments |= {key: given[key] for key in _REPLACED if key in given}
    _fill_times(draft, overrides)
    roads.attach(draft, sources, overrides)
    if draft.from_table:
        settle_lines(draft, overrides)
    if overrides.history is not None:
        history.attach(draft, sources.open(overrides.history), overrides)
    traffic.attach(draft, sources, overrides)
    unread = unread_sheets(sources.book, draft, overrides) if sources.book else {}
    tables = close_accounts(path, draft.tables, unread, overrides)
    draft.notes += [f"sheets that are not read: {', '.join(map(repr, unread))}"] * bool(unread)
    with located(path):
        fleet_settings.apply(draft, overrides)
        what_if.apply(draft, overrides)
        if overrides.customers is not None:
            _keep_first(draft, overrides.customers)
        network = network_of(overrides)
        if network and not draft.request:
            count = len(draft.arguments["demands"]) - draft.depots
            checks.number(
                count,
                "the customers",
                most=limits.MATRIX_CUSTOMERS if sent is None else limits.SENT_CUSTOMERS,
            )
            real_roads.attach(draft, network, overrides)
        instance = Instance(**draft.arguments)
        if overrides.split_orders and split_orders(draft, instance):
            instance = Instance(**draft.arguments)
        if overrides.cancelled:
            amendments.cancel(draft, overrides.cancelled)
            instance = Instance(**draft.arguments)
    if draft.request:
        instance = draft.request.completed(instance)
    instance = instance.changed(
        streets=network,
        travel_law=instance.travel_law or draft.travel_law,
        aliases=[[names[k] for k in instance.listed_at] for names in draft.aliases],
        listed=_listed(instance, draft, overrides),
        ledger=Ledger(
            tables,
            draft.notes,
            priority_fault=draft.priority_fault and f"{path}: {draft.priority_fault}",
        ),
    )
    if overrides.done or overrides.unavailable:
        with located(path):
            instance = amendments.reported(instance, overrides)
    instance.ledger.notes.extend(filter(None, [history_note(instance.demands)]))
    if not draft.benchmark:
        instance.ledger.notes.extend(_units_in_use(instance, draft, overrides))
        instance.ledger.lacking.update({} if draft.request else _lacking(instance, draft))
        for place, doubt in _doubts(instance, draft, overrides):
            warn(f"{draft.matrix_files.get(place, path)}: {doubt}")
    return instance


def _parse_perhaps_visits(
    path: Path, overrides: Overrides, sent: Sent
) -> tuple[Draft, Sources, Overrides]:
    """Whoever gives no capacity for a list with no amounts means a list of visits."""
    try:
        return _parse(path, overrides, sent)
    except (NoAmounts, NoPayloads) as error:
        if overrides.capacity is not None or overrides.columns.demand:
            raise
        if isinstance(error, NoPayloads):  # the vehicles need none only if the orders have none
            try:
                _parse(path, replace(overrides, capacity=1), sent)
            except NoAmounts:
                pass
            else:
                raise
    found = _parse(
        path, replace(overrides, columns=replace(overrides.columns, demand="none")), sent
    )
    found[0].notes.append("the list has no amounts, so its rows are visits")
    return found


def _parse(path: Path, overrides: Overrides, sent: Sent) -> tuple[Draft, Sources, Overrides]:
    """The settings come back with the sheets that were taken for further tables."""
    data = read_bytes(path) if sent is None else sent[path.name]
    foreign.refuse_bytes(data)
    book = Workbook(data) if is_workbook(data) else None
    sources = Sources(path, book, overrides.encoding, sent)
    if book:
        draft, overrides = parse_workbook(book, sources, overrides)
        return draft, sources, overrides
    text = decode(data, path, overrides.encoding)
    depot = overrides.depot if isinstance(overrides.depot, str) else None
    if is_records(text):
        return orders.parse([record_grid(text)], sources, overrides), sources, overrides
    if looks_like_json(path, text):
        document = parse_json(text)
        if vroom.recognises(document):
            if overrides.cancelled:
                raise InputError(
                    "instance.cancelled is not for a request of VROOM's; take the job out"
                )
            return vroom.parse(document, network_of(overrides)), sources, overrides
        draft = json_instance.parse(document)
    elif solomon.recognises(text):
        draft = solomon.parse(text)
    elif shipments.recognises(text):
        draft = shipments.parse(text)
    elif cordeau.recognises(text):
        draft = cordeau.parse(text)
    elif vrplib_instance.recognises(text):
        draft = vrplib_instance.parse(text, overrides.rounding, depot)
    else:
        foreign.refuse_text(text)
        if path.suffix.lower() != ".vrp":
            return orders.parse(text_grids(text), sources, overrides), sources, overrides
        draft = vrplib_instance.parse(text, overrides.rounding, depot)
    for key in FOR_TABLES:
        if overrides.value(key) is not None:
            raise InputError(f"instance.{key} is for order lists; this file needs none")
    _move_depot(draft, overrides)
    return draft, sources, overrides


def may_be_table(path: Path) -> bool:
    if path.suffix.lower() == ".json" and path.is_file():
        with path.open(errors="ignore") as file:
            return is_records(file.read(1000).lstrip("\ufeff"))
    return path.suffix.lower() != ".vrp"


def _move_depot(draft: Draft, overrides: Overrides) -> None:
    arguments = draft.arguments
    if overrides.depot is not None and draft.depots > 1:
        raise InputError("instance.depot is for one depot, but this file has several")
    if isinstance(overrides.depot, list):
        places = arguments.get("coordinates") or arguments.get("lat_lon")
        if not places or any(arguments.get(key) is not None for key in MATRICES):
            raise InputError("instance.depot cannot move a depot whose distances are in a matrix")
        places[0] = overrides.depot
    elif overrides.depot is not None:
        found = Labels(draft.ids()).every(overrides.depot)
        in_matrix = not found and (overrides.distances or overrides.travel_times)
        if not in_matrix and found[:1] != [0] and (found or overrides.depot != "0"):
            raise InputError(
                f"instance.depot is {overrides.depot!r}, but this file has its own depot, "
                f"{draft.ids()[0]!r}"
            )


def _fill_times(draft: Draft, overrides: Overrides) -> None:
    arguments = draft.arguments
    draft.knows_speed |= bool(overrides.speed or "speed" in arguments)
    if overrides.speed or arguments.get("clock"):
        arguments["speed"] = overrides.usual_speed or DEFAULT_SPEED
    if overrides.service is not None:
        given = arguments.get("service") or [None] * len(arguments["demands"])
        usual = [None] * draft.depots + [overrides.service] * (len(given) - draft.depots)
        arguments["service"] = [u if g is None else g for g, u in zip(given, usual, strict=True)]


def _listed(instance: Instance, draft: Draft, overrides: Overrides) -> Listed:
    crow = instance.lat_lon is not None and not instance.has_matrix
    in_km = crow or instance.clock or overrides.units.distances or "distances" in draft.matrix_files
    load_unit = {"packages": "units", "m3": "m³"}.get(draft.amount_unit, draft.amount_unit)
    distance_unit = draft.distance_unit or ("km" if in_km else "")
    listed = draft.listed.reordered(instance.listed_at)
    return replace(listed, load_unit=load_unit, distance_unit=distance_unit)


def _lacking(instance: Instance, draft: Draft) -> dict[str, int]:
    given, depots = draft.arguments, draft.depots
    return {
        "distances": not instance.has_matrix or draft.scaled_places,
        "speed": instance.travel_times is None and not draft.knows_speed,
        "service": sum(time is None for time in given.get("service", [])[depots:]),
        "top_priority": draft.doubts_priority,
        "reload_time": all(time is None for time in given.get("reload_times", [])[:depots]),
    }


def _units_in_use(instance: Instance, draft: Draft, overrides: Overrides) -> Iterator[str]:
    if draft.amount_unit not in ("", "packages"):
        yield f"demands and the capacity are in {draft.amount_unit}"
    if instance.coordinates is not None and "distances" not in draft.matrix_files:
        headed = (
            {t.unit("x") for t in draft.tables} & {"km", "m", "mi"} if draft.distance_unit else ()
        )
        unit = overrides.units.distances or next(iter(headed), "km" if instance.clock else None)
        if unit or not instance.has_matrix:
            yield f"x and y are in {unit or 'units of their own'}"
    if instance.clock:
        yield "times are clock times, and service is in minutes"
    if instance.travel_times is None and instance.clock:
        yield from [f"driving at {instance.speed:g} km/h"] * bool(overrides.speed)
    elif instance.travel_times is None and instance.has_times:
        yield f"times are in units of their own, at a speed of {instance.speed:g}"


def _doubts(instance: Instance, draft: Draft, overrides: Overrides) -> Iterator[tuple[str, str]]:
    """Each with the key of the matrix that it is about, if any."""
    stated = [key for key in MATRICES if getattr(overrides.units, key)]
    one, other = ("x", "y") if instance.lat_lon is None else ("lat", "lon")
    axes = [
        (t.heading(one), t.heading(other)) for t in draft.tables if {one, other} <= {*t.columns}
    ]
    known = "distances" in stated or bool(draft.distance_unit)
    for doubt in plausibility.doubts(instance, known, draft.from_table, *axes[:1]):
        yield "", doubt
    if overrides.roads:
        return
    yield from road_checks.unit_doubts(instance, stated)
    if overrides.zero_legs is None:
        yield from road_checks.zero_doubts(instance)


def _keep_first(draft: Draft, customers: int) -> None:
    if customers > (listed := len(draft.arguments["demands"]) - draft.depots):
        raise InputError(f"instance.customers is {customers}, but the file has only {listed}")
    draft.pick(range(customers + draft.depots))
