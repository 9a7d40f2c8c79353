"""Our own `stops.csv` and `routes.xlsx`, after a person has edited them.

Rows may have been moved, or their numbers changed. Each row's `written_as` tells which.
"""

import re
from collections import Counter
from collections.abc import Iterator, Sequence
from difflib import SequenceMatcher
from itertools import groupby
from pathlib import Path
from typing import Any, NamedTuple

from gpufvrp.files.reading.tables.cells.grid import Grid, Row, cell_text
from gpufvrp.files.reading.tables.cells.sources import Sources
from gpufvrp.files.reading.tables.columns.layout import peek
from gpufvrp.notation.numbers import readings
from gpufvrp.problem.errors import InputError, located
from gpufvrp.problem.validation import checks

WRITTEN_AS = "written_as"
_AT_DEPOT = {"reload", "unload"}
_NO_STOPS = {"load", "start", "return", "break", *_AT_DEPOT}


class ListedRoute(NamedTuple):
    ids: list[str | None]  # None is a reload
    vehicle: str | None


class _Line(NamedTuple):
    place: str
    id: str
    route: float
    order: float | None
    written: tuple[int, ...]  # its route and order then; empty if it is new
    vehicle: str
    trip: float
    cells: list[Any]

    @property
    def came_over(self) -> bool:
        return self.written[:1] != (self.route,)

    @property
    def renumbered(self) -> bool:
        return self.written != (self.route, self.order)


def written_as(route: int, order: int) -> str:
    """No spreadsheet takes it for a number or a date."""
    return f"r{route}s{order}"


def sheet_routes(path: Path) -> list[ListedRoute]:
    grids = Sources(path, None, None).open(str(path)).grids
    with located(path):
        table = next(((grid, header) for grid in grids if (header := _header(grid))), None)
        lines = list(_of_table(*table)) if table else [x for g in grids for x in _of_sheet(g)]
        if not lines:
            raise InputError("a table is read as a plan only if it is our stops.csv or routes.xlsx")
        lines = _by_vehicle(lines)
        by_rows = not table or _rows_count(lines)
        numbers = sorted({line.route for line in lines})
        return [_route([x for x in lines if x.route == k], by_rows, bool(table)) for k in numbers]


def _titles(row: Row) -> list[str]:
    return [cell_text(cell).casefold() for cell in row.cells]


def _header(grid: Grid) -> Row | None:
    """Of `stops.csv`, perhaps below a title."""
    return next((row for row in peek(grid) if {"route", "id"} <= {*_titles(row)}), None)


def _number(cell: Any, name: str) -> float:
    if not (found := readings(cell)):
        raise InputError(f"{name} must be a number, not {checks.shown(cell)}")
    return min(found.values(), key=abs)


def _text(cell: Any) -> str:
    return re.sub(r"^'(?=\s*[-=+@])", "", cell_text(cell))


def _written(cell: Any) -> tuple[int, ...]:
    found = re.fullmatch(r"r(\d{1,9})s(\d{1,9})", str(cell))
    return tuple(map(int, found.groups())) if found else ()


def _of_table(grid: Grid, header: Row) -> Iterator[_Line]:
    titles = _titles(header)
    for row in (row for row in grid.rows if row.number > header.number):
        cells = dict(reversed(list(zip(titles, row.cells, strict=False))))
        with located(place := grid.place(row)):
            if cells.get("id", "") == "":
                raise InputError("the id is empty")
            route = _number(cells.get("route", ""), "route")
            order = None if cells.get("order", "") == "" else _number(cells["order"], "order")
            written, vehicle = _written(cells.get(WRITTEN_AS)), _text(cells.get("vehicle", ""))
            trip = _number(cells.get("trip") or 1, "trip")
        yield _Line(place, _text(cells["id"]), route, order, written, vehicle, trip, row.cells)


def _of_sheet(grid: Grid) -> Iterator[_Line]:
    rows: list[Row] = list(grid.rows) if grid.sheet else []
    title = re.fullmatch(
        r"Route (\d{1,9})(?:: (.*))?", cell_text(rows[0].at(0)) if rows else "", re.S
    )
    top = next((k for k, row in enumerate(rows) if row.cells[:2] == ["Stop", "Place"]), None)
    if not title or top is None:
        return
    trip = 1
    for row in rows[top + 1 :]:
        cells = dict(reversed(list(zip(rows[top].cells, row.cells, strict=False))))
        label = cell_text(row.at(0)).casefold()
        trip += label in _AT_DEPOT
        id_ = cell_text(cells.get("Order") or cells.get("Place", "")).partition("\n")[0]
        if id_ and label not in _NO_STOPS:
            with located(place := grid.place(row)):
                order = _number(row.at(0), "Stop") if label else None
            written = _written(cells.get(WRITTEN_AS))
            yield _Line(place, id_, int(title[1]), order, written, title[2] or "", trip, [])


