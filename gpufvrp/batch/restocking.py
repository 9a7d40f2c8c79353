"""Refilling before the vehicle runs out: the best thresholds, and what given ones cost.

Both follow what is aboard, in cells, along one trip. Demands are taken as independent.
"""

import math
from collections.abc import Iterator, Sequence
from itertools import groupby, pairwise
from typing import NamedTuple

import numpy as np

from gpufvrp.batch.lattice import cells_for, in_cells
from gpufvrp.problem.fuzzy import TOLERANCE
from gpufvrp.problem.instance import Instance
from gpufvrp.problem.model import Model
from gpufvrp.problem.routes import AssignedRoute

Thresholds = Sequence[float | None]  # after each entry of a route
_CELLS, _MOST_CELLS = 1024, 2**14
_WORTHWHILE = 1e-7  # of a trip to the depot and back


class Restocked(NamedTuple):
    recourse: float
    refill_chance: float


class _Trip:
    def __init__(
        self, instance: Instance, stops: list[int], home: int, room: float, used: float
    ) -> None:
        """It sets out with the amount `used` gone already."""
        demands, legs = instance.demands, instance.distance_lookup
        laws = list(map(demands.law_of, stops))
        self.cells = cells_for(laws, room, (_CELLS, _CELLS), _MOST_CELLS)
        self.cell = room / self.cells
        self.first = min(max(round((room - used) / self.cell), 0), self.cells)
        # A shipment that is aboard is a crisp part of the demand, beside any law.
        crisp = demands.triangles[stops, 0] * (demands.laws.rows[stops] >= 0)
        self.amounts = []  # for each stop, [(all, exact), cell]
        for law, more in zip(laws, crisp, strict=True):
            places, *parts = in_cells(law, self.cell)
            places = places + round(more / self.cell)
            self.amounts.append(np.array([np.bincount(places, part) for part in parts]))
        self.round_trips = [legs[stop, home] + legs[home, stop] for stop in stops]
        self.extras = [legs[a, home] + legs[home, b] - legs[a, b] for a, b in pairwise(stops)]

    def _refilled(self, widest: int) -> tuple[np.ndarray, np.ndarray]:
        """For each rest from `1 - widest` cells up to a full load: refills, and what is left."""
        rests = np.arange(1 - widest, self.cells + 1)
        refills = (-(rests // self.cells)).clip(min=0)
        return refills, rests + refills * self.cells

    def best_thresholds(self) -> list[float | None]:
        """Yang, Mathur and Ballou's recursion, backward from the last stop."""
        onward, found = np.zeros(self.cells + 1), list[float | None]([None])
        for index in range(len(self.extras), 0, -1):
            chances, round_trip = self.amounts[index][0], self.round_trips[index]
            refills, left = self._refilled(len(chances))
            direct = _convolved(refills * round_trip + onward[left], chances)
            direct = direct[len(chances) - 1 :][: self.cells + 1]
            by_depot = self.extras[index - 1] + direct[-1]
            pays = np.flatnonzero(direct - by_depot > _WORTHWHILE * round_trip)
            below = int(pays[-1]) + 1 if len(pays) else 0
            onward = np.where(np.arange(self.cells + 1) < below, by_depot, direct)
            found.append(self._shown(below))
        return found[::-1]

    def _shown(self, cells: int) -> float | None:
        """A round amount that tells these cells from the next."""
        if not cells:
            return None
        unit = 10.0 ** math.floor(math.log10(self.cell * (1 + 1e-9)))
        return round(math.floor(cells * self.cell / unit + 1e-6) * unit, 12)

    def followed(self, thresholds: Thresholds) -> Restocked:
        # [(on all days, on those with no refill so far), (smeared, exact), cells aboard]
        aboard = np.zeros((2, 2, self.cells + 1))
        aboard[:, 1, self.first] = 1
        recourse, cells = 0.0, np.arange(self.cells + 1)
        for index, (chances, exact) in enumerate(self.amounts):
            if index and (least := thresholds[index - 1]) is not None:
                smeared = (least / self.cell - cells + 0.5).clip(0, 1) * (least > 0)
                leaving = aboard * [smeared, cells * self.cell < least - TOLERANCE]
                aboard -= leaving
                aboard[0, 1, -1] += leaving[0].sum()
                recourse += leaving[0].sum() * self.extras[index - 1]
            rests = _convolved(aboard[:, 1], exact[::-1])
            rests = np.stack([_convolved(aboard.sum(1), chances[::-1]) - rests, rests], 1)
            refills, left = self._refilled(len(chances))
            rests[1, :, refills > 0] = 0
            aboard = np.array([[np.bincount(left, part) for part in days] for days in rests])
            # Of the smeared loads that leave nothing, half have just run out.
            aboard[:, 0, 0] /= 2
            aboard[0, 0, -1] += aboard[0, 0, 0]
            recourse += (rests[0].sum(0) @ refills + aboard[0, 0, 0]) * self.round_trips[index]
        return Restocked(float(recourse), float(np.clip(1 - aboard[1].sum(), 0, 1)))


def _convolved(values: np.ndarray, chances: np.ndarray) -> np.ndarray:
    length = values.shape[-1] + len(chances) - 1
    size = 1 << length.bit_length()
    return np.fft.irfft(np.fft.rfft(values, size) * np.fft.rfft(chances, size), size)[..., :length]


def _trips(instance: Instance, route: AssignedRoute) -> Iterator[tuple[slice, _Trip]]:
    """Those on which a refill can be needed, each with its entries."""
    vehicle = instance.fleet[route.vehicle or 0]
    for is_trip, group in groupby(range(len(route)), lambda entry: bool(route[entry])):
        entries = list(group)
        stops = route[entries[0] : entries[-1] + 1]
        before = [vehicle.start.place] if vehicle.start and not entries[0] else []
        used = float(instance.demands.triangles[before, 0].sum())
        room = vehicle.capacity - max(instance.aboard_changes[before + stops, 0].cumsum().max(), 0)
        if is_trip and TOLERANCE < room < used + instance.demands.highest[stops].sum():
            trip = _Trip(instance, stops, vehicle.depot, room, used)
            yield slice(entries[0], entries[-1] + 1), trip


def restocked(instance: Instance, route: AssignedRoute) -> Restocked:
    thresholds = route.refill_below or [None] * len(route)
    trips = [trip.followed(thresholds[entries]) for entries, trip in _trips(instance, route)]
    spared = math.prod(1 - trip.refill_chance for trip in trips)
    return Restocked(sum(trip.recourse for trip in trips), 1 - spared)


def with_thresholds(instance: Instance, model: Model, route: list[int]) -> AssignedRoute:
    """As the model has it. A route that states none gets the best, unless they break a promise."""
    route = AssignedRoute.of(route)
    if model.recourse != "restock" or route.refill_below is not None:
        return route if model.recourse == "restock" else route.but(refill_below=None)
    none = list[float | None]([None] * len(route))
    best = none.copy()
    for entries, trip in _trips(instance, route):
        best[entries] = trip.best_thresholds()
    for after in filter(None, route.breaks or ()):  # a leg has a break, or the depot
        best[after - 1] = None
    route, bound = route.but(refill_below=best), model.max_refill_chance
    too_often = bound < 1 and restocked(instance, route).refill_chance > bound
    return route.but(refill_below=none) if too_often else route
