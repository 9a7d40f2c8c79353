"""What one node may have in each of an instance's lists."""

import math
from collections.abc import Callable
from typing import Any

from gpufvrp.problem.errors import InputError
from gpufvrp.problem.laws import Amount, read_amount
from gpufvrp.problem.validation import checks
from gpufvrp.problem.working_day import are_several, read_windows


def _pair(place: Any, names: tuple[str, str], bounds: tuple[float, float]) -> list[float]:
    if not checks.is_list(place) or len(place) != 2:
        raise InputError(f"a place must be [{', '.join(names)}], not {checks.shown(place)}")
    return [
        checks.number(value, name, -limit, limit)
        for value, name, limit in zip(place, names, bounds, strict=True)
    ]


def point(place: Any) -> list[float]:
    return _pair(place, ("x", "y"), (checks.LARGEST, checks.LARGEST))


def lat_lon(place: Any) -> list[float]:
    return _pair(place, ("lat", "lon"), (90, 180))


def service(duration: Any) -> Amount:
    return read_amount(0 if duration is None else duration, "service")


def order_chance(chance: Any) -> float:
    return 1.0 if chance is None else checks.number(chance, "order_chance", most=1)


def number_or(usual: float, name: str) -> Callable[[Any], float]:
    return lambda value: usual if value is None else checks.number(value, name)


def window(window: Any) -> list[float]:
    if window is None:
        return [0.0, math.nan, math.inf]
    if are_several(window):
        several = read_windows(window)
        return [several[0][0], math.nan, several[-1][1]]
    if checks.is_list(window) and len(window) == 3:
        return checks.rising(window, "window", ("earliest", "preferred", "latest"))
    earliest, latest = checks.rising(window, "window", ("earliest", "latest"), open_ended=True)
    return [earliest, math.nan, latest]
