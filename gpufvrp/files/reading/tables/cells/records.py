"""A JSON list of objects as a table, with a row for each."""

import re
from collections.abc import Iterator
from typing import Any

from gpufvrp.files.reading.tables.cells.grid import Grid, rows_of
from gpufvrp.files.text import parse_json
from gpufvrp.problem.errors import InputError
from gpufvrp.problem.validation import checks


def is_records(text: str) -> bool:
    return bool(re.match(r"\s*\[\s*\{", text))


def record_grid(text: str) -> Grid:
    records = []
    for number, record in enumerate(parse_json(text), 1):
        if not isinstance(record, dict):
            raise InputError(f"record {number}: expected an object, not {checks.shown(record)}")
        records.append(dict(_cells(record)))
    keys = list(dict.fromkeys(key for record in records for key in record))
    rows: list[list[Any]] = [keys, *([record.get(key) for key in keys] for record in records)]
    return Grid(rows_of(enumerate(rows)), "a JSON list", row_word="record")


def _cells(record: dict[str, Any], prefix: str = "") -> Iterator[tuple[str, Any]]:
    for key, value in record.items():
        if isinstance(value, dict):
            yield from _cells(value, f"{prefix}{key}.")
        else:
            yield prefix + key, ", ".join(map(str, value)) if isinstance(value, list) else value
