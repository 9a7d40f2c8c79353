"""What can be said of files before they are read whole: which is which, and their columns."""

from collections.abc import Mapping
from contextlib import suppress
from pathlib import Path

from gpufvrp.files.reading.tables.cells.grid import Grid, cell_text
from gpufvrp.files.reading.tables.cells.sources import Sources
from gpufvrp.files.reading.tables.columns.layout import holds_table, likely_table, peek
from gpufvrp.files.reading.tables.columns.ledger import first_cells
from gpufvrp.files.reading.tables.histories import history
from gpufvrp.files.reading.tables.joins.sheets import kind_of
from gpufvrp.files.reading.tables.order_list.listing import wanted_orders
from gpufvrp.notation.numbers import is_number
from gpufvrp.notation.stamps import is_date
from gpufvrp.notation.vocabulary import mentions
from gpufvrp.problem.errors import InputError
from gpufvrp.problem.source.ledger import CARRIED, USED, ColumnFate, TableLedger
from gpufvrp.settings.overrides import Overrides

ORDERS = "orders"


def _grids(name: str, sent: Mapping[str, bytes], encoding: str | None = None) -> list[Grid]:
    return Sources(Path(name), None, encoding, sent).open(name).grids


def file_roles(sent: Mapping[str, bytes], beside_orders: bool) -> dict[str, str]:
    """For each, `ORDERS` or the setting that would name it. It is "" where that is not clear.

    One is the order list, unless they may be further tables `beside_orders`.
    """
    roles = dict.fromkeys(sent, "")
    for name in sent if beside_orders or len(sent) > 1 else ():
        with suppress(InputError):
            roles[name] = _role(name, _grids(name, sent))
    ranks = {ORDERS: 0, "": 1} | ({} if beside_orders else {"places": 2})
    first = min(roles, key=lambda name: ranks.get(roles[name], 3), default=None)
    first = None if first and beside_orders and roles[first] not in ranks else first
    return {
        name: ORDERS if name == first else role * (role != ORDERS) for name, role in roles.items()
    }


def _role(name: str, grids: list[Grid]) -> str:
    bare = Overrides()
    if any(holds_table(grid, wanted_orders(bare), bare) for grid in grids):
        return ORDERS
    grid = max(grids, key=lambda grid: sum(len(row.cells) for row in peek(grid)))
    grid.sheet = grid.sheet or Path(name).stem
    if not (top := peek(grid)):
        return ""
    edges = top[0].cells[1:], [row.at(0) for row in top[1:]]
    if holds_table(grid, history.WANTED, bare) or any(
        e[1:] and all(map(is_date, e[:2])) for e in edges
    ):
        return "history"
    if kind := kind_of(grid, bare):
        return kind
    words = " ".join([Path(name).stem, *map(cell_text, top[0].cells[:4])])
    square = len(top[0].cells) >= min(len(top), 40) and all(map(is_number, top[-1].cells[1:]))
    if square or mentions(words, "origin", "destination"):
        timed = mentions(words, "time", "duration", "min") and not mentions(words, "distance")
        return "travel_times" if timed else "distances"
    return ""


def order_columns(name: str, sent: Mapping[str, bytes], overrides: Overrides) -> TableLedger | None:
    """As the headings alone have it."""
    try:
        sheet = f"#{overrides.sheet}" * bool(overrides.sheet)
        grids = Sources(Path(name), None, overrides.encoding, sent).open(name + sheet).grids
        grid, header, rows, claims = likely_table(grids, wanted_orders(overrides), overrides)
    except InputError:
        return None
    roles = {found[0][1]: role for role, found in claims.items()}
    columns = []
    for index, title in enumerate(map(cell_text, header.cells[:200])):
        role, hidden = roles.get(index, ""), index in grid.hidden_columns
        fate = (USED, role) if role else (CARRIED, "to the route sheets")
        columns.append(ColumnFate(title, *fate, hidden, role, first_cells(rows, index, hidden)))
    return TableLedger(ORDERS, f"{name}, {grid.description}", len(rows), columns, [])
