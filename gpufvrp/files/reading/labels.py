"""Finding an id in a list, however another file or program has spelt it."""

import difflib
import re
import unicodedata
from collections.abc import Iterable
from functools import cached_property, lru_cache

from gpufvrp.problem.validation import checks

_MOST_COMPARED = 5000


@lru_cache(maxsize=2**16)
def id_key(identifier: str) -> str:
    """Ids match whatever their case, spacing, apostrophe or Unicode form."""
    folded = unicodedata.normalize("NFKC", identifier).casefold().replace("\u2019", "'")
    return " ".join(folded.split())


def _as_number(key: str) -> str:
    """A spreadsheet turns 007 into 7, and a data frame turns 7 into 7.0."""
    found = re.fullmatch(r"'?0*(\d+?)(?:\.0+)?", key) if len(key) < 40 else None
    return found[1] if found else key


@lru_cache(maxsize=2**16)
def _without_marks(label: str) -> str:
    """`L ORME` for `L'Orme`. It is "" for a number, whose marks all matter."""
    letters = unicodedata.normalize("NFKD", id_key(label))
    text = re.sub(r"[\u0300-\u036f]", "", letters)
    words = re.sub(r"[-_'`\u00b4\u2010-\u2015\u2018,]|\.(?!\d)", " ", text).split()
    return " ".join(words) if re.search(r"[^\W\d_]{2}", text) else ""


class Labels:
    """Finds where an id stands in a list."""

    def __init__(self, labels: Iterable[str]) -> None:
        self.exact: dict[str, list[int]] = {}
        self.alike: dict[str, list[int]] = {}
        self.numeric: dict[str, list[int]] = {}
        for index, label in enumerate(labels):
            if label:
                self.exact.setdefault(label, []).append(index)
                self.alike.setdefault(id_key(label), []).append(index)
                self.numeric.setdefault(_as_number(id_key(label)), []).append(index)

    def every(self, label: str) -> list[int]:
        found = self.exact.get(label) or self.alike.get(id_key(label))
        found = found or self.numeric.get(_as_number(id_key(label)))
        return found or self._unmarked.get(_without_marks(label), [])

    @cached_property
    def _unmarked(self) -> dict[str, list[int]]:
        """Only where that leaves no doubt about which label is meant."""
        groups: dict[str, list[list[int]]] = {}
        for label, indexes in self.alike.items():
            groups.setdefault(_without_marks(label), []).append(indexes)
        return {key: members[0] for key, members in groups.items() if key and len(members) == 1}

    def near_miss(self, label: str) -> str:
        """For the end of a message about a label that was not found."""
        known = [*self.exact][:_MOST_COMPARED]
        close = difflib.get_close_matches(label[:100], known, 1, 0.75)
        return (
            f" (the nearest is {checks.shown(close[0])})" if close and not label.isdecimal() else ""
        )
