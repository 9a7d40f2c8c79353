"""Demand histories: a row for each customer and day, or customers across and days down."""

from collections import Counter
from collections.abc import Iterator
from dataclasses import replace
from itertools import islice, tee
from typing import Any, NamedTuple

import numpy as np

from gpufvrp.files.overrides import Overrides
from gpufvrp.files.reading.draft import Draft
from gpufvrp.files.reading.labels import Labels
from gpufvrp.files.reading.tables.cells.grid import Row, cell_text
from gpufvrp.files.reading.tables.cells.numbers import readings
from gpufvrp.files.reading.tables.cells.sources import Source
from gpufvrp.files.reading.tables.cells.stamps import dates_of, order_of
from gpufvrp.files.reading.tables.columns.amounts import Amounts
from gpufvrp.files.reading.tables.columns.claims import Wanted
from gpufvrp.files.reading.tables.columns.layout import find_table
from gpufvrp.files.reading.tables.columns.missing import NoSuchTable
from gpufvrp.files.reading.tables.columns.table import Table
from gpufvrp.files.reading.tables.columns.totals import adds_up, is_total, mentions_total
from gpufvrp.files.reading.tables.histories.history_layouts import ROLES, from_crosstab
from gpufvrp.files.reading.tables.joins.keys import Join, Key, best_join, standing_of
from gpufvrp.problem.errors import InputError, located, warn
from gpufvrp.problem.validation import checks, limits
from gpufvrp.problem.wording.advice import setting
from gpufvrp.problem.wording.plural import counted

_WANTED = Wanted(
    "history",
    ROLES,
    lambda found: next((role for role in ROLES if role not in found), None),
    limits.TABLE_ROWS,
)


class _Days(NamedTuple):
    scenarios: np.ndarray  # [node, day], with NaN for an empty cell
    known: list[int]  # the nodes that have any row
    strangers: list[str]
    first_gap: str


def attach(draft: Draft, source: Source, overrides: Overrides) -> None:
    """Replace the demands by scenarios. No row for a day means that nothing was ordered."""
    demands, ids = draft.arguments["demands"], draft.ids()
    with located(source.name):
        table, crossed = _table(source, draft, overrides)
        table, nodes = _by_customer(table, draft)
        table = _without_totals(table, nodes)
        unit = overrides.units.demand or draft.amount_unit
        amount = Amounts(table, ["amount"], overrides, unit)
        days = _read(table, nodes, amount, range(draft.depots, len(demands)))
        absent = sorted(set(range(draft.depots, len(demands))) - set(days.known))
        for node in absent:
            if demands[node] is None and overrides.gaps != "zero":
                raise InputError(
                    f"customer {ids[node]!r} has no history, and no demand of its own; "
                    f"instance.gaps=zero counts that as 0{_if_no_customer(draft, node, days.known)}"
                )
            demands[node] = demands[node] or 0
        scenarios = _without_gaps(days.scenarios, overrides.gaps)
    for node in days.known:
        demands[node] = {"scenarios": scenarios[node]}
    draft.amount_unit = amount.unit
    draft.tables.append(crossed or replace(table, file=source.file))
    known = counted(len(days.known), "customer")
    draft.notes.append(f"{source.brief}: {counted(scenarios.shape[1], 'day')} for {known}")
    doubts = []
    if days.first_gap and overrides.gaps is None and not crossed:
        doubts.append(
            f"{days.first_gap}: the amount is empty, and counts as 0 (gaps in all: "
            f"{np.isnan(days.scenarios).sum()}); set instance.gaps=zero, instance.gaps=mean or "
            "instance.gaps=skip"
        )
    if absent:
        names = checks.shown([ids[node] for node in absent])
        doubts.append(
            f"{counted(len(absent), 'customer has', 'customers have')} no history, so the list's "
            f"demand stays: {names}"
        )
    if days.strangers:
        names = checks.shown(days.strangers)
        doubts.append(
            f"{counted(len(days.strangers), 'customer is', 'customers are')} not in the instance: "
            f"{names}"
        )
    for doubt in doubts:
        warn(f"{source.name}: {doubt}")


def _if_no_customer(draft: Draft, node: int, known: list[int]) -> str:
    """Advice for a row that a column sets apart from all that have a history."""
    advice = ". If it is a depot, mark it so in a column is_depot" * draft.from_table
    for column in draft.listed.columns:
        values = list(dict.fromkeys(str(column.cells[k]) for k in known))
        if len(values) < min(len(known), 5) and str(column.cells[node]) not in values:
            return f"{advice}; {setting(f'where.{column.heading}', values)} leaves it out"
    return advice


