"""Reading an instance file of any format, with the user's overrides."""

from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path
from typing import Any

from gpufvrp.files.overrides import Overrides
from gpufvrp.files.reading import fleet_settings
from gpufvrp.files.reading.draft import Draft, Labels
from gpufvrp.files.reading.formats import cordeau, foreign, json_instance, solomon, vrplib_instance
from gpufvrp.files.reading.tables.cells.grid import text_grids
from gpufvrp.files.reading.tables.cells.sources import Sources
from gpufvrp.files.reading.tables.cells.workbook import Workbook, is_workbook
from gpufvrp.files.reading.tables.columns.headings import known_in
from gpufvrp.files.reading.tables.histories import history
from gpufvrp.files.reading.tables.matrices import roads
from gpufvrp.files.reading.tables.order_list import orders
from gpufvrp.files.text import decode, looks_like_json, read_bytes
from gpufvrp.problem import checks, matrices, plausibility, road_checks
from gpufvrp.problem.errors import InputError, located, warn
from gpufvrp.problem.history_shape import history_note
from gpufvrp.problem.instance import Instance
from gpufvrp.problem.listed import Listed

_REPLACED = (
    "max_distance",
    "rounding",
    "speed",
    "travel_factors",
    "demand_correlation",
    "travel_correlation",
)
_PER_NODE: tuple[str, ...] = ("ids", "demands", "service", "windows", "coordinates", "lat_lon")
_PER_NODE += ("reload_times", "loads", "needs", "releases", "prizes")
_MATRICES = ("distances", "travel_times")
_FOR_TABLES = ("depot_hours", "places", "fleet", "depots", "clock", "units.times", "units.service")


def read_instance(path: Path, overrides: Overrides) -> Instance:
    """The format is recognised by content."""
    with located(path):
        draft, sources = _parse(path, overrides)
    for doubt in draft.doubts:
        warn(f"{path}: {doubt}")
    given = overrides.given()
    draft.arguments = {"name": path.stem} | draft.arguments
    draft.arguments |= {key: given[key] for key in _REPLACED if key in given}
    if overrides.history is not None:
        history.attach(draft, sources.open(overrides.history), overrides)
    roads.attach(draft, sources, overrides)
    with located(path):
        arguments = draft.arguments
        fleet_settings.apply(draft, overrides)
        if overrides.spread is not None:
            _spread(draft, *overrides.spread)
        if overrides.customers is not None:
            _keep_first(arguments, overrides.customers)
        instance = Instance(**arguments)
    instance.aliases = [[names[k] for k in instance.listed_at] for names in draft.aliases]
    instance.listed = _listed(instance, draft, overrides)
    instance.notes = draft.notes
    instance.notes += filter(None, [history_note(instance.demands.scenarios)])
    if not draft.benchmark:
        instance.notes += _units_in_use(instance, draft, overrides)
        for place, doubt in _doubts(instance, overrides):
            warn(f"{draft.matrix_files.get(place, path)}: {doubt}")
    return instance


def _parse(path: Path, overrides: Overrides) -> tuple[Draft, Sources]:
    data = read_bytes(path)
    foreign.refuse_bytes(data)
    book = Workbook(data) if is_workbook(data) else None
    sources = Sources(path, book, overrides.encoding)
    if book:
        others = [book.sheet(name) for name in overrides.tables().values()]
        taken = [grid.description for grid in others if grid and overrides.sheet is None]
        grids = [grid for grid in book.grids(overrides.sheet) if grid.description not in taken]
        return orders.parse(grids, sources, overrides), sources
    text = decode(data, path, overrides.encoding, known_in)
    depot = overrides.depot if isinstance(overrides.depot, str) else None
    if looks_like_json(path, text):
        draft = json_instance.parse(text)
    elif solomon.recognises(text):
        draft = solomon.parse(text)
    elif cordeau.recognises(text):
        draft = cordeau.parse(text)
    elif vrplib_instance.recognises(text):
        draft = vrplib_instance.parse(text, overrides.rounding, depot)
    else:
        foreign.refuse_text(text)
        if path.suffix.lower() != ".vrp":
            return orders.parse(text_grids(text), sources, overrides), sources
        draft = vrplib_instance.parse(text, overrides.rounding, depot)
    for key in _FOR_TABLES:
        if overrides.value(key) is not None:
            raise InputError(f"instance.{key} is for order lists; this file needs none")
    _move_depot(draft, overrides)
    return draft, sources


