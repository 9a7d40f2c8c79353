"""Choosing the column by which two tables are joined."""

from collections.abc import Sequence
from dataclasses import dataclass
from enum import IntEnum
from functools import cached_property

from gpufvrp.files.reading.labels import Labels
from gpufvrp.files.reading.tables.columns import contents, headings
from gpufvrp.files.reading.tables.columns.table import Table
from gpufvrp.notation.vocabulary import mentions, plain
from gpufvrp.problem.errors import InputError
from gpufvrp.problem.wording.advice import setting


class Standing(IntEnum):
    """How well its heading speaks for a column, since numbers 1, 2, 3 fit places by chance."""

    FIGURES = 0  # numbers under a heading that says nothing of ids
    UNKNOWN = 1
    ORDER_NUMBER = 2
    ID = 3
    SAME_HEADING = 4
    PLACE = 5
    CHOSEN = 6


@dataclass(frozen=True)
class Key:
    labels: list[str]
    standing: Standing
    table: Table | None = None
    column: int = 0

    @property
    def title(self) -> str:
        return self.table.title(self.column) if self.table else "id"

    def use(self, role: str) -> None:
        if self.table:
            self.table.use(self.column, role)


def standing_of(table: Table, column: int) -> Standing:
    title = table.title(column)
    keyed = mentions(title, "key", "number", "name")
    named = contents.holds_names(table.filled(column))
    goes_to = mentions(title, "party", "destination_place") and not mentions(
        title, "origin", "kind"
    )
    if headings.meaning(title, ("place",)) or (goes_to and (keyed or named)):
        return Standing.PLACE
    if mentions(title, "order"):
        return Standing.ORDER_NUMBER
    if column in table.claims.get("id", []):
        return Standing.ID
    return Standing.UNKNOWN if keyed or named else Standing.FIGURES


def key_columns(table: Table) -> list[int]:
    found = [*table.claims.get("id", []), *table.claims.get("address", []), *table.unused]
    return list(dict.fromkeys(found))


@dataclass(frozen=True)
class Join:
    ours: Key
    theirs: Key
    matches: list[list[int]]  # for each of our rows, theirs

    @classmethod
    def of(cls, ours: Key, theirs: Key, index: Labels, first: int = 0) -> "Join":
        """`index` is of their labels. Our rows count from `first`."""
        found = {label: index.every(label) for label in set(ours.labels[first:])}
        return cls(ours, theirs, [found[label] for label in ours.labels[first:]])

    @cached_property
    def share(self) -> float:
        return sum(map(bool, self.matches)) / max(len(self.matches), 1)

    @property
    def standing(self) -> Standing:
        same = (
            self.ours.table
            and self.theirs.table
            and plain(self.ours.title) == plain(self.theirs.title)
        )
        return max(self.ours.standing, Standing.SAME_HEADING) if same else self.ours.standing

    def disagrees(self, other: "Join") -> bool:
        pairs = zip(self.matches, other.matches, strict=True)
        return any(a and b and a[0] not in b for a, b in pairs)


def best_join(joins: Sequence[Join]) -> Join | None:
    """The one that fits every row. A heading that names the place outweighs a few misfits,
    which are then reported; and where that leaves two that disagree, the user must choose.
    """

    def rank(join: Join) -> tuple[bool, float, Standing, Standing]:
        telling = join.standing >= Standing.SAME_HEADING and join.share > 0.5
        trusted = telling and join.standing == max(j.standing for j in joins if j.share > 0.5)
        return trusted, join.share, join.standing, join.theirs.standing

    joins = [j for j in joins if j.share > (0.5 if j.standing <= Standing.UNKNOWN else 0)]
    if not joins:
        return None
    best = max(joins, key=rank)
    best = max((j for j in joins if not j.disagrees(best)), key=lambda j: (j.share, j is best))
    for other in joins:
        if other.ours is best.ours or other.share <= 0.5 or not other.disagrees(best):
            continue
        weak = best.standing <= Standing.ORDER_NUMBER
        level = other.standing >= best.standing and other.share == best.share
        if best.ours.table and other.ours.table and (weak or level):
            first, second = (setting("columns.place", j.ours.title) for j in (best, other))
            raise InputError(
                f"{best.ours.title!r} and {other.ours.title!r} could each name an order's "
                f"place; set {first} or {second}"
            )
        if (
            other.ours.table
            and best.standing < Standing.PLACE
            and other.standing > Standing.FIGURES
        ):
            other.ours.table.suspect(
                other.ours.column,
                f"fits the places too, but they are found by {best.ours.title!r}; to use it, set "
                + setting("columns.place", other.ours.title),
            )
    return best
