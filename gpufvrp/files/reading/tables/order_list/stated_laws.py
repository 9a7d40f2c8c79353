"""What a row says of how an amount varies: a range, a deviation, or quantiles."""

import re
from collections import Counter
from collections.abc import Sequence
from typing import Any

from gpufvrp.files.reading.tables.cells.grid import Row
from gpufvrp.files.reading.tables.columns.table import Table
from gpufvrp.notation.numbers import readings
from gpufvrp.notation.vocabulary import mentions
from gpufvrp.problem.errors import InputError, located
from gpufvrp.problem.fitting import fitted
from gpufvrp.problem.laws import BY_MOMENTS, read_amount
from gpufvrp.problem.validation import checks
from gpufvrp.problem.wording.plural import counted

_PERCENTILE = re.compile(r"(?i)(?<![a-z])[pq][ _-]?(\d[\d.]*)|(\d[\d.]*)\s*%")
_USUAL_LAW = next(iter(BY_MOMENTS))


def chance_in(heading: str) -> float | None:
    """Of a column of quantiles, such as `P10`, `q0.1` or `10th percentile`."""
    found = _PERCENTILE.search(heading)
    found = found or (
        re.search(r"(\d[\d.]*)", heading) if mentions(heading, "percentile") else None
    )
    if not found or not (numbers := readings(found[found.lastindex or 0].rstrip("."))):
        return 0.5 if mentions(heading, "median") else None
    number = min(numbers.values())
    return (number if number < 1 else number / 100) if 0 < number < 100 else None


class StatedLaws:
    """`roles` are those of the low end, the middle, the high end, and perhaps the deviation."""

    def __init__(self, table: Table, roles: Sequence[str], law: str | None) -> None:
        self.table, self.roles, self.law = table, roles, law
        self.chances = [
            chance_in(table.heading(role)) if role in table.columns else None for role in roles[:3]
        ]
        self.made = Counter[str]()

    def __call__(self, row: Row, values: Sequence[float | None]) -> Any:
        """In a form of the instance file. `values` are None for empty cells."""
        with located(self.table.place(row)):
            amount, source = self._amount(*values, *[None] * (4 - len(values)))
            read_amount(amount, self.roles[1])
        if source:
            law = next(iter(amount)) if isinstance(amount, dict) else "flat"
            self.made[f"a {law} law from {source}"] += 1
        return amount

    def _amount(self, *values: Any) -> tuple[Any, str]:
        (low, middle, high, deviation), name = values, self.roles[1]
        if deviation:
            if middle is None:
                raise InputError(f"{self._named(3)} needs a mean beside it")
            return {self.law or _USUAL_LAW: [middle, deviation]}, self._named(1, 3)
        if low is None and high is None:
            return middle, ""
        given = [k for k in range(3) if values[k] is not None]
        if (self.chances[0] or self.chances[2]) and given[1:]:
            chances = [self.chances[0] or 0, self.chances[1] or 0.5, self.chances[2] or 1]
            given = [k for k in given if 0 < chances[k] < 1]
            amounts = [values[k] for k in given]
            if amounts != sorted(amounts) or not given[1:]:
                raise InputError(
                    f"the quantiles {self._named(*given)} must "
                    f"{'rise' if given[1:] else 'be two or more'}, but are {checks.shown(amounts)}"
                )
            found = fitted([chances[k] for k in given], amounts, self.law)
            return found, self._named(*given) * isinstance(found, dict)
        if middle is None and low is not None and high is not None:
            low, high = checks.rising([low, high], name, ("low", "high"))
            return [low, low, high, high], self._named(0, 2)
        if None in values[:3] and self.roles[values.index(None)] not in self.table.columns:
            lacking, other = self.roles[values.index(None)], self.roles[0 if high is None else 2]
            raise InputError(
                f"no column for {lacking} was found. Set instance.columns.{lacking}=HEADING, or "
                f"instance.columns.{other}=none."
            )
        if None in values[:3]:
            raise InputError(
                f"{self._named(values.index(None))} is empty, beside {self._named(*given)}"
            )
        return checks.triangle([low, middle, high], name), ""

    def _named(self, *indices: int) -> str:
        roles, table = [self.roles[index] for index in indices], self.table
        *others, last = (repr(table.heading(r)) if r in table.columns else r for r in roles)
        return f"{', '.join(others)} and {last}" if others else last

    def notes(self) -> list[str]:
        """For the ledger."""
        return [f"{self.roles[1]}: {what}, in {counted(n, 'row')}" for what, n in self.made.items()]


def order_chance(table: Table, row: Row) -> float:
    """A column is in per cent if its heading or its cell says so."""
    cell = table.cell(row, "order_chance")
    text = str(getattr(cell, "text", cell)).strip()
    per_cent = text.endswith("%")
    with table.at(row, "order_chance"):
        share = table.reader("order_chance")(text.rstrip("% ") if per_cent else cell)
        share = checks.number(share, "order_chance")
        share /= 100 if per_cent or "%" in table.heading("order_chance") else 1
        if share > 1:
            raise InputError(
                f"{share:g} is no chance of ordering; write it like 0.3 or 30%, or set "
                "instance.columns.order_chance=none"
            )
    return share
