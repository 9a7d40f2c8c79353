"""Matching a matrix's labels to the nodes of an instance."""

from collections.abc import Sequence
from typing import Any

from gpufvrp.files.reading.draft import Draft
from gpufvrp.files.reading.labels import Labels
from gpufvrp.files.reading.tables.cells.grid import cell_text
from gpufvrp.files.reading.tables.joins.keys import Join, Key, Standing, best_join
from gpufvrp.notation.vocabulary import plain, words
from gpufvrp.problem.errors import InputError
from gpufvrp.problem.wording.advice import setting

_MOST_OFFERED = 3


class Matcher:
    """The labels may be any of the instance's columns of names. Orders may share one."""

    def __init__(self, draft: Draft, depot: object) -> None:
        """`depot` is the setting, which may give the depot's label."""
        self.ids, self.keys, self.depots = draft.ids(), draft.names(), draft.depots
        self.draft, self.named = draft, [depot] if isinstance(depot, str) else []
        self.indexes = [Labels([*key.labels, *self.named]) for key in self.keys]

    def known(self, cells: Sequence[Any]) -> int:
        """How many different nodes' names the cells hold."""
        texts = set(map(cell_text, cells))
        return max(sum(bool(index.every(text)) for text in texts) for index in self.indexes)

    def join(self, cells: Sequence[Any]) -> Join:
        """Of the customers to these labels."""
        theirs = Key(list(map(cell_text, cells)), Standing.ID)
        labels = Labels(theirs.labels)
        joins = [Join.of(key, theirs, labels, self.depots) for key in self.keys]
        return best_join(joins) or joins[0]

    def places(self, cells: Sequence[Any]) -> list[int]:
        """For each node, where its label stands."""
        join = self.join(cells)
        join.ours.use("the key to the matrix")
        texts, labels = join.theirs.labels, Labels(join.theirs.labels)
        spare = sorted(set(range(len(texts))).difference(*join.matches))
        found = [self._depot(node, join, labels, spare) for node in range(self.depots)]
        found += join.matches
        for node, places in enumerate(found):
            if not places:
                name = join.ours.labels[node] or self.ids[node]
                hint = Labels(texts[k] for k in spare).near_miss(name)
                if node == 0 and spare and self.depots == 1:
                    ways = (setting("depot", texts[k]) for k in spare[:_MOST_OFFERED] if texts[k])
                    hint = f"; name the depot's label, as with {' or '.join(ways)}"
                raise InputError(
                    f"the matrix is labelled, but has no row or column for {name!r}{hint}"
                )
            if len(places) > 1:
                raise InputError(f"the matrix has the label {texts[places[0]]!r} more than once")
        origin = self.draft.origin
        if (
            origin
            and origin.table
            and labels.every(origin.labels[0]) not in ([], *found[: self.depots])
        ):
            origin.table.suspect(
                origin.column,
                f"says that all orders come from {origin.labels[0]!r}, but the depot is "
                f"{texts[found[0][0]]!r}; to use it, set {setting('depot', origin.labels[0])}",
            )
        self.draft.matrix_places = [places[0] for places in found]
        return self.draft.matrix_places

    def _depot(self, node: int, join: Join, labels: Labels, spare: list[int]) -> list[int]:
        others = [key.labels[node] for key in self.keys if key.standing > Standing.UNKNOWN]
        names = [*self.named[: node == 0], join.ours.labels[node], self.ids[node], *others]
        if (found := next(filter(None, map(labels.every, names)), [])) or node:
            return found
        texts = join.theirs.labels
        usual = [k for k, text in enumerate(texts) if plain(text) in words("depot")]
        guesses = [labels.every("depot"), labels.every("0"), usual if len(usual) == 1 else []]
        origin = self.draft.origin
        guesses[:0] = [labels.every(origin.labels[0])] if origin else []
        found = next((guess for guess in guesses if guess and set(guess) <= set(spare)), [])
        if origin and found and found == guesses[0]:
            origin.use("the depot")
        if (
            found
            and (note := f"the depot is the matrix's {texts[found[0]]!r}") not in self.draft.notes
        ):
            self.draft.notes.append(note)
        return found


def file_order(draft: Draft) -> list[int]:
    """Where each node stood in the instance's file."""
    others = [row for row in range(len(draft.arguments["demands"])) if row not in draft.depot_rows]
    return [*draft.depot_rows, *others]


def unlabelled_order(draft: Draft, order: str | None) -> list[int]:
    if file_order(draft) != sorted(file_order(draft)) and order is None:
        raise InputError(
            "the matrix has no ids and the depot is not the instance's first row, so the order "
            "is unclear; set instance.matrix_order=file or instance.matrix_order=depot_first"
        )
    return file_order(draft) if order == "file" else list(range(len(draft.arguments["demands"])))
