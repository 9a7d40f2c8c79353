"""Finding the heading row of a table, and the column for each role."""

import re
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import chain, islice, zip_longest

from gpufvrp.files.overrides import Overrides
from gpufvrp.files.reading.tables.cells import units
from gpufvrp.files.reading.tables.cells.clocks import shows_span, shows_time
from gpufvrp.files.reading.tables.cells.grid import Grid, Row, Uncalculated, cell_text, is_blank
from gpufvrp.files.reading.tables.cells.stamps import is_date
from gpufvrp.files.reading.tables.cells.vocabulary import plain, words
from gpufvrp.files.reading.tables.columns import headings
from gpufvrp.files.reading.tables.columns.table import LABELS, Table
from gpufvrp.problem import checks
from gpufvrp.problem.errors import InputError, located

TIMES = ("earliest", "preferred", "latest", "window", "service")
_TITLE_ROWS = 50
_SWITCHED_OFF = "none"
_SEVERAL = (
    "id",
    "kind",
    "address",
    "is_depot",
    "customer",
    "capacity",
    "needs",
    "vehicles",
    "depot",
)

Claims = dict[str, list[tuple[int, int]]]  # for each role, (rank, column) with the best first


class NoSuchTable(InputError):
    """The file is sound, but has not the columns that were looked for."""


@dataclass(frozen=True)
class Wanted:
    roles: tuple[str, ...]
    missing: Callable[[set[str]], str | None]  # names a role that is still needed
    most_rows: int
    choose_sheet: str = "name one as FILE#SHEET"
    strict: bool = True  # a heading that `instance.columns` gives must be in this table
    kind: str = ""  # "fleet" and "depots" have headings of their own
    reserved: Callable[[str], bool] = lambda heading: False  # amounts that are not the demand

    @property
    def group(self) -> str:
        """Of the settings that name its columns."""
        return "fleet_columns" if self.kind == "fleet" else "columns"

    def meaning(self, heading: str) -> headings.Meaning | None:
        found = headings.meaning(heading, self.roles, self.kind)
        return (
            None if found and found.role.startswith("demand") and self.reserved(heading) else found
        )


def find_table(grids: list[Grid], wanted: Wanted, overrides: Overrides) -> Table:
    """The grid and row that name the most roles."""
    given = overrides.given().get(wanted.group, {})
    chosen = {role: name for role, name in given.items() if role in wanted.roles}
    candidates = []
    for grid in grids:
        if top := top_rows(grid):
            scores = [_score(top[k:], wanted, chosen) for k in range(len(top))]
            best = scores.index(max(scores))
            candidates.append((scores[best], grid, top[best:]))
    if not candidates:
        raise NoSuchTable("the table is empty")
    candidates.sort(key=lambda candidate: candidate[0], reverse=True)
    sheets = [grid.description for score, grid, _ in candidates if score[0] and not grid.separator]
    if len(sheets) > 1:
        raise InputError(f"{' and '.join(sheets)} each hold such a table; {wanted.choose_sheet}")
    _, grid, top = candidates[0]
    header, body = _with_subheadings(top, wanted)
    with located(grid.place(header)):
        _check_needed(header, _claims(header, wanted, chosen), wanted, chosen)
    body += islice(grid.rows, wanted.most_rows)
    if len(body) >= wanted.most_rows:
        raise InputError(f"the table has more rows than the limit of about {wanted.most_rows:,}")
    # Exports of several pages repeat the headings.
    printed = [row.cells for row in top if row.number < (body[0].number if body else 0)]
    rows = [row for row in body if row.cells not in printed]
    if grid.separator:
        rows = _of_one_width(grid, header, rows, overrides.decimal)
    claims = _borne_out(_claims(header, wanted, chosen), rows)
    with located(grid.place(header)):
        columns = _assign(header, claims, wanted)
    ranked = {role: [column for _, column in found] for role, found in claims.items()}
    return Table(grid, header, rows, columns, ranked, overrides.decimal)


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


def _score(rows: list[Row], wanted: Wanted, chosen: dict[str, str]) -> tuple[bool, int, int]:
    """How well the first row does as the headings. Where none fits, the wordiest is listed."""
    header, _ = _with_subheadings(rows[:2], wanted)
    claims = _claims(header, wanted, chosen)
    found = {role for role, (best, *_) in claims.items() if best[0] != headings.BY_CELLS}
    wordy = sum(isinstance(cell, str) and not re.search(r"\d", cell) for cell in header.filled)
    whole = wanted.missing(found) is None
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


def _claims(row: Row, wanted: Wanted, chosen: dict[str, str]) -> Claims:
    texts = [cell_text(cell) for cell in row.cells[:1000]]
    claims: Claims = {}
    for role, name in chosen.items():
        if columns := columns_named(texts, name):
            claims[role] = [(-1, column) for column in columns]
    settled = set(claims) | {role for role, name in chosen.items() if name == _SWITCHED_OFF}
    taken = {column for found in claims.values() for _, column in found}
    for column, text in enumerate(texts):
        found = None if column in taken else wanted.meaning(text)
        if found and (found.role not in settled or found.role in {"id", "capacity"} & set(claims)):
            claims.setdefault(found.role, []).append((found.rank, column))
    return {role: sorted(found) for role, found in claims.items()}


