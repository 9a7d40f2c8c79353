"""Priorities: numbers, words such as High and Low, or grades such as A and P1."""

import re
from typing import Any

from gpufvrp.notation.numbers import readings
from gpufvrp.notation.vocabulary import plain, words

NORMAL = 2
_WORDS = ("negligible", "unimportant", "ordinary", "important", "urgent")


def priority_in(cell: Any) -> tuple[str, float] | None:
    """Its scale, and its place on that."""
    text = str(cell)[:60]
    if found := readings(cell):
        return "number", min(found.values(), key=abs)
    word = re.sub(r"\d", "", plain(text))  # `1 - High`
    for rank, kind in enumerate(_WORDS):
        if word in words(kind):
            return "word", rank
    if grade := re.fullmatch(r"([a-e])|p(?:rio)?(\d)", plain(text)):
        return "grade", -(ord(grade[1]) - ord("a") if grade[1] else int(grade[2]))
    answer = {"yes": NORMAL + 1, "no": NORMAL}
    return next((("word", rank) for kind, rank in answer.items() if word in words(kind)), None)
