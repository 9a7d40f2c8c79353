"""A history with a column for each day, or for each customer."""

from collections.abc import Iterator

from gpufvrp.files.reading.draft import Draft, Labels
from gpufvrp.files.reading.tables.cells.grid import Grid, Row, cell_text
from gpufvrp.files.reading.tables.cells.stamps import dates_of
from gpufvrp.files.reading.tables.cells.vocabulary import mentions
from gpufvrp.files.reading.tables.columns import headings
from gpufvrp.files.reading.tables.columns.layout import top_rows
from gpufvrp.files.reading.tables.columns.table import Table
from gpufvrp.files.reading.tables.columns.totals import mentions_total

ROLES = ("customer", "day", "amount")
_NO_DAYS = ("id", "lat", "lon", "x", "y", "address", "kind")


def from_crosstab(grids: list[Grid], draft: Draft, decimal: str | None) -> Table | None:
    """The same amounts with a row for each, if the instance's ids run along one side."""
    names = [Labels(column[1:]) for column in draft.names()]

    def known(cells: list[object]) -> int:
        texts = set(map(cell_text, cells))
        return max(sum(bool(labels.every(text)) for text in texts) for labels in names)

    for grid in grids:
        top = [row for row in top_rows(grid) if len(row.filled) > 1]
        if len(top) < 2:
            continue
        header, *rows = top
        across, down = known(header.cells[1:]), known([row.cells[0] for row in rows])
        by_day = headings.meaning(cell_text(header.cells[0]), ("day",)) or dates_of(
            rows[0].cells[0]
        )
        turned = bool(across and (by_day or across > down))
        if turned or (down and _has_days(header)):
            cells = list(_one_by_one(header, [*rows, *grid.rows], turned))
            columns = {role: column for column, role in enumerate(ROLES)}
            claims = {role: [column] for role, column in columns.items()}
            return Table(grid, Row(header.number, list(ROLES)), cells, columns, claims, decimal)
    return None


def _is_day(title: object) -> bool:
    text = cell_text(title)
    summary = mentions_total(text) or mentions(text, "likely", "low", "high")
    return bool(text) and not (summary or headings.meaning(text, _NO_DAYS))


def _has_days(header: Row) -> bool:
    """A long table whose headings were not understood has three columns too."""
    days = [title for title in header.cells[1:] if _is_day(title)]
    numbered = all(any(map(str.isdecimal, str(title))) for title in days)
    return len(days) > 4 or (len(days) > 1 and numbered)


def _one_by_one(header: Row, rows: list[Row], customers_across: bool) -> Iterator[Row]:
    columns = [
        (column, title)
        for column, title in enumerate(header.cells)
        if column and title != "" and (customers_across or _is_day(title))
    ]
    for row in rows:
        for column, title in columns if row.cells[0] != "" else ():
            pair = [title, row.cells[0]] if customers_across else [row.cells[0], title]
            yield Row(row.number, [*pair, row.at(column)])
