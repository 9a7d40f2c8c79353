"""What the depots and customers of an order list are called."""

from gpufvrp.files.reading.draft import Draft
from gpufvrp.files.reading.tables.cells.grid import cell_text
from gpufvrp.files.reading.tables.columns.headings import columns_named
from gpufvrp.files.reading.tables.columns.table import Table
from gpufvrp.files.reading.tables.joins.keys import Key, Standing, key_columns, standing_of
from gpufvrp.files.reading.tables.order_list.entries import Entry
from gpufvrp.files.reading.tables.order_list.listing import Listing
from gpufvrp.notation.vocabulary import mentions
from gpufvrp.problem.nodes import default_ids
from gpufvrp.settings.overrides import Overrides


def name_nodes(
    draft: Draft, listing: Listing, nodes: list[Entry], depots: int, overrides: Overrides
) -> list[str]:
    """The ids, from the likeliest column that tells customers apart. The draft gets the others."""
    naming = [(table, k) for table, k in listing.naming if table.shown([k])]
    withheld = [_labels(t, k, nodes) for t, k in listing.naming if not t.shown([k])]
    columns = [_labels(table, column, nodes) for table, column in naming] or [[""] * len(nodes)]
    distinct = (
        c for c in columns if all(c[depots:]) and len(set(c[depots:])) == len(nodes) - depots
    )
    first = [label for label in columns[0][depots:] if label]
    clashing = len(set(first)) < len(first) or not first
    ids = next(distinct, columns[0]) if clashing and not overrides.columns.id else columns[0]
    if naming:
        table, column = naming[columns.index(ids)]
        table.use(column, "id")
    chosen = overrides.depot if isinstance(overrides.depot, str) and not nodes[0].rows else ""
    names = [ids[k] or next(iter(nodes[k].labels("id", shown=True)), chosen) for k in range(depots)]
    draft.aliases = [column for column in columns if column is not ids] + withheld
    if all("id" in t.account.guesses or "id" not in t.claims for t in listing.tables):
        # Other files may know the customers of such a list by their positions.
        draft.aliases.append(default_ids([None] * len(nodes), depots))
    if overrides.history or overrides.distances or overrides.travel_times:
        draft.keys = _keys(listing, nodes, depots, overrides)
        draft.origin = _origin(listing.tables[0], nodes[depots:])
    return [*names, *ids[depots:]]


def _origin(orders: Table, customers: list[Entry]) -> Key | None:
    for column in orders.idle:
        if mentions(orders.title(column), "origin", "source", "depot"):
            first, *others = set(_labels(orders, column, customers))
            if first and not others:
                return Key([first], Standing.PLACE, orders, column)
    return None


def _labels(table: Table, column: int, nodes: list[Entry]) -> list[str]:
    rows = [entry.row_in(table) for entry in nodes]
    for row in filter(None, rows) if column == table.columns.get("id") else ():
        table.cell(row, "id")  # which refuses a formula without a value
    return [cell_text(row.at(column)) if row else "" for row in rows]


def _keys(listing: Listing, nodes: list[Entry], depots: int, overrides: Overrides) -> list[Key]:
    orders = listing.tables[0]
    if overrides.columns.place and not listing.joins:
        chosen = columns_named(orders.titles, overrides.columns.place)
        return [Key(_labels(orders, k, nodes), Standing.CHOSEN, orders, k) for k in chosen]
    others = [(table, k) for table in listing.tables for k in key_columns(table)]
    keys = []
    for table, column in dict.fromkeys([*listing.naming, *others]):
        labels, standing = _labels(table, column, nodes), standing_of(table, column)
        if table is orders and any(column == join.ours.column for join in listing.joins):
            standing = Standing.PLACE
        # One value throughout is where the goods come from, or what they are.
        varied = len(set(labels[depots:])) > 1 or len(nodes) == depots + 1
        if standing > Standing.FIGURES and (varied or standing > Standing.UNKNOWN):
            keys.append(Key(labels, standing, table, column))
    return keys
