"""The fleets of PyVRP's VRPLIB dialect, and of open routes."""

import math
from collections.abc import Mapping
from typing import Any

from gpufvrp.files.reading.formats.rows import Line, numbers_in
from gpufvrp.problem.errors import InputError
from gpufvrp.problem.validation import checks, limits
from gpufvrp.problem.wording.plural import counted

# What each vehicle may have, as a section, or for all of them as a key.
_FIELDS = {
    "CAPACITY": "capacity",
    "VEHICLES_FIXED_COST": "fixed_cost",
    "VEHICLES_UNIT_DISTANCE_COST": "distance_cost",
    "VEHICLES_UNIT_DURATION_COST": "time_cost",
    "VEHICLES_MAX_DISTANCE": "max_distance",
    "VEHICLES_MAX_DURATION": "max_duration",
    "VEHICLES_MAX_RELOADS": "reloads",
    "VEHICLES_DEPOT": "depot",
}
_LISTS = ("VEHICLES_ALLOWED_CLIENTS_SECTION", "VEHICLES_RELOAD_DEPOT_SECTION")
KEYS = tuple(_FIELDS)[1:]
SECTIONS = (*(f"{name}_SECTION" for name in _FIELDS), *_LISTS)
UNROUNDED = ("HFVRP", "MDVRPTW", "SDVRPTW", "OVRP")
TYPES = (*UNROUNDED, "MDVRP", "SDVRP", "MTVRP", "MTVRPTW", "MTVRPTWR", "PCVRP", "PCVRPTW", "PCCVRP")


def fleet_arguments(
    keys: Mapping[str, Any], sections: Mapping[str, list[Line]], ids: list[float], depots: int
) -> dict[str, Any]:
    """Those of `Instance`. Vehicle k has the id k wherever the file tells vehicles apart."""
    shared = {field: keys[name] for name, field in _FIELDS.items() if name in keys}
    shared |= {"end": None} if keys.get("TYPE") == "OVRP" else {}
    rows = {name: _rows(name, sections[name], keys) for name in SECTIONS if name in sections}
    if not rows and set(shared) <= {"capacity"}:
        return {"capacity": keys.get("CAPACITY"), "vehicles": keys.get("VEHICLES")}
    count = len(next(iter(rows.values()))) if rows else 1
    fleet = [
        _vehicle(shared, {name: column[k] for name, column in rows.items()}, k + 1, ids[:depots])
        for k in range(count)
    ]
    apart = set(rows) - {"VEHICLES_RELOAD_DEPOT_SECTION"} or any(v != fleet[0] for v in fleet)
    if not apart:
        return {"fleet": [fleet[0] | {"count": keys.get("VEHICLES", count if rows else None)}]}
    needs = None
    if "VEHICLES_ALLOWED_CLIENTS_SECTION" in rows:
        needs = _as_skills(fleet, rows["VEHICLES_ALLOWED_CLIENTS_SECTION"], ids, depots)
    return {"fleet": [v | {"id": k, "count": 1} for k, v in enumerate(fleet, 1)], "needs": needs}


def _rows(name: str, lines: list[Line], keys: Mapping[str, Any]) -> list[list[float]]:
    count = checks.whole(keys.get("VEHICLES", len(lines)), "VEHICLES", most=limits.VEHICLES)
    if name.removesuffix("_SECTION") in keys:
        raise InputError(f"{name} and {name.removesuffix('_SECTION')} cannot both be given")
    rows = {}
    for line in lines:
        number, *values = numbers_in(line, None if name in _LISTS else "vehicle, value")
        if number in rows or not 1 <= number <= count:
            raise InputError(
                f"line {line.number}: vehicle {number} is repeated, or beyond VEHICLES"
            )
        rows[number] = values
    if len(rows) != count or set(rows) != set(range(1, count + 1)):
        raise InputError(f"{name} has {counted(len(rows), 'row')}, but VEHICLES is {count}")
    return [rows[number] for number in range(1, count + 1)]


def _vehicle(
    shared: dict[str, Any], rows: dict[str, list[float]], number: int, depots: list[float]
) -> dict[str, Any]:
    shared_fields = {
        field: rows[f"{name}_SECTION"][0]
        for name, field in _FIELDS.items()
        if f"{name}_SECTION" in rows
    }
    vehicle = {"depot": depots[0]} | shared | shared_fields
    reloads_at = rows.get("VEHICLES_RELOAD_DEPOT_SECTION", [])
    if reloads_at not in ([], [vehicle["depot"]]):
        raise InputError(f"vehicle {number} reloads at another depot than its own: not supported")
    reloads = vehicle.pop("reloads", math.inf)
    return vehicle | ({"trips": reloads + 1} if reloads_at else {})


def _as_skills(
    fleet: list[dict[str, Any]], allowed: list[list[float]], ids: list[float], depots: int
) -> list[list[str]]:
    """Customers that the same vehicles may serve need the same skill."""
    served = list(map(set, allowed))
    if strangers := set().union(*served) - set(ids):
        raise InputError(
            f"VEHICLES_ALLOWED_CLIENTS_SECTION names {min(strangers)}, which is no node"
        )
    groups: dict[tuple[bool, ...], str] = {}
    needs = [
        [groups.setdefault(tuple(node in allowed for allowed in served), f"site like {node}")]
        for node in ids[depots:]
    ]
    for k, vehicle in enumerate(fleet):
        vehicle["skills"] = [skill for members, skill in groups.items() if members[k]]
    return [[]] * depots + needs
