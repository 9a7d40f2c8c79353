"""The `instance.*` settings, which override a file or say how to read it."""

import codecs
import numbers
import os
import re
from collections.abc import Mapping
from dataclasses import asdict, dataclass, field
from functools import partial, reduce
from typing import Any

from gpufvrp.files import day_settings
from gpufvrp.files.column_settings import Columns, DepotColumns, FleetColumns
from gpufvrp.files.listed_values import each, one_or_more, parsed, texts
from gpufvrp.files.reading.tables.cells.units import KM_AN_HOUR_IN, MINUTES_IN
from gpufvrp.problem.distances.crow_flies import ROUNDINGS
from gpufvrp.problem.errors import InputError
from gpufvrp.problem.fleet import checked_limit
from gpufvrp.problem.rules import ROUTE_LIMITS, Rule
from gpufvrp.problem.validation import checks, limits

TABLES = ("places", "fleet", "depots", "history", "distances", "travel_times", "traffic")
_TIME_UNITS = ("min", "s", "h")
_UNITS = {
    "distances": ("km", "m", "mi"),
    "travel_times": _TIME_UNITS,
    "times": (*_TIME_UNITS, "hhmm", "days"),
    "service": (*_TIME_UNITS, "days"),
    "demand": ("kg", "t", "g", "lb"),
    "speed": tuple(KM_AN_HOUR_IN),
} | {rule.name: _TIME_UNITS for rule in ROUTE_LIMITS if rule.timed}
_CHOICES = {
    "rounding": ROUNDINGS,
    "decimal": ("point", "comma"),
    "clock": ("12h", "24h"),
    "gaps": ("zero", "mean", "skip"),
    "rows": ("lines", "orders"),
    "zero_amounts": ("skip", "visit"),
    "hidden_rows": ("skip", "read"),
    "fleet_rows": ("vehicles", "types"),
    "zero_legs": ("free", "closed"),
    "matrix_order": ("file", "depot_first"),
}
_HOURS_AND_MINUTES = re.compile(r"(\d{1,3}):([0-5]\d)", re.ASCII)


@dataclass
class Units:
    """What plain numbers count, where the file does not say."""

    distances: str | None = None
    travel_times: str | None = None
    times: str | None = None
    service: str | None = None
    demand: str | None = None
    speed: str | None = None
    max_duration: str | None = None
    max_driving: str | None = None

    def __post_init__(self) -> None:
        for key, options in _UNITS.items():
            if getattr(self, key) is not None:
                checks.choice(getattr(self, key), f"instance.units.{key}", options)


@dataclass
class Overrides:
    """The keys are described in docs/input.md."""

    capacity: float | None = None
    vehicles: int | None = None
    max_distance: float | None = None
    rounding: str | None = None
    customers: int | None = None
    speed: float | None = None
    travel_factors: list[float] | None = None
    demand_correlation: float | None = None
    travel_correlation: float | None = None
    spread: list[float] | None = None
    depot: Any = None  # an id, or a place
    depot_hours: list[str] | None = None
    max_duration: Any = None  # a number, or like 8:30
    max_driving: Any = None
    max_stops: int | None = None
    breaks: Any = None
    traffic: Any = None  # a list, or a table
    split_orders: bool | None = None
    roads: str | None = None
    trips: int | None = None
    reload_time: float | None = None
    service: float | None = None
    open_routes: bool | None = None
    fleet: str | None = None
    depots: str | None = None
    places: Any = None  # a table, or several
    history: str | None = None
    distances: str | None = None
    travel_times: str | None = None
    sheet: str | None = None
    encoding: str | None = None
    decimal: str | None = None
    clock: str | None = None
    gaps: str | None = None
    rows: str | None = None
    zero_amounts: str | None = None
    hidden_rows: str | None = None
    fleet_rows: str | None = None
    zero_legs: str | None = None
    matrix_order: str | None = None
    where: Any = None  # for each heading, the values of the rows to keep
    ignore: Any = None  # headings
    sheet_columns: Any = None  # likewise
    columns: Columns = field(default_factory=Columns)
    fleet_columns: FleetColumns = field(default_factory=FleetColumns)
    depot_columns: DepotColumns = field(default_factory=DepotColumns)
    units: Units = field(default_factory=Units)

    def __post_init__(self) -> None:
        for key, group in _GROUPS.items():
            if not isinstance(getattr(self, key), group):
                setattr(self, key, checks.build(group, getattr(self, key), f"instance.{key}"))
        for key, value in self.given().items():
            if key not in _GROUPS:
                setattr(self, key, _CHECKS.get(key, _text)(value, f"instance.{key}"))

    def given(self) -> dict[str, Any]:
        values = asdict(self)
        for key in _GROUPS:
            values[key] = {
                k: v if isinstance(v, list) else str(v)
                for k, v in values[key].items()
                if v is not None
            } or None
        return {key: value for key, value in values.items() if value is not None}

    def value(self, dotted_key: str) -> Any:
        return reduce(getattr, dotted_key.split("."), self)

    @property
    def usual_speed(self) -> float | None:
        """`speed`, in km/h if a unit is set."""
        return self.speed and self.speed * KM_AN_HOUR_IN[self.units.speed or "km/h"]

    def route_limits(self) -> dict[str, float]:
        """Those that are given, with times in minutes."""
        return {
            rule.name: _minutes(limit, getattr(self.units, rule.name)) if rule.timed else limit
            for rule in ROUTE_LIMITS
            if (limit := getattr(self, rule.name)) is not None
        }

    def tables(self) -> list[str]:
        """The further tables that are named."""
        named = (getattr(self, key) for key in TABLES)
        return [name for own in named for name in each(own) if isinstance(name, str)]

    def portable(self) -> dict[str, Any]:
        """`given`, for storing: its paths hold from any folder. A sheet's name stays."""
        return {k: _absolute(v) if k in (*TABLES, "roads") else v for k, v in self.given().items()}


