"""The settings that say what has changed since the list was saved.

Each is kept as a list of lists, since Hydra's keys cannot hold an id or a heading.
"""

from collections.abc import Mapping
from typing import Any

from gpufvrp.problem.errors import InputError, located
from gpufvrp.problem.validation import checks, entries
from gpufvrp.settings.listed_values import parsed
from gpufvrp.settings.times import minutes

OF_THE_DAY = ("added", "cancelled", "done", "unavailable")


def _pairs(value: Any, name: str, example: str) -> list[tuple[str, Any]]:
    value = parsed(value, name) if isinstance(value, str) else value
    listed = list(value.items()) if isinstance(value, Mapping) else value
    if not checks.is_list(listed) or not all(
        checks.is_list(pair) and len(pair) == 2 for pair in listed
    ):
        raise InputError(f"{name} must be like {example}, not {checks.shown(value)}")
    return [(str(key), entry) for key, entry in listed]


def done(value: Any, name: str) -> list[list[Any]]:
    pairs = _pairs(value, name, "{Mill: 7:15, Cafe: 9:40}")
    return [[id_, minutes(time, f"{name} ({id_})")] for id_, time in pairs]


def places(value: Any, name: str) -> list[list[Any]]:
    found = []
    for key, place in _pairs(value, name, "{Mill: [60.17, 24.94]}"):
        with located(f"{name} ({key})"):
            try:
                place = [float(part) if isinstance(part, str) else part for part in place]
            except (TypeError, ValueError):
                raise InputError(f"expected [lat, lon], not {checks.shown(place)}") from None
            found.append([key, list(entries.point(place))])
    return found


def rows(value: Any, name: str) -> list[list[list[str]]]:
    value, example = (
        parsed(value, name) if isinstance(value, str) else value,
        "[{Name: Mill, Weight: 40}]",
    )
    listed = value if checks.is_list(value) else [value]
    return [
        [
            [heading, "" if cell is None else str(cell).strip()]
            for heading, cell in _pairs(row, name, example)
        ]
        for row in listed
    ]
