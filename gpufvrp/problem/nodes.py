"""The nodes of an instance: their numbers and names, and lists that have an entry for each."""

import copy
from collections.abc import Callable
from functools import cached_property
from typing import Any, Self

import numpy as np

from gpufvrp.problem.distances import matrices
from gpufvrp.problem.errors import InputError, located
from gpufvrp.problem.validation import checks, limits


def node_label(node: int, identifier: object = None) -> str:
    """How messages name a node."""
    if node == 0:
        return "depot"
    plain = identifier is None or str(identifier) == str(node)
    return f"customer {node}" if plain else f"customer {node} ({checks.shown(identifier)})"


def default_ids(ids: Any, depots: int = 1) -> list[str]:
    """With the depots first. A customer without an id goes by its position."""
    usual = ["depot", *(f"depot {k}" for k in range(2, depots + 1)), *range(1, len(ids))]
    return [
        str(fallback if id_ is None else id_) for fallback, id_ in zip(usual, ids, strict=False)
    ]


class Nodes:
    _frozen = False

    def __init__(self, count: int, depots: int, ids: Any) -> None:
        self.customers: int = count - depots
        # Where each node stands in the lists that are given.
        self.listed_at = [0, *range(depots, count), *range(1, depots)]
        self.depot_nodes: list[int] = [0, *range(self.customers + 1, count)]
        checks.number(self.customers, "the number of customers", most=limits.CUSTOMERS)
        self.ids = self._by_node(default_ids(self._one_a_node(ids, "ids"), depots), "ids")

    def __setattr__(self, name: str, value: Any) -> None:
        if self._frozen:
            raise AttributeError(f"an Instance does not change; read or make one with that {name}")
        super().__setattr__(name, value)

    def changed(self, **attributes: Any) -> Self:
        """A copy with these, which are not checked. It works out anew what follows from them."""
        changed = copy.copy(self)
        for name in list(vars(self)):
            if isinstance(getattr(type(self), name, None), cached_property):
                del vars(changed)[name]
        vars(changed).update(attributes)
        return changed

    def label(self, node: int) -> str:
        if len(self.depot_nodes) > 1 and not 0 < node <= self.customers:
            return f"depot {checks.shown(self.ids[node])}"
        return node_label(node, self.ids[node])

    def _per_node(self, values: Any, name: str, read: Callable[[Any], Any]) -> np.ndarray:
        return np.array(self._each(values, name, read), dtype=float)

    def _read_places(self, places: Any, name: str, read: Callable[[Any], Any]) -> np.ndarray | None:
        return None if places is None else self._per_node(places, name, read)

    def _each(self, values: Any, name: str, read: Callable[[Any], Any]) -> list[Any]:
        if values is None:
            return [read(None)] * len(self.listed_at)
        clean = []
        for node, value in enumerate(self._by_node(values, name)):
            with located(self.label, node):
                clean.append(read(value))
        return clean

    def _by_node(self, values: Any, name: str) -> list[Any]:
        values = self._one_a_node(values, name)
        return [values[index] for index in self.listed_at]

    def _one_a_node(self, values: Any, name: str) -> Any:
        nodes = len(self.listed_at)
        if values is None:
            return [None] * nodes
        if not checks.is_list(values) or len(values) != nodes:
            found = len(values) if checks.is_list(values) else checks.shown(values)
            raise InputError(f"{name} needs {nodes} entries (the depot comes first), not {found}")
        return values

    def _matrix(self, rows: Any, name: str, fuzzy: bool = False) -> np.ndarray:
        matrices.require_tabled(self.customers)
        matrix = matrices.checked(rows, name, len(self.listed_at), fuzzy)
        several = len(self.depot_nodes) > 1
        return matrix[np.ix_(self.listed_at, self.listed_at)] if several else matrix
