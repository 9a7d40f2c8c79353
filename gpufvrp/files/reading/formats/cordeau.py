"""Cordeau's files for several depots, with or without time windows."""

import re
from typing import Any

from gpufvrp.files.reading.draft import Draft
from gpufvrp.files.reading.formats.rows import Line, content_lines, numbers_in
from gpufvrp.problem.errors import InputError, located
from gpufvrp.problem.validation import checks, limits
from gpufvrp.problem.wording.plural import counted

_START = re.compile(r"\s*[0-7](?:[ \t]+\d+){3}[ \t]*\n\s*[\d.]+[ \t]+[\d.]+[ \t]*\n")
_WITHOUT_WINDOWS, _WITH_WINDOWS = 2, 6
_OTHERS = {0: "plain", 1: "periodic", 3: "split delivery", 4: "plain", 5: "periodic", 7: "site"}


def recognises(text: str) -> bool:
    return bool(_START.match(text[:1000]))


def parse(text: str) -> Draft:
    first, *lines = content_lines(text)
    kind, *sizes = numbers_in(first, "type, vehicles, customers, depots")
    if kind not in (_WITHOUT_WINDOWS, _WITH_WINDOWS):
        raise InputError(
            f"this is a Cordeau file of type {kind} ({_OTHERS[int(kind)]}); only those with "
            "several depots, types 2 and 6, are read"
        )
    with located(f"line {first.number}"):
        each = checks.whole(sizes[0], "vehicles", most=limits.VEHICLES)
        customers = checks.whole(sizes[1], "customers", most=limits.CUSTOMERS)
        depots = checks.whole(sizes[2], "depots", most=min(limits.DEPOTS, limits.VEHICLES // each))
    if len(lines) != customers + 2 * depots:
        raise InputError(
            f"{counted(customers, 'customer')} and {counted(depots, 'depot')} need "
            f"{customers + 2 * depots} lines "
            f"after the first, not {len(lines)}"
        )
    limits_ = [numbers_in(line, "longest duration, capacity") for line in lines[:depots]]
    ordered = [*lines[-depots:], *lines[depots:-depots]]
    rows = [_node(line, kind == _WITH_WINDOWS) for line in ordered]
    fleet: list[dict[str, Any]] = [
        {"capacity": capacity, "depot": row[0], "max_duration": duration or None, "count": 1}
        for (duration, capacity), row in zip(limits_, rows, strict=False)
        for _ in range(each)
    ]
    arguments = {
        "depots": depots,
        "fleet": [vehicle | {"id": number} for number, vehicle in enumerate(fleet, 1)],
        "ids": [row[0] for row in rows],
        "coordinates": [row[1:3] for row in rows],
        "service": [0] * depots + [row[3] for row in rows[depots:]],
        "demands": [row[4] for row in rows],
        "windows": [row[-2:] for row in rows] if kind == _WITH_WINDOWS else None,
    }
    return Draft(arguments, ["a Cordeau file; distances are not rounded"], benchmark=True)


def _node(line: Line, windows: bool) -> list[float]:
    """Number, x, y, service, demand, frequency, a count of patterns, these, and the window."""
    row = numbers_in(line)
    least = 7 + (row[6] if len(row) > 6 else 0) + 2 if windows else 5
    if len(row) < least or (windows and len(row) > least):
        raise InputError(f"line {line.number}: expected {least:g} numbers, but found {len(row)}")
    return row
