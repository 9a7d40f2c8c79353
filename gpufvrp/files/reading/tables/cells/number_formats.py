"""A workbook's number as its cell shows it: `1.5 h`, a postcode's leading zero, or 08:30."""

import datetime as dt
import re
from functools import lru_cache
from typing import Any, NamedTuple

from gpufvrp.notation import units
from gpufvrp.notation.workbook_values import Formatted

_TOKEN = re.compile(r'"([^"]*)"|\\(.)|\[\$([^\]-]*)[^\]]*\]|\[[^\]]*\]|[_*].|(General|.)', re.I)
_DIGITS = "\0"  # marks a place for a digit, since a literal may hold a 0 too
_EMPTY_DATES = dt.timedelta(days=32)  # a date this close to the epoch is only a count of hours
_GROUPED = r"[1-9]\d{0,2}( \d{3})+"
_SMALL_HOURS = dt.timedelta(hours=30)


class _Layout(NamedTuple):
    code: str  # the format without its literals
    template: str  # with them


@lru_cache(maxsize=512)
def _layout(number_format: str) -> _Layout:
    code = template = ""
    for token in _TOKEN.finditer(number_format):
        quoted, escaped, currency, sign = token.groups("")
        if sign == ";":
            break
        code += sign
        is_digit = sign in ("0", "#", "?", ",", ".", "@") or sign.lower() == "general"
        template += _DIGITS if is_digit else quoted + escaped + currency + sign
    return _Layout(code, template)


def as_shown(value: Any, number_format: str, from_1904: bool) -> Any:
    code, template = _layout(number_format or "General")
    if isinstance(value, dt.datetime):
        return _without_empty_date(value, code, from_1904)
    plain = not template.strip(f"{_DIGITS} ()") and not code.startswith("00")
    if type(value) not in (int, float) or plain or not 0 <= value < 1e15:
        return value
    if re.fullmatch(r"0[-0 ()+/:]*0", code.lstrip("(+ ")) and value == int(value):
        places = template.count(_DIGITS)
        digits = f"{int(value):0{places}}"
        parts = [digits[: len(digits) - places + 1], *digits[len(digits) - places + 1 :]]
        return displayed(value, re.sub(_DIGITS, lambda _: parts.pop(0), template))
    # A comma at the end counts in thousands, which the unit behind it would then be for.
    if re.search(r"[eE/]|,\W*$", code.replace("General", "")):
        return value
    decimals = len(re.findall(r"[0#?]", code.partition(".")[2]))
    figure = f"{value * (100 if '%' in code else 1):{',' * (',' in code)}.{decimals}f}"
    figure = f"{value:.12g}" if "general" in code.lower() else figure
    return displayed(value, re.sub(f"{_DIGITS}+", lambda _: figure, template, count=1))


def displayed(value: float, text: str) -> Any:
    """The number, with whatever the text that stands for it adds."""
    text = text.replace(_DIGITS, "").strip()
    coded = re.fullmatch(r"0\d+|[(+]*\d+\)?([- /:]\d+)+", text) and not re.fullmatch(_GROUPED, text)
    if coded and int(re.sub(r"\D", "", text)) == value:
        return text
    words = re.sub(r"(?<![^\W\d_])[-\d.,\s]*\d", "", text).strip()
    if not words or re.fullmatch(r"[eE][-+]?\d*|#+", words):
        return value
    unit = units.named(words) if text[0].isdigit() else ""
    return Formatted(value, text, "" if unit == "money" else unit)


def _without_empty_date(moment: dt.datetime, code: str, from_1904: bool) -> Any:
    """24:00 is stored as a date, and so is a time that was dragged down a column."""
    elapsed = moment - (dt.datetime(1904, 1, 1) if from_1904 else dt.datetime(1899, 12, 31))
    if not dt.timedelta() <= elapsed < _EMPTY_DATES:
        return moment
    return elapsed if re.search(r"[dy]", code, re.IGNORECASE) else without_days(elapsed)


def without_days(elapsed: dt.timedelta) -> dt.time | dt.timedelta:
    """For a cell that shows only the time of day. The small hours of a night stay on day two."""
    at_night = dt.timedelta(days=1) <= elapsed < _SMALL_HOURS
    return elapsed if at_night else (dt.datetime.min + elapsed).time()