def _absolute(name: Any) -> Any:
    if not isinstance(name, str):
        return list(map(_absolute, name)) if isinstance(name, list) else name
    is_file = os.path.exists(name) or os.path.isfile(name.rpartition("#")[0])
    return os.path.abspath(name) if is_file else name


_GROUPS = {
    "columns": Columns,
    "fleet_columns": FleetColumns,
    "depot_columns": DepotColumns,
    "units": Units,
}


def _text(value: Any, name: str) -> str:
    return str(value)


def _where(value: Any, name: str) -> dict[str, list[str]] | None:
    value = parsed(value, name) if isinstance(value, str) else value
    if not isinstance(value, Mapping):
        raise InputError(f"{name} needs a heading, as in {name}.Status=Open")
    wanted = {str(key): texts(v, f"{name}.{key}") for key, v in value.items() if v is not None}
    return wanted or None


def _two(value: Any, name: str, meaning: str) -> Any:
    if not checks.is_list(value) or len(value) != 2:
        raise InputError(f"{name} must be {meaning}, not {checks.shown(value)}")
    return value


def _spread(value: Any, name: str) -> list[float]:
    down, up = _two(value, name, "[down,up] as fractions, such as [0.2,0.3]")
    return [checks.number(down, f"{name} (down)", most=1), checks.number(up, f"{name} (up)")]


def _depot(value: Any, name: str) -> str | list[float]:
    if isinstance(value, str | numbers.Real) and not isinstance(value, bool):
        return str(value).strip()
    place = _two(value, name, "an id, [lat,lon] or [x,y]")
    return [checks.number(part, name, least=-checks.LARGEST) for part in place]


def _route_limit(rule: Rule, value: Any, name: str) -> Any:
    if rule.timed and isinstance(value, str) and _HOURS_AND_MINUTES.fullmatch(value):
        checks.positive(_minutes(value, None), name)
        return value
    return checked_limit(rule, value, name)


def _minutes(value: Any, unit: str | None) -> float:
    if isinstance(value, str):
        hours, minutes = value.split(":")
        return 60 * int(hours) + int(minutes)
    return float(value * MINUTES_IN[unit or "min"])


def _encoding(value: Any, name: str) -> str:
    try:
        "".encode(str(value))
        return codecs.lookup(str(value)).name
    except (LookupError, ValueError):
        raise InputError(f"{name} is not a known text encoding: {checks.shown(value)}") from None


_CHECKS: dict[str, Any] = {
    "capacity": checks.positive,
    "vehicles": checks.whole,
    "customers": lambda value, name: checks.whole(value, name, most=limits.CUSTOMERS),
    "speed": checks.positive,
    "trips": checks.whole,
    "reload_time": checks.number,
    "service": checks.number,
    "places": one_or_more,
    "sheet_columns": texts,
    "open_routes": checks.flag,
    "split_orders": checks.flag,
    "breaks": day_settings.breaks,
    "traffic": day_settings.traffic,
    "travel_factors": lambda value, name: checks.rising(value, name, checks.CORNERS),
    "demand_correlation": lambda value, name: checks.number(value, name, most=1),
    "travel_correlation": lambda value, name: checks.number(value, name, most=1),
    "where": _where,
    "ignore": texts,
    "spread": _spread,
    "depot": _depot,
    "depot_hours": lambda value, name: [str(t) for t in _two(value, name, "[opens,closes]")],
    "encoding": _encoding,
    **{key: partial(checks.choice, options=options) for key, options in _CHOICES.items()},
} | {rule.name: partial(_route_limit, rule) for rule in ROUTE_LIMITS}