def columns_named(texts: Sequence[str], name: str) -> list[int]:
    exact = [k for k, text in enumerate(texts) if text == name]
    return exact or [
        k for k, text in enumerate(texts) if plain(name) and plain(name) in headings.spellings(text)
    ]


def listing(header: Row) -> str:
    return "the headings are " + ", ".join(checks.shown(cell) for cell in header.filled[:30])


def check_chosen(role: str, name: str, *headers: Row, group: str = "columns") -> None:
    texts = [cell_text(cell) for header in headers for cell in header.cells]
    if name != _SWITCHED_OFF and not columns_named(texts, name):
        raise InputError(f"instance.{group}.{role} is {name!r}, but {listing(Row(0, texts))}")


def _check_needed(header: Row, claims: Claims, wanted: Wanted, chosen: dict[str, str]) -> None:
    for role, name in chosen.items() if wanted.strict else ():
        check_chosen(role, name, header, group=wanted.group)
    role = wanted.missing(set(claims)) or ""
    if role in ("lat", "lon") and "address" in claims and not {"lat", "lon"} & set(claims):
        raise NoSuchTable(
            f"the places are addresses ({header.cells[claims['address'][0][1]]!r}), which need "
            "geocoding first: add their lat and lon, or name a table that has them as "
            f"instance.places, or a road matrix as instance.distances; {listing(header)}"
        )
    if role:
        others = ", or instance.places to a table of places" if role == "lat" else ""
        unknown = "" if claims else " If this is no table, it is in no format that is known."
        raise NoSuchTable(
            f"no column for {role} was found; {listing(header)}. "
            f"Set instance.{wanted.group}.{role}=HEADING{others}.{unknown}"
        )


def _borne_out(claims: Claims, rows: list[Row]) -> Claims:
    """Without the columns that are headed like times, but hold names or dates."""

    def holds(role: str, rank: int, column: int) -> bool:
        cells = [cell for row in rows if not is_blank(cell := row.at(column))]
        if rank == headings.BY_CELLS:
            shows = shows_span if role == "window" else shows_time
            return 2 * sum(map(shows, cells[:100])) > len(cells[:100])
        return not cells or any(
            isinstance(cell, Uncalculated) or (re.search(r"\d", str(cell)) and not is_date(cell))
            for cell in cells
        )

    kept = {
        role: [one for one in found if role not in TIMES or one[0] < 0 or holds(role, *one)]
        for role, found in claims.items()
    }
    return {role: found for role, found in kept.items() if found}


def _assign(header: Row, claims: Claims, wanted: Wanted) -> dict[str, int]:
    for role, found in claims.items():
        best = [column for rank, column in found if rank == found[0][0]]
        if len(best) > 1 and role not in _SEVERAL:
            rivals = " and ".join(repr(cell_text(header.cells[column])) for column in best)
            raise InputError(
                f"{rivals} could each be {role}; set instance.{wanted.group}.{role}=HEADING"
            )
    return {role: claims[role][0][1] for role in wanted.roles if role in claims}


def without(table: Table, *roles: str) -> Table:
    return replace(table, columns={r: k for r, k in table.columns.items() if r not in roles})


def _of_one_width(grid: Grid, header: Row, rows: list[Row], decimal: str | None) -> list[Row]:
    """A cell too many moves the others under the wrong headings, even if the last is empty."""
    full = {row.width for row in rows if row.width >= header.width and len(row.filled) > 1}
    # Some programs end every row but the first with a separator.
    width = min(full) if len(full) == 1 and len(rows) > 1 else header.width
    mended = []
    for row in rows:
        if len(row.cells) > header.width or (row.width > width and len(row.filled) > 1):
            joined = _rejoined(row, width, decimal) if decimal and grid.separator == "," else None
            if joined is None:
                number = ", or set instance.decimal if it is a number" * (grid.separator == ",")
                raise InputError(
                    f"{grid.place(row)}: {row.width} cells under {header.width} headings; text or "
                    f"a number with {grid.separator!r} in it must be in quotation marks"
                    + ("" if decimal else number)
                )
            row = joined
        mended.append(row)
    return mended


def _rejoined(row: Row, width: int, decimal: str) -> Row | None:
    """The row with an unquoted `1,200` or `32,5` in one cell, if there is just one way to."""
    cells = row.cells
    split = r"-?[1-9]\d{0,2},\d{3}(\.\d+)?" if decimal == "point" else r"-?\d+,\d+"
    ways = [k for k in range(len(cells) - 1) if re.fullmatch(split, f"{cells[k]},{cells[k + 1]}")]
    if not ways and len(cells) <= width:
        return row
    if len(ways) != 1 or row.width != width + 1:
        return None
    k = ways[0]
    return row._replace(cells=[*cells[:k], f"{cells[k]},{cells[k + 1]}", *cells[k + 2 :]])
