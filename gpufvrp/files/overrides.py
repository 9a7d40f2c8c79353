"""The `instance.*` settings, which override a file or say how to read it."""

import codecs
import os
from dataclasses import asdict, dataclass, field
from typing import Any

from gpufvrp.problem import checks, limits, matrices
from gpufvrp.problem.errors import InputError


@dataclass
class Columns:
    """The heading of each column that is not found by its usual name."""

    id: str | None = None
    lat: str | None = None
    lon: str | None = None
    x: str | None = None
    y: str | None = None
    demand: str | None = None
    demand_low: str | None = None
    demand_high: str | None = None
    earliest: str | None = None
    preferred: str | None = None
    latest: str | None = None
    window: str | None = None
    service: str | None = None
    # Of a demand history:
    customer: str | None = None
    day: str | None = None
    amount: str | None = None


@dataclass
class Overrides:
    """The keys are described in docs/cli.md."""

    capacity: float | None = None
    vehicles: int | None = None
    max_distance: float | None = None
    rounding: str | None = None
    customers: int | None = None
    speed: float | None = None
    travel_factors: list[float] | None = None
    spread: list[float] | None = None
    depot: list[float] | None = None
    depot_hours: list[str] | None = None
    history: str | None = None
    distances: str | None = None
    travel_times: str | None = None
    sheet: str | None = None
    encoding: str | None = None
    decimal: str | None = None
    columns: Columns = field(default_factory=Columns)

    def __post_init__(self) -> None:
        if not isinstance(self.columns, Columns):
            self.columns = checks.build(Columns, self.columns, "instance.columns")
        for key, value in self.given().items():
            if key != "columns":
                setattr(self, key, _CHECKS.get(key, _text)(value, f"instance.{key}"))

    def given(self) -> dict[str, Any]:
        values = asdict(self)
        values["columns"] = {
            k: str(v) for k, v in values["columns"].items() if v is not None
        } or None
        return {key: value for key, value in values.items() if value is not None}

    def portable(self) -> dict[str, Any]:
        """`given`, for storing: its paths hold from any folder."""
        paths = ("history", "distances", "travel_times")
        return {k: os.path.abspath(v) if k in paths else v for k, v in self.given().items()}


def _text(value: Any, name: str) -> str:
    return str(value)


def _two(value: Any, name: str, meaning: str) -> Any:
    if not checks.is_list(value) or len(value) != 2:
        raise InputError(f"{name} must be {meaning}, not {checks.shown(value)}")
    return value


def _spread(value: Any, name: str) -> list[float]:
    down, up = _two(value, name, "[down,up] as fractions, such as [0.2,0.3]")
    return [checks.number(down, f"{name} (down)", most=1), checks.number(up, f"{name} (up)")]


def _depot(value: Any, name: str) -> list[float]:
    place = _two(value, name, "[lat,lon] or [x,y]")
    return [checks.number(part, name, least=-checks.LARGEST) for part in place]


def _encoding(value: Any, name: str) -> str:
    try:
        "".encode(str(value))
        return codecs.lookup(str(value)).name
    except (LookupError, ValueError):
        raise InputError(f"{name} is not a known text encoding: {checks.shown(value)}") from None


_CHECKS: dict[str, Any] = {
    "capacity": checks.positive,
    "vehicles": checks.whole,
    "max_distance": checks.positive,
    "rounding": lambda value, name: checks.choice(value, name, matrices.ROUNDINGS),
    "customers": lambda value, name: checks.whole(value, name, most=limits.CUSTOMERS),
    "speed": checks.positive,
    "travel_factors": lambda value, name: checks.rising(value, name, checks.CORNERS),
    "spread": _spread,
    "depot": _depot,
    "depot_hours": lambda value, name: [str(t) for t in _two(value, name, "[opens,closes]")],
    "encoding": _encoding,
    "decimal": lambda value, name: checks.choice(value, name, ("point", "comma")),
}
