"""An instance on its way from a file to `Instance`."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from gpufvrp.files.reading.tables.columns.table import Table
from gpufvrp.files.reading.tables.joins.keys import Key, Standing
from gpufvrp.problem.distances import matrices
from gpufvrp.problem.laws import Law, read_amount, span_of
from gpufvrp.problem.nodes import default_ids
from gpufvrp.problem.source.listed import Listed

# The arguments of `Instance` that have an entry for each node, and those that have a row.
PER_NODE = (
    *("ids", "demands", "service", "windows", "coordinates", "lat_lon", "reload_times"),
    *("loads", "needs", "releases", "prizes", "pickups", "pickup_loads", "deliver_to"),
    *("actual_times", "actual_amounts", "order_chances", "priorities"),
)
MATRICES = ("distances", "travel_times")


@dataclass
class Draft:
    arguments: dict[str, Any]  # of `Instance`, which checks the values
    notes: list[str] = field(default_factory=list)  # how the file was understood
    depot_rows: list[int] = field(default_factory=list)  # where they stood, if not first
    benchmark: bool = False
    doubts: list[str] = field(default_factory=list)  # warnings, once the file has proved readable
    aliases: list[list[str]] = field(default_factory=list)  # other columns of names, by node
    tables: list[Table] = field(default_factory=list)  # every one that has been read
    keys: list[Key] = field(default_factory=list)  # an order list's columns that may name places
    listed: Listed = field(default_factory=Listed)  # by node, with the depots first
    amount_unit: str = ""
    distance_unit: str = ""  # that the distances are known to be in
    needs_km: str = ""  # the heading of a figure that was turned into km, or into a price for one
    matrix_files: dict[str, str] = field(default_factory=dict)
    matrix_places: list[int] = field(default_factory=list)  # by node, its label in a matrix
    origin: Key | None = None  # a column that says where all orders come from
    scaled_places: bool = False  # its matrix is only the straight lines, in another unit
    knows_speed: bool = False  # the files give every vehicle's
    travel_law: Law | None = None  # whose span the triangles of a matrix are
    doubts_priority: bool = False  # its numbers may count either way
    priority_fault: str = ""  # as in the ledger
    from_table: bool = False
    request: Any = None  # VROOM's, which it was made of

    @property
    def depots(self) -> int:
        """They come first in every list."""
        return self.arguments.get("depots", 1)

    def ids(self) -> list[str]:
        return default_ids(self.arguments["ids"], self.depots)

    def varied(self, times: np.ndarray) -> np.ndarray:
        """A matrix of travel times that takes the `travel_factors` in."""
        factors = read_amount(self.arguments.pop("travel_factors", 1), "travel_factors")
        self.travel_law = factors if isinstance(factors, Law) else None
        if factors == [1] * 3:
            return times
        with np.errstate(invalid="ignore"):  # no road stays none, even at a factor of 0
            return np.nan_to_num(times[..., None] * span_of(factors), nan=np.inf, posinf=np.inf)

    def pick(self, nodes: Sequence[int]) -> None:
        """Keep these nodes, in this order. One may be picked several times."""
        arguments, count = self.arguments, len(self.arguments["demands"])
        for key in (key for key in PER_NODE if arguments.get(key) is not None):
            arguments[key] = [arguments[key][node] for node in nodes]
        for key in (key for key in MATRICES if arguments.get(key) is not None):
            matrices.require_tabled(len(nodes) - self.depots)
            whole = matrices.checked(arguments[key], key, count, fuzzy=key == "travel_times")
            arguments[key] = whole[np.ix_(nodes, nodes)]
        self.aliases = [[names[node] for node in nodes] for names in self.aliases]
        self.keys = [replace(key, labels=[key.labels[k] for k in nodes]) for key in self.keys]
        self.listed = self.listed.reordered(list(nodes))

    def names(self) -> list[Key]:
        """The columns by which a matrix or a history may know the nodes."""
        plain = [Key(labels, standing=Standing.ID) for labels in (self.ids(), *self.aliases)]
        chosen = [key for key in self.keys if key.standing == Standing.CHOSEN]
        known = [key.labels[self.depots :] for key in self.keys]
        return chosen or [*self.keys, *(k for k in plain if k.labels[self.depots :] not in known)]
