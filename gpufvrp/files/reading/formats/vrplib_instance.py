"""VRPLIB instances.

The vrplib package drops node ids, passes over sections that it does not know, and reads two of
TSPLIB's nine matrix layouts. So it serves the tests as a second opinion, and files are read here.
"""

import re
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from gpufvrp.files.reading.draft import Draft
from gpufvrp.files.reading.formats import tsplib, vrplib_fleet
from gpufvrp.files.reading.formats.rows import Line, content_lines, numbers_in
from gpufvrp.problem.errors import InputError, located
from gpufvrp.problem.validation import checks, limits
from gpufvrp.problem.wording.plural import counted

_NUMERIC_KEYS: tuple[str, ...] = (
    "DIMENSION",
    "CAPACITY",
    "VEHICLES",
    "DISTANCE",
    "SERVICE_TIME",
    "SCALE",
)
_NUMERIC_KEYS += vrplib_fleet.KEYS
_PICKUP_TYPES = ("VRPSPD", "VRPSPDTW", "VRPMPD", "MVRPB")
_PICKUPS = "PICKUP_AND_DELIVERY_SECTION"
_CHOICES = {
    "TYPE": (
        "CVRP",
        "ACVRP",
        "DCVRP",
        "CVRPTW",
        "VRPTW",
        "VRP",
        *_PICKUP_TYPES,
        *vrplib_fleet.TYPES,
    ),
    "EDGE_WEIGHT_TYPE": ("EXPLICIT", *tsplib.METRICS),
    "EDGE_WEIGHT_FORMAT": ("FUNCTION", *tsplib.LAYOUTS),
    "NODE_COORD_TYPE": ("TWOD_COORDS", "THREED_COORDS", "NO_COORDS"),
}
_UNLIMITED = 999_999
_REMARKS = ("NAME", "COMMENT", "DISPLAY_DATA_TYPE", "EDGE_WEIGHT_UNIT_OF_MEASUREMENT")
_TABLES = {
    "NODE_COORD_SECTION": "id, x, y",
    "DEMAND_SECTION": "id, demand",
    "TIME_WINDOW_SECTION": "id, earliest, latest",
    "SERVICE_TIME_SECTION": "id, service time",
    "RELEASE_TIME_SECTION": "id, release time",
    "PRIZE_SECTION": "id, prize",
    _PICKUPS: "id, demand, earliest, latest, service time, pickup, delivery",
}
_SECTIONS = (
    *_TABLES,
    "EDGE_WEIGHT_SECTION",
    "DEPOT_SECTION",
    "DISPLAY_DATA_SECTION",
    *vrplib_fleet.SECTIONS,
)
_FEATURES = (
    ("GROUP", "groups of customers, of which one is served"),
    ("PICKUP|BACKHAUL|LINEHAUL|PD|^VRPB", "backhauls, or shipments in this layout"),
    ("BREAK", "breaks"),
)
_MARK = re.compile(r"^[^\S\n]*(DIMENSION[^\S\n]*:|\w+_SECTION[^\S\n]*:?[^\S\n]*$)", re.I | re.M)
_HEADING = re.compile(r"([A-Za-z_]+_SECTION)\s*:?", re.IGNORECASE)
_KEY = re.compile(r"([A-Za-z_][\w ]*?)\s*:\s*(.*)")


@dataclass
class _File:
    keys: dict[str, Any] = field(default_factory=dict)
    sections: dict[str, list[Line]] = field(default_factory=dict)


def recognises(text: str) -> bool:
    return bool(_MARK.search(text[:100_000]))


