"""Matching a matrix's labels to the nodes of an instance."""

from collections.abc import Sequence
from typing import Any

from gpufvrp.files.reading.draft import Draft, Labels
from gpufvrp.files.reading.tables.cells.grid import cell_text
from gpufvrp.files.reading.tables.cells.vocabulary import plain, words
from gpufvrp.problem.errors import InputError


class Matcher:
    """The labels may be any of the instance's columns of names. Orders may share one."""

    def __init__(self, draft: Draft) -> None:
        self.ids, self.names, self.depots = draft.ids(), draft.names(), draft.depots
        self.indexes = [Labels(column) for column in self.names]

    def known(self, cells: Sequence[Any]) -> int:
        """How many different nodes' names the cells hold."""
        texts = set(map(cell_text, cells))
        return max(sum(bool(index.every(text)) for text in texts) for index in self.indexes)

    def places(self, cells: Sequence[Any]) -> list[int]:
        """For each node, where its label stands."""
        texts = list(map(cell_text, cells))
        labels = Labels(texts)
        ways = [[labels.every(name) for name in column[1:]] for column in self.names]
        customers = max(ways, key=lambda way: sum(map(bool, way)))
        for node in range(1, self.depots):
            own = (labels.every(column[node]) for column in self.names)
            customers[node - 1] = next(filter(None, own), [])
        found = [self._depot(texts, labels, customers), *customers]
        for id_, places in zip(self.ids, found, strict=True):
            if not places:
                hint = "; name its label with instance.depot=ID" * (places is found[0])
                raise InputError(
                    f"the matrix is labelled, but has no row or column for {id_!r}{hint}"
                )
            if len(places) > 1:
                raise InputError(f"the matrix has the label {texts[places[0]]!r} more than once")
        return [places[0] for places in found]

    def _depot(self, texts: list[str], labels: Labels, customers: list[list[int]]) -> list[int]:
        taken = {place for places in customers for place in places}
        own = [labels.every(column[0]) for column in self.names]
        usual = [k for k, text in enumerate(texts) if plain(text) in words("depot")]
        guesses = [labels.every("depot"), labels.every("0"), usual if len(usual) == 1 else []]
        return next(filter(None, [*own, *(g for g in guesses if taken.isdisjoint(g))]), [])


def file_order(draft: Draft) -> list[int]:
    """Where each node stood in the instance's file."""
    others = [row for row in range(len(draft.arguments["demands"])) if row not in draft.depot_rows]
    return [*draft.depot_rows, *others]


def unlabelled_order(draft: Draft, setting: str | None) -> list[int]:
    if file_order(draft) != sorted(file_order(draft)) and setting is None:
        raise InputError(
            "the matrix has no ids and the depot is not the instance's first row, so the order "
            "is unclear; set instance.matrix_order=file or depot_first"
        )
    return file_order(draft) if setting == "file" else list(range(len(draft.arguments["demands"])))
