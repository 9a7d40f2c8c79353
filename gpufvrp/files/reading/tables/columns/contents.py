"""What a column's cells hold, whatever its heading says."""

import re
from collections.abc import Callable, Sequence
from itertools import pairwise
from typing import Any

from gpufvrp.files.reading.tables.cells.flags import flag
from gpufvrp.files.reading.tables.cells.grid import cell_text
from gpufvrp.notation import units
from gpufvrp.notation.clocks import shows_span, shows_time
from gpufvrp.notation.numbers import is_number, readings, two_numbers
from gpufvrp.notation.stamps import dates_of
from gpufvrp.notation.vocabulary import mentions
from gpufvrp.notation.workbook_values import Uncalculated

Cells = Sequence[Any]  # those that are not blank
_SAMPLED = 200


def mostly(cells: Cells, test: Callable[[Any], Any]) -> bool:
    sample = cells[:_SAMPLED]
    return 2 * sum(bool(test(cell)) for cell in sample) > len(sample)


def holds_numbers(cells: Cells) -> bool:
    return mostly(cells, lambda cell: isinstance(cell, Uncalculated) or is_number(cell))


def holds_flags(cells: Cells) -> bool:
    return bool(cells) and all(flag(cell) is not None for cell in cells)


def holds_units(cells: Cells) -> bool:
    return bool(cells) and all(units.named(str(cell)[:20]) in units.AMOUNTS for cell in cells)


def holds_places(cells: Cells) -> bool:
    """Two degrees in each cell."""

    def is_place(cell: Any) -> bool:
        halves = two_numbers(cell) or ["", ""]
        return all(re.fullmatch(r"-?1?\d?\d[.,]\d+", half.strip()) for half in halves)

    return mostly(cells, is_place)


def holds_names(cells: Cells) -> bool:
    def is_name(cell: Any) -> bool:
        other = is_number(cell) or dates_of(cell) or shows_time(cell) or flag(cell) is not None
        return isinstance(cell, str) and re.search(r"[^\W\d]", cell) is not None and not other

    return mostly(cells, is_name)


def clock_times(cells: Cells, title: str) -> list[Any]:
    """The first few, if they are a good part of the column."""

    def spans_clock(cell: Any) -> bool:
        # `9-11` may be house numbers, unless the heading speaks of time.
        telling = any(sign in str(cell).lower() for sign in (":", "am", "pm", "h"))
        return shows_span(cell) and (telling or mentions(title, "time", "window"))

    sample = cells[:_SAMPLED]
    timed = [cell for cell in sample if shows_time(cell) or spans_clock(cell)]
    return timed if 3 * len(timed) >= len(sample) else []


def looks_numbered(cells: Cells, least: float = 100) -> bool:
    """501, 501, 502 are the numbers of things, and no amounts."""
    values = sorted({min(readings(cell).values(), default=-1) for cell in cells})
    return len(values) > 1 and values[0] >= least and all(b == a + 1 for a, b in pairwise(values))


def distinct(cells: Cells) -> list[str]:
    return list(dict.fromkeys(map(cell_text, cells)))
