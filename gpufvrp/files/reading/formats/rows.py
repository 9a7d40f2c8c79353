"""Numbered lines of benchmark files, so that a fault can be given its place."""

import re
from typing import NamedTuple

from gpufvrp.problem.errors import InputError
from gpufvrp.problem.validation import checks, limits

_NUMBER = re.compile(r"[-+]?(\d+(\.\d*)?|\.\d+)([eE][-+]?\d+)?", re.ASCII)


class Line(NamedTuple):
    number: int
    text: str


def content_lines(text: str) -> list[Line]:
    """The lines that are neither blank nor comments, trimmed."""
    checks.number(text.count("\n"), "the number of lines", most=limits.TABLE_ROWS)
    lines = (Line(number, line.strip()) for number, line in enumerate(text.split("\n"), 1))
    return [line for line in lines if line.text and not line.text.startswith("#")]


def numbers_in(line: Line, columns: str | None = None) -> list[float]:
    """The line's numbers: as many as the comma-separated `columns` name, if given."""
    words = line.text.split()
    for word in words:
        if not _NUMBER.fullmatch(word):
            raise InputError(f"line {line.number}: {checks.shown(word)} is not a number")
    if columns and len(words) != (expected := columns.count(",") + 1):
        raise InputError(
            f"line {line.number}: expected {expected} numbers ({columns}), but found {len(words)}"
        )
    return [int(value) if value.is_integer() else value for value in map(float, words)]
