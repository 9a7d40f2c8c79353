"""Closing the tables' accounts: each column's fate, and one warning for those in doubt."""

from collections.abc import Sequence
from dataclasses import replace
from itertools import islice
from pathlib import Path

from gpufvrp.files.reading.tables.cells.grid import Row, plain_cell
from gpufvrp.files.reading.tables.columns.headings import columns_named
from gpufvrp.files.reading.tables.columns.missing import check_chosen
from gpufvrp.files.reading.tables.columns.suspects import suspicion
from gpufvrp.files.reading.tables.columns.table import Table
from gpufvrp.problem.errors import located, warn
from gpufvrp.problem.source.ledger import CARRIED, IGNORED, USED, ColumnFate, TableLedger
from gpufvrp.problem.wording.advice import setting
from gpufvrp.settings.overrides import Overrides

_CARRYING = ("orders", "places")  # their columns go to the route sheets
_MOST_TOLD, _FIRST_CELLS = 20, 4
_CLAIMED = ("address", "lat_lon", "lon_lat", "id", "capacity")  # roles that reading takes away
_HIDDEN = "is hidden and not used, but looks like a rule or an amount; unhide it to see why"


def close_accounts(
    path: Path, tables: Sequence[Table], sheets: dict[str, str | None], overrides: Overrides
) -> list[TableLedger]:
    """`sheets` are those of the workbook that were not read, each with any suspicion about it."""
    with located(path):
        _check_settings(path, tables, list(sheets), overrides)
    ledgers, suspects = [], []
    for table in tables:
        planned = replace(table, rows=table.account.planned or table.rows)
        doubted = {k: why for k in table.idle if (why := suspicion(planned, k, overrides))}
        picked = overrides.sheet_columns
        shown = {k for name in picked or () for k in columns_named(table.titles, name)}
        fates = [
            _fate(table, column, column in doubted, picked is None or column in shown)
            for column in range(table.account.width)
        ]
        kind, source = table.account.kind, _source(path, table)
        ledgers.append(TableLedger(kind, source, len(table.rows), fates, table.account.row_fates))
        where = f"in {_name(table)}, " if table is not tables[0] or table.file else ""
        for column, why in doubted.items():
            title = table.title(column)
            why = _HIDDEN if column in table.account.withheld else why
            name = repr(title) if title else f"{column + 1}, which has no heading,"
            suspects.append((title or fates[column].heading, f"column {name} {why}", where))
        for doubt in table.account.doubts:
            warn(f"{table.file or path}: {doubt}")
    for title, why in sheets.items():
        if why and not any(columns_named([title], name) for name in overrides.ignore or ()):
            suspects.append((title, f"sheet {title!r} {why}", ""))
    if suspects:
        warn(f"{path}: {_one_warning(suspects, overrides.ignore or [])}")
    return ledgers


def _one_warning(suspects: list[tuple[str, str, str]], ignored: list[str]) -> str:
    lines = [f"- {where}{why}" for _, why, where in suspects[:_MOST_TOLD]]
    lines += [f"- and {len(suspects) - _MOST_TOLD} more"] * (len(suspects) > _MOST_TOLD)
    ignore = setting("ignore", [*dict.fromkeys([*ignored, *(title for title, _, _ in suspects)])])
    return "\n".join(
        [
            "some of the input is not used, but may matter:",
            *lines,
            f"If that is right, {ignore} ends this warning, and keeps that off the route sheets.",
        ]
    )


def _fate(table: Table, column: int, doubted: bool, shown: bool) -> ColumnFate:
    account, heading = table.account, table.title(column) or f"column {column + 1}"
    roles = account.uses.get(column) or [r for r, k in table.columns.items() if k == column]
    reason = account.reasons.get(column)
    withheld, warned = column in account.withheld, "; see the warning" * doubted
    fate, detail = IGNORED, (reason or "it has no role in such a table") + warned
    if roles and (column in account.uses or not reason):
        fate, detail = USED, " and ".join(roles) + ", though it is hidden" * withheld
    elif not any(row.at(column) != "" for row in table.rows):
        detail = "it is empty"
    elif withheld:
        detail = reason or f"it is hidden{warned}"
    elif account.kind in _CARRYING:
        aside = f", and ignored in planning because {reason}" if reason else warned
        fate, detail = CARRIED, f"to {'the route sheets' if shown else 'stops.csv'}{aside}"
    role = next((r for r, k in table.columns.items() if k == column), "")
    if not (role or (account.uses.get(column) and account.kind == "vehicles")):
        role = next((r for r in _CLAIMED if column in table.claims.get(r, ())), "")
    cells = first_cells(table.rows, column, withheld)
    return ColumnFate(heading, fate, detail, withheld, role * (fate == USED), cells)


def first_cells(rows: Sequence[Row], column: int, withheld: bool) -> tuple[str, ...]:
    cells = (row.at(column) for row in rows[:50] if row.at(column) != "" and not withheld)
    return tuple(str(plain_cell(cell))[:40] for cell in islice(cells, _FIRST_CELLS))


def _name(table: Table) -> str:
    sheet = [table.grid.description] * bool(table.grid.sheet)
    return ", ".join([*[Path(table.file).name] * bool(table.file), *sheet])


def _source(path: Path, table: Table) -> str:
    headings = f", headings in row {table.header.number}" * bool(table.header.number)
    return f"{Path(table.file or path).name}, {table.grid.description}{headings}"


def _check_settings(
    path: Path, tables: Sequence[Table], sheets: list[str], overrides: Overrides
) -> None:
    """A heading that a setting gives must be in some table, or it would do nothing."""
    headers = [table.header for table in tables]
    given = overrides.given()
    for group in ("columns", "depot_columns") if tables else ():
        for role, name in given.get(group, {}).items():
            check_chosen(role, name, *headers, group=group)
    listed = (table.header for table in tables if table.account.kind in _CARRYING)
    check_chosen("sheet_columns", overrides.sheet_columns, *listed, group="")
    titles = [*sheets, *(title for table in tables for title in table.titles)]
    for name in overrides.ignore or ():
        if not (columns_named(titles, name) or name.startswith("column ")):
            warn(f"{path}: instance.ignore names {name!r}, but no table has such a column")
