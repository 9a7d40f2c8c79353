"""One cell as a time of day, or as a span of two."""

import datetime as dt
import re
from functools import cache, lru_cache
from typing import Any, NamedTuple

from gpufvrp.notation.numbers import readings
from gpufvrp.notation.stamps import Dates, split_date
from gpufvrp.notation.vocabulary import half_width, plain, spelt, words
from gpufvrp.problem.errors import InputError
from gpufvrp.problem.validation import checks
from gpufvrp.problem.wording.clock import DAY

_CLOCK = re.compile(
    r"(上午|早上|凌晨|中午|下午|傍晚|晚上|夜里|半夜|午夜)?\s?(\d{1,2})(?:\s?([:.hu点时])\s?(\d\d)分?(?::(\d\d(?:[.,]\d+)?))?)?\s?"
    r"(?:([ap])\.?\s?(?:m\.?)?|(uhr|uur|hrs?|hs|h|u|点|时)\.?)?(?:\s?\(?\+(\d)\)?)?"
)
_HALVES = dict.fromkeys(("上午", "早上", "凌晨"), "a") | dict.fromkeys(("下午", "傍晚"), "p")
_AROUND = {"中午": 12, "晚上": 21, "夜里": 0, "半夜": 0, "午夜": 0}  # the hour that each lies near
_MILITARY = re.compile(r"(\d\d)(\d\d) ?(?:hrs?|h|uhr)\.?")


class Clock(NamedTuple):
    minutes: float
    sure: bool = True  # False for `2:30`, which may be meant as 14:30
    half: str = ""  # "a" or "p", if it says so


class Stamp(NamedTuple):
    dates: Dates
    clock: Clock
    offset: dt.timedelta | None = None  # from UTC


class Plain(NamedTuple):
    """A plain number, whose meaning depends on the other times of the table."""

    cell: Any


Time = Clock | Stamp | Plain
Span = tuple[Time | None, Time | None]


def read_time(cell: Any) -> Time | None:
    """None if the cell is nothing like a time."""
    if isinstance(cell, dt.datetime):
        return _stamped(cell)
    if isinstance(cell, dt.time):
        return Clock(_minutes(cell), sure=cell.hour > 12)
    if isinstance(cell, dt.timedelta):
        return Clock(cell.total_seconds() / 60)
    if readings(cell):
        return Plain(half_width(cell).lstrip("'") if isinstance(cell, str) else cell)
    return _written_time(cell) if isinstance(cell, str) and len(cell) < 60 else None


def _minutes(time: dt.time | dt.datetime) -> float:
    return time.hour * 60 + time.minute + round(time.second + time.microsecond / 1e6) / 60


def _stamped(moment: dt.datetime) -> Stamp:
    return Stamp(Dates(moment.date(), moment.date()), Clock(_minutes(moment)), moment.utcoffset())


@lru_cache(maxsize=4096)
def _written_time(cell: str) -> Time | None:
    text = " ".join(half_width(cell).lstrip("'").split())
    if re.match(r"\d{4}-?\d\d-?\d\d[T ]\d\d:?\d\d", text, re.ASCII):
        try:
            return _stamped(dt.datetime.fromisoformat(text.replace(" UTC", "Z")))
        except ValueError:
            pass
    dates, rest = split_date(text)
    clock = _clock(rest.casefold(), dotted=dates is not None)
    return Stamp(dates, clock) if dates and clock else clock


