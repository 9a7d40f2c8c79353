"""What a day that has begun hands on to its rest."""

from dataclasses import dataclass
from typing import NamedTuple


@dataclass(frozen=True)
class Start:
    """The state from which a vehicle that has left goes on.

    The amounts of the node `place` are what its trip has taken so far: the demand is the capacity
    less the goods that are left, and the pickups are what it has collected.
    """

    place: int
    clock: float
    on_trip: bool = False  # or else it is at its depot, and loads there
    aboard: frozenset[int] = frozenset()  # the customers that are bound to this trip
    next: int = 0  # of those, the one that it is on its way to
    shortfall: float = 0.0  # by how much they ask for more than it has; a refill makes that up
    trips: int = 0  # that it has finished
    # What it has used of the limits whose names these end.
    stops: int = 0
    distance: float = 0.0
    driving: float = 0.0
    duration: float = 0.0
    work: float = 0.0
    # If it serves nobody else it still drives to its end, and `Begun` has counted on that.
    idle_work: float = 0.0  # of its whole day then
    price: float = 0.0  # what its day has cost so far, less all that it would cost then


class Begun(NamedTuple):
    """The routes that have left, if none of them served anybody else."""

    routes: int = 0
    work: float = 0.0
    cost: float = 0.0