def _table(source: Source, draft: Draft, overrides: Overrides) -> tuple[Table, Table | None]:
    """With one row for each amount; and the file's own table, if it had to be turned into that."""
    spare = []
    for grid in source.grids:
        grid.rows, again = tee(grid.rows)
        spare.append(replace(grid, rows=again))
    try:
        return find_table(source.grids, _WANTED, overrides), None
    except NoSuchTable:
        if crossed := from_crosstab(spare, draft, overrides):
            return crossed[0], replace(crossed[1], file=source.file)
        raise


def _by_customer(table: Table, draft: Draft) -> tuple[Table, Labels]:
    """The column of the history, and the one of the instance, that share the most names."""
    joins, first = [], draft.depots
    for column in table.claims["customer"]:
        theirs = Key(table.texts(column), standing_of(table, column), table, column)
        index = Labels(theirs.labels)
        joins += [Join.of(key, theirs, index, first) for key in draft.names()]
    # A day's amount cannot be shared out among orders that have one name.
    apart = [join for join in joins if len(set(join.own.labels[first:])) == len(join.matches)]
    best = best_join(apart) or best_join(joins) or joins[0]
    best.own.use("the key to the history")
    # Depot 1 is not customer 1.
    customers = set(best.own.labels[first:])
    depots = [label * (label not in customers) for label in best.own.labels[:first]]
    columns = table.columns | {"customer": best.theirs.column}
    return replace(table, columns=columns), Labels([*depots, *best.own.labels[first:]])


def _without_totals(table: Table, nodes: Labels) -> Table:
    rows: list[Row] = []
    sums: dict[Any, Counter[str]] = {}
    for row in table.rows:
        customer, day = (cell_text(table.raw(row, role)) for role in ROLES[:2])
        amount = readings(table.raw(row, "amount"))
        if customer and day and (nodes.every(customer) or not mentions_total(customer)):
            if not mentions_total(day):
                rows.append(row)
                for key in (("customer", customer), ("day", day), ("day", "")):
                    sums.setdefault(key, Counter()).update(amount)
            continue
        key = ("customer", customer) if customer else ("day", day)
        labelled = any(mentions_total(cell) for cell in row.filled if isinstance(cell, str))
        labelled = labelled and (not day or is_total(customer) or not amount or _sums(sums, amount))
        if not (labelled or len(row.filled) == 1 or adds_up(amount, dict(sums.get(key, {})))):
            rows.append(row)
    return replace(table, rows=rows)


def _sums(sums: dict[Any, Counter[str]], amount: dict[str, float]) -> bool:
    return any(adds_up(amount, dict(one)) for one in islice(reversed(sums.values()), 2000))


def _read(table: Table, nodes: Labels, amount: Amounts, customers: range) -> _Days:
    count = customers.stop
    days = _day_numbers(table)
    checks.number(len(set(days.values())) * count, "days x customers", most=limits.SCENARIO_VALUES)
    scenarios = np.zeros((count, len(set(days.values()))))
    known, strangers, first_gap = set(), set(), ""
    for row in table.rows:
        for role in ROLES[:2]:
            if table.cell(row, role) == "":
                with table.at(row, role):
                    raise InputError("the cell is empty")
        value = amount(row, "amount") if table.has(row, "amount") else np.nan
        customer = cell_text(table.cell(row, "customer"))
        found = nodes.every(customer)
        if len(found) > 1:
            raise InputError(f"its rows are matched by id, but the instance repeats {customer!r}")
        if found and found[0] in customers:
            known.add(found[0])
            scenarios[found[0], days[table.raw(row, "day")]] += value
            first_gap = first_gap or (table.place(row) if np.isnan(value) else "")
        elif value > 0 or not found:
            strangers.add(customer)
    if not known:
        raise InputError("none of its customers is in the instance; they are matched by id")
    return _Days(scenarios, sorted(known), sorted(strangers), first_gap)


def _day_numbers(table: Table) -> dict[Any, int]:
    """Orders stamped at different times of one date, or in different spellings, are one day."""
    cells = {cell: dates_of(cell) for cell in (table.raw(row, "day") for row in table.rows)}
    order = order_of({dates for dates in cells.values() if dates})

    def names() -> Iterator[Any]:
        for cell, dates in cells.items():
            yield dates[order] if dates else cell_text(cell).casefold()

    numbers = {name: number for number, name in enumerate(dict.fromkeys(names()))}
    return {cell: numbers[name] for cell, name in zip(cells, names(), strict=True)}


def _without_gaps(scenarios: np.ndarray, setting: str | None) -> np.ndarray:
    gaps = np.isnan(scenarios)
    filled = np.nan_to_num(scenarios)
    if setting == "mean":
        return filled + gaps * (filled.sum(1) / (~gaps).sum(1).clip(min=1))[:, None]
    if setting == "skip" and gaps.any(0).all():
        raise InputError("every day has a gap, so none is left; set instance.gaps=zero or mean")
    return filled[:, ~gaps.any(0)] if setting == "skip" else filled
