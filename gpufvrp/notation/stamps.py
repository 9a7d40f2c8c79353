"""Dates, in the usual orders."""

import datetime as dt
import re
from collections.abc import Collection
from typing import Any, NamedTuple

from gpufvrp.notation.vocabulary import half_width
from gpufvrp.problem.errors import InputError

_WEEKDAY = r"(?:[^\W\d]{2,10}\.?,? )?"
_IN_DIGITS = r"(\d{4}|\d\d?)([-/.年])(\d\d?)[-/.月](\d{4}|\d\d?)(?![\d:])日?"
_MONTH = r"(?:jan|feb|mar|apr|may|jun|jul|aug|sep|oct|nov|dec)[a-z]*\.?"
_IN_WORDS = (
    rf"(?:\d\d?(?:st|nd|rd|th|\.)?[ -]{_MONTH}|{_MONTH} \d\d?(?:st|nd|rd|th)?),?[ -]\d{{2,4}}(?!:)"
)
_DATE = rf"{_WEEKDAY}(?:{_IN_DIGITS}|({_IN_WORDS}))"
_LEADING = re.compile(rf"{_DATE}(?:T|,? (?:at )?|(?<=日)|$)", re.IGNORECASE)
_TRAILING = re.compile(rf",? (?:on )?(?:{_IN_DIGITS}|({_IN_WORDS}))$", re.IGNORECASE)


class Dates(NamedTuple):
    """What a date is if the day comes first, and if the month does. None: it cannot be."""

    day_first: dt.date | None
    month_first: dt.date | None


def split_date(text: str) -> tuple[Dates | None, str]:
    """The date at either end of the text, and the rest."""
    found = _LEADING.match(text) or _TRAILING.search(text)
    if not found:
        return None, text
    first, mark, second, third, in_words = found.groups()
    if in_words:
        dates = Dates(*[_named_month(in_words)] * 2)
    elif len(first) == 4:
        dates = Dates(*[_date(first, second, third)] * 2)
    else:
        day_first = _date(third, second, first)
        dates = Dates(day_first, day_first if mark == "." else _date(third, first, second))
    return (dates, text.replace(found[0], "").strip()) if any(dates) else (None, text)


def _date(year: str, month: str, day: str) -> dt.date | None:
    try:
        return dt.date(int(year) + 2000 * (len(year) == 2), int(month), int(day))
    except ValueError:
        return None


def _named_month(text: str) -> dt.date | None:
    from dateutil import parser

    try:
        return parser.parse(text, dayfirst=True).date()
    except (ValueError, OverflowError):
        return None


def dates_of(cell: Any) -> Dates | None:
    """The date in a cell, whether or not a time follows."""
    if isinstance(cell, dt.date):
        return Dates(*[dt.date(cell.year, cell.month, cell.day)] * 2)
    return split_date(half_width(cell))[0] if isinstance(cell, str) and len(cell) < 60 else None


def is_date(cell: Any) -> bool:
    """A date, and no time."""
    if isinstance(cell, dt.datetime):
        return cell.time() == dt.time()
    return dates_of(cell) is not None and (not isinstance(cell, str) or not split_date(cell)[1])


def order_of(dates: Collection[Dates]) -> int:
    """Which field of `Dates` to take: one that reads them all, and keeps them closest together."""
    spans = {}
    for order in range(2):
        days = [day for one in dates if (day := one[order])]
        if len(days) == len(dates):
            spans[order] = max(days) - min(days) if days else dt.timedelta()
    if not spans:
        raise InputError("some dates have the day first, and others the month")
    return min(spans, key=spans.__getitem__)
