"""What a column's heading means."""

import re
from functools import lru_cache
from typing import NamedTuple

from gpufvrp.files.reading.tables.cells import units, vocabulary
from gpufvrp.files.reading.tables.cells.vocabulary import half_width, plain

_LONGEST = 60
BY_CELLS = 99  # the rank of a heading that counts only above clock times


class Meaning(NamedTuple):
    role: str
    rank: int  # a lower one wins


def spellings(heading: str) -> list[str]:
    """The heading whole, so that `Demand (min)` is the low end, and then without its unit."""
    text = half_width(heading[:200])
    bare = units.BRACKETED.sub(" ", re.sub(r"(?i)\bh?h:?mm(:ss)?\b|\bmm:ss\b", "", text))
    # As in `Demand min (kg)`, `Demand (min) kg` and `Demand (min, kg)`.
    found = [plain(text), plain(bare), units.without_unit(bare)]
    if re.search(r"[(\[{]", text):
        found.insert(1, units.without_unit(text))
    return found


@lru_cache(maxsize=4096)
def meaning(heading: str, roles: tuple[str, ...], table: str = "") -> Meaning | None:
    written = [text for text in spellings(heading) if 0 < len(text) <= _LONGEST]
    if not written or not any(map(str.isalpha, written[0])):
        return None
    for section in ("roles", "roles_by_cells"):
        for spelling in dict.fromkeys(written):
            found = [
                Meaning(role, rank if section == "roles" else BY_CELLS)
                for role in roles
                for rank, form in enumerate(vocabulary.forms(section, role, table))
                if form.fullmatch(spelling)
            ]
            if found:
                return min(found, key=lambda one: one.rank)
    return None


def known_in(text: str) -> int:
    """How many headings the first lines hold, which tells a right code page from a wrong one."""
    roles = ("id", "lat", "lon", "demand", "earliest", "latest", "service", "day")
    lines = (re.split(r"[,;|\t]", line)[:100] for line in text[:4000].splitlines()[:5])
    counts = [sum(meaning(cell, roles) is not None for cell in cells) for cells in lines]
    return max((count for count in counts if count > 1), default=0)
