"""Finding a table in a file: its sheet or separator, its row of headings, and its rows."""

import re
from collections.abc import Iterator
from dataclasses import replace
from itertools import chain, islice, zip_longest

from gpufvrp.files.reading.tables.cells.grid import Grid, Row, cell_text, is_blank
from gpufvrp.files.reading.tables.columns.amounts import with_demands_added
from gpufvrp.files.reading.tables.columns.claims import (
    GUESSED,
    Claims,
    Judge,
    Wanted,
    ignored_columns,
)
from gpufvrp.files.reading.tables.columns.headings import BY_CELLS, LOOSE, columns_named
from gpufvrp.files.reading.tables.columns.missing import NoSuchTable, check_needed
from gpufvrp.files.reading.tables.columns.table import LABELS, Table, account_for
from gpufvrp.files.reading.tables.columns.unit_columns import with_units_joined
from gpufvrp.files.reading.tables.columns.widths import of_one_width
from gpufvrp.files.reading.tables.rows.hidden import without_hidden
from gpufvrp.notation import units
from gpufvrp.notation.numbers import is_number
from gpufvrp.notation.vocabulary import plain, words
from gpufvrp.problem.errors import InputError, located
from gpufvrp.settings.listed_values import each
from gpufvrp.settings.overrides import Overrides

_TITLE_ROWS = 50


def find_table(grids: list[Grid], wanted: Wanted, overrides: Overrides, file: str = "") -> Table:
    """`file` is how messages name it, if it is not the instance's own."""
    judge = Judge(wanted, overrides)
    grid, top = _likeliest(grids, judge)
    header, body = _with_subheadings(top, wanted)
    with located(grid.place(header)):
        check_needed(judge, header, body, judge.by_headings(header) | judge(header, body))
    body += islice(grid.rows, wanted.most_rows)
    if len(body) >= wanted.most_rows:
        raise InputError(f"the table has more rows than the limit of about {wanted.most_rows:,}")
    # Exports of several pages repeat the headings.
    printed = [row.cells for row in top if row.number < (body[0].number if body else 0)]
    rows = [row for row in body if row.cells not in printed]
    if grid.separator:
        rows = of_one_width(grid, header, rows, overrides.decimal)
    claims = judge(header, rows)
    with located(grid.place(header)):
        check_needed(judge, header, rows, claims)
        columns = judge.assigned(header, rows, claims)
    account = account_for(
        wanted.name, [header, *rows], ignored_columns(header, overrides) - {*columns.values()}
    )
    named = [*(overrides.sheet_columns or ()), *each(judge.chosen.get("id"))]
    titles = list(map(cell_text, header.cells))
    account.withheld |= grid.hidden_columns
    account.withheld -= {column for name in named for column in columns_named(titles, name)}
    account.guesses = {role for role, found in claims.items() if found[0][0] in (LOOSE, GUESSED)}
    ranked = {role: [column for _, column in found] for role, found in claims.items()}
    table = Table(grid, header, rows, columns, ranked, overrides.decimal, file, account)
    if wanted.name in ("vehicles", "depots", "history", "traffic"):  # the others are looked up
        table = replace(table, rows=without_hidden(table, table.rows, overrides))
    return with_demands_added(with_units_joined(table), overrides)


def likely_table(
    grids: list[Grid], wanted: Wanted, overrides: Overrides
) -> tuple[Grid, Row, list[Row], Claims]:
    """Its headings, first rows and roles, even if a column that it needs is missing."""
    judge = Judge(wanted, overrides)
    grid, top = _likeliest(grids, judge)
    header, body = _with_subheadings(top, wanted)
    return grid, header, body, judge.by_headings(header)


def holds_table(grid: Grid, wanted: Wanted, overrides: Overrides) -> bool:
    """Whether the grid has all the columns that such a table needs."""
    judge, top = Judge(wanted, overrides), peek(grid)
    return any(_fit(top[k:], judge) for k in range(len(top)))


