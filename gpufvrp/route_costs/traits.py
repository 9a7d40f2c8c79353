"""What is known of each customer, as numbers: the list's own columns, and the model's figures."""

import re
from collections import Counter
from collections.abc import Iterator
from functools import cached_property
from itertools import combinations
from typing import Any, NamedTuple

import numpy as np

from gpufvrp.notation.numbers import readings
from gpufvrp.problem.instance import Instance

_MOST_KINDS, _MOST_COMBINED = 12, 6  # of one column's values, to tell apart and to take in sets
_MOST_COLUMNS, _MOST_ON_LEGS = 24, 16


class Trait(NamedTuple):
    """A column's number, or whether its cell is `among` some. A text's number only tells kinds
    apart. It holds for any list that has the column.
    """

    heading: str
    among: tuple[str, ...] = ()


def as_numbers(cells: list[Any]) -> list[Any] | None:
    """If all that are not empty are numbers of one style. An empty one is None."""
    if any(re.match(r"0\d", cell) for cell in cells if isinstance(cell, str)):  # such as postcodes
        return None
    read = {cell: readings(cell) for cell in cells if cell != ""}
    for mark in next(iter(read.values()), ()):
        if all(mark in values for values in read.values()):
            numbers = {
                cell: int(v[mark]) if v[mark].is_integer() else v[mark] for cell, v in read.items()
            }
            return list(map(numbers.get, cells))
    return None


def _kind(cell: Any) -> str:
    return f"{cell:.12g}" if isinstance(cell, float) else str(cell).strip().casefold()


class Traits:
    """`figures` are `[node]`, by names that no heading can have."""

    def __init__(self, instance: Instance, figures: dict[str, np.ndarray]) -> None:
        self.customers = slice(1, instance.customers + 1)
        self.nodes = len(instance.ids)
        listed = {c.heading: c.cells for c in instance.listed.columns if not c.read}
        listed |= {f"\nload {name}": loads.tolist() for name, loads in instance.loads.items()}
        listed |= {"\nneeds": [" ".join(sorted(needs)) for needs in instance.needs]}
        self.numbers = {f"\n{name}": values[self.customers] for name, values in figures.items()}
        self.of_model = list(map(Trait, self.numbers))
        self.kinds: dict[str, list[str]] = {}
        for heading, cells in listed.items():
            numbers = as_numbers(cells[self.customers])
            kinds = list(map(_kind, numbers or cells[self.customers]))
            names = numbers is None and len(set(kinds)) > max(len(kinds) / 2, _MOST_KINDS)
            if len(set(kinds)) > 1 and not names and len(self.kinds) < _MOST_COLUMNS:
                self.kinds[heading] = kinds
                self.numbers |= (
                    {heading: np.array([n or 0 for n in numbers], float)} if numbers else {}
                )
        self.on_legs = [
            trait
            for heading in self.kinds
            for trait in (
                [Trait(heading)] if heading in self.numbers else self._sets(heading, 1)[1:]
            )
        ][:_MOST_ON_LEGS]

    def _sets(self, heading: str, largest: int) -> list[Trait]:
        counts = Counter(self.kinds[heading])
        if len(counts) > _MOST_KINDS and heading in self.numbers:
            return []
        kinds = [kind for kind, _ in counts.most_common(_MOST_KINDS)]
        sizes = range(1, min(largest + 1, len(kinds)) if len(kinds) <= _MOST_COMBINED else 2)
        return [Trait(heading, among) for size in sizes for among in combinations(kinds, size)]

    @cached_property
    def of_list(self) -> list[Trait]:
        return list(self._of_list())

    def _of_list(self) -> Iterator[Trait]:
        for heading in self.kinds:
            yield from (Trait(heading), *self._sets(heading, _MOST_COMBINED))

    def values(self, traits: list[Trait]) -> np.ndarray:
        """`[node, trait]`, with 0 for a depot, and for a column that this list lacks."""
        table = np.zeros((self.nodes, len(traits)))
        for column, (heading, among) in zip(table.T, traits, strict=True):
            if heading in self.numbers and not among:
                column[self.customers] = self.numbers[heading]
            elif kinds := self.kinds.get(heading):
                codes = np.unique(kinds, return_inverse=True)[1]
                column[self.customers] = np.isin(kinds, among) if among else codes
        return table
