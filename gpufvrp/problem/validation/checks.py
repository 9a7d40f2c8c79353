"""Checks of single values. Each returns the clean value, or raises `InputError`."""

import difflib
import math
import numbers
import reprlib
from collections.abc import Collection, Iterable, Mapping, Sequence
from typing import Any

import numpy as np

from gpufvrp.problem.errors import InputError

# Squares of larger values would overflow the search's float32.
LARGEST = 1e15
CORNERS = ("low", "likely", "high")
_QUOTER = reprlib.Repr()
_QUOTER.maxstring = 60


def shown(value: Any) -> str:
    """A value as it is quoted in a message, cut short if it is long."""
    return _QUOTER.repr(value.tolist() if isinstance(value, np.ndarray | np.generic) else value)


def is_list(value: Any) -> bool:
    return isinstance(value, list | tuple) or (isinstance(value, np.ndarray) and value.ndim > 0)


def number(value: Any, name: str, least: float = 0.0, most: float = LARGEST) -> float:
    if type(value) in (float, int) and least <= value <= most:
        return float(value)
    if value is None:
        raise InputError(f"{name} is missing")
    if isinstance(value, bool) or not isinstance(value, numbers.Real) or value != value:
        raise InputError(f"{name} must be a number, not {shown(value)}")
    if value < least:
        bound = "must not be negative" if least == 0 else f"must be at least {least:g}"
        raise InputError(f"{name} {bound}, but is {shown(value)}")
    if not value <= most:
        raise InputError(f"{name} must be at most {most:,.12g}, but is {shown(value)}")
    return float(value)


def positive(value: Any, name: str) -> float:
    if number(value, name) == 0:
        raise InputError(f"{name} must be above 0")
    return number(value, name, least=1 / LARGEST)


def whole(value: Any, name: str, least: int = 1, most: float = LARGEST) -> int:
    if not number(value, name, least, most).is_integer():
        raise InputError(f"{name} must be a whole number, not {shown(value)}")
    return int(value)


def flag(value: Any, name: str) -> bool:
    if not isinstance(value, bool | np.bool_):
        raise InputError(f"{name} must be true or false, not {shown(value)}")
    return bool(value)


def choice(value: Any, name: str, options: Collection[str]) -> str:
    if not isinstance(value, str) or value not in options:
        raise InputError(f"{name} must be one of {', '.join(options)}, not {shown(value)}")
    return value


def rising(values: Any, name: str, parts: Sequence[str], open_ended: bool = False) -> list[float]:
    """One number for each of `parts`, in order. The last may be infinite if `open_ended`."""
    if not is_list(values) or len(values) != len(parts):
        raise InputError(f"{name} must be [{', '.join(parts)}], not {shown(values)}")
    clean = [
        math.inf
        if open_ended and part == parts[-1] and isinstance(value, float) and value == math.inf
        else number(value, f"{name} ({part})")
        for value, part in zip(values, parts, strict=True)
    ]
    if clean != sorted(clean):
        raise InputError(f"{name} {shown(values)} is out of order: it needs {' <= '.join(parts)}")
    return clean


def triangle(value: Any, name: str) -> list[float]:
    """A number or a triangular fuzzy number, as `[low, likely, high]`."""
    if is_list(value):
        return rising(value, name, CORNERS)
    return [number(value, name)] * 3


def suggestion(word: str, known: Iterable[str]) -> str:
    known = list(known)
    close = difflib.get_close_matches(word.strip().lower(), known, n=1)
    return f"did you mean {close[0]!r}?" if close else f"known: {', '.join(known)}"


def keys(value: Any, known: Collection[str], required: Iterable[str] = ()) -> Mapping[str, Any]:
    if not isinstance(value, Mapping):
        raise InputError(f"expected an object with keys, not {shown(value)}")
    for key in value:
        if key not in known:
            raise InputError(f"unknown key {shown(key)}; {suggestion(str(key), known)}")
    for key in required:
        if value.get(key) is None:
            raise InputError(f"{key} is missing")
    return value


def plain_numbers(values: Any) -> np.ndarray | None:
    """The values as an array if `number` accepts them all, found much faster than one by one."""
    try:
        if not (isinstance(values, np.ndarray) and values.dtype.kind in "iuf"):
            values = np.array(values, dtype=object)
            if values.ndim > 2 or not set(map(type, values.flat)) <= {int, float}:
                return None
        values = values.astype(float)
    except (ValueError, OverflowError):
        return None
    return values if ((values >= 0) & (values <= LARGEST)).all() else None
