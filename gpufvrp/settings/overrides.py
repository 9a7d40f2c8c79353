"""The `instance.*` settings, which override a file or say how to read it."""

import codecs
import numbers
import os
import re
from collections.abc import Mapping
from dataclasses import asdict, field
from functools import reduce
from typing import Annotated, Any

from gpufvrp.notation.units import KM_AN_HOUR_IN, MINUTES_IN
from gpufvrp.problem.distances.crow_flies import ROUNDINGS
from gpufvrp.problem.errors import InputError
from gpufvrp.problem.laws import BY_MOMENTS, Law, read_amount
from gpufvrp.problem.rules import ROUTE_LIMITS
from gpufvrp.problem.validation import checks, limits
from gpufvrp.problem.validation.declared import (
    Count,
    Declared,
    Flag,
    Number,
    Positive,
    Share,
    Text,
    between,
    by,
    if_given,
    one_of,
)
from gpufvrp.settings import amendments, times
from gpufvrp.settings.columns import Columns, DepotColumns, FleetColumns
from gpufvrp.settings.listed_values import OneOrMore, Texts, each, parsed, texts

TABLES = ("places", "fleet", "depots", "history", "distances", "travel_times", "traffic")
_TIME_UNITS = ("min", "s", "h")
_GROUPS = ("columns", "fleet_columns", "depot_columns", "units")
_HOURS_AND_MINUTES = re.compile(r"(\d{1,3}):([0-5]\d)", re.ASCII)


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


def _factors(value: Any, name: str) -> Any:
    if not isinstance(value, Mapping) and not (checks.is_list(value) and len(value) == 4):
        return checks.rising(value, name, checks.CORNERS)
    factors = read_amount(value, name)
    return factors.document() if isinstance(factors, Law) else factors


def _depot(value: Any, name: str) -> str | list[float]:
    if isinstance(value, str | numbers.Real) and not isinstance(value, bool):
        return str(value).strip()
    place = _two(value, name, "an id, [lat,lon] or [x,y]")
    return [checks.number(part, name, least=-checks.LARGEST) for part in place]


def _span(value: Any, name: str) -> Any:
    """A number, or like 8:30."""
    if isinstance(value, str) and _HOURS_AND_MINUTES.fullmatch(value):
        checks.positive(_minutes(value, None), name)
        return value
    return checks.positive(value, name)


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


def _hours(value: Any, name: str) -> list[str]:
    return [str(time) for time in _two(value, name, "[opens,closes]")]


class Units(Declared, prefix="instance.units."):
    """What plain numbers count, where the file does not say."""

    distances: Annotated[str, one_of("km", "m", "mi")] | None = None
    travel_times: Annotated[str, one_of(*_TIME_UNITS)] | None = None
    times: Annotated[str, one_of(*_TIME_UNITS, "hhmm", "days")] | None = None
    service: Annotated[str, one_of(*_TIME_UNITS, "days")] | None = None
    demand: Annotated[str, one_of("kg", "t", "g", "lb")] | None = None
    speed: Annotated[str, one_of(*KM_AN_HOUR_IN)] | None = None
    max_duration: Annotated[str, one_of(*_TIME_UNITS)] | None = None
    max_driving: Annotated[str, one_of(*_TIME_UNITS)] | None = None


class Overrides(Declared, prefix="instance."):
    """The keys are described in docs/input.md."""

    capacity: Positive | None = None
    vehicles: Count | None = None
    max_distance: Positive | None = None
    rounding: Annotated[str, one_of(*ROUNDINGS)] | None = None
    customers: Annotated[int, between(1, limits.CUSTOMERS)] | None = None
    speed: Positive | None = None
    travel_factors: Annotated[Any, if_given(_factors)] = None
    law: Annotated[str, one_of(*BY_MOMENTS)] | None = None
    demand_correlation: Share | None = None
    travel_correlation: Share | None = None
    spread: Annotated[list[float], by(_spread)] | None = None
    depot: Annotated[Any, if_given(_depot)] = None
    depot_hours: Annotated[list[str], by(_hours)] | None = None
    max_duration: Annotated[Any, if_given(_span)] = None
    max_driving: Annotated[Any, if_given(_span)] = None
    max_stops: Count | None = None
    breaks: Annotated[Any, if_given(times.breaks)] = None
    traffic: Annotated[Any, if_given(times.traffic)] = None
    split_orders: Flag | None = None
    roads: Text | None = None
    trips: Count | None = None
    reload_time: Number | None = None
    service: Number | None = None
    open_routes: Flag | None = None
    fleet: Text | None = None
    depots: Text | None = None
    places: OneOrMore = None
    history: Text | None = None
    history_days: Texts = None
    demand_scale: Positive | None = None
    top_priority: Annotated[str, one_of("highest", "lowest")] | None = None
    located: Annotated[Any, if_given(amendments.places)] = None
    added: Annotated[Any, if_given(amendments.rows)] = None
    cancelled: Texts = None
    done: Annotated[Any, if_given(amendments.done)] = None
    unavailable: Texts = None
    distances: Text | None = None
    travel_times: Text | None = None
    sheet: Text | None = None
    encoding: Annotated[str, by(_encoding)] | None = None
    decimal: Annotated[str, one_of("point", "comma")] | None = None
    clock: Annotated[str, one_of("12h", "24h")] | None = None
    gaps: Annotated[str, one_of("zero", "mean", "skip")] | None = None
    rows: Annotated[str, one_of("lines", "orders")] | None = None
    zero_amounts: Annotated[str, one_of("skip", "visit")] | None = None
    hidden_rows: Annotated[str, one_of("skip", "read")] | None = None
    fleet_rows: Annotated[str, one_of("vehicles", "types")] | None = None
    zero_legs: Annotated[str, one_of("free", "closed")] | None = None
    matrix_order: Annotated[str, one_of("file", "depot_first")] | None = None
    where: Annotated[Any, if_given(_where)] = None  # for each heading, the values of rows to keep
    ignore: Texts = None
    sheet_columns: Texts = None
    columns: Columns = field(default_factory=Columns)
    fleet_columns: FleetColumns = field(default_factory=FleetColumns)
    depot_columns: DepotColumns = field(default_factory=DepotColumns)
    units: Units = field(default_factory=Units)

    def given(self) -> dict[str, Any]:
        values = asdict(self)
        for key in _GROUPS:
            values[key] = {k: v for k, v in values[key].items() if v is not None} or None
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
        return [name for listed in named for name in each(listed) if isinstance(name, str)]

    def portable(self) -> dict[str, Any]:
        """`given`, for storing: its paths hold from any folder. A sheet's name stays."""
        return {k: _absolute(v) if k in (*TABLES, "roads") else v for k, v in self.given().items()}


def _absolute(name: Any) -> Any:
    if not isinstance(name, str):
        return list(map(_absolute, name)) if isinstance(name, list) else name
    is_file = os.path.exists(name) or os.path.isfile(name.rpartition("#")[0])
    return os.path.abspath(name) if is_file else name
