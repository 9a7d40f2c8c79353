"""Which column has which role: by a setting, by its heading, or failing those by its cells."""

import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

from gpufvrp.files.reading.tables.cells.flags import availability
from gpufvrp.files.reading.tables.cells.grid import Row, cell_text, is_blank
from gpufvrp.files.reading.tables.columns import contents, headings
from gpufvrp.files.reading.tables.columns.headings import BY_CELLS, LOOSE, columns_named
from gpufvrp.files.reading.tables.columns.measures import measure, sum_of
from gpufvrp.files.reading.tables.columns.table import LABELS
from gpufvrp.notation import units
from gpufvrp.notation.clocks import shows_span, shows_time
from gpufvrp.notation.numbers import is_number, readings
from gpufvrp.notation.priorities import priority_in
from gpufvrp.notation.stamps import is_date
from gpufvrp.notation.vocabulary import mentions, plain, words
from gpufvrp.notation.workbook_values import Uncalculated
from gpufvrp.problem.errors import InputError
from gpufvrp.problem.wording.advice import setting
from gpufvrp.settings.listed_values import each
from gpufvrp.settings.overrides import Overrides

TIMES = ("earliest", "preferred", "latest", "window", "service")
SWITCHED_OFF = "none"
CHOSEN, GUESSED = -1, 100  # the ranks of a setting's claim, and of one that only cells make
_AMOUNTS = ("demand", "amount", "capacity")
_ONLY_NUMBERS = ("pickup", "pickup_low", "pickup_high", "delivered", "actual_amount")
_ONLY_TIMES = (*headings.FURTHER_HOURS, "break_duration", "actual_time")
_SEVERAL = (
    *("id", "kind", "address", "is_depot", "customer"),
    *("capacity", "needs", "vehicles", "depot", "pickup", "delivered"),
)
_BESIDE_CHOSEN = {"id", "capacity", "count"}  # other columns keep their claim to these
_GROUPS = {"fleet": "fleet_columns", "depots": "depot_columns"}

Claims = dict[str, list[tuple[int, int]]]  # for each role, (rank, column) with the best first


@dataclass(frozen=True)
class Wanted:
    """A kind of table."""

    name: str  # in the ledger
    roles: tuple[str, ...]
    missing: Callable[[set[str]], str | None]  # names a role that is still needed
    most_rows: int
    choose_sheet: str = "name one as FILE#SHEET"
    strict: bool = True  # a heading that `instance.columns` gives must be in this table
    kind: str = ""  # "fleet" and "depots" have headings of their own
    reserved: Callable[[str], bool] = lambda heading: False  # amounts that are not the demand

    @property
    def group(self) -> str:
        """Of the settings that name its columns."""
        return _GROUPS.get(self.kind, "columns")

    def meaning(self, heading: str) -> headings.Meaning | None:
        found = headings.meaning(heading, self.roles, self.kind)
        found = found or headings.loose_meaning(heading, self.roles, self.kind)
        return (
            None if found and found.role.startswith("demand") and self.reserved(heading) else found
        )


