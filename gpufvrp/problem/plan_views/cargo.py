"""What a route carries, and what its vehicle must load for that."""

import math
from collections.abc import Sequence
from itertools import groupby
from typing import Any

import numpy as np

from gpufvrp.problem.fleet import Vehicle
from gpufvrp.problem.instance import Instance
from gpufvrp.problem.plan import Range

_DEVIATIONS = 3


def cargo_of(
    instance: Instance, vehicle: Vehicle, route: Sequence[int], loaded: Sequence[float] = ()
) -> dict[str, Any]:
    """The fields of `Route` that follow from its stops and its vehicle alone.

    The first trips may have been `loaded` already.
    """
    trips = [list(trip) for is_trip, trip in groupby(route, bool) if is_trip]
    loads = [_load_range(instance, trip) for trip in trips]
    to_load = [
        min(_most_needed(instance, trip), max(vehicle.capacity - _collected(instance, trip), 0))
        for trip in trips
    ]
    if not instance.listed.collects:
        to_load = [*loaded, *to_load[len(loaded) :]][: len(trips)]
    aboard = [_aboard(instance, trip, load) for trip, load in zip(trips, to_load, strict=True)]
    return {
        "ids": [instance.ids[stop] for stop in route if stop],
        "load": max(loads, key=lambda load: load.likely),
        "vehicle": vehicle.id,
        "depot": instance.ids[vehicle.depot],
        "end": None if vehicle.end is None else instance.ids[vehicle.end],
        "trips": loads,
        "to_load": [0.0] * len(trips) if instance.listed.collects else to_load,
        "aboard": [load for of_route in aboard for load in of_route],
    }


def _collected(instance: Instance, trip: list[int]) -> float:
    return max(float(instance.aboard_changes[trip, 0].cumsum().max()), 0.0)


def _aboard(instance: Instance, trip: list[int], loaded: float) -> list[float]:
    if not instance.pickups.any():
        return []
    left = np.maximum(loaded - instance.demands.of(np.array(trip)).planning_loads(0.5).cumsum(), 0)
    held = (instance.pickups[trip] - instance.pickups[instance.collect_from[trip]]).cumsum()
    return (left + held).round(9).clip(min=0).tolist()


def _load_range(instance: Instance, trip: list[int]) -> Range:
    """Triangles add, scenarios span their days, and anything else three deviations each way."""
    demands = instance.demands
    days, corners = demands.scenarios[trip].sum(0), demands.triangles[trip].sum(0)
    if demands.needs_laws:
        theirs = demands.of(np.array(trip))
        drawn = (theirs.laws.rows >= 0) | (theirs.order_chances < 1)
        spread = _DEVIATIONS * theirs.cumulants[drawn, 1].sum() ** 0.5 * np.array([-1, 0, 1])
        ends = theirs.least[drawn].sum(), theirs.highest[drawn].sum()
        spanned = (theirs.planning_triangles[drawn, 1].sum() + spread).clip(*ends)
        corners = theirs.triangles[~drawn].sum(0) + spanned
    return Range(*(corners + np.array([days.min(), demands.over_days(days), days.max()])).tolist())


def _most_needed(instance: Instance, trip: list[int]) -> float:
    """The chances are those of a full vehicle. Less does as well only if no day asks for more."""
    demands = instance.demands
    if demands.is_sample and demands.scenarios[trip].any():
        return math.inf  # a later day may pass any of the history's
    most = demands.most_together(trip)
    most = math.ceil(most) if most > 10 and (demands.laws.rows[trip] >= 0).any() else most
    # Up to what a sheet shows, but not for the last bit of a sum.
    return math.ceil(most * 1000 * (1 - 1e-12)) / 1000 if most >= 0.1 else float(most)
