"""Rows that a workbook hides, by hand or by a filter. Only its author knows whether they count."""

from collections.abc import Sequence

from gpufvrp.files.reading.tables.cells.grid import Row, cell_text
from gpufvrp.files.reading.tables.columns.table import Table
from gpufvrp.problem.validation import checks
from gpufvrp.problem.wording.plural import counted
from gpufvrp.settings.overrides import Overrides


def without_hidden(table: Table, rows: Sequence[Row], overrides: Overrides) -> list[Row]:
    """Those of `rows` that are read."""
    hidden = [row for row in rows if row.hidden]
    if overrides.hidden_rows == "skip":
        table.leave_out(hidden, "as hidden")
        return [row for row in rows if not row.hidden]
    if hidden:
        told = f"{counted(len(hidden), 'hidden row is', 'hidden rows are')} read like the others"
        table.account.row_fates.append(told)
    if hidden and overrides.hidden_rows is None:
        column = table.shown([*table.claims.get("id", []), *range(table.account.width)])[:1]
        names = [cell_text(row.at(k)) for row in hidden for k in column]
        table.account.doubts.append(
            f"{told}, from {table.grid.place(hidden[0])}: {checks.shown(names)}; set "
            "instance.hidden_rows=skip or instance.hidden_rows=read"
        )
    return list(rows)