@dataclass
class Judge:
    """Weighs the claims of one table's columns."""

    wanted: Wanted
    overrides: Overrides
    chosen: dict[str, Any] = field(init=False)  # headings that settings give, by role

    def __post_init__(self) -> None:
        given = self.overrides.given()
        shared = given.get("columns", {}) if self.wanted.kind == "depots" else {}
        chosen = shared | given.get(self.wanted.group, {})
        if chosen.get("lat") == chosen.get("lon") not in (None, SWITCHED_OFF):
            chosen["lat_lon"] = chosen.pop("lat")
            del chosen["lon"]
        self.chosen = {role: name for role, name in chosen.items() if role in self.wanted.roles}

    def by_headings(self, header: Row) -> Claims:
        texts, chosen = [cell_text(cell) for cell in header.cells[:1000]], self.chosen
        claims: Claims = {}
        for role, name in chosen.items():
            if columns := [k for one in each(name) for k in columns_named(texts, one)]:
                claims[role] = [(CHOSEN, column) for column in columns]
        settled = set(claims) | {role for role, name in chosen.items() if name == SWITCHED_OFF}
        ignored, taken, spare = ignored_columns(header, self.overrides), _columns(claims), Claims()
        for column, text in enumerate(texts):
            found = None if column in taken else self.wanted.meaning(text)
            if found and (found.role not in settled or found.role in _BESIDE_CHOSEN & set(claims)):
                wanted = spare if column in ignored else claims
                wanted.setdefault(found.role, []).append((found.rank, column))
        # A heading that is ignored among the orders may be one that another table needs.
        while (
            self.wanted.name != "orders"
            and (role := self.wanted.missing(set(claims)) or "") in spare
        ):
            claims[role] = spare.pop(role)
        return {role: sorted(found) for role, found in claims.items()}

    def __call__(self, header: Row, rows: Sequence[Row]) -> Claims:
        """The claims that the cells bear out, and guesses for what is then still needed."""
        headed = self.by_headings(header)
        if mistaken := _mistaken(headed, rows):  # their headings have other meanings too
            roles = tuple(role for role in self.wanted.roles if role not in mistaken)
            return Judge(replace(self.wanted, roles=roles), self.overrides)(header, rows)
        if "window" in self.wanted.roles and _holds_whole_windows(headed, rows):
            headed["window"] = headed.pop("earliest")
        if "day_weight" in self.wanted.roles and (weights := _days_weights(headed, header, rows)):
            headed["amount"].remove(weights)
            headed["day_weight"] = [weights]
        claims = {
            role: kept
            for role, found in headed.items()
            if (kept := _borne_out(role, found, header, rows))
        }
        taken = _columns(claims) | ignored_columns(header, self.overrides)
        free = {k: _filled(rows, k) for k in range(len(header.cells[:1000])) if k not in taken}
        while role := self.wanted.missing(set(claims)):
            role = "lat_lon" if role == "lat" else role
            fitting = [k for k in free if self._may_be(role, cell_text(header.at(k)), free[k])]
            if role in self.chosen or role not in self.wanted.roles or len(fitting) != 1:
                break
            claims[role] = [(GUESSED, fitting[0])]
            del free[fitting[0]]
        if "id" in self.wanted.roles and not {"id"} & {*claims, *self.chosen} and len(rows) > 1:
            names = [k for k in free if _may_be_id(cell_text(header.at(k)), free[k], len(rows))]
            claims |= {"id": [(GUESSED, names[0])]} if names and claims else {}
        return claims

    def _may_be(self, role: str, title: str, cells: list[Any]) -> bool:
        if role == "lat_lon":
            return contents.holds_places(cells)
        weighed = units.of_heading(title) in units.KG_IN and not mentions(title, "low", "high")
        amount = role in _AMOUNTS and weighed and not self.wanted.reserved(title)
        return amount and contents.holds_numbers(cells)

    def assigned(self, header: Row, rows: Sequence[Row], claims: Claims) -> dict[str, int]:
        """The column for each role. Where two have as good a claim, the user must choose."""
        for role, found in claims.items():
            best = [column for rank, column in found if rank == found[0][0]]
            if role in _AMOUNTS and found[0][0] != CHOSEN:
                numbered = contents.looks_numbered(_filled(rows, best[0]))
                best = [column for _, column in found] if numbered else best
            if role == "count":  # how many there are, and whether they drive, are no rivals
                best = [k for k in best if not is_switch(cell_text(header.at(k)), _filled(rows, k))]
            if len(best) > 1 + len(each(self.chosen.get(role))[1:]) and role not in _SEVERAL:
                titles = [cell_text(header.cells[column]) for column in best]
                ways = dict.fromkeys(setting(f"{self.wanted.group}.{role}", t) for t in titles)
                advice = f"set {' or '.join(ways)}" if len(ways) > 1 else "rename one of them"
                advice += "".join(f", or {way}" for way in sum_of(titles) if role == "demand")
                raise InputError(
                    f"{' and '.join(map(repr, titles))} could each be {role}; {advice}"
                )
        return {role: claims[role][0][1] for role in self.wanted.roles if role in claims}


def ignored_columns(header: Row, overrides: Overrides) -> set[int]:
    texts = list(map(cell_text, header.cells))
    names = overrides.ignore or ()
    untitled = (re.fullmatch(r"column (\d{1,5})", name) for name in names)
    numbered = {int(found[1]) - 1 for found in untitled if found}
    named = {column for name in names for column in columns_named(texts, name)}
    return named | {column for column in numbered if header.at(column) == ""}


def is_switch(title: str, cells: list[Any], claims_count: bool = True) -> bool:
    """The column says whether a vehicle drives today. Under `Count`, a 1 or a 0 is a number."""
    if not cells or any(availability(cell) is None for cell in cells):
        return False
    in_words = claims_count and not any(map(readings, cells))
    return in_words or bool(headings.meaning(title, ("available",), "fleet"))


def _columns(claims: Claims) -> set[int]:
    return {column for found in claims.values() for _, column in found}


def _filled(rows: Sequence[Row], column: int) -> list[Any]:
    return [cell for row in rows if not is_blank(cell := row.at(column))]