def parse(text: str, rounding: str | None, depot_id: str | None) -> Draft:
    """`rounding`, if given, replaces the file's own rule for straight-line distances."""
    file = _cut(text)
    tables = {name: _table(file, name) for name in _TABLES if name in file.sections}
    if _PICKUPS in tables:
        _take_apart(file, tables)
    if len(tables.get("DEMAND_SECTION", ())) < 2:
        raise InputError("DEMAND_SECTION is missing, or lists no customer")
    listed = list(tables.get("NODE_COORD_SECTION", tables["DEMAND_SECTION"]))
    _check_same_nodes(file, tables, listed)
    depots = _depots(file, listed) or [next((k for k in listed if str(k) == depot_id), listed[0])]
    if "DISTANCE" in file.keys and file.keys.get("TYPE") == "OVRP":
        file.keys["VEHICLES_MAX_DURATION"] = file.keys.pop("DISTANCE")  # it never comes back
    ids = [*depots, *(node for node in listed if node not in depots)]
    columns = {name: [table[node] for node in ids] for name, table in tables.items()}

    service = columns.get("SERVICE_TIME_SECTION", [[file.keys.get("SERVICE_TIME", 0)]] * len(ids))
    arguments = {
        "name": file.keys.get("NAME"),
        "depots": len(depots),
        **vrplib_fleet.fleet_arguments(file.keys, file.sections, ids, len(depots)),
        "ids": ids,
        "demands": [row[0] for row in columns["DEMAND_SECTION"]],
        "coordinates": columns.get("NODE_COORD_SECTION"),
        "service": [0] * len(depots) + [row[0] for row in service[len(depots) :]],
        "windows": _windows(file, columns.get("TIME_WINDOW_SECTION"), len(ids), len(depots)),
    }
    for name, key in (("RELEASE_TIME_SECTION", "releases"), ("PRIZE_SECTION", "prizes")):
        if name in columns:
            arguments[key] = [None] * len(depots) + [row[0] for row in columns[name][len(depots) :]]
    if _PICKUPS in columns:
        arguments["pickups"] = [row[4] for row in columns[_PICKUPS]]
    position = {node: index for index, node in enumerate(listed)}
    _add_distances(file, arguments, [position[node] for node in ids], rounding)
    kind = file.keys["EDGE_WEIGHT_TYPE"]
    arguments = {key: value for key, value in arguments.items() if value is not None}
    rows = [position[depot] for depot in depots]
    return Draft(arguments, [f"a VRPLIB file; distances are {kind}"], rows, benchmark=True)


def _take_apart(file: _File, tables: dict[str, Any]) -> None:
    """LKH-3's one table holds what other files have in three. Its large numbers mean no limit."""
    rows = tables[_PICKUPS]
    if file.keys.get("TYPE") not in _PICKUP_TYPES:
        raise InputError(f"{_PICKUPS} needs the TYPE {', '.join(_PICKUP_TYPES)}")
    if any(row[0] for row in rows.values()) or tables.keys() - {_PICKUPS, "NODE_COORD_SECTION"}:
        raise InputError(f"further demands or times beside those of {_PICKUPS} are not supported")
    tables["DEMAND_SECTION"] = {node: row[5:] for node, row in rows.items()}
    if any(row[3] for row in rows.values()):
        tables["SERVICE_TIME_SECTION"] = {node: row[3:4] for node, row in rows.items()}
    if any(row[1] or row[2] < _UNLIMITED for row in rows.values()):
        tables["TIME_WINDOW_SECTION"] = {node: row[1:3] for node, row in rows.items()}
    if not 0 < file.keys.get("DISTANCE", 0) < _UNLIMITED:
        file.keys.pop("DISTANCE", None)
    file.keys.pop("VEHICLES", None)  # it tells how many the best plan has
    if file.keys.get("EDGE_WEIGHT_TYPE") == "EXACT_2D":
        file.keys.pop("SCALE", None)  # LKH's own precision


def _add_distances(
    file: _File, arguments: dict[str, Any], order: list[int], rounding: str | None
) -> None:
    kind, points = file.keys.get("EDGE_WEIGHT_TYPE"), arguments["coordinates"]
    scale = checks.positive(file.keys.get("SCALE", 1), "SCALE")
    if points is not None:
        arguments["coordinates"] = [point[:2] for point in points]
    if kind is None:
        raise InputError("EDGE_WEIGHT_TYPE is missing")
    if "SCALE" in file.keys and kind in ("EXPLICIT", "GEO"):
        raise InputError(f"SCALE is not supported with EDGE_WEIGHT_TYPE {kind}")
    if kind == "EXPLICIT":
        layout = checks.choice(
            file.keys.get("EDGE_WEIGHT_FORMAT"), "EDGE_WEIGHT_FORMAT", tsplib.LAYOUTS
        )
        lines = file.sections.get("EDGE_WEIGHT_SECTION", [])
        weights = [weight for line in lines for weight in numbers_in(line)]
        arguments["distances"] = tsplib.expand(weights, layout, len(order))[np.ix_(order, order)]
    elif "EDGE_WEIGHT_SECTION" in file.sections:
        raise InputError(f"EDGE_WEIGHT_SECTION needs EDGE_WEIGHT_TYPE EXPLICIT, not {kind}")
    elif points is None:
        raise InputError(f"NODE_COORD_SECTION is missing, and {kind} needs it")
    elif kind == "EUC_2D" and scale == 1:
        arguments["rounding"] = "tenth" if "TIME_WINDOW_SECTION" in file.sections else "nearest"
        if file.keys.get("TYPE") in vrplib_fleet.UNROUNDED:
            arguments["rounding"] = "none"
    elif rounding is None or kind not in ("EUC_2D", "EXACT_2D", "CEIL_2D", "FLOOR_2D"):
        places = np.array(points, dtype=float)
        checks.number(float(np.abs(places).max()), "the largest coordinate")
        arguments["distances"] = tsplib.distances(places, kind, scale)


