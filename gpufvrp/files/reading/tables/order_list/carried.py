"""Keeping every column of an order list, to be handed on with the plan."""

from collections.abc import Sequence
from dataclasses import replace

from gpufvrp.files.reading.draft import Draft
from gpufvrp.files.reading.tables.cells.grid import plain_cell
from gpufvrp.files.reading.tables.columns import headings
from gpufvrp.files.reading.tables.columns.contents import holds_names, mostly
from gpufvrp.files.reading.tables.columns.table import LABELS, Table
from gpufvrp.files.reading.tables.order_list.entries import Entry
from gpufvrp.notation.vocabulary import mentions
from gpufvrp.problem.source.listed import Column


def for_the_sheets(draft: Draft, nodes: Sequence[Entry], picked: list[str] | None) -> None:
    """Each node's name and address, and the columns of the orders and their places, but for those
    that are hidden or ignored. `picked` are the headings that drivers see.
    """
    columns: list[Column] = []
    names, addresses = [""] * len(nodes), [list[str]() for _ in nodes]
    ids, depots = draft.ids(), draft.depots
    for table in draft.tables:
        if table.account.kind not in ("orders", "places", "depots"):
            continue
        rows = [entry.row_in(table) for entry in nodes]
        named = _name_column(table)
        read = {
            k
            for role, k in table.columns.items()
            if role not in LABELS or role in ("is_depot", "priority")
        }
        read |= {table.claims[role][0] for role in ("lat_lon", "lon_lat") if role in table.claims}
        parts = (
            table.claims["demand"] if table.columns.get("demand", 0) >= table.account.width else []
        )
        read |= {*parts}
        for index in table.shown(range(table.account.width)):
            cells = [plain_cell(row.at(index)) if row else "" for row in rows]
            leads = index in table.claims.get("address", []) and index not in table.account.reasons
            if leads:
                table.use(index, "the address on the sheets")
                for address, cell in zip(addresses, cells, strict=True):
                    address += [str(cell)] * (cell != "" and str(cell) not in address)
            elif leads := index == named and not all(names[depots:]):
                names = [earlier or str(cell) for earlier, cell in zip(names, cells, strict=True)]
                if cells[depots:] != ids[depots:]:
                    table.use(index, "the name on the sheets")
            if table.account.kind != "depots" and (
                table.title(index) or any(c != "" for c in cells)
            ):
                heading = table.title(index) or f"column {index + 1}"
                columns.append(Column(heading, cells, leads or index in read))
    joined = [", ".join(address) for address in addresses]
    titles = [column.heading for column in columns]
    found = (titles[k] for name in picked or () for k in headings.columns_named(titles, name))
    for_drivers = None if picked is None else list(dict.fromkeys(found))
    draft.listed = replace(
        draft.listed, columns=columns, names=names, addresses=joined, for_drivers=for_drivers
    )


def _name_column(table: Table) -> int | None:
    """`Customer` and `Account` may each hold names or codes, and codes have digits."""

    def rank(column: int) -> tuple[bool, bool]:
        coded = mostly(table.filled(column), lambda cell: any(map(str.isdecimal, str(cell))))
        return mentions(table.title(column), "name"), not coded

    named = [
        column
        for column in table.shown(range(table.account.width))
        if headings.meaning(table.title(column), ("name",)) and holds_names(table.filled(column))
    ]
    return max(named, key=rank, default=None)