def _mistaken(claims: Claims, rows: Sequence[Row]) -> set[str]:
    """`Delivery` is an amount only beside a pickup, and `Ship to` is usually the customer."""
    mistaken = {"delivered"}.intersection(claims) if "pickup" not in claims else set()
    for rank, column in claims.get("deliver_to", [])[:1]:
        if rank != CHOSEN and not _names_other_rows(rows, column):
            mistaken.add("deliver_to")
    return mistaken


def _holds_whole_windows(claims: Claims, rows: Sequence[Row]) -> bool:
    """`Opening hours` also reads as an opening time, in hours."""
    if "earliest" not in claims or {"latest", "window"} & {*claims}:
        return False
    rank, column = claims["earliest"][0]
    cells = _filled(rows[:200], column)
    spans = [cell for cell in cells if shows_span(cell) and not shows_time(cell)]
    return rank != CHOSEN and 2 * len(spans) > len(cells)


def _days_weights(claims: Claims, header: Row, rows: Sequence[Row]) -> tuple[int, int] | None:
    """Beside another amount, a mere `Weight` that is the same all day is the day's."""
    if "day_weight" in claims or "day" not in claims or len(claims.get("amount", [])) < 2:
        return None
    day = claims["day"][0][1]
    for rank, column in claims["amount"]:
        if plain(cell_text(header.at(column))) in words("weight"):
            pairs = {(row.at(day), row.at(column)) for row in rows}
            if len(pairs) == len(dict(pairs)) < len(rows):
                return rank, column
    return None


def _names_other_rows(rows: Sequence[Row], column: int) -> bool:
    """At most every other row is a shipment's first. A wrong name should still get its message."""
    named = [(row, cell) for row in rows if not is_blank(cell := row.at(column))]
    if any(shows_time(cell) for _, cell in named[:200] if not is_number(cell)):
        return False
    if 2 * len(named) <= len(rows):
        return True
    elsewhere = {cell for row in rows for k, cell in enumerate(row.cells) if k != column}
    return all(c in elsewhere and not is_number(c) and row.cells.count(c) == 1 for row, c in named)


def _borne_out(
    role: str, found: list[tuple[int, int]], header: Row, rows: Sequence[Row]
) -> list[tuple[int, int]]:
    """Without the columns that are headed like times or amounts, but hold something else."""

    def holds(rank: int, column: int) -> bool:
        if rank != CHOSEN and role in _ONLY_NUMBERS:
            cells = _filled(rows, column)
            return contents.holds_numbers(cells) and (
                role == "actual_amount" or not contents.holds_flags(cells)
            )
        if rank != CHOSEN and role == "priority":
            return contents.mostly(_filled(rows, column), priority_in)
        if rank not in (CHOSEN, BY_CELLS) and role in _ONLY_TIMES:
            return any(map(_may_be_time, _filled(rows, column)))
        if rank == CHOSEN or (rank < LOOSE and role not in (*TIMES, *_AMOUNTS)):
            return True
        cells = _filled(rows, column)
        if rank == BY_CELLS:
            return contents.mostly(cells, shows_span if "window" in role else shows_time)
        if role in TIMES:
            return any(map(_may_be_time, cells)) or not (cells or rank == LOOSE)
        if rank == LOOSE:
            return role in LABELS or any(map(_may_be_time, cells))
        # A lone column keeps its role, so that the message is about its cells.
        return len(found) == 1 or not cells or any(map(_may_be_number, cells))

    kept = [one for one in found if holds(*one)] or found[
        : role in _AMOUNTS and found[0][0] < LOOSE
    ]
    if role == "capacity":  # `Vehicle weight` beside `Payload (kg)` is the van's own
        measures = [measure(cell_text(header.at(column))) for _, column in kept]
        return [
            one for k, one in enumerate(kept) if one[0] < LOOSE or measures[k] not in measures[:k]
        ]
    # Two loose claims are no reason to refuse a table. Both get the warning instead.
    tied = len(kept) > 1 and kept[0][0] == kept[1][0] == LOOSE and role not in (*_AMOUNTS, "id")
    return [] if tied else kept


def _may_be_number(cell: Any) -> bool:
    return isinstance(cell, Uncalculated) or is_number(cell)


def _may_be_time(cell: Any) -> bool:
    digits = re.search(r"\d", str(cell)) is not None and not is_date(cell)
    return isinstance(cell, Uncalculated) or digits or shows_time(cell)


def _may_be_id(title: str, cells: list[Any], rows: int) -> bool:
    named = contents.holds_names(cells) and not mentions(title, "remark", "address", "status")
    keyed = named or (mentions(title, "key") and not mentions(title, "address"))
    return keyed and len(cells) == rows == len(contents.distinct(cells))
