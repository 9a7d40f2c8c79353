"""VRPLIB instances.

The vrplib package drops node ids, knows no line numbers and passes over what it does not
understand. So the file is cut into checked sections here, and the package expands the matrix.
"""

import re
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from vrplib.parse.parse_distances import parse_distances

from gpufvrp.files.rows import Line, content_lines, is_number, numbers_in
from gpufvrp.problem import checks
from gpufvrp.problem.errors import InputError, located

_NUMERIC_KEYS = ("DIMENSION", "CAPACITY", "VEHICLES", "DISTANCE", "SERVICE_TIME")
_CHOICES = {
    "TYPE": ("CVRP", "ACVRP", "DCVRP", "CVRPTW", "VRPTW", "VRP"),
    "EDGE_WEIGHT_TYPE": ("EUC_2D", "EXACT_2D", "EXPLICIT"),
    "EDGE_WEIGHT_FORMAT": ("FULL_MATRIX", "LOWER_ROW", "FUNCTION"),
    "NODE_COORD_TYPE": ("TWOD_COORDS", "NO_COORDS"),
}
_REMARKS = ("NAME", "COMMENT", "DISPLAY_DATA_TYPE", "EDGE_WEIGHT_UNIT_OF_MEASUREMENT")
_TABLES = {
    "NODE_COORD_SECTION": "id, x, y",
    "DEMAND_SECTION": "id, demand",
    "TIME_WINDOW_SECTION": "id, earliest, latest",
    "SERVICE_TIME_SECTION": "id, service time",
}
_SECTIONS = (*_TABLES, "EDGE_WEIGHT_SECTION", "DEPOT_SECTION", "DISPLAY_DATA_SECTION")
_HEADING = re.compile(r"([A-Za-z_]+_SECTION)\s*:?", re.IGNORECASE)
_KEY = re.compile(r"([A-Za-z_][\w ]*?)\s*:\s*(.*)")


@dataclass
class _File:
    keys: dict[str, Any] = field(default_factory=dict)
    sections: dict[str, list[Line]] = field(default_factory=dict)


def parse(text: str) -> dict[str, Any]:
    """The arguments of `Instance`."""
    file = _cut(text)
    tables = {name: _table(file, name) for name in _TABLES if name in file.sections}
    if len(tables.get("DEMAND_SECTION", ())) < 2:
        raise InputError("DEMAND_SECTION is missing, or lists no customer")
    listed = list(tables.get("NODE_COORD_SECTION", tables["DEMAND_SECTION"]))
    _check_same_nodes(file, tables, listed)
    depot = _depot(file, listed)
    ids = [depot, *(node for node in listed if node != depot)]
    columns = {name: [table[node] for node in ids] for name, table in tables.items()}

    service = columns.get("SERVICE_TIME_SECTION", [[file.keys.get("SERVICE_TIME", 0)]] * len(ids))
    arguments = {
        "name": file.keys.get("NAME"),
        "capacity": file.keys.get("CAPACITY"),
        "vehicles": file.keys.get("VEHICLES"),
        "ids": ids,
        "demands": [row[0] for row in columns["DEMAND_SECTION"]],
        "coordinates": columns.get("NODE_COORD_SECTION"),
        "service": [0, *(row[0] for row in service[1:])],
        "windows": _windows(file, columns.get("TIME_WINDOW_SECTION"), len(ids)),
    }
    kind = file.keys.get("EDGE_WEIGHT_TYPE")
    if kind is None:
        raise InputError("EDGE_WEIGHT_TYPE is missing")
    if kind == "EXPLICIT":
        position = {node: index for index, node in enumerate(listed)}
        order = [position[node] for node in ids]
        arguments["distances"] = _matrix(file, len(ids))[np.ix_(order, order)]
    elif "EDGE_WEIGHT_SECTION" in file.sections:
        raise InputError(f"EDGE_WEIGHT_SECTION needs EDGE_WEIGHT_TYPE EXPLICIT, not {kind}")
    elif kind == "EUC_2D":
        arguments["rounding"] = "tenth" if "TIME_WINDOW_SECTION" in tables else "nearest"
    return {key: value for key, value in arguments.items() if value is not None}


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
                f"found {checks.shown(line.text)} (JSON, VRPLIB and Solomon files can be read)"
            )
        else:
            rows.append(line)
    return file


