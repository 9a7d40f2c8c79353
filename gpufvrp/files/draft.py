"""An instance on its way from a file to `Instance`."""

import unicodedata
from dataclasses import dataclass, field
from typing import Any

from gpufvrp.problem.errors import InputError
from gpufvrp.problem.instance import default_ids


@dataclass
class Draft:
    arguments: dict[str, Any]  # of `Instance`, which checks the values
    notes: list[str] = field(default_factory=list)  # how the file was understood
    depot_row: int = 0  # where the depot stood among the file's places
    benchmark: bool = False

    def ids(self) -> list[str]:
        return default_ids(self.arguments["ids"])

    def nodes_by_id(self) -> dict[str, int]:
        """For matching another file's rows to this one's."""
        nodes: dict[str, int] = {}
        for node, id_ in enumerate(self.ids()):
            if nodes.setdefault(id_key(id_), node) != node:
                raise InputError(f"its rows are matched by id, but the instance repeats {id_!r}")
        return nodes


def id_key(identifier: str) -> str:
    """Ids match whatever their case, spacing or Unicode form."""
    return " ".join(unicodedata.normalize("NFKC", identifier).casefold().split())
