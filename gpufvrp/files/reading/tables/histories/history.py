"""Demand histories: a row for each customer and day, or customers across and days down."""

from collections import Counter
from dataclasses import replace
from itertools import compress, islice, tee
from typing import Any, NamedTuple

import numpy as np

from gpufvrp.files.reading.draft import Draft
from gpufvrp.files.reading.labels import Labels
from gpufvrp.files.reading.tables.cells.grid import Row, cell_text
from gpufvrp.files.reading.tables.cells.sources import Source
from gpufvrp.files.reading.tables.columns.amounts import Amounts
from gpufvrp.files.reading.tables.columns.claims import Wanted
from gpufvrp.files.reading.tables.columns.layout import find_table
from gpufvrp.files.reading.tables.columns.missing import NoSuchTable
from gpufvrp.files.reading.tables.columns.table import Account, Table
from gpufvrp.files.reading.tables.histories.chosen_days import chosen_days
from gpufvrp.files.reading.tables.histories.days import Calendar, days_before_first
from gpufvrp.files.reading.tables.histories.history_layouts import ROLES, from_crosstab
from gpufvrp.files.reading.tables.joins.keys import Join, Key, best_join, standing_of
from gpufvrp.files.reading.tables.order_list.entries import DEMANDS
from gpufvrp.files.reading.tables.rows.totals import adds_up, is_total, mentions_total
from gpufvrp.notation.numbers import readings
from gpufvrp.problem.errors import InputError, located
from gpufvrp.problem.laws import read_amount, span_of
from gpufvrp.problem.validation import checks, limits
from gpufvrp.problem.wording.advice import setting
from gpufvrp.problem.wording.plural import counted
from gpufvrp.settings.overrides import Overrides

WANTED = Wanted(
    "history",
    (*ROLES, "day_weight"),
    lambda found: next((role for role in ROLES if role not in found), None),
    limits.TABLE_ROWS,
)


_NOTABLE = 0.05  # of the list's amounts, by which the history's means differ from them


class _Amounts(NamedTuple):
    scenarios: np.ndarray  # [node, day], with NaN for an empty cell
    given: np.ndarray  # [node, day] whether there is an amount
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
        account, days = (crossed or table).account, Calendar.of(table)
        amount = Amounts(table, ["amount"], overrides, overrides.units.demand or draft.amount_unit)
        read = _read(table, nodes, days, amount, range(draft.depots, len(demands)))
        chosen, order = np.ones(len(days.names), bool), days.in_order()
        if overrides.history_days:
            chosen = chosen_days(days.names, order, overrides.history_days)
            read, order = _until_the_last(read, chosen, order)
        absent = sorted(set(range(draft.depots, len(demands))) - set(read.known))
        for node in absent:
            if demands[node] is None and overrides.gaps != "zero":
                raise InputError(
                    f"customer {ids[node]!r} has no history, and no demand of its own; "
                    f"instance.gaps=zero counts that as 0{_if_no_customer(draft, node, read.known)}"
                )
            demands[node] = demands[node] or 0
        _settle_newcomers(read, order, ids, account, overrides.gaps)
        scenarios, kept = _without_gaps(read.scenarios, chosen, overrides.gaps)
        weights = np.ones(len(kept))
        if "day_weight" in table.columns:
            weights, observed = days.weights(table)
            observed *= weights[kept].sum() / weights.sum()
            draft.arguments |= {"day_weights": weights[kept], "observed_days": max(observed, 1)}
    _replace_demands(draft, scenarios, weights[kept], read.known, account)
    draft.amount_unit = amount.unit
    names = [str(name) for name in compress(days.names, kept & (weights > 0))]
    draft.listed = replace(draft.listed, days=names)
    draft.tables.append(crossed or replace(table, file=source.file))
    known = counted(len(read.known), "customer")
    draft.notes.append(f"{source.brief}: {counted(scenarios.shape[1], 'day')} for {known}")
    if not chosen.all():
        draft.notes[-1] += f"; instance.history_days leaves out {(~chosen).sum():,}"

    gaps = np.isnan(read.scenarios[:, chosen]).sum()
    if gaps and overrides.gaps is None and not crossed:
        account.doubts.append(
            f"{read.first_gap}: the amount is empty, and counts as 0 (gaps in all: {gaps}); set "
            "instance.gaps=zero, instance.gaps=mean or instance.gaps=skip"
        )
    if absent:
        count, names = (
            counted(len(absent), "customer has", "customers have"),
            [ids[k] for k in absent],
        )
        account.doubts.append(
            f"{count} no history, so the list's demand stays: {checks.shown(names)}"
        )
    if read.strangers:
        count = counted(len(read.strangers), "customer is", "customers are")
        account.doubts.append(f"{count} not in the instance: {checks.shown(read.strangers)}")


def _until_the_last(
    read: _Amounts, chosen: np.ndarray, order: list[int]
) -> tuple[_Amounts, list[int]]:
    """Nothing may be learnt from the days after the chosen ones, or a backtest would cheat."""
    if not order:
        return read, order
    order = order[: np.flatnonzero(chosen[order])[-1] + 1]
    listed = (read.given | np.isnan(read.scenarios))[:, order].any(1)
    return read._replace(known=[node for node in read.known if listed[node]]), order


