"""A workbook whose further sheets hold the vehicles, the depots or the places of its orders."""

from dataclasses import replace

from gpufvrp.files.reading.draft import Draft
from gpufvrp.files.reading.tables import traffic
from gpufvrp.files.reading.tables.cells.grid import Grid, cell_text
from gpufvrp.files.reading.tables.cells.sources import Sources
from gpufvrp.files.reading.tables.cells.workbook import Workbook
from gpufvrp.files.reading.tables.columns.layout import holds_table, peek
from gpufvrp.files.reading.tables.columns.missing import NoPlaces
from gpufvrp.files.reading.tables.order_list import orders
from gpufvrp.files.reading.tables.order_list.depot_row import NoDepot
from gpufvrp.files.reading.tables.order_list.depots import wanted_depots
from gpufvrp.files.reading.tables.order_list.listing import wanted_orders
from gpufvrp.files.reading.tables.vehicles.fleet_table import wanted_vehicles
from gpufvrp.notation.vocabulary import mentions
from gpufvrp.problem.errors import InputError
from gpufvrp.problem.wording.advice import setting
from gpufvrp.settings.overrides import Overrides

_LISTS = {"fleet": "vehicles", "depots": "depots"}


def parse_workbook(
    book: Workbook, sources: Sources, overrides: Overrides
) -> tuple[Draft, Overrides]:
    """Sheets are taken for what is otherwise missing. The settings come back with their names."""
    kinds = {grid.sheet: kind_of(grid, overrides) for grid in _free_grids(book, overrides)}

    def sheets_of(key: str) -> list[str]:
        return [title for title, kind in kinds.items() if kind == key and len(kinds) > 1]

    if overrides.fleet is None and overrides.capacity is None and (found := sheets_of("fleet")):
        overrides = _taking(overrides, "fleet", found)
        if overrides.depot is None and overrides.depots is None and sheets_of("depots"):
            overrides = _taking(overrides, "depots", sheets_of("depots"))
    if overrides.traffic is None and (found := sheets_of("traffic")):
        overrides = _taking(overrides, "traffic", found)
    while True:
        named = book.grids(overrides.sheet) if overrides.sheet else []
        free = _free_grids(book, overrides)
        # Vehicles with a weight and a place would pass for orders.
        grids = named or [grid for grid in free if kinds.get(grid.sheet) not in _LISTS] or free
        try:
            return orders.parse(grids, sources, overrides), overrides
        except (NoDepot, NoPlaces) as error:
            key = "depots" if isinstance(error, NoDepot) else "places"
            settled = overrides.value(key) or (key == "depots" and overrides.depot is not None)
            if settled or not sheets_of(key):
                others = f" (the sheets are {book.names})" * (len(book.sheets) > 1)
                raise type(error)(f"{error}{others}") from None
            overrides = _taking(overrides, key, sheets_of(key))


def unread_sheets(book: Workbook, draft: Draft, overrides: Overrides) -> dict[str, str | None]:
    """Each with what suggests that it should be read, if anything does."""
    read = {table.grid.sheet for table in draft.tables if not table.file}
    unread: dict[str, str | None] = {}
    for sheet in (sheet for sheet in book.sheets if sheet.title not in read):
        key = kind_of(sheet.grid(), overrides) if sheet.visible else None
        unread[sheet.title] = None
        if (
            key in _LISTS
            and overrides.value(key) is None
            and not (key == "depots" and overrides.depot)
        ):
            advice = setting(key, sheet.title)
            unread[sheet.title] = f"lists {_LISTS[key]}, but is not read; to use it, set {advice}"
    return unread


def _free_grids(book: Workbook, overrides: Overrides) -> list[Grid]:
    """The visible sheets that no setting names as a further table."""
    named = filter(None, map(book.sheet, overrides.tables()))
    taken = {grid.sheet for grid in named}
    return [grid for grid in book.grids() if grid.sheet not in taken]


def _taking(overrides: Overrides, key: str, sheets: list[str]) -> Overrides:
    if len(sheets) > 1:
        ways = " or ".join(setting(key, title) for title in sheets)
        raise InputError(f"several sheets could be the {key}; set {ways}")
    return replace(overrides, **{key: sheets[0]})  # type: ignore[arg-type]


def kind_of(grid: Grid, overrides: Overrides) -> str | None:
    """The setting that would name such a sheet. None for orders, and for all that is unknown."""
    try:
        top = peek(grid)
    except InputError:
        return None  # it is reported if the sheet is needed
    titles = [cell_text(cell) for row in top[:5] for cell in row.cells[:200]]
    bare = Overrides(ignore=overrides.ignore)
    if mentions(grid.sheet, "traffic") and holds_table(grid, traffic.WANTED, bare):
        return "traffic"
    is_orders = holds_table(grid, wanted_orders(bare), bare)
    if holds_table(grid, wanted_vehicles(bare), bare):
        payload = any(mentions(title, "capacity") for title in titles)
        named = mentions(grid.sheet, "vehicle", "vehicles", "driver")
        vehicles = any(mentions(title, "vehicle", "plate") for title in titles)
        if (named and (payload or not is_orders)) or (payload and vehicles and not is_orders):
            return "fleet"
    if is_orders or not holds_table(grid, wanted_depots(bare), bare):
        return None
    header = max(top[:5], key=lambda row: len(row.filled))
    first = cell_text(header.filled[0])
    headed = mentions(first, "depot")
    return "depots" if mentions(grid.sheet, "depot", "depots") or headed else "places"
