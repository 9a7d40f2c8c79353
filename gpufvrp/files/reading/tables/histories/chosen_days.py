"""The days of a history that `instance.history_days` keeps."""

import datetime
from collections.abc import Sequence
from typing import Any

import numpy as np

from gpufvrp.files.reading.labels import id_key
from gpufvrp.notation.stamps import dates_of
from gpufvrp.problem.errors import InputError, located
from gpufvrp.problem.validation import checks

_WEEKDAYS = ("monday", "tuesday", "wednesday", "thursday", "friday", "saturday", "sunday")


def chosen_days(names: Sequence[Any], order: Sequence[int], wanted: Sequence[str]) -> np.ndarray:
    """`[day]`, from each one's date or name, and their `order` if they have one.

    Two dates or numbers are a span with both its ends. Weekdays narrow what the rest has chosen.
    """
    with located("instance.history_days"):
        weekdays = {day for word in wanted for day in _weekdays(word)}
        others = [word for word in wanted if not _weekdays(word)]
        kept = _named(names, order, others) if others else np.ones(len(names), bool)
        if weekdays:
            kept &= [_weekday_of(name) in weekdays for name in names]
        if not kept.any():
            first, last = (names[k] for k in ([order[0], order[-1]] if order else [0, -1]))
            raise InputError(
                f"{checks.shown(wanted)} keeps no day of the history, which runs from {first} to "
                f"{last}"
            )
    return kept


def _weekdays(word: str) -> list[int]:
    """Of `Mon`, `Monday` or `Mon-Fri`."""
    parts = [part.strip(" .").lower() for part in word.split("-")]
    ends = [
        k for part in parts for k, day in enumerate(_WEEKDAYS) if part[1:] and day.startswith(part)
    ]
    if len(ends) != len(parts) or len(ends) > 2:
        return []
    return [(ends[0] + step) % 7 for step in range((ends[-1] - ends[0]) % 7 + 1)]


def _weekday_of(name: Any) -> int:
    if isinstance(name, datetime.date):
        return name.weekday()
    if len(found := _weekdays(name[:3])) != 1:
        raise InputError(f"weekdays need dates, but the history has days such as {name!r}")
    return found[0]


def _named(names: Sequence[Any], order: Sequence[int], words: list[str]) -> np.ndarray:
    places: Any = names
    wanted: list[Any]
    if order and all(word.isdecimal() for word in words):
        places, wanted = np.argsort(order) + 1, list(map(int, words))
        if all(str(name).isdecimal() for name in names):
            places = list(map(int, names))
    elif all(isinstance(name, datetime.date) for name in names):
        wanted = list(map(_date, words))
    else:
        wanted = [id_key(word) for word in words]
        if unknown := [word for word, key in zip(words, wanted, strict=True) if key not in names]:
            raise InputError(
                f"the history has no day {unknown[0]!r}, but days such as {names[0]!r}"
                + "; count them, as in [1,30]" * bool(order)
            )
        if not order:
            return np.array([name in wanted for name in names])
        places = np.argsort(order)
        wanted = [places[names.index(key)] for key in wanted]
    if len(wanted) != 2:
        return np.array([place in wanted for place in places])
    if wanted[0] > wanted[1]:
        raise InputError(f"the span ends at {words[1]}, before it begins at {words[0]}")
    return np.array([wanted[0] <= place <= wanted[1] for place in places])


def _date(word: str) -> datetime.date:
    found = set(filter(None, dates_of(word) or ()))
    if len(found) != 1:
        cause = "could be either of two dates" if found else "is no date and no weekday"
        raise InputError(f"{word!r} {cause}; write [2026-01-01,2026-03-31] or [Mon,Thu]")
    return found.pop()
