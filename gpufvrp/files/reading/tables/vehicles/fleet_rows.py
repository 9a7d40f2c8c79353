"""The rows of a table of vehicles, in the forms of the instance file."""

import math
from collections.abc import Callable, Iterator
from typing import Any

from gpufvrp.files.reading.tables.cells.flags import flag
from gpufvrp.files.reading.tables.cells.grid import Row, cell_text
from gpufvrp.files.reading.tables.columns.durations import Durations
from gpufvrp.files.reading.tables.columns.measures import converted
from gpufvrp.files.reading.tables.columns.table import Table
from gpufvrp.files.reading.tables.columns.timescale import TimeScale
from gpufvrp.files.reading.tables.rows.vehicles import whole_number
from gpufvrp.files.reading.tables.vehicles.fleet_table import FleetTable
from gpufvrp.notation.units import AMOUNTS, KM_IN
from gpufvrp.notation.vocabulary import mentions, plain, words
from gpufvrp.problem.errors import InputError
from gpufvrp.problem.rules import ROUTE_LIMITS, Dimension, Rule
from gpufvrp.problem.validation import checks
from gpufvrp.settings.overrides import Overrides

_LONGEST_HOURS = 24  # a plain number up to this is no shift's length in minutes


def terms(
    fleet: FleetTable, scale: TimeScale, overrides: Overrides, notes: list[str]
) -> Iterator[dict[str, Any]]:
    """Each row's count, costs and limits, less those that depend on the other tables."""
    table = fleet.table
    limits = {
        rule.name: _limit_reader(table, rule, scale, overrides, notes)
        for rule in ROUTE_LIMITS
        if rule.name in table.columns
    }
    factors = {"fixed_cost": 1.0, "distance_cost": 1.0, "time_cost": 1.0}
    if "distance_cost" in table.columns and mentions(table.heading("distance_cost"), "mi"):
        factors["distance_cost"] = 1 / KM_IN["mi"]
    if "time_cost" in table.columns:
        factors["time_cost"] = _per_minute(table, scale, notes)
    for id_, count, row in zip(fleet.ids, fleet.counts, table.rows, strict=True):
        kind: dict[str, Any] = {"id": id_} | ({} if count is None else {"count": count})
        for role, factor in factors.items():
            if table.has(row, role):
                kind[role] = table.quantity(row, role, ("money",))[0] * factor
        kind |= {key: read(row) or None for key, read in limits.items() if table.has(row, key)}
        if table.has(row, "trips"):
            kind["trips"] = whole_number(table, row, "trips", math.inf, 1)
        elif table.has(row, "reloads"):
            kind["trips"] = whole_number(table, row, "reloads", math.inf, 0) + 1
        yield kind


def _limit_reader(
    table: Table, rule: Rule, scale: TimeScale, overrides: Overrides, notes: list[str]
) -> Callable[[Row], float]:
    """For the column of a limit on whole routes."""
    role = rule.name

    def length(row: Row) -> float:
        value, unit = table.quantity(row, role, KM_IN)
        return value * KM_IN.get(unit or table.unit(role), 1)

    if rule.dimension is Dimension.LENGTH:
        return length
    if rule.dimension is Dimension.COUNT:
        return lambda row: whole_number(table, row, role, None, 0)
    longest = Durations(table, role, getattr(overrides.units, role), scale, role)
    if scale.clock and not longest.unit and 0 < max(longest.plain, default=0) <= _LONGEST_HOURS:
        longest.unit = "h"
        notes.append(f"{table.heading(role)!r} is taken to be in hours")
    return longest


def empty_rates(table: Table) -> Iterator[str]:
    """A default beside the other vehicles' own rates would decide which of them drives."""
    for role, default in (("distance_cost", 1), ("time_cost", 0)):
        empty = [row for row in table.rows if not table.has(row, role)]
        if 0 < len(empty) < len(table.rows):
            others = f", as in {len(empty) - 1} more" if len(empty) > 1 else ""
            yield (
                f"{table.place(empty[0])}: {table.heading(role)!r} is not given{others}, "
                f"so it is taken as {default}; other vehicles have one"
            )


def _per_minute(table: Table, scale: TimeScale, notes: list[str]) -> float:
    heading = table.heading("time_cost")
    if mentions(heading, "h", "hourly"):
        return 1 / 60
    if mentions(heading, "s"):
        return 60
    if scale.clock and not mentions(heading, "min"):
        notes.append(f"{heading!r} is taken to be for a minute")
    return 1


def capacity(table: Table, row: Row, column: int, wanted_unit: str) -> float | None:
    view = table.with_columns(capacity=column)
    if not view.has(row, "capacity"):
        return None
    value, unit = view.quantity(row, "capacity", AMOUNTS)
    return converted(value, unit or view.unit("capacity"), wanted_unit)


def finishes_anywhere(table: Table, row: Row) -> bool:
    if plain(cell_text(table.cell(row, "end"))) in words("open_end"):
        return True
    if not table.has(row, "returns"):
        return False
    if (answer := flag(table.cell(row, "returns"))) is None:
        with table.at(row, "returns"):
            raise InputError(f"expected yes or no, not {checks.shown(table.raw(row, 'returns'))}")
    return answer == mentions(table.heading("returns"), "open_end")


def distance_heading(table: Table) -> str:
    """One that names a unit of distance, so that the distances must be known to be in km."""
    headings = [table.heading(r) for r in ("distance_cost", "max_distance") if r in table.columns]
    return next(
        (h for h in headings if mentions(h, "mi")),
        next((h for h in headings if mentions(h, "km")), ""),
    )
