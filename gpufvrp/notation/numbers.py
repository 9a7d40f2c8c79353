"""Numbers with a decimal point or a decimal comma, and perhaps a unit."""

import re
from collections.abc import Iterable
from functools import lru_cache
from typing import Any

from gpufvrp.notation import units
from gpufvrp.notation.vocabulary import half_width
from gpufvrp.notation.workbook_values import Formatted, Uncalculated
from gpufvrp.problem.errors import InputError
from gpufvrp.problem.validation import checks

_SPACING = dict.fromkeys(map(ord, " \u00a0'\u2019"), "_") | {0x2212: "-", 0x2013: "-"}
MARKS = {"point": ".", "comma": ","}
_WITH_UNIT = re.compile(r"(.*?\d)\s*([^\W\d_]{1,12}[3³]?|[€$£¥])\.?|([€$£¥])\s*(.*\d)")
_DEGREES = re.compile(
    r"([NSEW]?)\s*([-+\d.,]+)\s*[°º]?\s*(?:([\d.,]+)\s*['\u2032\u2019]\s*"
    r"(?:([\d.,]+)\s*(?:\"|''|\u2033|\u201d))?)?\s*([NSEW]?)",
    re.IGNORECASE,
)
_LONG_DECIMAL = re.compile(r"-?\d+\.\d{4,}", re.ASCII)  # a short cut for coordinates
_OUT_OF_SCALE = 30  # about the root of 1,000: beyond it, the other reading is the nearer one


def _pattern(decimal: str, grouping: str) -> re.Pattern[str]:
    whole = rf"\d+|[1-9]\d{{0,2}}(?:[{grouping}_]\d{{3}})+"
    return re.compile(
        rf"[-+]?(?:(?:{whole})(?:[{decimal}]\d*)?|[{decimal}]\d+)(?:[eE][-+]?\d+)?", re.ASCII
    )


_FORMS = {".": _pattern(".", ","), ",": _pattern(",", ".")}


def readings(cell: Any) -> dict[str, float]:
    """The cell's value under each decimal mark that can read it."""
    if isinstance(cell, str):
        return {} if "_" in cell else _text_readings(cell)
    if isinstance(cell, int | float) and not isinstance(cell, bool):
        return dict.fromkeys(_FORMS, float(min(max(cell, -1e300), 1e300)))
    return {}


@lru_cache(maxsize=2**16)
def _text_readings(cell: str) -> dict[str, float]:
    if _LONG_DECIMAL.fullmatch(cell):
        return {".": float(cell)}
    text = half_width(cell).lstrip("'").translate(_SPACING)
    return {
        mark: float(re.sub(rf"[^-+\deE{mark}]", "", text).replace(mark, "."))
        for mark, form in _FORMS.items()
        if form.fullmatch(text)
    }


def split_unit(cell: Any) -> tuple[Any, str]:
    """`46 kg` as ("46", "kg"). Without a known unit, the cell as it is and ""."""
    if isinstance(cell, Formatted):
        return float(cell), cell.unit
    if not isinstance(cell, str) or len(cell) > 60 or readings(cell):
        return cell, ""
    found = _WITH_UNIT.fullmatch(half_width(cell))
    unit = units.named(found[2] or found[3]) if found else ""
    return (found[1] or found[4], unit) if found and unit else (cell, "")


def degrees(cell: Any, compass: str) -> float | None:
    """`53.8°N` or `1° 30' W`, where `compass` is "NS" or "EW". None for any other form."""
    text = half_width(cell) if isinstance(cell, str) and len(cell) < 40 else ""
    found = None if readings(text) else _DEGREES.fullmatch(text)
    side = (found[1] + found[5]).upper() if found else ""
    if not found or side not in ("", *compass):
        return None
    try:
        whole, minutes, seconds = (
            float((p or "0").replace(",", ".")) for p in found.group(2, 3, 4)
        )
    except ValueError:
        return None
    if max(minutes, seconds) >= 60 or min(minutes, seconds) < 0:
        return None
    negative = found[2].startswith("-") or side == compass[1]
    return (abs(whole) + minutes / 60 + seconds / 3600) * (-1 if negative else 1)


def proven_marks(cells: Iterable[Any]) -> set[str]:
    """The decimal marks without which some cell cannot be read."""
    marked = {cell for cell in cells if isinstance(cell, str) and not cell.isdecimal()}
    found = (readings(split_unit(cell)[0]) for cell in marked)
    return {next(iter(values)) for values in found if len(values) == 1}


class NumberReader:
    """Reads one column. `1.234` is settled by the setting, the column, or the whole table."""

    def __init__(
        self, cells: Iterable[Any], table: set[str], separator: str | None, setting: str | None
    ) -> None:
        """`table` has the marks that all its columns prove."""
        bare = [split_unit(cell)[0] for cell in cells]
        column = proven_marks(bare)
        # Other columns count only where they agree with the custom of the separator, since
        # coordinates are often pasted in from another program.
        custom = "," if separator == ";" else "."
        self.forced, self.separator = setting is not None, separator
        self.proven = self.forced or len(column) == 1
        self.mark = None
        if setting is not None:
            self.mark = MARKS[setting]
        elif len(column) == 1:
            self.mark = next(iter(column))
        elif not column and (table == {custom} or (not table and separator in (",", " "))):
            self.mark = custom
        elif not column and len(table) == 1 and separator not in (",", ";"):
            self.mark = next(iter(table))
        sure = (set(readings(cell).values()) for cell in ([] if self.proven else bare))
        self.largest_whole = max((abs(v.pop()) for v in sure if len(v) == 1), default=0.0)

    def __call__(self, cell: Any) -> float:
        if isinstance(cell, Uncalculated):
            raise cell.fault()
        if cell == "":
            raise InputError("the cell is empty")
        found = readings(cell)
        rivals = len(set(found.values())) > 1
        if self.mark in found and not (rivals and self._doubts(cell, found[self.mark])):
            return found[self.mark]
        if not found or self.forced:
            raise InputError(f"{checks.shown(cell)} is not a number")
        if rivals:
            raise InputError(
                f"{cell!r} may be {found['.']:g} or {found[',']:g}; "
                "set instance.decimal=point or instance.decimal=comma"
            )
        return next(iter(found.values()))

    def _doubts(self, cell: str, value: float) -> bool:
        """Whether a reading that only other columns suggest sits badly in this one."""
        if self.proven:
            return False
        customary, whole = self.separator in (",", ";"), self.largest_whole
        if abs(value) >= 1000:
            return not customary and 0 < whole < abs(value) / _OUT_OF_SCALE
        # A program that writes 950 without decimals would write 1.2, and not 1.200.
        padded = cell.endswith("0") and (whole > 0 or not customary)
        return padded or whole > _OUT_OF_SCALE * abs(value)


def is_number(cell: Any) -> bool:
    """With or without a unit."""
    return bool(readings(split_unit(cell)[0]))


def two_numbers(cell: Any) -> list[str] | None:
    """The halves of `53.8, -1.5`, or of `POINT(-1.5 53.8)`."""
    text = re.sub(r"(?i)^point", "", str(cell)[:100]).strip("()[] ")
    parts = re.split(r"\s*;\s*|,\s+|\s+(?=[-\d])", text)
    parts = parts if len(parts) == 2 else text.split(",")
    return parts if len(parts) == 2 else None