def _clock(text: str, dotted: bool = False) -> Clock | None:
    """`9.30` alone is a plain number, unless it may be `dotted`."""
    for kind, minutes_past in (("noon", DAY // 2), ("midnight", 0)):
        if plain(re.sub(r"^12(:00)? ?", "", text)) in words(kind):
            return Clock(minutes_past)
    military = _MILITARY.fullmatch(text)
    found = _CLOCK.fullmatch(f"{military[1]}:{military[2]}" if military else text)
    if not found:
        return None
    prefix, hour, mark, minute, second, half, word, days = found.groups("")
    half = half or _HALVES.get(prefix, "")
    if not (half or prefix or word or mark not in ("", ".") or (dotted and mark)):
        return None
    hours, minutes, seconds = (
        float(part.replace(",", ".") or 0) for part in (hour, minute, second)
    )
    if minutes >= 60 or seconds >= 60 or hours > (47 if not half else 23 if half == "p" else 12):
        raise InputError(f"{checks.shown(text)} is no time of day")
    if half:
        hours = hours % 12 + 12 * (half == "p")
    elif prefix and hours <= 12:
        apart = (hours % 12 - _AROUND[prefix]) % 24
        hours = hours % 12 + 12 * (6 < apart < 18)
    sure = bool(
        half or prefix or days or hour.startswith("0") or hours > 12 or word in ("uhr", "uur")
    )
    return Clock(hours * 60 + minutes + seconds / 60 + DAY * int(days or 0), sure, half)


@cache
def _range_words() -> dict[str, re.Pattern[str]]:
    def either(kind: str) -> str:
        return "|".join(word.replace("-", " ") for word in spelt(kind))

    return {
        "start": re.compile(rf"^(?:{either('range_start')}) ", re.IGNORECASE),
        "middle": re.compile(
            rf"[-\u2010-\u2015\u2212~/]+|\.\.+|(?<![a-z])(?:{either('range_middle')})(?![a-z.])",
            re.IGNORECASE,
        ),
        "before": re.compile(rf"(?:(?:{either('before')}) |<=?|[-\u2013])\s*(.+)|(.+)前", re.I),
        "after": re.compile(rf"(?:(?:{either('after')}) |>=?)\s*(.+)|(.+?)\s*[-\u2013+后]", re.I),
    }


def read_span(cell: Any) -> Span | None:
    """`9:00-11:30`, `1-3pm` or `before 11:00`. None if the cell is nothing like a span."""
    return _written_span(cell) if isinstance(cell, str) and len(cell) < 120 else None


@lru_cache(maxsize=4096)
def _written_span(cell: str) -> Span | None:
    patterns, whole = _range_words(), " ".join(half_width(cell).split())
    text = patterns["start"].sub("", whole)
    ways = [(text[: cut.start()], text[cut.end() :]) for cut in patterns["middle"].finditer(text)]
    if bracketed := re.fullmatch(r"[\[(]([^,;]+)[,;]([^,;]+)[\])]", text):
        ways = [(bracketed[1], bracketed[2])]
    for left, right in ways:
        first, last = read_time(left.strip()), read_time(right.strip())
        if first and last:
            return _completed(first, last)
    for side in ("before", "after"):
        found = patterns[side].fullmatch(whole)
        if found and (time := read_time((found[1] or found[2]).strip())):
            return (None, time) if side == "before" else (time, None)
    return None


def several_spans(cell: Any) -> list[Any]:
    """The parts of `8-12, 14-18`. Any other cell is its own one part."""
    if isinstance(cell, str) and len(cell) < 500:
        for separator in (
            r"[,;&|\n\uff0c\u3001]|\s(?:and|or|und|oder|et|y|e|en|\+)\s",
            "/",
            r"\s+",
        ):
            parts = [part.strip() for part in re.split(separator, cell) if part.strip()]
            if len(parts) > 1 and all(map(read_span, parts)) and re.match(r"\d", parts[-1]):
                return parts
    return [cell]


def split_break(cell: Any) -> tuple[Any, str]:
    """The length and the span in `30 min, 11:30-13:30`. Either may be missing, and is then ""."""
    if not isinstance(cell, str) or len(cell) > 100:
        return cell, ""
    time = r"\d\d?(?:[:.h]\d\d)? ?(?:[ap]m)?"
    span = rf"{time} ?(?:[-\u2013]|to|bis|and) ?{time}"
    found = re.search(rf"(?<![\d:.]){span}", cell, re.IGNORECASE)
    if not found:
        return cell, ""
    rest = cell[: found.start()] + " " + cell[found.end() :]
    return re.sub(r"(?i)\b(between|from|zwischen|at)\b|[,;@()]", " ", rest).strip(), found[0]


def _completed(first: Time, last: Time) -> Span:
    """What only one end says holds for both: the date, AM or PM, or that they are hours."""
    if isinstance(first, Stamp):
        start, end = _completed(first.clock, last.clock if isinstance(last, Stamp) else last)
        assert isinstance(start, Clock)
        if isinstance(end, Clock):
            next_day = DAY * (not isinstance(last, Stamp) and end.minutes < start.minutes)
            dated = last if isinstance(last, Stamp) else first
            end = dated._replace(clock=end._replace(minutes=end.minutes + next_day))
        return first._replace(clock=start), end
    if isinstance(first, Plain) != isinstance(last, Plain):
        first, last = (as_hours(end) or end for end in (first, last))
    if isinstance(first, Clock) and isinstance(last, Clock):
        if last.half and not first.sure and 60 <= first.minutes < 780:
            span = (last.minutes - first.minutes) % 720 or 720
            first = Clock((last.minutes - span) % DAY)
        elif (first.half or not first.sure) and not last.sure and last.minutes <= first.minutes:
            last = Clock((first.minutes + ((last.minutes - first.minutes) % 720 or 720)) % DAY)
    return first, last


def as_hours(time: Time | None) -> Clock | None:
    """`9`, `9.30` or `930` as a time of day."""
    text = str(time.cell) if isinstance(time, Plain) else ""
    if isinstance(time, Plain) and not isinstance(time.cell, str):
        text = f"{time.cell:.2f}".removesuffix(".00")
    found = re.fullmatch(r"(\d\d?)(?:[.,]?([0-5]\d))?", text, re.ASCII)
    if not found or int(found[1]) > 47:
        return None
    return _clock(f"{found[1]}:{found[2] or '00'}")


def in_hours(span: Span) -> Span:
    """`9-5`, once the table has shown that it counts in hours."""
    first, last = (as_hours(end) or end for end in span)
    return _completed(first, last) if first and last else (first, last)


def shows_time(cell: Any) -> bool:
    try:
        time = read_time(cell)
    except InputError:
        return False
    if isinstance(time, Plain):
        return bool(re.fullmatch(r"0\d[0-5]\d", str(time.cell)))
    return isinstance(time, Clock) or (time is not None and time.clock.minutes > 0)


def shows_span(cell: Any) -> bool:
    try:
        span = read_span(cell := several_spans(cell)[0])
    except InputError:
        return False
    if span is None or not all(end is None or isinstance(end, Plain) for end in span):
        return span is not None
    first, last = map(as_hours, span)
    return bool(first and last and last.minutes <= DAY and "/" not in cell)
