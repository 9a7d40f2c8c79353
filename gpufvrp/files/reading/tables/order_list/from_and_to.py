"""An order list that has a shipment's two places on one row is rewritten with a row for each."""

from collections.abc import Iterator
from dataclasses import replace
from itertools import chain
from typing import Any

from gpufvrp.files.reading.tables.cells.grid import Grid, Row, cell_text, is_blank
from gpufvrp.files.reading.tables.columns import contents, headings
from gpufvrp.files.reading.tables.columns.claims import TIMES
from gpufvrp.files.reading.tables.columns.layout import peek
from gpufvrp.notation.vocabulary import tokens, words
from gpufvrp.problem.errors import InputError
from gpufvrp.settings.overrides import Overrides

_SIDES = ("pickup_side", "delivery_side")
_PLACES = ("lat", "lon", "x", "y", "lat_lon")
_OF_A_STOP = (*_PLACES, *TIMES, "address", "name")
_NAMED_PLACE = "location"  # for a mere `From`
_TITLE_ROWS = 10

Pairs = dict[str, dict[int, int]]  # by heading of the new table: for each side, the old column


def with_a_row_a_stop(grid: Grid, overrides: Overrides, notes: list[str]) -> Grid:
    if any(getattr(overrides.columns, role) for role in (*_PLACES, "place")):
        return grid
    try:
        top = peek(grid)
    except InputError:
        return grid
    for index, header in enumerate(top[:_TITLE_ROWS]):
        pairs = _pairs(header, top[index + 1 :])
        if places := _places(pairs, header, top[index + 1 :]):
            ends = (cell_text(header.at(column)) for column in places[0].values())
            notes.append(
                "a row with both {!r} and {!r} is a shipment, and makes two stops".format(*ends)
            )
            rows = iter(grid.rows)
            above = [next(rows) for _ in range(index + 1)][:-1]
            hidden = set[int]()
            stops = _rewritten(header, rows, pairs, places[0], grid.hidden_columns, hidden)
            return replace(grid, rows=chain(above, stops), hidden_columns=hidden)
    return grid


def _pairs(header: Row, rows: list[Row]) -> Pairs:
    pairs: Pairs = {}
    by_role: dict[str, str] = {}
    for column, title in enumerate(map(cell_text, header.cells[:200])):
        parts = tokens(title)
        # In `Pickup from` and `Delivery to`, the second word is about the time.
        cuts = [(0, 2), (0, 1), (len(parts) - 1, len(parts))]
        found = (
            (s, a, b) for a, b in cuts for s in (0, 1) if "".join(parts[a:b]) in words(_SIDES[s])
        )
        if (cut := next(found, None)) is None:
            continue
        rest = " ".join(parts[: cut[1]] + parts[cut[2] :])
        cells = [cell for row in rows if not is_blank(cell := row.at(column))]
        if not rest and contents.holds_names(cells):
            rest = _NAMED_PLACE
        if meant := headings.meaning(rest, _OF_A_STOP):
            key = rest if meant.role in ("address", "name") else meant.role
            pairs.setdefault(by_role.setdefault(key, rest), {})[cut[0]] = column
    return pairs


def _places(pairs: Pairs, header: Row, rows: list[Row]) -> list[dict[int, int]]:
    """The columns that say where both stops are."""
    both = {title: sides for title, sides in pairs.items() if len(sides) == 2}
    found = [sides for title, sides in both.items() if headings.meaning(title, _PLACES)]
    if not found and not any(headings.meaning(cell_text(c), _PLACES) for c in header.cells[:200]):
        found = [sides for title, sides in both.items() if title == _NAMED_PLACE]
    # Where all come from one place, that is the depot.
    origins = {tuple(row.at(sides[0]) for sides in found) for row in rows}
    told = found and tokens(cell_text(header.at(found[0][0])))
    collected = any(word in words("collected") for word in told or ())
    return found if len(origins) > 1 or (len(rows) == 1 and collected) else []


def _rewritten(
    header: Row,
    rows: Iterator[Row],
    pairs: Pairs,
    place: dict[int, int],
    was_hidden: set[int],
    hidden: set[int],
) -> Iterator[Row]:
    """`hidden` gets the new columns that are made of any that `was_hidden`."""
    sided = {column for sides in pairs.values() for column in sides.values()}
    shared = [column for column in range(len(header.cells)) if column not in sided]
    named = ((headings.meaning(cell_text(header.at(k)), ("id",)), k) for k in shared)
    id_column = min(
        ((found.rank, k) for found, k in named if found and k not in was_hidden), default=(0, None)
    )[1]
    kept = [column for column in shared if column != id_column]
    sources = [*([k] for k in kept), *(sides.values() for sides in pairs.values())]
    hidden |= {k for k, old in enumerate(sources, 1) if not was_hidden.isdisjoint(old)}

    def written(row: Row, cells: list[Any]) -> Row:
        cells += row.cells[len(header.cells) :]
        return row._replace(cells=cells, width=len(cells))

    yield written(header, ["id", *(header.at(k) for k in kept), *pairs, "Stop type", "Shipment to"])
    for number, row in enumerate(rows, 1):
        id_ = str(number) if id_column is None else cell_text(row.at(id_column)) or str(number)
        sides = [side for side in (0, 1) if not is_blank(row.at(place[side]))] or [1]
        is_depot = "depot" in tokens(id_)
        for side in sides[:1] if is_depot else sides:
            kind = ("pickup", "delivery")[side]
            whole = len(sides) == 2 and not is_depot
            of_side = [
                row.at(columns[side]) if side in columns else "" for columns in pairs.values()
            ]
            target = f"{id_} delivery" * (whole and not side)
            name = f"{id_} {kind}" if whole else id_
            yield written(
                row, [name, *(row.at(k) for k in kept), *of_side, kind * (not is_depot), target]
            )
