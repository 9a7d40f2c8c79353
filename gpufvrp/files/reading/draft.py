"""An instance on its way from a file to `Instance`."""

import re
import unicodedata
from collections.abc import Iterable
from dataclasses import dataclass, field
from functools import lru_cache
from typing import Any

from gpufvrp.problem.instance import default_ids
from gpufvrp.problem.listed import Column


@dataclass
class Draft:
    arguments: dict[str, Any]  # of `Instance`, which checks the values
    notes: list[str] = field(default_factory=list)  # how the file was understood
    depot_rows: list[int] = field(default_factory=list)  # where they stood, if not first
    benchmark: bool = False
    doubts: list[str] = field(default_factory=list)  # warnings, once the file has proved readable
    aliases: list[list[str]] = field(default_factory=list)  # other columns of names, by node
    columns: list[Column] = field(default_factory=list)  # every one of an order list
    amount_unit: str = ""
    matrix_files: dict[str, str] = field(default_factory=dict)

    from_table: bool = False

    @property
    def depots(self) -> int:
        """They come first in every list."""
        return self.arguments.get("depots", 1)

    def ids(self) -> list[str]:
        return default_ids(self.arguments["ids"], self.depots)

    def names(self) -> list[list[str]]:
        return [self.ids(), *self.aliases]


@lru_cache(maxsize=2**16)
def id_key(identifier: str) -> str:
    """Ids match whatever their case, spacing, apostrophe or Unicode form."""
    folded = unicodedata.normalize("NFKC", identifier).casefold().replace("\u2019", "'")
    return " ".join(folded.split())


def _as_number(key: str) -> str:
    """A spreadsheet turns 007 into 7, and a data frame turns 7 into 7.0."""
    found = re.fullmatch(r"'?0*(\d+?)(?:\.0+)?", key) if len(key) < 40 else None
    return found[1] if found else key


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
        return found or self.numeric.get(_as_number(id_key(label)), [])
