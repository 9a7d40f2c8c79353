"""Which amount of the orders is held against which capacity of the vehicles."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

from gpufvrp.files.reading.tables.cells.grid import Row, cell_text
from gpufvrp.files.reading.tables.columns import contents, headings
from gpufvrp.files.reading.tables.columns.amounts import Amounts
from gpufvrp.files.reading.tables.columns.measures import measure
from gpufvrp.files.reading.tables.columns.missing import check_chosen
from gpufvrp.files.reading.tables.columns.table import Table
from gpufvrp.files.reading.tables.order_list.entries import DEMANDS, Entry
from gpufvrp.files.reading.tables.vehicles.fleet_rows import capacity
from gpufvrp.files.reading.tables.vehicles.fleet_table import FleetTable
from gpufvrp.notation.numbers import is_number
from gpufvrp.notation.vocabulary import mentions
from gpufvrp.problem.errors import InputError
from gpufvrp.settings.listed_values import each
from gpufvrp.settings.overrides import Overrides


@dataclass(frozen=True)
class LoadMeasures:
    """Which of the fleet's capacities is for the demand, and which columns are no demand."""

    main: str = ""
    further: frozenset[str] = frozenset()
    ordered: bool = False  # the orders have a column of the main measure

    @classmethod
    def of(
        cls, fleet: FleetTable | None, top: Sequence[Row], overrides: Overrides
    ) -> "LoadMeasures":
        """`top` holds the headings of the orders, among other rows."""
        titles = {cell_text(cell) for row in top for cell in row.cells[:200]}
        ordered = {measure(title) for title in titles if headings.meaning(title, DEMANDS)}
        limited = list(fleet.capacities) if fleet else ["weight"] * bool(overrides.units.demand)
        chosen = [overrides.fleet_columns.capacity, *each(overrides.columns.demand)]
        likeliest = [m for m in [*map(measure, filter(None, chosen)), "", "weight"] if m in limited]
        fitting = (m for m in [*likeliest, *limited] if {m, ""} & ordered or not m)
        main = next(fitting, next(iter([*likeliest, *limited]), ""))
        others = {*limited, *(ordered if main and main in ordered else ())}
        return cls(main, frozenset(others - {main, ""}), bool(main) and main in ordered)

    def reserves(self, heading: str) -> bool:
        """A mere `Qty` gives way to the column that counts what the capacity does."""
        unit = measure(heading)
        return unit in self.further or (self.ordered and not unit and mentions(heading, "count"))


def add_loads(
    fleet: FleetTable,
    kinds: list[dict[str, Any]],
    measures: LoadMeasures,
    tables: Sequence[Table],
    customers: Sequence[Entry],
    overrides: Overrides,
) -> list[dict[str, float]]:
    """Give the kinds their limits, and return each customer's loads."""
    loads: list[dict[str, float]] = [{} for _ in customers]
    limits = {name: fleet.capacities[name] for name in measures.further & fleet.capacities.keys()}
    for name, limit in sorted((limits | _shared_limits(fleet, tables, overrides)).items()):
        columns = _amounts_of(name, tables)
        if not columns:
            continue
        # Of a range, the high end is the one that must fit.
        table, column = max(columns, key=lambda pair: _is_high(pair[0].title(pair[1])))
        table.use(column, f"a further load, held against {fleet.table.title(limit)!r}")
        fleet.table.use(limit, f"a limit on {table.title(column)!r}")
        view = table.with_columns(amount=column)
        amount = Amounts(view, ["amount"], replace(overrides, units=type(overrides.units)()))
        for amounts, entry in zip(loads, customers, strict=True):
            for owner, row in entry.rows:
                if owner is table and view.has(row, "amount"):
                    amounts[name] = amount(row, "amount")
        for kind, row in zip(kinds, fleet.table.rows, strict=True):
            if (most := capacity(fleet.table, row, limit, amount.unit)) is not None:
                kind.setdefault("limits", {})[name] = most
    return loads


def _amounts_of(name: str, tables: Sequence[Table]) -> list[tuple[Table, int]]:
    named = [(t, k) for t in tables for k in t.idle if measure(t.title(k)) == name]
    return [(t, k) for t, k in named if not t.filled(k) or any(map(is_number, t.filled(k)[:200]))]


def _shared_limits(
    fleet: FleetTable, tables: Sequence[Table], overrides: Overrides
) -> dict[str, int]:
    """Columns of the vehicles that are headed like no capacity, but like a column of the orders."""
    table, found = fleet.table, {}
    for heading in overrides.fleet_columns.limits or ():
        check_chosen("limits", heading, table.header, group="fleet_columns")
        if not _amounts_of(measure(heading), tables):
            raise InputError(
                f"instance.fleet_columns.limits is {heading!r}, but the orders have no such column"
            )
        found[measure(heading)] = headings.columns_named(table.titles, heading)[0]
    for column in table.idle:
        title, cells = table.title(column), table.filled(column)
        if not (contents.holds_numbers(cells) and _amounts_of(measure(title), tables)):
            continue
        if mentions(title, "high") and measure(title) and not mentions(title, "rule", "time"):
            found[measure(title)] = column
        elif mentions(title, "area"):
            ordered = {
                c
                for t, k in _amounts_of(measure(title), tables)
                for c in contents.distinct(t.filled(k))
            }
            # Areas 1, 2 and 3 on both sides are zones, and no square metres.
            if ordered - {"0", *contents.distinct(cells)}:
                found[measure(title)] = column
    return found


def _is_high(title: str) -> bool:
    found = headings.meaning(title, DEMANDS)
    return found is not None and found.role == "demand_high"
