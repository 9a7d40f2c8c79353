"""A history with a column for each day, or for each customer."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import Any

from gpufvrp.files.reading.draft import Draft
from gpufvrp.files.reading.labels import Labels
from gpufvrp.files.reading.tables.cells.grid import Grid, Row, cell_text
from gpufvrp.files.reading.tables.columns import contents, headings
from gpufvrp.files.reading.tables.columns.claims import ignored_columns
from gpufvrp.files.reading.tables.columns.layout import top_rows
from gpufvrp.files.reading.tables.columns.table import Table, account_for
from gpufvrp.files.reading.tables.rows.hidden import without_hidden
from gpufvrp.files.reading.tables.rows.totals import mentions_total
from gpufvrp.notation.stamps import dates_of
from gpufvrp.notation.vocabulary import mentions, plain, words
from gpufvrp.settings.overrides import Overrides

ROLES = ("customer", "day", "amount")
_NO_DAYS = ("id", "lat", "lon", "x", "y", "address", "kind")
_MOST_SIDES = 20  # columns among which the customers' names are looked for


def from_crosstab(
    grids: list[Grid], draft: Draft, overrides: Overrides
) -> tuple[Table, Table] | None:
    """The amounts with a row for each, and the table as it stands, if ids run along one side."""
    names = [Labels(key.labels[draft.depots :]) for key in draft.names()]

    def known(cells: Sequence[Any]) -> int:
        texts = set(map(cell_text, cells))
        return max(sum(bool(labels.every(text)) for text in texts) for labels in names)

    for grid in grids:
        top = [row for row in top_rows(grid) if len(row.filled) > 1]
        if len(top) < 2:
            continue
        header, rows = top[0], [*top[1:], *grid.rows]
        account = account_for("history", [header, *rows], ignored_columns(header, overrides))
        table = Table(grid, header, rows, {}, {}, overrides.decimal, account=account)
        table = replace(table, rows=(rows := without_hidden(table, rows, overrides)))
        sides = [k for k in table.unused if not k or not _is_day(table, k)][:_MOST_SIDES] or [0]
        side = max(sides, key=lambda k: known(table.texts(k)))
        across, down = known(header.cells[1:]), known(table.texts(side))
        by_day = headings.meaning(table.title(0), ("day",)) or dates_of(top[1].cells[0])
        if across and (by_day or across > down):
            return _one_by_one(table, _customers_across(table), known), table
        if down and (cells := _days_across(table, side)):
            return _one_by_one(table, cells, known), table
    return None


def _names_day(label: Any) -> bool:
    text = cell_text(label)
    summary = mentions_total(text) or mentions(text, "likely", "low", "high", "statistic")
    return bool(text) and not (summary or headings.meaning(text, _NO_DAYS))


def _weighs(label: str) -> bool:
    return bool(headings.meaning(label, ("day_weight",))) or plain(label) in words("weight")


def _is_day(table: Table, column: int) -> bool:
    return _names_day(table.header.at(column)) and not contents.holds_names(table.filled(column))


def _among_dates(labels: Sequence[Any]) -> list[bool]:
    """Which are days, given that where most are dates, nothing else is."""
    dated = [dates_of(label) is not None for label in labels]
    return dated if 2 * sum(dated) > len(dated) else [True] * len(dated)


def _days_across(table: Table, side: int) -> list[Row]:
    others = [column for column in table.unused if column != side]
    likely = [column for column in others if _is_day(table, column)]
    dated = _among_dates([table.header.at(column) for column in likely])
    days = [column for column, is_day in zip(likely, dated, strict=True) if is_day]
    # A long table whose headings were not understood has three columns too.
    numbered = all(any(map(str.isdecimal, table.title(column))) for column in days)
    if len(days) < (2 if numbered else 5):
        return []
    table.use(side, "customer")
    table.account.reasons |= dict.fromkeys(set(others) - set(days), "it is no day's amount")
    for column in days:
        table.use(column, "a day's amount")
    return [
        Row(row.number, [row.at(side), table.header.at(column), row.at(column)])
        for row in table.rows
        for column in days
        if row.at(side) != ""
    ]


def _customers_across(table: Table) -> list[Row]:
    others = [column for column in table.unused if column and table.title(column)]
    customers = [column for column in others if not contents.holds_names(table.filled(column))]
    table.use(0, "day")
    for column in customers:
        if mentions_total(table.title(column)):
            table.account.reasons[column] = "it is a total"
        else:
            table.use(column, "a customer's amounts")
    # Beside weights, `low` and `high` are scenarios, and no summaries.
    weighted = any(_weighs(table.title(column)) for column in customers)
    rows = [
        row
        for row in table.rows
        if _names_day(label := cell_text(row.cells[0]))
        or (weighted and label and not mentions_total(label))
    ]
    dated = _among_dates([row.cells[0] for row in rows])
    return [
        Row(row.number, [table.header.at(column), row.cells[0], row.at(column)])
        for row, is_day in zip(rows, dated, strict=True)
        for column in customers
        if is_day
    ]


def _one_by_one(table: Table, cells: list[Row], known: Callable[[Sequence[Any]], int]) -> Table:
    """The days' weights may stand among the customers."""
    names = dict.fromkeys(cell_text(row.cells[0]) for row in cells)
    weighing = next((name for name in names if _weighs(name) and not known([name])), None)
    weights = {row.cells[1]: row.cells[2] for row in cells if row.cells[0] == weighing}
    rows = [
        row._replace(cells=[*row.cells, weights.get(row.cells[1], "")])
        for row in cells
        if row.cells[0] != weighing
    ]
    columns = {role: k for k, role in enumerate([*ROLES, *["day_weight"] * bool(weights)])}
    claims = {role: [column] for role, column in columns.items()}
    header = Row(table.header.number, [*ROLES, weighing or ""])
    return Table(table.grid, header, rows, columns, claims, table.decimal)
