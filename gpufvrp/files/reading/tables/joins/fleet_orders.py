"""What ties orders to vehicles: further loads, and which vehicles may serve whom."""

import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from typing import Any

from gpufvrp.files.overrides import Overrides
from gpufvrp.files.reading.draft import Labels, id_key
from gpufvrp.files.reading.tables.cells.grid import Row, cell_text
from gpufvrp.files.reading.tables.columns import headings
from gpufvrp.files.reading.tables.columns.amounts import Amounts
from gpufvrp.files.reading.tables.columns.measures import measure
from gpufvrp.files.reading.tables.columns.table import Table
from gpufvrp.files.reading.tables.order_list.entries import DEMANDS, Entry
from gpufvrp.files.reading.tables.vehicles.fleet_rows import capacity
from gpufvrp.files.reading.tables.vehicles.fleet_table import FleetTable, flag, is_flag
from gpufvrp.problem import checks
from gpufvrp.problem.errors import InputError


@dataclass(frozen=True)
class Measures:
    """Which of the fleet's capacities is for the demand, and which columns are no demand."""

    main: str = ""
    further: frozenset[str] = frozenset()

    @classmethod
    def of(cls, fleet: FleetTable, top: Sequence[Row], overrides: Overrides) -> "Measures":
        """`top` holds the headings of the orders, among other rows."""
        titles = {cell_text(cell) for row in top for cell in row.cells[:200]}
        ordered = {measure(title) for title in titles if headings.meaning(title, DEMANDS)}
        limited = list(fleet.capacities)
        chosen = [overrides.fleet_columns.capacity, overrides.columns.demand]
        likeliest = [m for m in [*map(measure, filter(None, chosen)), "", "weight"] if m in limited]
        fitting = (m for m in [*likeliest, *limited] if {m, ""} & ordered or not m)
        main = next(fitting, next(iter([*likeliest, *limited]), ""))
        others = {*limited, *(ordered if main and main in ordered else ())}
        return cls(main, frozenset(others - {main, ""}))

    def reserves(self, heading: str) -> bool:
        return measure(heading) in self.further


def add_loads(
    fleet: FleetTable,
    kinds: list[dict[str, Any]],
    measures: Measures,
    tables: Sequence[Table],
    customers: Sequence[Entry],
    overrides: Overrides,
) -> tuple[list[dict[str, float]], dict[str, tuple[Table, int]]]:
    """Give the kinds their limits. Returns each customer's loads, and the columns they are from."""
    loads: list[dict[str, float]] = [{} for _ in customers]
    found = {}
    for name in sorted(measures.further & fleet.capacities.keys()):
        columns = [(t, k) for t in tables for k in t.unused if measure(t.title(k)) == name]
        if not columns:
            continue
        # Of a range, the high end is the one that must fit.
        table, column = found[name] = max(
            columns, key=lambda pair: _is_high(pair[0].title(pair[1]))
        )
        view = table.with_columns(amount=column)
        amount = Amounts(view, ["amount"], replace(overrides, units=type(overrides.units)()))
        for own, entry in zip(loads, customers, strict=True):
            for owner, row in entry.rows:
                if owner is table and view.has(row, "amount"):
                    own[name] = amount(row, "amount")
        for kind, row in zip(kinds, fleet.table.rows, strict=True):
            if (
                most := capacity(fleet.table, row, fleet.capacities[name], amount.unit)
            ) is not None:
                kind.setdefault("limits", {})[name] = most
    return loads, found


def _is_high(title: str) -> bool:
    found = headings.meaning(title, DEMANDS)
    return found is not None and found.role == "demand_high"


def listed(cell: Any) -> list[str]:
    return [
        word.strip()
        for word in re.split(r"[,;|/+&\n\uff0c\u3001]", cell_text(cell))
        if word.strip()
    ]


def needs_of(
    fleet: FleetTable | None,
    kinds: list[dict[str, Any]],
    tables: Sequence[Table],
    customers: Sequence[Entry],
    used: set[tuple[Table, int]],
) -> Iterator[list[str]]:
    """Each customer's needs, while the kinds get their skills. Columns that count join `used`."""
    rows = fleet.table.rows if fleet else []
    for kind, row in zip(kinds, rows, strict=False):
        if fleet and fleet.table.has(row, "skills"):
            kind["skills"] = [*map(id_key, listed(fleet.table.cell(row, "skills")))]
    features = fleet.features if fleet else {}
    flags = [
        (t, k)
        for t in tables
        for k in t.unused
        if measure(t.title(k)) in features and is_flag(t, k)
    ]
    for name, column in features.items():
        for kind, row in zip(kinds, rows, strict=True):
            kind["skills"] = kind.get("skills", []) + [name] * bool(flag(row.at(column)))
    used.update(flags)
    aliases = [fleet.names(row) for row in rows] if fleet else [[] for _ in kinds]
    names = {
        "vehicles": [[kind["id"], *own] for kind, own in zip(kinds, aliases, strict=True)],
        "depot": [[kind["depot"]] for kind in kinds],
    }
    for entry in customers:
        own = [(table, row) for table, row in entry.rows]
        needs = [
            measure(t.title(k))
            for t, k in flags
            for table, row in own
            if t is table and flag(row.at(k))
        ]
        if entry.has("needs"):
            table, row = entry.source("needs")
            words = map(id_key, listed(table.cell(row, "needs")))
            needs += [measure(word) if measure(word) in features else word for word in words]
        needs += [_restricted(entry, role, kinds, names[role]) for role in names if entry.has(role)]
        yield needs


def _restricted(
    entry: Entry, role: str, kinds: list[dict[str, Any]], names: list[list[str]]
) -> str:
    """A skill that just the vehicles have which the order names, or which are at its depot."""
    table, row = entry.source(role)
    cell = cell_text(table.cell(row, role))
    skill, indexes = (
        f"{'at depot' if role == 'depot' else 'being'} {id_key(cell)}",
        [*map(Labels, names)],
    )
    for name in [cell] if any(index.every(cell) for index in indexes) else listed(cell):
        fitting = [kind for kind, index in zip(kinds, indexes, strict=True) if index.every(name)]
        if not fitting:
            with table.at(row, role):
                verb = "starts at" if role == "depot" else "is called"
                raise InputError(
                    f"no vehicle {verb} {checks.shown(name)}; "
                    f"instance.columns.{role}=none leaves the column out"
                )
        for kind in fitting:
            kind["skills"] = list(dict.fromkeys([*kind.get("skills", []), skill]))
    return skill