def _cut(text: str) -> _File:
    file, rows = _File(), None
    lines = content_lines(text)
    for line in lines:
        if line.text.upper() == "EOF":
            if line is not lines[-1]:
                raise InputError(f"line {line.number}: the file goes on after EOF")
        elif heading := _HEADING.fullmatch(line.text):
            with located(f"line {line.number}"):
                name = _new_name(heading[1], _SECTIONS, file.sections)
            rows = file.sections[name] = []
        elif key := _KEY.fullmatch(line.text):
            _read_key(file, key[1], Line(line.number, key[2]))
            rows = None
        elif rows is None:
            raise InputError(
                f"line {line.number}: expected KEY : value or a section of a VRPLIB file, but "
                f"found {checks.shown(line.text)}"
            )
        else:
            rows.append(line)
    return file


def _unsupported(what: str, name: str) -> InputError:
    feature = next((text for pattern, text in _FEATURES if re.search(pattern, name)), None)
    reason = f"it stands for {feature}" if feature else "leaving it out could change the problem"
    return InputError(f"{what} is not supported: {reason}")


def _new_name(word: str, supported: tuple[str, ...], seen: dict[str, Any]) -> str:
    name = word.upper()
    if name not in supported:
        raise _unsupported(name, name)
    if name in seen and name != "COMMENT":
        raise InputError(f"{name} stands twice")
    return name


def _read_key(file: _File, word: str, value: Line) -> None:
    with located(f"line {value.number}"):
        name = _new_name(word, (*_NUMERIC_KEYS, *_CHOICES, *_REMARKS), file.keys)
        file.keys[name] = value.text
        if name in _CHOICES:
            # TSPLIB's own files follow some types with a remark.
            choice = file.keys[name] = (value.text.upper().split() or [""])[0]
            if choice not in _CHOICES[name]:
                raise _unsupported(f"{name} {checks.shown(choice)}", choice)
    if name in _NUMERIC_KEYS:
        (file.keys[name],) = numbers_in(value, name)
    if name == "DIMENSION":
        with located(f"line {value.number}"):
            checks.whole(file.keys[name], name, least=2, most=limits.CUSTOMERS + 1)


def _table(file: _File, name: str) -> dict[float, list[float]]:
    rows, columns = {}, _TABLES[name]
    checks.number(len(file.sections[name]), f"the rows of {name}", most=limits.CUSTOMERS + 1)
    if name == "NODE_COORD_SECTION" and file.keys.get("EDGE_WEIGHT_TYPE", "").endswith("3D"):
        columns += ", z"
    width = columns.count(",") + 1
    for line in file.sections[name]:
        words = line.text.split()
        if name == "NODE_COORD_SECTION" and len(words) > width and words[width][0].isalpha():
            line = Line(line.number, " ".join(words[:width]))  # a place name follows
        node, *values = numbers_in(line, columns)
        if node in rows:
            raise InputError(f"line {line.number}: node {node} stands twice in {name}")
        rows[node] = values
    return rows


def _check_same_nodes(file: _File, tables: dict[str, Any], listed: list[float]) -> None:
    dimension = file.keys.get("DIMENSION", len(listed))
    for name, table in tables.items():
        if len(table) != dimension:
            raise InputError(
                f"{name} has {counted(len(table), 'row')}, but DIMENSION is {dimension}"
            )
    for name, table in tables.items():
        if missing := set(listed) - set(table):
            raise InputError(f"{name} has no row for node {min(missing)}")


def _depots(file: _File, listed: list[float]) -> list[float]:
    lines = file.sections.get("DEPOT_SECTION", [])
    depots = [node for line in lines for node in numbers_in(line) if node != -1]
    for depot in depots:
        if depot not in listed or depots.count(depot) > 1:
            raise InputError(
                f"line {lines[0].number}: the depot {depot} is not among the nodes, or is repeated"
            )
    return depots


def _windows(file: _File, windows: list[Any] | None, nodes: int, depots: int) -> list[Any] | None:
    """DISTANCE bounds travel plus service, which is what the depot's closing time does."""
    if "DISTANCE" not in file.keys:
        return windows
    if windows is not None:
        raise InputError("DISTANCE together with TIME_WINDOW_SECTION is not supported")
    return [[0, checks.positive(file.keys["DISTANCE"], "DISTANCE")]] * depots + [None] * (
        nodes - depots
    )
