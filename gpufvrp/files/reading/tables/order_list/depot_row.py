"""Which rows of an order list are depots."""

import math
from collections.abc import Callable, Sequence

from gpufvrp.files.overrides import Overrides
from gpufvrp.files.reading.draft import Labels
from gpufvrp.files.reading.tables.cells.grid import cell_text
from gpufvrp.files.reading.tables.cells.vocabulary import mentions, plain, words
from gpufvrp.files.reading.tables.order_list.entries import Entry
from gpufvrp.problem import checks
from gpufvrp.problem.errors import InputError

_SAME_PLACE = {"lat": 5e-4, "x": 1e-6}  # the first is about 50 m
_MOST_LISTED = 5


def find_depots(
    entries: Sequence[Entry], axes: tuple[str, ...], overrides: Overrides
) -> list[Entry]:
    """The rows that are depots. None if only a setting, a matrix or another table has one."""
    if isinstance(overrides.depot, str):
        return _by_id(entries, overrides.depot, overrides)
    idle = [entry for entry in entries if entry.orders_nothing]
    signs: list[tuple[Sequence[Entry], Callable[[Entry], bool]]] = [
        (entries, _flagged),
        (entries, lambda entry: "depot" in map(plain, entry.labels("id", "kind"))),
        (idle, lambda entry: lies_at(entry, overrides.depot, axes)),
        (idle, lambda entry: _is_called(entry, "depot")),
    ]
    if overrides.depot is None and len(idle) < len(entries):
        signs += [(idle, _mentions_depot), (idle, lambda entry: _is_called(entry, "start"))]
    for candidates, sign in signs:
        if found := list(filter(sign, candidates)):
            return _checked(found, axes, overrides.depot)
    return []


def no_depot(entries: Sequence[Entry]) -> InputError:
    return InputError(f"no row is named depot; {_advice(entries)}")


def _flagged(entry: Entry) -> bool:
    """Under the heading `Depot`, a 1 may also say which depot serves the customer."""
    if not entry.has("is_depot"):
        return False
    table, row = entry.source("is_depot")
    explicit = plain(table.heading("is_depot")) not in words("depot")
    cell = cell_text(table.cell(row, "is_depot"))
    if plain(cell.removesuffix(".0")) not in words("yes") and cell not in "✓✔":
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
    own = place_of(entry, axes) if place else None
    return bool(own and place and math.dist(own, place) <= _SAME_PLACE[axes[0]])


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
    def first_id(entry: Entry) -> list[str]:
        # Where places are joined to orders, a place's id comes before an order's.
        table, row = entry.rows[-1]
        return [cell_text(table.raw(row, "id"))] * bool(table.file or not overrides.places)

    def other_cells(entry: Entry) -> list[str]:
        return [cell_text(row.at(k)) for table, row in entry.rows for k in table.unused]

    for labels_of in (first_id, lambda entry: entry.labels("id", "kind"), other_cells):
        pairs = [(label, entry) for entry in entries for label in labels_of(entry)]
        hits = Labels([label for label, _ in pairs]).every(wanted)
        found = list({id(pairs[k][1]): pairs[k][1] for k in hits}.values())
        if found := [entry for entry in found if entry.orders_nothing] or found:
            axes = ("lat", "lon") if found[0].has("lat") else ("x", "y")
            if all(lies_at(other, place_of(found[0], axes), axes) for other in found[1:]):
                return found if found[0].orders_nothing else found[:1]
            raise InputError(
                f"instance.depot is {wanted!r}, which fits {found[0].place()} and "
                f"{found[1].place()}; give its place as instance.depot=[lat,lon]"
            )
    unnamed = not any(entry.labels("id") for entry in entries)
    if unnamed and wanted.isdecimal() and len(wanted) < 9 and 1 <= int(wanted) <= len(entries):
        return [entries[int(wanted) - 1]]
    if overrides.distances is None:
        raise InputError(
            f"instance.depot is {wanted!r}, but no row has that id; {_advice(entries)}"
        )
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
        "set instance.depot=ID to pick a row, or instance.depot=[lat,lon]. "
        + ("Likely rows: " if likely else "Every row has a demand; the first is ")
        + listed
    )