def _new_name(word: str, supported: tuple[str, ...], seen: dict[str, Any]) -> str:
    name = word.upper()
    if name not in supported:
        raise InputError(f"{name} is not supported, and leaving it out could change the problem")
    if name in seen and name != "COMMENT":
        raise InputError(f"{name} stands twice")
    return name


def _read_key(file: _File, word: str, value: Line) -> None:
    with located(f"line {value.number}"):
        name = _new_name(word, (*_NUMERIC_KEYS, *_CHOICES, *_REMARKS), file.keys)
        file.keys[name] = value.text
        if name in _CHOICES:
            file.keys[name] = checks.choice(value.text.upper(), name, _CHOICES[name])
    if name in _NUMERIC_KEYS:
        (file.keys[name],) = numbers_in(value, name)


def _table(file: _File, name: str) -> dict[float, list[float]]:
    rows = {}
    for line in file.sections[name]:
        words = line.text.split()
        if name == "NODE_COORD_SECTION" and len(words) > 3 and not is_number(words[3]):
            line = Line(line.number, " ".join(words[:3]))  # a place name follows
        node, *values = numbers_in(line, _TABLES[name])
        if node in rows:
            raise InputError(f"line {line.number}: node {node} stands twice in {name}")
        rows[node] = values
    return rows


def _check_same_nodes(file: _File, tables: dict[str, Any], listed: list[float]) -> None:
    dimension = file.keys.get("DIMENSION", len(listed))
    for name, table in tables.items():
        if len(table) != dimension:
            raise InputError(f"{name} has {len(table)} rows, but DIMENSION is {dimension}")
    for name, table in tables.items():
        if missing := set(listed) - set(table):
            raise InputError(f"{name} has no row for node {min(missing)}")


def _depot(file: _File, listed: list[float]) -> float:
    lines = file.sections.get("DEPOT_SECTION", [])
    depots = [node for line in lines for node in numbers_in(line) if node != -1]
    if len(depots) > 1:
        raise InputError(f"line {lines[0].number}: several depots are not supported")
    if depots and depots[0] not in listed:
        raise InputError(f"line {lines[0].number}: the depot {depots[0]} is not among the nodes")
    return depots[0] if depots else listed[0]


def _windows(file: _File, windows: list[Any] | None, nodes: int) -> list[Any] | None:
    """DISTANCE bounds travel plus service, which is what the depot's closing time does."""
    if "DISTANCE" not in file.keys:
        return windows
    if windows is not None:
        raise InputError("DISTANCE together with TIME_WINDOW_SECTION is not supported")
    return [[0, checks.positive(file.keys["DISTANCE"], "DISTANCE")], *[None] * (nodes - 1)]


def _matrix(file: _File, nodes: int) -> np.ndarray:
    sizes = {"FULL_MATRIX": nodes * nodes, "LOWER_ROW": nodes * (nodes - 1) // 2}
    layout = checks.choice(file.keys.get("EDGE_WEIGHT_FORMAT"), "EDGE_WEIGHT_FORMAT", sizes)
    lines = file.sections.get("EDGE_WEIGHT_SECTION", [])
    weights = [weight for line in lines for weight in numbers_in(line)]
    if len(weights) != sizes[layout]:
        raise InputError(
            f"EDGE_WEIGHT_SECTION has {len(weights)} numbers, but {layout} needs "
            f"{sizes[layout]} for {nodes} nodes"
        )
    return parse_distances([weights], "EXPLICIT", layout).astype(float).reshape(nodes, nodes)
