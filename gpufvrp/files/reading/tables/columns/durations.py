"""Columns of durations, such as service times, as minutes."""

import datetime as dt
import re
from collections.abc import Iterator
from statistics import median
from typing import Any

from gpufvrp.files.reading.tables.cells.grid import Row
from gpufvrp.files.reading.tables.columns.table import Table
from gpufvrp.files.reading.tables.columns.timescale import TimeScale, whole_minutes
from gpufvrp.notation import units
from gpufvrp.notation.numbers import readings, split_unit
from gpufvrp.notation.units import MINUTES_IN
from gpufvrp.notation.vocabulary import half_width
from gpufvrp.problem.errors import InputError
from gpufvrp.problem.wording.clock import DAY

_COLONS = re.compile(r"(\d{1,3}):([0-5]\d)(?::([0-5]\d(?:\.\d+)?))?", re.ASCII)
_PART = re.compile(r"(\d{1,6}) ?([^\W\d]+)?\.? ?")
_LONG_STOP = 120  # minutes: a table in which stops usually take this long is probably misread


class Durations:
    """Reads one column. `setting` is the value of `instance.units.KEY`."""

    def __init__(
        self, table: Table, role: str, setting: str | None, scale: TimeScale, key: str = "service"
    ) -> None:
        self.table, self.role, self.setting = table, role, setting
        self.advice = f"set instance.units.{key}"
        self.brief = key == "service"
        heading = table.unit(role)
        self.unit = setting or (heading if heading in (*MINUTES_IN, "mmss", "hhmm") else "")
        cells = [table.raw(row, role) for row in table.rows if table.has(row, role)]
        bare = [cell for cell in cells if not split_unit(cell)[1]]
        self.plain = [value for cell in bare if (value := min(readings(cell).values(), default=0))]
        pairs = [parts for cell in cells if (parts := _colons(cell)) and any(parts[:2])]
        self.leads = [parts[0] for parts in pairs if len(parts) == 2]
        self.fractions = scale.layout == "days"
        self.clock = scale.clock
        if not self.unit and self.clock and self._are_day_fractions():
            self.unit = "days"

    def _are_day_fractions(self) -> bool:
        # 0.1 days would be 144 minutes.
        if not self.plain or max(self.plain) >= (0.1 if self.brief else 1):
            return False
        return self.fractions or all(whole_minutes(v * DAY) % 1 == 0 for v in self.plain)

    def __call__(self, row: Row) -> float:
        table, role = self.table, self.role
        if not table.has(row, role):
            return 0
        cell = table.cell(row, role)
        with table.at(row, role):
            if parts := _colons(cell):
                return self._from_colons(parts, cell)
            if (minutes := _in_words(cell)) is not None:
                return minutes
        value, unit = table.quantity(row, role, MINUTES_IN)
        unit = unit or self.unit
        if unit not in MINUTES_IN and self.fractions and 0 < value < 1:
            with table.at(row, role):
                raise InputError(f"{value:g} could be minutes, hours or days; {self.advice}")
        if unit == "hhmm" and 0 < value < 1:
            unit = "days"
        minutes = value * MINUTES_IN.get(unit, 1)
        return whole_minutes(minutes) if unit == "days" else round(minutes, 9)

    def _from_colons(self, parts: list[float], cell: Any) -> float:
        # Where a heading says minutes, 0:15 is still a quarter of an hour and not 15 seconds.
        long = bool(self.leads) and median(self.leads) * 60 >= _LONG_STOP and self.brief
        in_minutes = self.unit == "mmss" or self.setting in ("min", "s")
        in_minutes = in_minutes or (self.unit in ("min", "s") and long)
        if not isinstance(cell, str) and not any(self.leads):
            in_minutes = False  # the workbook has understood it
        if len(parts) == 2 and in_minutes:
            return parts[0] + parts[1] / 60
        if len(parts) == 2 and long and not self.unit:
            raise InputError(
                f"{parts[0]:g}:{parts[1]:02g} could be hours and minutes, or minutes and seconds; "
                f"{self.advice}=h or min"
            )
        return parts[0] * 60 + parts[1] + sum(parts[2:]) / 60

    def doubts(self) -> Iterator[str]:
        if self.unit or not (self.clock and self.plain and self.brief):
            return
        usual = median(self.plain)
        if usual >= _LONG_STOP or max(self.plain) <= 1 > usual:
            yield (
                f"column {self.table.heading(self.role)!r} names no unit, so a usual stop takes "
                f"{usual:g} minutes; {self.advice}={'s' if usual > 1 else 'h'} if that is wrong, "
                "or min if it is right"
            )


def _colons(cell: Any) -> list[float] | None:
    """The two or three numbers of `0:15` or `00:05:30`. A workbook's time has two if it can."""
    if isinstance(cell, str):
        found = _COLONS.fullmatch(half_width(cell).removesuffix("h").strip())
        return [float(part) for part in found.groups() if part] if found else None
    if isinstance(cell, dt.time):
        cell = dt.datetime.combine(dt.date.min, cell) - dt.datetime.min
    if not isinstance(cell, dt.timedelta) or cell < dt.timedelta():
        return None
    minutes, seconds = divmod(round(cell.total_seconds()), 60)
    return [*map(float, divmod(minutes, 60)), *filter(None, [seconds])]


def _in_words(cell: Any) -> float | None:
    """`1 h 30 min`, `1h30` or `PT15M`."""
    text = half_width(cell).casefold().removeprefix("pt") if isinstance(cell, str) else ""
    parts = _PART.findall(text) if len(text) < 40 and not _PART.sub("", text) else []
    named = [units.named(word) for _, word in parts]
    if len(parts) == 2 and named[0] == "h" and not parts[1][1]:
        named[1] = "min"
    if not parts or not set(named) <= set(MINUTES_IN):
        return None
    return sum(int(count) * MINUTES_IN[unit] for (count, _), unit in zip(parts, named, strict=True))
