"""Columns of other tables whose cells name depots."""

from collections.abc import Sequence
from dataclasses import replace

from gpufvrp.files.reading.labels import Labels
from gpufvrp.files.reading.tables.columns import contents
from gpufvrp.files.reading.tables.columns.table import Table
from gpufvrp.files.reading.tables.order_list.entries import Entry
from gpufvrp.notation.numbers import readings
from gpufvrp.notation.vocabulary import mentions, plain, words
from gpufvrp.problem.errors import InputError, warn
from gpufvrp.problem.validation import checks
from gpufvrp.problem.wording.advice import setting
from gpufvrp.settings.overrides import Overrides

_ENDS = {"depot": ("earliest", "origin"), "end": ("latest", "closes")}


def _names(entries: Sequence[Entry]) -> Labels:
    return Labels(label for entry in entries for label in entry.labels("id"))


def _refers(table: Table, column: int, names: Labels) -> bool:
    """Numbers fit ids by chance, so they count only under a heading that speaks of a place."""
    cells = table.filled(column)
    telling = mentions(table.title(column), "depot", "origin", "source", "key", "party")
    fits = bool(cells) and all(map(names.every, contents.distinct(cells)))
    return fits and (telling or not contents.holds_numbers(cells))


def with_depot_columns(
    fleet: Table, depots: Sequence[Entry], rows: Sequence[Entry], overrides: Overrides
) -> Table:
    """The vehicles' table, with the columns of starts and ends that only their cells give away."""
    if "depot" not in fleet.columns and overrides.fleet_columns.depot is None:
        names = _names(depots)
        fitting = [k for k in fleet.idle if _refers(fleet, k, names)]
        fitting = [k for k in fitting if not mentions(fleet.title(k), "closes")]
        if len(fitting) == 1 and (
            len(depots) > 1 or contents.holds_names(fleet.filled(fitting[0]))
        ):
            return replace(fleet, columns=fleet.columns | {"depot": fitting[0]})
    return _with_places_for_times(fleet, rows, overrides)


def _with_places_for_times(fleet: Table, rows: Sequence[Entry], overrides: Overrides) -> Table:
    """Plain numbers under `Start` and `End` are hours, or else the ids of places."""
    bare = {
        role: fleet.columns[time]
        for role, (time, kind) in _ENDS.items()
        if time in fleet.columns
        and role not in fleet.columns
        and getattr(overrides.fleet_columns, time) is None
        and plain(fleet.heading(time)) in words(kind)
    }
    values = [v for column in bare.values() for v in contents.distinct(fleet.filled(column))]
    if not values or not all(v.isdecimal() and readings(v) for v in values):
        return fleet
    if not all(map(_names(rows).every, values)):
        return fleet
    as_places = " ".join(setting(f"fleet_columns.{r}", fleet.title(k)) for r, k in bare.items())
    as_times = " ".join(
        setting(f"fleet_columns.{_ENDS[r][0]}", fleet.title(k)) for r, k in bare.items()
    )
    titles = " and ".join(repr(fleet.title(column)) for column in bare.values())
    idle = _names([entry for entry in rows if entry.orders_nothing])
    last = fleet.filled(bare.get("end", bare.get("depot", 0)))
    if all(map(idle.every, contents.distinct(last))) and overrides.units.times is None:
        others = {r: k for r, k in fleet.columns.items() if k not in bare.values()}
        return replace(fleet, columns=others | bare)
    doubt = (
        f"{titles} may hold times or places; set {as_places} for places, or {as_times} for times"
    )
    if overrides.units.times is None and "lat" in rows[0].rows[-1][0].columns:
        raise InputError(f"{fleet.place(fleet.header)}: {doubt}")
    warn(f"{fleet.file or fleet.grid.description}: {doubt}, as they are taken")
    return fleet


def suspect_depot_columns(table: Table, used: Sequence[Entry], spare: Sequence[Entry]) -> None:
    """An unused column that says which depot serves an order matters where there are several."""
    if len(used) + len(spare) < 2:
        return
    names, first = _names([*used, *spare]), _names(used[:1])
    for column in set(table.idle) - {*table.claims.get("id", [])}:
        title, values = table.title(column), contents.distinct(table.filled(column))
        if not _refers(table, column, names):
            continue
        said = f"names depots ({checks.shown(values)}), but"
        if len(used) > 1:
            advice = setting("columns.depot", title)
            table.suspect(column, f"{said} any depot may serve any order; to use it, set {advice}")
        elif not all(map(first.every, values)):
            matched = [value for value in values if first.every(value)]
            advice = (
                f"; {setting(f'where.{title}', matched)} keeps its own orders" if matched else ""
            )
            table.suspect(column, f"{said} all orders are planned from one{advice}")
