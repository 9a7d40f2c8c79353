"""Numbers with a decimal point or a decimal comma."""

import re
from collections.abc import Iterable
from typing import Any

from gpufvrp.problem import checks
from gpufvrp.problem.errors import InputError

_SPACING = dict.fromkeys(map(ord, " \u00a0\u202f\u2009'\u2019"), "_") | {0x2212: "-"}
_MARKS = {"point": ".", "comma": ","}


def _pattern(decimal: str, grouping: str) -> re.Pattern[str]:
    whole = rf"\d+|[1-9]\d{{0,2}}(?:[{grouping}_]\d{{3}})+"
    return re.compile(
        rf"[-+]?(?:(?:{whole})(?:[{decimal}]\d*)?|[{decimal}]\d+)(?:[eE][-+]?\d+)?", re.ASCII
    )


_FORMS = {".": _pattern(".", ","), ",": _pattern(",", ".")}


def readings(cell: Any) -> dict[str, float]:
    """The cell's value under each decimal mark that can read it."""
    if isinstance(cell, int | float) and not isinstance(cell, bool):
        return dict.fromkeys(_FORMS, float(min(max(cell, -1e300), 1e300)))
    if not isinstance(cell, str) or "_" in cell:
        return {}
    text = cell.lstrip("'").translate(_SPACING)
    return {
        mark: float(re.sub(rf"[^-+\deE{mark}]", "", text).replace(mark, "."))
        for mark, form in _FORMS.items()
        if form.fullmatch(text)
    }


def proven_marks(cells: Iterable[Any]) -> set[str]:
    """The decimal marks without which some cell cannot be read."""
    marked = {cell for cell in cells if isinstance(cell, str) and not cell.isdecimal()}
    return {next(iter(found)) for found in map(readings, marked) if len(found) == 1}


class NumberReader:
    """Reads one column. `1.234` is settled by the setting, the column, or the whole table."""

    def __init__(
        self, column: set[str], table: set[str], separator: str | None, setting: str | None
    ) -> None:
        # Other columns count only where they agree with the custom of the separator, since
        # coordinates are often pasted in from another program.
        custom = "," if separator == ";" else "."
        self.forced = setting is not None
        self.mark = None
        if setting is not None:
            self.mark = _MARKS[setting]
        elif len(column) == 1:
            self.mark = next(iter(column))
        elif not column and (table == {custom} or (not table and separator == ",")):
            self.mark = custom
        elif not column and len(table) == 1 and separator in ("\t", "|", None):
            self.mark = next(iter(table))

    def __call__(self, cell: Any) -> float:
        if cell == "":
            raise InputError("the cell is empty")
        found = readings(cell)
        if self.mark in found:
            return found[self.mark]
        if not found or self.forced:
            raise InputError(f"{checks.shown(cell)} is not a number")
        if len(set(found.values())) > 1:
            raise InputError(
                f"{cell!r} may be {found['.']:g} or {found[',']:g}; "
                "set instance.decimal=point or instance.decimal=comma"
            )
        return next(iter(found.values()))
