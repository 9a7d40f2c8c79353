"""Which day, and which half of it, a time of day belongs to."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from itertools import pairwise

from gpufvrp.notation.clocks import Clock
from gpufvrp.problem.errors import InputError
from gpufvrp.problem.wording.clock import DAY, show_time
from gpufvrp.problem.wording.plural import counted

_HALF_DAY = DAY // 2
_SMALL_HOURS = 6 * 60  # on a 12-hour clock, a time before this is in the afternoon
_ORDER = ("earliest", "preferred", "latest")


@dataclass
class Hours:
    place: str  # for messages
    parts: dict[str, Clock] = field(default_factory=dict)
    dated: bool = False

    @property
    def opens(self) -> float:
        return self.parts["earliest"].minutes if "earliest" in self.parts else 0

    @property
    def closes(self) -> float:
        return self.parts["latest"].minutes if "latest" in self.parts else math.inf

    @property
    def overnight(self) -> bool:
        return DAY < self.closes < math.inf

    def move(self, minutes: float, *parts: str) -> None:
        for part in parts or list(self.parts):
            time = self.parts[part]
            self.parts[part] = time._replace(minutes=max(time.minutes + minutes, 0), sure=True)


def widest(several: Sequence[Hours]) -> Hours | None:
    """From the first opening to the last closing, if any of them has hours."""
    timed = [hours for hours in several if hours.parts]
    if len(timed) < 2:
        return next(iter(timed), None)
    ends = {"earliest": min(h.opens for h in timed), "latest": max(h.closes for h in timed)}
    parts = {part: Clock(time) for part, time in ends.items() if time < math.inf}
    return Hours("", parts, any(hours.dated for hours in timed))


def in_order(hours: Hours, depot: Hours | None, clock: bool, setting: str | None) -> None:
    """Let a time that comes too early pass noon or midnight, where it is clear which."""
    parts = [part for part in _ORDER if part in hours.parts]
    if not parts:
        return
    if "preferred" in parts and len(parts) < 3:
        raise InputError("a preferred time needs both an earliest and a latest time")
    written = dict(hours.parts)
    movable = clock and not hours.dated
    for part in parts if movable and setting == "12h" else ():
        time = hours.parts[part]
        if not time.sure and time.minutes < _SMALL_HOURS and (depot or part != "earliest"):
            hours.move(_HALF_DAY, part)
    if movable and hours.closes == 0:
        hours.move(DAY, "latest")
    for before, part in pairwise(parts):
        first, last = hours.parts[before], hours.parts[part]
        if last.minutes < first.minutes and movable:
            hours.move(_leap(first, last, depot, setting), part)
        if hours.parts[part].minutes < first.minutes:
            as_written = ", ".join(f"{p} {show_time(written[p].minutes, clock)}" for p in parts)
            hint = "; set instance.clock=12h if it ends after noon, or 24h if on the next day"
            raise InputError(f"the window is out of order ({as_written})" + hint * movable)


def after_noon_if_meant(hours: Hours, before: Hours, clock: bool) -> None:
    """The second of `8-12, 2-6`."""
    unsure = clock and not hours.dated and not any(time.sure for time in hours.parts.values())
    if unsure and hours.opens < min(before.opens, _SMALL_HOURS + 120):
        hours.move(_HALF_DAY * (hours.opens + _HALF_DAY >= before.closes))


def _leap(first: Clock, last: Clock, depot: Hours | None, setting: str | None) -> float:
    if setting == "12h" and not last.sure and last.minutes + _HALF_DAY >= first.minutes:
        return _HALF_DAY
    length = last.minutes + DAY - first.minutes
    evening = first.minutes >= _HALF_DAY + 60 and length <= (
        _HALF_DAY + 240 if depot else DAY - 240
    )
    small_hours = last.half == "a" or (last.sure and depot is None)
    small_hours = small_hours and last.minutes < _SMALL_HOURS
    night_shift = depot is not None and depot.overnight and first.sure
    return DAY if setting or evening or small_hours or night_shift else 0


def place_in_shift(depot: Hours, customers: Sequence[Hours], setting: str | None) -> Iterator[str]:
    """Move each window to the day on which it meets the depot's hours. Yields what is in doubt."""
    timed = [hours for hours in customers if hours.parts]
    if not depot.parts:
        late = [hours for hours in timed if hours.overnight and not hours.dated]
        if late and any(hours.closes < _HALF_DAY for hours in timed):
            yield (
                f"{late[0].place}: the window passes midnight, but morning windows are put before "
                "it, since the depot has no hours; set instance.depot_hours"
            )
    groups = [[hours] for hours in timed if not hours.dated]
    if not depot.dated:
        groups.append([hours for hours in timed if hours.dated])
    for group in groups if depot.parts else ():
        day = max((0, 1, -1), key=lambda day: sum(_fit(hours, day, depot) for hours in group))
        for hours in group if day else ():
            hours.move(day * DAY)
    afternoon = [hours for hours in timed if _may_be_afternoon(hours, depot)]
    if afternoon and setting is None:
        more = (
            f", and likewise in {counted(len(afternoon) - 1, 'more row')}"
            if len(afternoon) > 1
            else ""
        )
        first = min(time.minutes for time in afternoon[0].parts.values())
        yield (
            f"{afternoon[0].place}: {show_time(first, True)} is taken as night{more}; "
            "set instance.clock=12h if it is afternoon, or 24h if it is not"
        )


def _fit(hours: Hours, day: int, depot: Hours) -> float:
    """For how long the window, moved by so many days, overlaps the depot's hours."""
    crossing = depot.overnight if day > 0 else hours.overnight and not hours.dated
    if day and not crossing:
        return -math.inf
    opens, closes = hours.opens + day * DAY, hours.closes + day * DAY
    if len(hours.parts) == 1:
        return float(depot.opens <= (opens if math.isinf(closes) else closes) <= depot.closes)
    overlap = min(closes, depot.closes) - max(opens, depot.opens)
    return overlap + 1 if overlap >= 0 else 0


def _may_be_afternoon(hours: Hours, depot: Hours) -> bool:
    morning = depot.opens if depot.parts else _SMALL_HOURS - 60
    early = [t for t in hours.parts.values() if not t.sure and 60 <= t.minutes < _SMALL_HOURS]
    latest = hours.parts.get("latest")
    if not early or hours.dated or early[0].minutes >= morning:
        return False
    return latest is None or latest in early or (latest.half == "p" and hours.opens < 5 * 60)
