"""Places for the rows that have no coordinates: from `instance.located`, or by their address."""

from collections.abc import Iterator, Sequence
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, Any, NamedTuple

from gpufvrp.files.reading.labels import id_key
from gpufvrp.files.reading.tables.cells.grid import cell_text
from gpufvrp.files.reading.tables.order_list.entries import Entry
from gpufvrp.notation.vocabulary import plain
from gpufvrp.problem.errors import InputError
from gpufvrp.problem.validation import checks
from gpufvrp.problem.wording.plural import counted
from gpufvrp.settings.overrides import Overrides

if TYPE_CHECKING:
    from gpufvrp.files.roads.addresses import AddressBook

_MOST_NAMED = 20
_NUMBER = ("no", "nr", "num", "number", "nummer", "numero")


class Unplaced(NamedTuple):
    key: str  # for `instance.located`: its address, or else its id
    label: str
    why: str
    candidates: list[list[float]]


class NotPlaced(InputError):
    """`others` are the places that are known."""

    orders: Sequence[Unplaced] = ()
    others: Sequence[Sequence[float]] = ()


def _has_map(overrides: Overrides) -> bool:
    return overrides.roads is not None and "://" not in overrides.roads


def can_locate(overrides: Overrides) -> bool:
    return _has_map(overrides) or bool(overrides.located)


class Locator:
    def __init__(self, overrides: Overrides, on_earth: bool) -> None:
        self.map = overrides.roads if on_earth and _has_map(overrides) else None
        self.given = {id_key(key): place for key, place in overrides.located or ()}
        self.answers: dict[int, Any] = {}

    @cached_property
    def _book(self) -> "AddressBook":
        from gpufvrp.files.roads.addresses import AddressBook

        return AddressBook.of(Path(self.map or ""))

    def __call__(self, entry: Entry) -> list[float] | Unplaced:
        if id(entry) not in self.answers:
            self.answers[id(entry)] = self._answer(entry)
        return self.answers[id(entry)]

    def _answer(self, entry: Entry) -> list[float] | Unplaced:
        ids, address = entry.labels("id"), ", ".join(dict.fromkeys(_address_parts(entry)))
        for name in (*ids, address):
            if id_key(name) in self.given:
                return list(self.given[id_key(name)])
        shown = entry.labels("id", shown=True)[:1]
        shown += [address] * bool(entry.labels("address", shown=True))
        key, named = (
            address or next(iter(ids), ""),
            ", ".join(map(checks.shown, filter(None, shown))),
        )
        label = ": ".join(filter(None, [entry.place(), named]))
        if not (address and self.map):
            why = "its address needs geocoding" if address else "it has no place and no address"
            return Unplaced(key, label, why, [])
        places, why = self._book.find(address)
        return Unplaced(key, label, why, places) if why else places[0]


def _address_parts(entry: Entry) -> Iterator[str]:
    """In the order of the columns. A mere `No.` is a house's only right behind its street."""
    for table, row in entry.rows:
        columns = set(table.claims.get("address", ()))
        columns |= {k + 1 for k in columns if plain(table.title(k + 1)) in _NUMBER}
        yield from (cell_text(row.at(k)) for k in sorted(columns) if row.at(k) != "")


def not_placed(orders: Sequence[Unplaced], others: Sequence[Sequence[float]]) -> NotPlaced:
    lines = [f"- {order.label}: {order.why}" for order in orders[:_MOST_NAMED]]
    lines += [f"- and {len(orders) - _MOST_NAMED:,} more"] * (len(orders) > _MOST_NAMED)
    error = NotPlaced(
        "\n".join(
            [
                f"{counted(len(orders), 'row has', 'rows have')} no place:",
                *lines,
                "Fill in lat and lon, or give them by id or address in instance.located, like "
                "'{Mill: [60.17, 24.94]}'; instance.gaps=skip leaves such orders out",
            ]
        )
    )
    error.orders, error.others = orders, others
    return error
