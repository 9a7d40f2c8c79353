"""Demand histories: a row for each customer and day."""

import datetime as dt
import re
from pathlib import Path

import numpy as np

from gpufvrp.files.draft import Draft, id_key
from gpufvrp.files.overrides import Overrides
from gpufvrp.files.tables.grid import cell_text, read_grids
from gpufvrp.files.tables.numbers import NumberReader, proven_marks
from gpufvrp.files.tables.table import Table, find_table
from gpufvrp.problem import checks, limits
from gpufvrp.problem.errors import InputError, located, warn

_ROLES = ("customer", "day", "amount")


def attach(draft: Draft, path: Path, overrides: Overrides) -> None:
    """Replace the demands by scenarios. No row for a day means that nothing was ordered."""
    with located(path):
        table = find_table(
            read_grids(path, overrides),
            _ROLES,
            overrides,
            lambda found: next((role for role in _ROLES if role not in found), None),
            limits.TABLE_ROWS,
        )
        nodes = draft.nodes_by_id()
        days, amounts, strangers = _read(table, nodes, overrides)
        if not amounts:
            raise InputError("none of its customers is in the instance; they are matched by id")
        demands = draft.arguments["demands"]
        checks.number(len(days) * len(demands), "days x customers", most=limits.SCENARIO_VALUES)
        scenarios = np.zeros((len(demands), len(days)))
        for (node, day), amount in amounts.items():
            scenarios[node, day] = amount
        known = {node for node, _ in amounts}
        absent = [id_ for node, id_ in enumerate(draft.ids()) if node and node not in known]
        for id_ in absent:
            if demands[nodes[id_key(id_)]] is None:
                raise InputError(f"customer {id_!r} has no history, and no demand of its own")
    for node in known:
        demands[node] = {"scenarios": scenarios[node]}
    draft.notes += [f"{path.name}: {note}" for note in table.describe()]
    draft.notes.append(f"{path.name}: {len(days)} days for {len(known)} customers")
    if absent:
        warn(
            f"{path}: {len(absent)} customers have no history and keep their demand: "
            f"{checks.shown(absent)}"
        )
    if strangers:
        warn(
            f"{path}: {len(strangers)} customers are not in the instance: "
            f"{checks.shown(sorted(strangers))}"
        )


def _read(
    table: Table, nodes: dict[str, int], overrides: Overrides
) -> tuple[dict[str, int], dict[tuple[int, int], float], set[str]]:
    marks = proven_marks(table.cell(row, "amount") for row in table.rows)
    number = NumberReader(marks, marks, table.grid.separator, overrides.decimal)
    days: dict[str, int] = {}
    amounts: dict[tuple[int, int], float] = {}
    strangers = set()
    for row in table.rows:
        for role in _ROLES[:2]:
            if table.cell(row, role) == "":
                with table.at(row, role):
                    raise InputError("the cell is empty")
        with table.at(row, "amount"):
            amount = checks.number(number(table.cell(row, "amount")), "amount")
        day = days.setdefault(_day(table.cell(row, "day")), len(days))
        customer = cell_text(table.cell(row, "customer"))
        if node := nodes.get(id_key(customer)):
            amounts[node, day] = amounts.get((node, day), 0) + amount
        else:
            strangers.add(customer)
    return days, amounts, strangers


def _day(cell: object) -> str:
    """Orders stamped at different times of one date are one day."""
    if isinstance(cell, dt.datetime):
        return cell.date().isoformat()
    text = cell_text(cell)
    return re.sub(r"[T ]\d{1,2}:\d\d.*", "", text).casefold()