def _move_depot(draft: Draft, overrides: Overrides) -> None:
    arguments = draft.arguments
    if overrides.depot is not None and draft.depots > 1:
        raise InputError("instance.depot is for one depot, but this file has several")
    if isinstance(overrides.depot, list):
        places = arguments.get("coordinates") or arguments.get("lat_lon")
        if not places or any(arguments.get(key) is not None for key in _MATRICES):
            raise InputError("instance.depot cannot move a depot whose distances are in a matrix")
        places[0] = overrides.depot
    elif overrides.depot is not None:
        found = Labels(draft.ids()).every(overrides.depot)
        if not found and (overrides.distances or overrides.travel_times):
            draft.aliases.append([overrides.depot, *draft.ids()[1:]])
        elif found[:1] != [0] and (found or overrides.depot != "0"):
            raise InputError(
                f"instance.depot is {overrides.depot!r}, but this file has its own depot, "
                f"{draft.ids()[0]!r}"
            )


def _listed(instance: Instance, draft: Draft, overrides: Overrides) -> Listed:
    columns = [replace(c, cells=[c.cells[k] for k in instance.listed_at]) for c in draft.columns]
    crow = instance.lat_lon is not None and not instance.has_matrix
    in_km = crow or instance.clock or overrides.units.distances or "distances" in draft.matrix_files
    load_unit = {"packages": "units", "m3": "m³"}.get(draft.amount_unit, draft.amount_unit)
    return Listed(columns, load_unit, "km" if in_km else "")


def _units_in_use(instance: Instance, draft: Draft, overrides: Overrides) -> Iterator[str]:
    if draft.amount_unit not in ("", "packages"):
        yield f"demands and the capacity are in {draft.amount_unit}"
    if instance.lat_lon is not None and not instance.has_matrix:
        yield "distances are km as the crow flies"
    elif instance.coordinates is not None and "distances" not in draft.matrix_files:
        unit = overrides.units.distances or ("km" if instance.clock else None)
        if unit or not instance.has_matrix:
            yield f"x and y are in {unit or 'units of their own'}"
    if instance.clock:
        yield "times are clock times, and service is in minutes"
    if instance.travel_times is None and instance.clock:
        default = "" if overrides.speed else " (the default; set instance.speed)"
        yield f"driving at {instance.speed:g} km/h{default}"
    elif instance.travel_times is None and instance.has_times:
        yield f"times are in units of their own, at a speed of {instance.speed:g}"


def _doubts(instance: Instance, overrides: Overrides) -> Iterator[tuple[str, str]]:
    """Each with the key of the matrix that it is about, if any."""
    stated = [key for key in _MATRICES if getattr(overrides.units, key)]
    yield from (("", doubt) for doubt in plausibility.doubts(instance, "distances" in stated))
    yield from road_checks.unit_doubts(instance, stated)
    if overrides.zero_legs is None:
        yield from road_checks.zero_doubts(instance)


def _spread(draft: Draft, down: float, up: float) -> None:
    """Make a triangle of each crisp demand. Uncertain ones stay, and `Instance` names bad ones."""
    demands = draft.arguments["demands"]
    crisp = [
        k
        for k, value in enumerate(demands)
        if k >= draft.depots and type(value) in (int, float) and 0 <= value <= checks.LARGEST
    ]
    for node in crisp:
        demands[node] = [demands[node] * (1 - down), demands[node], demands[node] * (1 + up)]
    draft.notes.append(f"{len(crisp)} demands range from {down:.0%} below to {up:.0%} above")
    if others := len(demands) - draft.depots - len(crisp):
        warn(f"instance.spread leaves {others} uncertain demands as they are")


def _keep_first(arguments: dict[str, Any], customers: int) -> None:
    nodes, depots = len(arguments["demands"]), arguments.get("depots", 1)
    if customers > nodes - depots:
        raise InputError(
            f"instance.customers is {customers}, but the file has only {nodes - depots}"
        )
    keep = slice(customers + depots)
    for key in _PER_NODE:
        if arguments.get(key) is not None:
            arguments[key] = arguments[key][keep]
    for key in _MATRICES:
        if arguments.get(key) is not None:
            # Cutting first would hide a matrix of the wrong size.
            whole = matrices.checked(arguments[key], key, nodes, fuzzy=key == "travel_times")
            arguments[key] = whole[keep, keep]
