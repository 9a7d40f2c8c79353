"""Reading an instance file of any format, with the user's overrides."""

from pathlib import Path
from typing import Any

from gpufvrp.files import json_instance, solomon, vrplib_instance
from gpufvrp.files.draft import Draft
from gpufvrp.files.overrides import Overrides
from gpufvrp.files.tables import grid, history, orders, roads
from gpufvrp.files.text import decode, looks_like_json, read_bytes
from gpufvrp.problem import checks, matrices, plausibility
from gpufvrp.problem.errors import InputError, located, warn
from gpufvrp.problem.instance import Instance

_REPLACED = ("capacity", "vehicles", "max_distance", "rounding", "speed", "travel_factors")
_PER_NODE = ("ids", "demands", "service", "windows", "coordinates", "lat_lon")
_MATRICES = ("distances", "travel_times")


def read_instance(path: Path, overrides: Overrides) -> Instance:
    """The format is recognised by content."""
    with located(path):
        draft = _parse(path, overrides)
    given = overrides.given()
    draft.arguments = {"name": path.stem} | draft.arguments
    draft.arguments |= {key: given[key] for key in _REPLACED if key in given}
    if overrides.history is not None:
        history.attach(draft, Path(overrides.history), overrides)
    roads.attach(draft, overrides)
    with located(path):
        arguments = draft.arguments
        if arguments.get("capacity") is None:
            raise InputError("capacity is missing; set instance.capacity to what a vehicle holds")
        if overrides.spread is not None:
            _spread(draft, *overrides.spread)
        if overrides.customers is not None:
            _keep_first(arguments, overrides.customers)
        instance = Instance(**arguments)
    instance.notes = draft.notes
    if not draft.benchmark:
        for doubt in plausibility.doubts(instance):
            warn(f"{path}: {doubt}")
    return instance


def _parse(path: Path, overrides: Overrides) -> Draft:
    data = read_bytes(path)
    if grid.is_workbook(data):
        return orders.parse(grid.workbook_grids(data, overrides.sheet), overrides)
    text = decode(data, path, overrides.encoding)
    if looks_like_json(path, text):
        draft = json_instance.parse(text)
    elif solomon.recognises(text):
        draft = solomon.parse(text)
    elif vrplib_instance.recognises(text) or path.suffix.lower() == ".vrp":
        draft = vrplib_instance.parse(text, overrides.rounding)
    else:
        return orders.parse(grid.text_grids(text), overrides)
    _move_depot(draft.arguments, overrides)
    return draft


def _move_depot(arguments: dict[str, Any], overrides: Overrides) -> None:
    if overrides.depot_hours is not None:
        raise InputError("instance.depot_hours is for order lists; this file has its own window")
    if overrides.depot is not None:
        places = arguments.get("coordinates") or arguments.get("lat_lon")
        if not places or any(arguments.get(key) is not None for key in _MATRICES):
            raise InputError("instance.depot cannot move a depot whose distances are in a matrix")
        places[0] = overrides.depot


def _spread(draft: Draft, down: float, up: float) -> None:
    """Make a triangle of each crisp demand. Uncertain ones stay, and `Instance` names bad ones."""
    demands = draft.arguments["demands"]
    crisp = [
        k
        for k, value in enumerate(demands)
        if k and type(value) in (int, float) and 0 <= value <= checks.LARGEST
    ]
    for node in crisp:
        demands[node] = [demands[node] * (1 - down), demands[node], demands[node] * (1 + up)]
    draft.notes.append(f"{len(crisp)} demands range from {down:.0%} below to {up:.0%} above")
    if len(crisp) < len(demands) - 1:
        warn(
            f"instance.spread leaves {len(demands) - 1 - len(crisp)} uncertain demands as they are"
        )


def _keep_first(arguments: dict[str, Any], customers: int) -> None:
    nodes = len(arguments["demands"])
    if customers >= nodes:
        raise InputError(f"instance.customers is {customers}, but the file has only {nodes - 1}")
    keep = slice(customers + 1)
    for key in _PER_NODE:
        if arguments.get(key) is not None:
            arguments[key] = arguments[key][keep]
    for key in _MATRICES:
        if arguments.get(key) is not None:
            # Cutting first would hide a matrix of the wrong size.
            whole = matrices.checked(arguments[key], key, nodes, fuzzy=key == "travel_times")
            arguments[key] = whole[keep, keep]