def _likeliest(grids: list[Grid], judge: Judge) -> tuple[Grid, list[Row]]:
    """The grid, from the row on that names the most roles."""
    candidates = []
    for grid in grids:
        if top := top_rows(grid):
            scores = [_score(top[k:], judge) for k in range(len(top))]
            best = scores.index(max(scores))
            fit = 0 if grid.separator else _fit(top[best:], judge)
            candidates.append(((fit, *scores[best]), grid, top[best:]))
    if not candidates:
        raise NoSuchTable("the table is empty")
    candidates.sort(key=lambda candidate: candidate[0], reverse=True)
    score, grid, top = candidates[0]
    sheets = [other.description for merit, other, _ in candidates if merit[0] == score[0] > 0]
    if len(sheets) > 1:
        advice = judge.wanted.choose_sheet
        raise InputError(f"{' and '.join(sheets)} each hold such a table; {advice}")
    return grid, top


def _fit(rows: list[Row], judge: Judge) -> int:
    """2 if the first row has the usual headings, and 1 if it takes looser ones.

    It is 0 without any number below them, as on a sheet that only describes the columns.
    """
    header, body = _with_subheadings(rows, judge.wanted)
    claims = judge.by_headings(header)
    if judge.wanted.missing(set(claims)) is not None:
        return 0
    figures = [k for role, found in claims.items() if role not in LABELS for _, k in found]
    cells = [cell for row in body for k in figures if not is_blank(cell := row.at(k))]
    if figures and not any(is_number(cell) or re.search(r"\d", str(cell)) for cell in cells):
        return 0
    usual = {role for role, found in claims.items() if found[0][0] < LOOSE}
    return 1 + (judge.wanted.missing(usual) is None)


def top_rows(grid: Grid) -> list[Row]:
    rows: list[Row] = []
    try:
        for row in islice(grid.rows, _TITLE_ROWS):
            rows.append(row)
    except InputError as fault:
        # Under the wrong separator a sound file can look broken, so the fault counts only if
        # this grid is chosen and read on.
        grid.rows = _failing(fault)
        if not rows and grid.separator in (None, "|"):
            raise
    return rows


def peek(grid: Grid) -> list[Row]:
    """The top rows, which stay in the grid."""
    top = top_rows(grid)
    grid.rows = chain(top, grid.rows)
    return top


def _failing(fault: InputError) -> Iterator[Row]:
    yield from ()
    raise fault


def _score(rows: list[Row], judge: Judge) -> tuple[bool, int, int]:
    """How well the first row does as the headings. Where none fits, the wordiest is listed."""
    header, _ = _with_subheadings(rows[:3], judge.wanted)
    found = {role for role, (best, *_) in judge.by_headings(header).items() if best[0] != BY_CELLS}
    wordy = sum(isinstance(cell, str) and not re.search(r"\d", cell) for cell in header.filled)
    whole = judge.wanted.missing(found) is None
    return whole, len(found) if whole or len(found) > 1 else 0, 0 if whole else wordy


def _with_subheadings(rows: list[Row], wanted: Wanted) -> tuple[Row, list[Row]]:
    """A second row of units, or of words such as `from` and `max`, belongs to the headings."""
    header, *body = rows
    below = [cell_text(cell) for cell in body[0].cells] if body else []
    marks = words("low", "high", "likely", "opens", "closes", "opens_briefly", "closes_briefly")
    telling = [k for k, text in enumerate(below) if units.named(text) or plain(text) in marks]
    numeric = [
        text
        for text, above in zip(below, header.cells, strict=False)
        if (found := wanted.meaning(cell_text(above))) and found.role not in LABELS
    ]
    digits = any(re.search(r"\d", text) and not units.named(text) for text in numeric)
    # A column of units, such as KG in every row, is data.
    digits = digits or any(row.at(k) == body[0].at(k) for row in body[1:2] for k in telling)
    if digits or not any(k and len(below[k]) < 20 for k in telling) or not any(numeric):
        return header, body
    cells, group = [], ""
    for column, (above, text) in enumerate(zip_longest(header.cells, below, fillvalue="")):
        group = cell_text(above) or group
        if plain(text) in marks and not (above and not _grouped(header, below, column)):
            cells.append(f"{group} {text}")
        elif column in telling:
            cells.append(f"{cell_text(above)} ({text.strip('()[]')})")
        else:
            cells.append(above or text)
    return header._replace(cells=cells, width=max(header.width, body[0].width)), body[1:]


def _grouped(header: Row, below: list[str], column: int) -> bool:
    """Whether the heading also spans the next column."""
    return column + 1 < len(below) and header.at(column + 1) in ("", header.at(column))
