"""Joining an order list to a table of places."""

from dataclasses import dataclass

from gpufvrp.files.reading.draft import Labels
from gpufvrp.files.reading.tables.cells.grid import Row, cell_text
from gpufvrp.files.reading.tables.cells.vocabulary import plain
from gpufvrp.files.reading.tables.columns import headings
from gpufvrp.files.reading.tables.columns.layout import check_chosen, columns_named, listing
from gpufvrp.files.reading.tables.columns.table import Table
from gpufvrp.files.reading.tables.order_list.entries import Entry
from gpufvrp.problem import checks
from gpufvrp.problem.errors import InputError


@dataclass(frozen=True)
class Join:
    entries: list[Entry]  # the orders
    others: list[Entry]  # the places without an order, of which one may be the depot
    column: int  # of the orders
    note: str


@dataclass(frozen=True)
class _Way:
    score: tuple[bool, int]
    own: int
    theirs: int
    matches: list[list[int]]  # for each order, the rows of its place


def join(orders: Table, places: Table, chosen: str | None) -> Join:
    """By the two columns that share the most ids."""
    titles = list(map(cell_text, orders.header.cells))
    if chosen:
        check_chosen("place", chosen, orders.header)
    own = columns_named(titles, chosen) if chosen else _keys(orders)
    ways = [_way(orders, k, places, theirs) for k in own for theirs in _keys(places)]
    ways = [way for way in ways if way.score[1]]
    if not ways:
        raise InputError(
            f"no order's id was found in {places.file or places.grid.description}; "
            f"{listing(orders.header)}. Set instance.columns.place to the one that names the place"
        )

    def rank(way: _Way) -> tuple[bool, int, bool]:
        return *way.score, plain(titles[way.own]) == plain(places.title(way.theirs))

    best = max(ways, key=rank)
    for way in ways:
        if way.score == best.score and way.own != best.own and _disagree(way, best):
            raise InputError(
                f"{titles[best.own]!r} and {titles[way.own]!r} could each name an order's place; "
                "set instance.columns.place=HEADING"
            )
    entries = [
        Entry(((orders, row), *_one_place(orders, row, best.own, places, found)))
        for row, found in zip(orders.rows, best.matches, strict=True)
    ]
    used = {index for found in best.matches for index in found}
    others = [Entry(((places, row),)) for k, row in enumerate(places.rows) if k not in used]
    note = f"orders are joined to places by {titles[best.own]!r} = {places.title(best.theirs)!r}"
    return Join(entries, others, best.own, note)


def _keys(table: Table) -> list[int]:
    return [*table.claims.get("id", []), *table.claims.get("address", []), *table.unused]


def _way(orders: Table, own: int, places: Table, theirs: int) -> _Way:
    labels = Labels([cell_text(row.at(theirs)) for row in places.rows])
    matches = [labels.every(cell_text(row.at(own))) for row in orders.rows]
    matched = sum(map(bool, matches))
    title = orders.title(own)
    refers = headings.meaning(title, ("place",)) is not None
    ids = own in orders.claims.get("id", []) or plain(title) == plain(places.title(theirs))
    keyed = theirs in places.claims.get("id", []) or plain(title) == plain(places.title(theirs))
    # Order numbers 1, 2, 3 match place numbers by chance, so a heading like Customer comes first.
    score = (refers and 2 * matched > len(matches), matched * (keyed and (refers or ids)))
    if not score[1] and keyed and 2 * matched > len(matches):
        score = (False, 1)
    return _Way(score, own, theirs, matches)


def _disagree(one: _Way, other: _Way) -> bool:
    pairs = zip(one.matches, other.matches, strict=True)
    return any(a and b and set(a).isdisjoint(b) for a, b in pairs)


def _one_place(
    orders: Table, row: Row, column: int, places: Table, found: list[int]
) -> list[tuple[Table, Row]]:
    rows = [places.rows[index] for index in found]
    for other in rows[1:]:
        if other.cells != rows[0].cells:
            raise InputError(
                f"{orders.place(row)}: {checks.shown(row.at(column))} stands twice among the "
                f"places, in {places.place(rows[0])} and {places.grid.place(other)}"
            )
    return [(places, one) for one in rows[:1]]