def _settle_newcomers(
    read: _Amounts, order: list[int], ids: list[str], account: Account, gaps: str | None
) -> None:
    """A customer's days before its first are unknown if it is new, and otherwise without orders."""
    new, late = [], 0
    for node in read.known if order else ():
        before, is_new = days_before_first(read.given[node, order], len(read.known))
        late += bool(before) and not is_new
        if is_new and gaps != "zero":
            new.append(ids[node])
            since = np.nan_to_num(read.scenarios[node, order[before:]])
            read.scenarios[node, order[:before]] = np.nan if gaps else np.resize(since, before)
    if late:
        count = counted(late, "customer's", "customers'")
        account.row_fates.append(f"the few days before {count} first order count as 0")
    if new:
        count = counted(len(new), "customer has", "customers have")
        told = f"{count} no rows before a late first day ({checks.shown(new)})"
        account.row_fates.append(f"{told}, so the days before it are gaps")
        account.doubts += [
            f"{told}, so the days since stand in for those before; set instance.gaps=zero if "
            "nothing was ordered then, or instance.gaps=skip to leave those days out"
        ] * (gaps is None)


def _replace_demands(
    draft: Draft, scenarios: np.ndarray, weights: np.ndarray, known: list[int], account: Account
) -> None:
    demands = draft.arguments["demands"]
    listed = [node for node in known if demands[node] is not None]
    table = next((one for one in draft.tables if "demand" in one.columns), None)
    if table and listed:
        medians = np.array([span_of(read_amount(demands[k], "demand"))[1] for k in listed])
        means = scenarios[listed] @ weights / weights.sum()
        others = any(demands[node] for node in set(range(len(demands))) - set(known))
        for role in (role for role in DEMANDS if role in table.columns):
            if others:
                table.use(table.columns[role], f"{role}, only where the history has none")
            else:
                table.account.reasons[table.columns[role]] = "the history gives the demands"
        heading = table.heading("demand")  # so the sheets no longer show it in their own way
        columns = [replace(c, read=c.read and c.heading != heading) for c in draft.listed.columns]
        draft.listed = replace(draft.listed, columns=columns)
        if np.abs(medians - means).sum() > _NOTABLE * medians.sum():
            account.doubts.append(
                f"its days, with {means.sum():,.6g} on average, are planned for in place of the "
                f"{medians.sum():,.6g} under {heading!r}; set instance.history=null to "
                "plan for the list's amounts, or instance.columns.demand=none for the history's"
            )
    for node in known:
        demands[node] = {"scenarios": scenarios[node]}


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
        return find_table(source.grids, WANTED, overrides), None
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
    apart = [join for join in joins if len(set(join.ours.labels[first:])) == len(join.matches)]
    best = best_join(apart) or best_join(joins) or joins[0]
    best.ours.use("the key to the history")
    # Depot 1 is not customer 1.
    customers = set(best.ours.labels[first:])
    depots = [label * (label not in customers) for label in best.ours.labels[:first]]
    columns = table.columns | {"customer": best.theirs.column}
    return replace(table, columns=columns), Labels([*depots, *best.ours.labels[first:]])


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
    kept = set(map(id, rows))
    table.leave_out([row for row in table.rows if id(row) not in kept], "as a total or a remark")
    return replace(table, rows=rows)


def _sums(sums: dict[Any, Counter[str]], amount: dict[str, float]) -> bool:
    return any(adds_up(amount, dict(one)) for one in islice(reversed(sums.values()), 2000))


def _read(
    table: Table, nodes: Labels, days: Calendar, amount: Amounts, customers: range
) -> _Amounts:
    checks.number(len(days.names) * customers.stop, "days x customers", most=limits.SCENARIO_VALUES)
    scenarios = np.zeros((customers.stop, len(days.names)))
    given = np.zeros(scenarios.shape, bool)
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
            entry = found[0], days.numbers[table.raw(row, "day")]
            scenarios[entry] += value
            given[entry] |= not np.isnan(value)
            first_gap = first_gap or (table.place(row) if np.isnan(value) else "")
        elif value > 0 or not found:
            strangers.add(customer)
    if not known:
        raise InputError("none of its customers is in the instance; they are matched by id")
    return _Amounts(scenarios, given, sorted(known), sorted(strangers), first_gap)


def _without_gaps(
    scenarios: np.ndarray, chosen: np.ndarray, setting: str | None
) -> tuple[np.ndarray, np.ndarray]:
    """With `[day]` which are kept."""
    gaps, filled = np.isnan(scenarios), np.nan_to_num(scenarios)
    if setting == "mean":
        filled += gaps * (filled @ chosen / (~gaps & chosen).sum(1).clip(min=1))[:, None]
    kept = chosen & (~gaps.any(0) | (setting != "skip"))
    if not kept.any():
        raise InputError("every day has a gap, so none is left; set instance.gaps=zero or mean")
    return filled[:, kept], kept
