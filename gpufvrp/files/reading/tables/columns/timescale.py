"""Putting all the times of a table on one scale."""

import datetime as dt
import re
from collections.abc import Sequence
from typing import NamedTuple

from gpufvrp.notation.clocks import Clock, Plain, Stamp, Time, as_hours
from gpufvrp.notation.stamps import Dates, order_of
from gpufvrp.notation.units import MINUTES_IN
from gpufvrp.problem.errors import InputError
from gpufvrp.problem.wording.clock import DAY

# Days since Excel's epoch, and seconds since Unix's, in about the years 1954 to 2100.
_EXCEL_EPOCH, _EXCEL_DATES = dt.date(1899, 12, 30), (20_000, 100_000)
_UNIX_EPOCH, _UNIX_SECONDS = dt.date(1970, 1, 1), (1e9, 4e9)


class Written(NamedTuple):
    time: Time
    value: float = 0.0  # of a plain number
    unit: str = ""  # that its heading or a setting gives


class TimeScale:
    """Minutes from the first day's midnight, or else the table's own unit."""

    def __init__(self, times: Sequence[Written], abstract: bool) -> None:
        """In an `abstract` table, one of x and y, plain numbers may be in a unit of its own."""
        bare = [one for one in times if isinstance(one.time, Plain) and not one.unit]
        self.layout = _layout(bare, abstract)
        self.clock = not abstract or len(bare) < len(times) or self.layout is not None
        stamps = [time for one in times if isinstance(time := self._settled(one), Stamp)]
        self.order = order_of({stamp.dates for stamp in stamps})
        self.offset = next((stamp.offset for stamp in stamps if stamp.offset is not None), None)
        self.midnight = min((self._minutes(stamp) // DAY * DAY for stamp in stamps), default=0)

    @property
    def first_day(self) -> dt.date | None:
        return dt.date.fromordinal(int(self.midnight // DAY)) if self.midnight >= DAY else None

    def is_dated(self, written: Written) -> bool:
        return isinstance(self._settled(written), Stamp)

    def __call__(self, written: Written) -> Clock:
        time = self._settled(written)
        if isinstance(time, Stamp):
            return Clock(round(self._minutes(time) - self.midnight, 4))
        if isinstance(time, Clock):
            return time
        if not self.clock:
            return Clock(written.value)
        if "hhmm" in (written.unit, self.layout):
            raise InputError(f"{written.value:g} is no time of day like 0930 or 9.30")
        raise InputError(
            f"{written.value:g} could be hours or minutes; set instance.units.times=h, "
            "instance.units.times=min or instance.units.times=s, or instance.units.times=hhmm if "
            "930 and 9.30 mean 9:30"
        )

    def _settled(self, written: Written) -> Time:
        time, value, unit = written
        if not isinstance(time, Plain) or not self.clock:
            return time
        unit = unit or self.layout or ""
        if unit in ("", "s") and _UNIX_SECONDS[0] < value < _UNIX_SECONDS[1]:
            return _after(_UNIX_EPOCH, value / 60)
        if _is_excel_date(value) and (unit == "days" or (not unit and value % 1)):
            return _after(_EXCEL_EPOCH, round(value * DAY))
        if unit == "days" or (not unit and 0 <= value <= 1):
            return Clock(whole_minutes(value * DAY))
        if unit in MINUTES_IN:
            return Clock(value * MINUTES_IN[unit], sure=unit != "h" or not 1 <= value < 13)
        return (as_hours(time) if unit == "hhmm" else None) or time

    def _minutes(self, stamp: Stamp) -> float:
        """In the zone of the first stamp that has one."""
        day = stamp.dates[self.order]
        assert day is not None
        minutes = day.toordinal() * DAY + stamp.clock.minutes
        if stamp.offset is not None and self.offset is not None:
            minutes += (self.offset - stamp.offset).total_seconds() / 60
        return minutes


def whole_minutes(minutes: float) -> float:
    """A fraction of a day is saved with few digits, so it is off by a second or two."""
    return round(minutes) if abs(minutes - round(minutes)) < 0.1 else minutes


def _after(epoch: dt.date, minutes: float) -> Stamp:
    day = epoch + dt.timedelta(days=minutes // DAY)
    return Stamp(Dates(day, day), Clock(minutes % DAY))


def _is_excel_date(value: float) -> bool:
    return _EXCEL_DATES[0] < value < _EXCEL_DATES[1]


def _layout(bare: Sequence[Written], abstract: bool) -> str | None:
    """How the plain numbers are to be read, if they show it themselves."""
    values = [one.value for one in bare]
    if not values:
        return None
    texts = [str(one.time.cell) for one in bare if isinstance(one.time, Plain)]
    if all(as_hours(one.time) for one in bare):
        padded = any(re.fullmatch(r"0\d[.,]?\d\d", text) and len(text) > 3 for text in texts)
        padded = padded and not all(re.fullmatch(r"0[.,].*", text) for text in texts)
        # As minutes these would be tomorrow, and none has 60 or more in its last two digits.
        evening = DAY < max(values) <= 2400 and all(v == 0 or v >= 100 for v in values)
        if padded or (evening and not abstract):
            return "hhmm"
    limit = 1 if abstract or not any(0 < value < 1 for value in values) else 2
    dated = [value for value in values if _is_excel_date(value)]
    stamped = any(value % 1 for value in dated) and max(dated) - min(dated) < 30
    if all(0 <= value <= limit or (stamped and _is_excel_date(value)) for value in values):
        return "days"
    return None
