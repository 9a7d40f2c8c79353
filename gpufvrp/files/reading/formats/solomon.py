"""Solomon's time-window format.

The vrplib package reads this table as integers, and so turns `12.5` or a typing error into a
wrong number without a word. Hence the rows are read here.
"""

import re
from typing import Any

from gpufvrp.files.reading.draft import Draft
from gpufvrp.files.reading.formats.rows import content_lines, numbers_in
from gpufvrp.problem.errors import InputError
from gpufvrp.problem.validation import checks, limits

_HEADER = re.compile(r"^[^\S\n]*CUST[^\S\n]+NO\.?[^\S\n]+XCOORD", re.IGNORECASE | re.MULTILINE)
_COLUMNS = "number, x, y, demand, ready time, due date, service time"


def recognises(text: str) -> bool:
    return bool(_HEADER.search(text))


def parse(text: str) -> Draft:
    lines = content_lines(text)
    header = next(index for index, line in enumerate(lines) if recognises(line.text))
    titles = [line.text.upper().split() for line in lines[:header]]
    if ["NUMBER", "CAPACITY"] not in titles:
        raise InputError("the line NUMBER CAPACITY is missing above the customers")
    fleet = lines[titles.index(["NUMBER", "CAPACITY"]) + 1]
    vehicles, capacity = numbers_in(fleet, "vehicles, capacity")
    body = lines[header + 1 :]
    checks.number(len(body) - 1, "the number of customers", -1, limits.CUSTOMERS)
    rows = [numbers_in(line, _COLUMNS) for line in body]
    if len(rows) < 2:
        raise InputError(f"line {lines[header].number}: the depot and customers must follow")
    seen = set()
    for line, row in zip(body, rows, strict=True):
        if row[0] in seen or row[0] < rows[0][0]:
            raise InputError(
                f"line {line.number}: number {row[0]} is repeated, or below the depot's; "
                "the depot comes first"
            )
        seen.add(row[0])
    named = {} if titles[0][0] in ("VEHICLE", "NUMBER") else {"name": lines[0].text}
    arguments: dict[str, Any] = named | {
        "vehicles": vehicles,
        "capacity": capacity,
        "rounding": "tenth",
        "ids": [None, *(row[0] for row in rows[1:])],
        "coordinates": [row[1:3] for row in rows],
        "demands": [row[3] for row in rows],
        "windows": [row[4:6] for row in rows],
        "service": [0, *(row[6] for row in rows[1:])],
    }
    return Draft(arguments, ["a Solomon file"], benchmark=True)
