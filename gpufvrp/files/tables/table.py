"""Finding the heading row of a table, and the column for each role."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from itertools import islice

from gpufvrp.files.overrides import Overrides
from gpufvrp.files.tables import headings
from gpufvrp.files.tables.grid import Grid, Row, cell_text
from gpufvrp.problem import checks
from gpufvrp.problem.errors import InputError, located

_TITLE_ROWS = 50


@dataclass(frozen=True)
class Table:
    grid: Grid
    header: Row
    rows: list[Row]
    columns: dict[str, int]  # by role

    def heading(self, role: str) -> str:
        return cell_text(self.header.at(self.columns[role]))

    def cell(self, row: Row, role: str) -> object:
        return row.at(self.columns[role]) if role in self.columns else ""

    @contextmanager
    def at(self, row: Row, role: str) -> Iterator[None]:
        with located(f"{self.grid.place(row)}, column {self.heading(role)!r}"):
            yield

    def describe(self) -> list[str]:
        used = ", ".join(f"{role} = {self.heading(role)!r}" for role in self.columns)
        taken = set(self.columns.values())
        rest = [cell_text(c) for k, c in enumerate(self.header.cells) if k not in taken and c != ""]
        notes = [
            f"{self.grid.description}, headings in row {self.header.number}",
            f"columns: {used}",
        ]
        return notes + ([f"ignored columns: {', '.join(map(repr, rest))}"] if rest else [])


def find_table(
    grids: list[Grid],
    roles: tuple[str, ...],
    overrides: Overrides,
    missing: Callable[[set[str]], str | None],
    most_rows: int,
) -> Table:
    """The grid and row that name the most roles. `missing` names a role that is still needed."""
    chosen = {r: name for r, name in overrides.given().get("columns", {}).items() if r in roles}
    candidates = []
    for grid in grids:
        top = _top_rows(grid)
        found = [set(_claims(row, roles, chosen)) for row in top]
        if top:
            best = max(range(len(top)), key=lambda k: (missing(found[k]) is None, len(found[k])))
            candidates.append((missing(found[best]) is None, len(found[best]), grid, top[best:]))
    candidates.sort(key=lambda candidate: candidate[:2], reverse=True)
    if not candidates or candidates[0][1] == 0:
        raise InputError(
            "no row of column headings was found, and this is no JSON, VRPLIB or Solomon file. "
            f"Name the columns ({', '.join(roles)}), or set instance.columns.ROLE=HEADING"
        )
    sheets = [grid.description for whole, _, grid, _ in candidates if whole and not grid.separator]
    if len(sheets) > 1:
        raise InputError(f"{' and '.join(sheets)} each hold such a table; set instance.sheet")
    _, _, grid, (header, *body) = candidates[0]
    with located(grid.place(header)):
        columns = _assign(header, roles, chosen, missing)
    body += islice(grid.rows, most_rows)
    if len(body) >= most_rows:
        raise InputError(f"the table has more rows than the limit of about {most_rows:,}")
    # Exports of several pages repeat the headings.
    rows = [row for row in body if row.cells != header.cells]
    for row in rows:
        if grid.separator and len(row.cells) > len(header.cells):
            raise InputError(
                f"{grid.place(row)}: {len(row.cells)} cells under {len(header.cells)} headings; "
                f"text or a number with {grid.separator!r} in it must be in quotation marks"
            )
    return Table(grid, header, rows, columns)


def _top_rows(grid: Grid) -> list[Row]:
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


def _failing(fault: InputError) -> Iterator[Row]:
    yield from ()
    raise fault


def _claims(row: Row, roles: tuple[str, ...], chosen: dict[str, str]) -> dict[str, list[int]]:
    """For each role, the columns with the best claim to it."""
    texts = [cell_text(cell) for cell in row.cells[:1000]]
    claims = {}
    for role, name in chosen.items():
        exact = [k for k, text in enumerate(texts) if text == name]
        close = [
            k
            for k, text in enumerate(texts)
            if headings.plain(name) in headings.spellings(text[:200])
        ]
        if exact or close:
            claims[role] = exact or close
    taken = {column for columns in claims.values() for column in columns}
    ranked: dict[str, dict[int, list[int]]] = {}
    for column, text in enumerate(texts):
        found = None if column in taken else headings.meaning(text, roles)
        if found and found[0] not in chosen:
            ranked.setdefault(found[0], {}).setdefault(found[1], []).append(column)
    return claims | {role: by_rank[min(by_rank)] for role, by_rank in ranked.items()}


def _assign(
    header: Row,
    roles: tuple[str, ...],
    chosen: dict[str, str],
    missing: Callable[[set[str]], str | None],
) -> dict[str, int]:
    claims = _claims(header, roles, chosen)
    listing = "the headings are " + ", ".join(checks.shown(cell) for cell in header.cells[:30])
    for role, name in chosen.items():
        if role not in claims:
            raise InputError(f"instance.columns.{role} is {name!r}, but {listing}")
    if role_needed := missing(set(claims)):
        raise InputError(
            f"no column for {role_needed} was found; {listing}. "
            f"Set instance.columns.{role_needed}=HEADING"
        )
    for role, columns in claims.items():
        if len(columns) > 1 and role != "id":
            rivals = " and ".join(repr(cell_text(header.cells[column])) for column in columns)
            raise InputError(f"{rivals} could each be {role}; set instance.columns.{role}=HEADING")
    return {role: claims[role][0] for role in roles if role in claims}
