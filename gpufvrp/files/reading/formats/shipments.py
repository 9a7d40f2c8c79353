"""Benchmark files of pickup and delivery: Li and Lim's, and Sartori and Buriol's."""

import re
from typing import Any

from gpufvrp.files.reading.draft import Draft
from gpufvrp.files.reading.formats.rows import Line, content_lines, numbers_in
from gpufvrp.problem.errors import InputError, located
from gpufvrp.problem.validation import checks
from gpufvrp.problem.wording.plural import counted

_NUMBER = r"[^\S\n]*-?[\d.]+\b"
_LI_LIM = re.compile(rf"\s*(?:{_NUMBER}){{3}}\s*\n(?:(?:{_NUMBER}){{9}}\s*\n){{2}}")
_SARTORI = re.compile(r"^[^\S\n]*NODES\s*$", re.MULTILINE | re.IGNORECASE)
_COLUMNS = "id, x, y, amount, earliest, latest, service, pickup, delivery"


def recognises(text: str) -> bool:
    head = text[:2000]
    return bool(_LI_LIM.match(head) or ("PDPTW" in head.upper() and _SARTORI.search(head)))


def parse(text: str) -> Draft:
    lines = content_lines(text)
    if _LI_LIM.match(text[:2000]):
        # Its count of vehicles is no limit in the published results, and its speed is 1 or 0.
        _, capacity, _ = numbers_in(lines[0], "vehicles, capacity, speed")
        arguments = _stops(lines[1:], "coordinates") | {"capacity": capacity}
        return Draft(arguments, ["a Li and Lim file; distances are unrounded"], benchmark=True)
    marks = {line.text.upper(): index for index, line in enumerate(lines) if line.text.isalpha()}
    if "EDGES" not in marks:
        raise InputError("EDGES is missing")
    pairs = (line.text.partition(":") for line in lines[: marks["NODES"]])
    keys = {key.strip().upper(): value.strip() for key, _, value in pairs}
    arguments = _stops(lines[marks["NODES"] + 1 : marks["EDGES"]], "lat_lon")
    size = len(arguments["ids"])
    if keys.get("SIZE", str(size)) != str(size):
        raise InputError(f"NODES has {counted(size, 'row')}, but SIZE is {keys['SIZE']}")
    if not re.fullmatch(r"[\d.]+", keys.get("CAPACITY", "")):
        raise InputError("CAPACITY is missing, or is no number")
    arguments["capacity"] = float(keys["CAPACITY"])
    arguments["distances"] = list(map(numbers_in, lines[marks["EDGES"] + 1 : marks.get("EOF")]))
    arguments |= {"name": keys["NAME"]} if keys.get("NAME") else {}
    return Draft(arguments, ["a Sartori and Buriol file; the matrix has times"], benchmark=True)


def _stops(lines: list[Line], places: str) -> dict[str, Any]:
    rows = [numbers_in(line, _COLUMNS) for line in lines]
    by_id = {row[0]: row for row in rows}
    for line, (id_, _, _, amount, _, _, _, source, target) in zip(lines, rows, strict=True):
        other = by_id.get(source or target)
        with located(f"line {line.number}"):
            if other is None or (source and target):
                raise InputError(f"stop {id_} must name one stop of the file as its partner")
            if (source or target) and (other[3] != -amount or other[8 if source else 7] != id_):
                raise InputError(f"stops {id_} and {other[0]} disagree about their shipment")
            if amount and not (source or target):
                raise InputError(
                    f"stop {id_} has the amount {checks.shown(amount)}, but no partner"
                )
    return {
        "ids": [row[0] for row in rows],
        places: [row[1:3] for row in rows],
        "demands": [0] * len(rows),
        "pickups": [row[3] if row[8] else 0 for row in rows],
        "deliver_to": [row[8] or None for row in rows],
        "windows": [row[4:6] for row in rows],
        "service": [row[6] for row in rows],
    }