def _by_vehicle(lines: list[_Line]) -> list[_Line]:
    """A row whose vehicle alone was changed goes to that vehicle's route."""
    usual = {k: _vehicle([x for x in lines if x.route == k]) for k in {x.route for x in lines}}
    found = []
    for line in lines:
        if line.vehicle not in ("", usual[line.route]) and not line.came_over:
            routes = [number for number, vehicle in usual.items() if vehicle == line.vehicle]
            if routes[1:]:
                raise InputError(
                    f"{line.place}: several routes have {line.vehicle!r}; change its route"
                )
            line = line._replace(route=next(iter(routes), max(usual) + 1))
            usual[line.route] = line.vehicle
        found.append(line)
    return found


def _vehicle(lines: Sequence[_Line]) -> str | None:
    """A row that has come over still names the one that it had."""
    stayed = [x for x in lines if not x.came_over]
    names = Counter(x.vehicle for x in stayed or lines if x.vehicle)
    return names.most_common(1)[0][0] if names else None


def _in_order(values: Sequence[Any]) -> bool:
    return list(values) in (sorted(values), sorted(values, reverse=True))


def _rows_count(lines: list[_Line]) -> bool:
    """Not if the table was sorted by some column, which mixes the routes."""
    old = [line for line in lines if line.written]
    blocks = [list(block) for _, block in groupby(lines, lambda line: line.route)]
    if len(blocks) == len({line.route for line in lines}) or (
        old and _in_order([x.written for x in old])
    ):
        return True
    for cells in zip(*(line.cells for line in lines), strict=False):
        texts = [cell_text(cell).casefold() for cell in cells]
        numbers = [min(readings(cell).values(), default=0) for cell in cells]
        if any(len(set(values)) > 1 and _in_order(values) for values in (texts, numbers)):
            return False
    counts = Counter(block[0].route for block in blocks)
    stray = min((block for block in blocks if counts[block[0].route] > 1), key=len)[0]
    raise InputError(
        f"{stray.place}: {checks.shown(stray.id)} stands among the rows of another route, but its "
        f"route is {stray.route:g}; change that cell, or sort the rows by route and order"
    )


def _route(lines: list[_Line], by_rows: bool, has_trip_cells: bool) -> ListedRoute:
    stayed = [line for line in lines if not line.came_over]
    moved = by_rows and [x.written for x in stayed] != sorted(x.written for x in stayed)
    renumbered = any(line.renumbered for line in stayed) or not stayed
    if has_trip_cells and not moved:  # a row that has come over by its cells alone has not moved
        came = [x for x in lines if x.came_over and x.written]
        renumbered |= any(x.order != x.written[1] for x in came)
    numbered = _by_number(lines)
    if not by_rows or (renumbered and not moved):
        lines = numbered
    elif renumbered and numbered != lines:
        first = next(a for a, b in zip(lines, numbered, strict=True) if a != b)
        raise InputError(
            f"{first.place}: rows of route {first.route:g} were moved, and their numbers changed "
            "to another order; make the two agree"
        )
    trips = [line.trip for line in lines]
    if has_trip_cells or lines is numbered:
        trips = _trips(lines)
    ids: list[str | None] = []
    for index, line in enumerate(lines):
        ids += [None] * bool(index and trips[index] != trips[index - 1]) + [line.id]
    return ListedRoute(ids, _vehicle(lines))


def _by_number(lines: list[_Line]) -> list[_Line]:
    """Of two with one number, the one that was given it takes that place. One with none stays."""
    keys, last = [], 0.0
    for line in lines:
        last = last if line.order is None else line.order
        later = not line.came_over and line.written[1] < last
        keys.append(
            (last, 2 if line.order is None else 0 if not line.renumbered else 1 if later else -1)
        )
    return [lines[k] for k in sorted(range(len(lines)), key=keys.__getitem__)]


def _trips(lines: list[_Line]) -> list[float]:
    """A row that is out of step rides on the trip of the one before it."""
    own = [k for k, line in enumerate(lines) if not (line.came_over and line.written)] or [0]
    stated = [lines[k].trip for k in own]
    blocks = SequenceMatcher(None, stated, sorted(stated), autojunk=False).get_matching_blocks()
    sure = {own[first + k] for first, _, size in blocks for k in range(size)}
    trips = [lines[min(sure)].trip]
    for index, line in enumerate(lines):
        trips.append(line.trip if index in sure else trips[-1])
    return trips[1:]
