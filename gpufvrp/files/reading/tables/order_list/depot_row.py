"""Which rows of an order list are depots."""

import math
from collections.abc import Callable, Sequence

from gpufvrp.files.reading.labels import Labels
from gpufvrp.files.reading.tables.cells.flags import flag
from gpufvrp.files.reading.tables.cells.grid import cell_text
from gpufvrp.files.reading.tables.order_list.entries import Entry
from gpufvrp.notation.vocabulary import mentions, plain, words
from gpufvrp.problem.errors import InputError
from gpufvrp.problem.validation import checks
from gpufvrp.settings.overrides import Overrides

_SAME_PLACE = {"lat": 5e-4, "x": 1e-6}  # the first is about 50 m
_MOST_LISTED = 5


class NoDepot(InputError):
    """A table of depots would mend it."""


def find_depots(
    entries: Sequence[Entry], axes: tuple[str, ...], overrides: Overrides
) -> list[Entry]:
    """The rows that are depots. None if only a setting, a matrix or another table has one."""
    if isinstance(overrides.depot, str):
        if found := _by_id(entries, overrides.depot, overrides):
            return found
        if overrides.distances is None and not (
            overrides.travel_times and _by_signs(entries, axes, overrides)
        ):
            raise InputError(
                f"instance.depot is {overrides.depot!r}, but no row has that id; {_advice(entries)}"
            )
    found = _by_signs(entries, axes, overrides)
    place = overrides.depot if isinstance(overrides.depot, list) else None
    return _checked(found, axes, place) if found else []


def depot_rows(
    entries: Sequence[Entry], axes: tuple[str, ...], overrides: Overrides
) -> list[Entry]:
    """All that are marked or named as depots, whether or not they are used."""
    wanted = overrides.depot if isinstance(overrides.depot, str) else ""
    named = (e for e in entries if wanted and Labels(e.labels("id", "kind")).every(wanted))
    return [*named, *_by_signs(entries, axes, overrides)]


def _by_signs(entries: Sequence[Entry], axes: tuple[str, ...], overrides: Overrides) -> list[Entry]:
    idle = [entry for entry in entries if entry.orders_nothing]
    place = overrides.depot if isinstance(overrides.depot, list) else None
    signs: list[tuple[Sequence[Entry], Callable[[Entry], bool]]] = [
        (entries, _flagged),
        (entries, lambda entry: "depot" in map(plain, entry.labels("id", "kind"))),
        (idle, lambda entry: lies_at(entry, place, axes)),
        (idle, lambda entry: _is_called(entry, "depot")),
    ]
    if overrides.depot is None and len(idle) < len(entries):
        signs += [(idle, _mentions_depot), (idle, lambda entry: _is_called(entry, "start"))]
    return next(filter(None, (list(filter(sign, candidates)) for candidates, sign in signs)), [])


def no_depot(entries: Sequence[Entry]) -> InputError:
    return NoDepot(f"no row is named depot; {_advice(entries)}")


def _flagged(entry: Entry) -> bool:
    """Under the heading `Depot`, a 1 may also say which depot serves the customer."""
    if not entry.has("is_depot"):
        return False
    table, row = entry.source("is_depot")
    explicit = plain(table.heading("is_depot")) not in words("depot")
    if not flag(table.cell(row, "is_depot")):
        return False
    others = sum(table.raw(other, "is_depot") == table.raw(row, "is_depot") for other in table.rows)
    return explicit or (entry.orders_nothing and others == 1)


def _is_called(entry: Entry, kind: str) -> bool:
    return not words(kind).isdisjoint(map(plain, entry.labels("id", "kind")))


def _mentions_depot(entry: Entry) -> bool:
    return any(mentions(label, "depot") for label in entry.labels("id", "kind"))


def place_of(entry: Entry, axes: tuple[str, ...]) -> list[float] | None:
    try:
        return entry.coordinates(axes) if axes and entry.has(*axes) else None
    except InputError:
        return None  # it is reported when the row is read


def lies_at(entry: Entry, place: Sequence[float] | None, axes: tuple[str, ...]) -> bool:
    position = place_of(entry, axes) if place else None
    return bool(position and place and math.dist(position, place) <= _SAME_PLACE[axes[0]])


def _checked(found: list[Entry], axes: tuple[str, ...], place: list[float] | None) -> list[Entry]:
    first, *others = found
    for other in others:
        if not (first.orders_nothing and other.orders_nothing):
            raise InputError(
                f"{first.place()} and {other.place()} are both named depot, though one has a "
                "demand; choose one with instance.depot=ID or instance.depot=[lat,lon]"
            )
    return [entry for entry in found if lies_at(entry, place, axes)] or found


def _by_id(entries: Sequence[Entry], wanted: str, overrides: Overrides) -> list[Entry]:
    tables = {table for entry in entries for table, _ in entry.rows}
    unused = {table: table.unused for table in tables}

    def first_id(entry: Entry) -> list[str]:
        # Where places are joined to orders, a place's id comes before an order's.
        table, row = entry.rows[-1]
        return [cell_text(table.raw(row, "id"))] * bool(table.file or not overrides.places)

    def other_cells(entry: Entry) -> list[str]:
        return [cell_text(row.at(k)) for table, row in entry.rows for k in unused[table]]

    for labels_of in (first_id, lambda entry: entry.labels("id", "kind"), other_cells):
        pairs = [(label, entry) for entry in entries for label in labels_of(entry)]
        hits = Labels([label for label, _ in pairs]).every(wanted)
        found = list({id(pairs[k][1]): pairs[k][1] for k in hits}.values())
        idle = [entry for entry in found if entry.orders_nothing]
        # Orders may name their depot in a column of their own, and are no depots for that.
        if labels_of is other_cells and not idle and (len(found) > 1 or overrides.distances):
            break
        if found := idle or found:
            axes = ("lat", "lon") if found[0].has("lat") else ("x", "y")
            if all(lies_at(other, place_of(found[0], axes), axes) for other in found[1:]):
                return found if idle else found[:1]
            if idle and not any(Labels(entry.labels("id")).every(wanted) for entry in found):
                return found  # a kind of place, such as Hub
            place = place_of(found[0], axes)
            advice = (
                f"give its place, as in instance.depot=[{place[0]},{place[1]}]"
                if place
                else "rename one of them"
            )
            raise InputError(
                f"instance.depot is {wanted!r}, which fits {found[0].place()} and "
                f"{found[1].place()}; {advice}"
            )
    unnamed = all("id" in t.account.guesses or "id" not in t.claims for t in tables)
    if unnamed and wanted.isdecimal() and len(wanted) < 9 and 1 <= int(wanted) <= len(entries):
        return [entries[int(wanted) - 1]]
    return []


def _advice(entries: Sequence[Entry]) -> str:
    numbered = list(enumerate(entries, 1))
    likely = sorted(
        (pair for pair in numbered if pair[1].orders_nothing or _mentions_depot(pair[1])),
        key=lambda pair: not _mentions_depot(pair[1]),
    )
    ids = [next(iter(entry.labels("id")), str(k)) for k, entry in likely or numbered[:1]]
    listed = ", ".join(
        f"{checks.shown(id_)} ({entry.place()})"
        for id_, (_, entry) in zip(ids[:_MOST_LISTED], likely or numbered, strict=False)
    )
    return (
        "set instance.depot=ID to pick a row, or instance.depot=[lat,lon], or name a table of "
        "them as instance.depots. "
        + ("Likely rows: " if likely else "Every row has a demand; the first is ")
        + listed
    )
