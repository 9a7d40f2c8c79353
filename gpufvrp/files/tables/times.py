"""Clock times and durations, as minutes."""

import datetime as dt
import re
from dataclasses import dataclass
from typing import Any

from gpufvrp.problem import checks
from gpufvrp.problem.clock import DAY
from gpufvrp.problem.errors import InputError

_CLOCK = re.compile(
    r"(\d{1,2})(?:[:h](\d\d)(?::(\d\d(?:\.\d+)?))?)?\s*(?:([ap])\.?\s?m\.?|(uhr|h))?",
    re.IGNORECASE | re.ASCII,
)
_ISO_STAMP = re.compile(r"\d{4}-\d\d-\d\d[T ]\d", re.ASCII)
_EXCEL_EPOCH = dt.datetime(1899, 12, 30)
_EXCEL_DATES = (20_000, 100_000)  # the years 1954 to 2173
MINUTES_IN = (
    dict.fromkeys(["min", "mins", "minute", "minutes", "minuten", "m"], 1.0)
    | dict.fromkeys(["s", "sec", "secs", "second", "seconds", "sek", "sekunden"], 1 / 60)
    | dict.fromkeys(["h", "hr", "hrs", "hour", "hours", "std", "stunden"], 60.0)
)


def clock_minutes(cell: Any) -> float | None:
    """`9:16`, `2:30 PM` or a workbook's time of day; None for anything else."""
    if isinstance(cell, dt.time):
        return cell.hour * 60 + cell.minute + round(cell.second + cell.microsecond / 1e6) / 60
    if isinstance(cell, dt.timedelta):
        return cell.total_seconds() / 60
    if isinstance(cell, dt.datetime) and cell.year <= 1900:  # how Excel holds 24:00 and later
        return (cell - dt.datetime(1899, 12, 31)).total_seconds() / 60
    found = _CLOCK.fullmatch(" ".join(cell.split())) if isinstance(cell, str) else None
    if not found or not any(found.group(2, 4, 5)):
        return None
    hours, minutes, seconds = (float(part or 0) for part in found.group(1, 2, 3))
    if minutes >= 60 or seconds >= 60 or hours > (12 if found[4] else 47):
        raise InputError(f"{cell!r} is no time of day")
    if found[4]:
        hours = hours % 12 + 12 * (found[4].lower() == "p")
    return hours * 60 + minutes + seconds / 60


def stamp(cell: Any) -> dt.datetime | None:
    """A date with a time: ISO text, or a workbook's own."""
    if isinstance(cell, dt.datetime):
        return cell if cell.year > 1900 else None
    if not (isinstance(cell, str) and _ISO_STAMP.match(cell)):
        return None
    try:
        return dt.datetime.fromisoformat(cell)
    except ValueError:
        raise InputError(f"{checks.shown(cell)} is no valid date and time") from None


@dataclass(frozen=True)
class Bare:
    """A plain number in a time column, whose meaning depends on the others."""

    value: float
    unit: str


class TimeReader:
    """Puts all the times of a table on one scale: minutes from the first day's midnight."""

    def __init__(self, times: list[float | dt.datetime | Bare], abstract: bool) -> None:
        """In an `abstract` table, one of x and y, plain numbers may be in units of its own."""
        bare = [time for time in times if isinstance(time, Bare) and time.unit not in MINUTES_IN]
        fractions = all(time.value <= 1 or _is_excel_date(time) for time in bare)
        self.clock = not (abstract and len(bare) == len(times) and not (bare and fractions))
        stamps = [_as_stamp(time) for time in times] if self.clock else []
        dated = [moment for moment in stamps if moment is not None]
        self.zone = dated[0].tzinfo if dated else None
        days = [self._local(moment).date() for moment in dated]
        self.midnight = dt.datetime.combine(min(days), dt.time()) if days else None

    def __call__(self, time: float | dt.datetime | Bare) -> float:
        if isinstance(time, Bare) and not self.clock:
            return time.value
        if (moment := _as_stamp(time)) and self.midnight:
            return round((self._local(moment) - self.midnight).total_seconds()) / 60
        if not isinstance(time, Bare):
            assert not isinstance(time, dt.datetime)
            return time
        if time.unit in MINUTES_IN:
            return time.value * MINUTES_IN[time.unit]
        if not 0 <= time.value <= 1:
            raise InputError(
                f"{time.value:g} could be hours or minutes; write times like 9:30, or put "
                "(h) or (min) in the heading"
            )
        # A fraction of a day is saved with few digits, so it is off by a second or two.
        minutes = time.value * DAY
        return round(minutes) if abs(minutes - round(minutes)) < 0.1 else minutes

    def _local(self, moment: dt.datetime) -> dt.datetime:
        if moment.tzinfo and self.zone:
            try:
                moment = moment.astimezone(self.zone)
            except OverflowError:
                raise InputError(f"{moment} is out of range") from None
        return moment.replace(tzinfo=None)


def _is_excel_date(time: Bare) -> bool:
    within = _EXCEL_DATES[0] < time.value < _EXCEL_DATES[1]
    return within and time.unit not in MINUTES_IN and time.value % 1 > 0


def _as_stamp(time: float | dt.datetime | Bare) -> dt.datetime | None:
    if isinstance(time, Bare) and _is_excel_date(time):
        return _EXCEL_EPOCH + dt.timedelta(minutes=round(time.value * DAY))
    return time if isinstance(time, dt.datetime) else None
