"""Rows of a table that are no orders: totals, subtotals and remarks."""

import re
from collections import Counter
from dataclasses import replace
from typing import Any

from gpufvrp.files.reading.tables.cells.grid import Row, cell_text
from gpufvrp.files.reading.tables.columns.table import Table
from gpufvrp.notation.numbers import readings, split_unit
from gpufvrp.notation.vocabulary import mentions, plain, tokens, words
from gpufvrp.notation.workbook_values import Uncalculated
from gpufvrp.problem.validation import checks

_SUM_FORMULA = re.compile(r"=\s*(SUM|SUBTOTAL)\(", re.IGNORECASE)


def is_total(label: str) -> bool:
    """The label says so, and nothing else."""
    return plain(label[:60]) in words("total", "sum")


def mentions_total(label: str) -> bool:
    """`North Total` or `Sum of weights`, but not `Sum Ying Takeaway`."""
    first, second, *_ = [*tokens(label), "", ""]
    summed = first in words("sum") and (second in ("of", "de", "van") or second.isdecimal())
    return summed or is_total(label) or mentions(label, "total")


def adds_up(total: dict[str, float], sums: dict[str, float]) -> bool:
    """Under either decimal mark."""
    return any(abs(sums.get(mark, 0) - value) <= 1e-3 * abs(value) for mark, value in total.items())


def without_totals(table: Table, axes: tuple[str, ...]) -> Table:
    """`axes` are the roles that every real row fills, if there are any."""
    rows: list[Row] = []
    above: list[tuple[Counter[str], list[Row]]] = [(Counter(), rows), (Counter(), [])]
    for index, row in enumerate(table.rows):
        amount = readings(split_unit(table.raw(row, "demand"))[0])
        counts = [len(part) for sums, part in above if part and adds_up(amount, dict(sums))]
        formula = table.raw(row, "demand")
        if isinstance(formula, Uncalculated) and _SUM_FORMULA.match(formula):
            counts = [len(rows)]
        is_sum, doubt = _judged_total(table, row, axes, max(counts, default=0), bool(amount))
        is_remark = False
        if not is_sum:
            is_remark, doubt = _judged_remark(table, row, axes, table.rows[index : index + 9])
        if is_sum or is_remark:
            named = [cell for k in table.shown(range(len(row.cells))) if (cell := row.at(k)) != ""]
            told = (
                f"{table.place(row)} is no order, and is left out: {checks.shown([*named, ''][0])}"
            )
            table.account.row_fates.append(told)
            table.account.doubts += [told] * doubt
            above[1] = (Counter(), []) if is_sum else above[1]
            continue
        for sums, part in above:
            sums.update(amount)
            part.append(row)
    return replace(table, rows=rows)


def _is_text(cell: Any) -> bool:
    return type(cell) is str and not readings(split_unit(cell)[0])


def _is_placed(table: Table, row: Row, axis: str, summed: int) -> bool:
    """A totals row may add up the coordinates too."""
    cell = table.raw(row, axis)
    if not table.has(row, axis) or isinstance(cell, Uncalculated):
        return False
    if not (value := readings(cell)):
        return any(map(str.isdecimal, str(cell))) and not mentions_total(str(cell))
    if summed < 2:
        return True
    above = [readings(table.raw(r, axis)) for r in table.rows if r.number < row.number][-summed:]
    sums = {mark: sum(one.get(mark, 0) for one in above) for mark in value}
    return not adds_up(value, sums)


def _judged_total(
    table: Table, row: Row, axes: tuple[str, ...], summed: int, has_amount: bool
) -> tuple[bool, bool]:
    """Whether the row is a total, and whether that is in doubt. Its amount sums `summed` rows."""
    if any(_is_placed(table, row, axis, summed) for axis in axes):
        return False, False
    labels = [cell for cell in row.filled if _is_text(cell)]
    if any(map(is_total, labels)) and (summed or not has_amount or axes):
        # A filling station may be called Total.
        return True, has_amount and not summed
    if any(map(mentions_total, labels)):
        return bool(summed), False
    if labels or table.has(row, "id"):
        return False, False
    return summed > 0 if axes else summed > 1 and "id" in table.columns, False


def _judged_remark(
    table: Table, row: Row, axes: tuple[str, ...], onward: list[Row]
) -> tuple[bool, bool]:
    """Likewise for a lone cell of text, which may also be a customer that lacks everything."""
    text = cell_text(row.filled[0])[:200]
    if text.startswith("#") and row.cells[0] != "" and not table.has(row, "demand"):
        return len(row.filled) == 1 or (bool(axes) and not table.has(row, axes[0])), False
    if len(row.filled) > 1 or not _is_text(row.filled[0]) or mentions(text, "depot"):
        return False, False
    below_the_table = all(len(other.filled) == 1 for other in onward)
    if not (axes or "demand" in table.columns) or (table.has(row, "id") and len(tokens(text)) < 3):
        return text.endswith(":") or bool(
            axes and re.match(r"(?i)(route|tour|page) \d", text)
        ), False
    return True, not (below_the_table and re.search(r"[:\d*]|\.$", text))
