"""Joining an order list to a table of places."""

from gpufvrp.files.reading.labels import Labels
from gpufvrp.files.reading.tables.cells.grid import Row
from gpufvrp.files.reading.tables.columns.headings import columns_named
from gpufvrp.files.reading.tables.columns.missing import check_chosen, headings_of
from gpufvrp.files.reading.tables.columns.table import Table
from gpufvrp.files.reading.tables.joins.keys import (
    Join,
    Key,
    Standing,
    best_join,
    key_columns,
    standing_of,
)
from gpufvrp.files.reading.tables.order_list.entries import Entry
from gpufvrp.notation.vocabulary import plain
from gpufvrp.problem.errors import InputError
from gpufvrp.problem.validation import checks


def join_places(orders: Table, places: Table, chosen: str | None) -> Join:
    keys = [Key(orders.texts(k), standing_of(orders, k), orders, k) for k in key_columns(orders)]
    if chosen:
        check_chosen("place", chosen, orders.header)
        columns = columns_named(orders.titles, chosen)
        keys = [Key(orders.texts(k), Standing.CHOSEN, orders, k) for k in columns]
    joins = []
    for column in key_columns(places):
        theirs = Key(places.texts(column), standing_of(places, column), places, column)
        keyed = column in places.claims.get("id", []) or _tells_apart(theirs)
        index = Labels(theirs.labels)
        alike = [key for key in keys if keyed or plain(key.title) == plain(theirs.title)]
        joins += [Join.of(key, theirs, index) for key in alike]
    if not (best := best_join(joins)):
        raise InputError(
            f"no order's id was found in {places.file or places.grid.description}; "
            f"{headings_of(orders.header)}. Set instance.columns.place to the one that names the "
            "place"
        )
    best.ours.use("the key to the places")
    best.theirs.use(f"the key that {best.ours.title!r} gives")
    return best


def _tells_apart(key: Key) -> bool:
    return key.standing > Standing.FIGURES and len(set(key.labels)) == len(key.labels)


def with_places(entries: list[Entry], orders: Table, places: Table, join: Join) -> list[Entry]:
    """`entries` are those of the orders' rows."""
    return [
        Entry((*entry.rows, *_one_place(orders, row, join.ours.column, places, found)))
        for entry, row, found in zip(entries, orders.rows, join.matches, strict=True)
    ]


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
