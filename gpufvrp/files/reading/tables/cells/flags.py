"""Cells that say yes or no, and cells that list names."""

import re
from typing import Any

from gpufvrp.files.reading.tables.cells.grid import cell_text, is_blank
from gpufvrp.notation.vocabulary import plain, words


def flag(cell: Any) -> bool | None:
    """None if the cell says neither yes nor no. An empty one says no."""
    text = cell_text(cell)
    word = text.removesuffix(".0") if re.search(r"\d", text) else plain(text[:40])
    if word in words("yes") or text in ("✓", "✔", "☑", "✅"):
        return True
    return False if is_blank(cell) or word in words("no") or text in ("✗", "✘", "☐", "❌") else None


def availability(cell: Any) -> bool | None:
    """Like `flag`, with the words that say whether a vehicle can drive."""
    word = plain(cell_text(cell)[:40])
    return word in words("available") if word in words("available", "unavailable") else flag(cell)


def names_in(cell: Any) -> list[str]:
    """`Small, Large`, or `['Small', 'Large']` as a program prints it."""
    text = cell_text(cell)
    bracketed = re.fullmatch(r"[\[({](.*)[\])}]", text, re.DOTALL)
    parts = re.split(r"[,;|/+&\n\uff0c\u3001]", bracketed[1] if bracketed else text)
    return [name for part in parts if (name := part.strip().strip("'\"").strip())]
