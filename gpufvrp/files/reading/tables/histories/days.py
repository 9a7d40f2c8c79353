"""The days of a history: their order, their weights, and those on which an amount is unknown."""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np

from gpufvrp.files.reading.labels import id_key
from gpufvrp.files.reading.tables.cells.grid import cell_text
from gpufvrp.files.reading.tables.columns.table import Table
from gpufvrp.notation.stamps import dates_of, order_of
from gpufvrp.notation.vocabulary import mentions
from gpufvrp.problem.demands import effective_days
from gpufvrp.problem.errors import InputError
from gpufvrp.problem.validation import checks

# That a customer who was there all along would first order so late, and that any of them would.
_BY_CHANCE, _ANY_BY_CHANCE = 0.01, 0.1
_ROUNDED = 0.02
_LONG_ABSENCE = 10  # days


@dataclass(frozen=True)
class Calendar:
    numbers: dict[Any, int]  # by cell, in the order of the file
    names: list[Any]  # a date or a text

    @classmethod
    def of(cls, table: Table) -> "Calendar":
        """Orders stamped at different times of one date, or in other spellings, are one day."""
        cells = {cell: dates_of(cell) for cell in (table.raw(row, "day") for row in table.rows)}
        order = order_of({dates for dates in cells.values() if dates})
        names = [
            dates[order] if dates else id_key(cell_text(c)).rstrip(".")
            for c, dates in cells.items()
        ]
        numbers = {name: number for number, name in enumerate(dict.fromkeys(names))}
        return cls({c: numbers[name] for c, name in zip(cells, names, strict=True)}, list(numbers))

    @property
    def are_dated(self) -> bool:
        return not any(isinstance(name, str) for name in self.names)

    def in_order(self) -> list[int]:
        """By date or by number. Named scenarios have no order."""
        keys = self.names
        if not self.are_dated:
            keys = [int("".join(filter(str.isdecimal, str(name)))[:18] or -1) for name in keys]
        return [] if -1 in keys else sorted(range(len(keys)), key=keys.__getitem__)

    def weights(self, table: Table) -> tuple[np.ndarray, float]:
        """`[day]`, and how many observed days they are worth. Stated chances are no sample."""
        weights = np.full(len(self.names), np.nan)
        for row in (row for row in table.rows if table.has(row, "day_weight")):
            cell, day = table.raw(row, "day_weight"), self.numbers[table.raw(row, "day")]
            with table.at(row, "day_weight"):
                bare = cell.rstrip("% ") if type(cell) is str else cell
                weight = checks.number(table.reader("day_weight")(bare), "a day's weight")
                if weights[day] != weight and not np.isnan(weights[day]):
                    raise InputError(
                        f"a day has one weight, but this one has {weights[day]:g} and {weight:g}; "
                        "instance.columns.day_weight=none leaves the column out"
                    )
            weights[day] = weight
        if not weights.sum() > 0:
            name = self.names[np.isnan(weights).argmax()]
            raise InputError(f"column {table.heading('day_weight')!r} gives {name} no weight")
        heading = table.heading("day_weight")
        if mentions(heading, "chance") and not self.are_dated:
            if all(abs(weights.sum() / whole - 1) > _ROUNDED for whole in (1, 100)):
                raise InputError(
                    f"the chances under {heading!r} add up to {weights.sum():g}, and not to 1, "
                    f"over {checks.shown(self.names)}"
                )
            return weights, math.inf
        counts = mentions(heading, "frequency", "count", "days") and not (weights % 1).any()
        return weights, weights.sum() if counts else effective_days(weights)


def days_before_first(given: np.ndarray, customers: int) -> tuple[int, bool]:
    """From whether a customer has an amount on each day, in order. Also whether they are too many
    to be days without an order.
    """
    before, days, orders = int(given.argmax()), len(given), int(given.sum())
    chance = np.prod((days - orders - np.arange(before)) / (days - np.arange(before)))
    unlikely = float(chance) < min(_BY_CHANCE, _ANY_BY_CHANCE / customers)
    return before, unlikely or before >= max(_LONG_ABSENCE, 0.75 * days)
