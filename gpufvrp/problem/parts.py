"""An instance with only some of its nodes."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from gpufvrp.problem.distances.crow_flies import CrowFlies
from gpufvrp.problem.fleet import Vehicle
from gpufvrp.problem.instance import Instance
from gpufvrp.problem.validation import limits

_BY_NODE = (
    *("windows", "gaps", "service_triangles", "service", "setups", "releases", "prizes"),
    *("service_laws", "reload_times", "pickups", "actual_times", "actual_amounts", "priorities"),
)


def figures_of(whole: Instance, nodes: np.ndarray, numbers: np.ndarray) -> dict[str, Any]:
    """Copies of what it says of these nodes. `numbers` are `[node]` their new ones."""
    columns: dict[str, Any] = {name: getattr(whole, name)[nodes] for name in _BY_NODE}
    for name in ("loads", "pickup_loads"):
        columns[name] = {load: amounts[nodes] for load, amounts in getattr(whole, name).items()}
    for name in ("deliver_to", "collect_from"):
        columns[name] = numbers[getattr(whole, name)[nodes]]
    return columns | {
        "demands": whole.demands.of(nodes),
        "needs": [whole.needs[k] for k in nodes],
        "depot_nodes": numbers[whole.depot_nodes].tolist(),
        "listed_at": list(range(len(nodes))),
    }


def geometry_of(whole: Instance, places: np.ndarray, customers: int) -> dict[str, Any]:
    """What it says of these places."""
    pairs, lengths = np.ix_(places, places), whole.distance_lookup
    if not isinstance(lengths, CrowFlies):
        lengths = lengths[pairs]
    elif customers > limits.TABLED_CUSTOMERS:
        lengths = replace(lengths, places=lengths.places[places])
    else:
        lengths = replace(lengths, places=lengths.places[places]).table()
    indices = {"coordinates": places, "lat_lon": places, "travel_times": pairs, "blocked": pairs}
    return {
        "customers": customers,
        "distance_lookup": lengths,
        "ids": [whole.ids[node] for node in places],
        "listed": replace(whole.listed, columns=[]).reordered(places.tolist()),
        **{k: table[at] for k, at in indices.items() if (table := getattr(whole, k)) is not None},
    }


def renumbered(vehicle: Vehicle, numbers: Sequence[int]) -> Vehicle:
    if start := vehicle.start:
        aboard = frozenset(numbers[node] for node in start.aboard) - {0}
        start = replace(start, place=numbers[start.place], next=numbers[start.next], aboard=aboard)
    end = vehicle.end and numbers[vehicle.end]
    return replace(vehicle, depot=numbers[vehicle.depot], end=end, start=start)
