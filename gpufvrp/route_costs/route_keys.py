"""A route as the key to its cost, and such keys as arrays for storing."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from gpufvrp.problem.errors import InputError
from gpufvrp.problem.instance import Instance


class RouteKey(NamedTuple):
    vehicle: int  # its number in the fleet
    stops: tuple[int, ...]  # with 0 for a reload


Answer = tuple[RouteKey, float]


def packed(keys: Sequence[RouteKey], prefix: str) -> dict[str, np.ndarray]:
    columns = {
        "vehicles": [key.vehicle for key in keys],
        "sizes": [len(key.stops) for key in keys],
        "stops": [stop for key in keys for stop in key.stops],
    }
    return {prefix + name: np.array(values, dtype=np.int64) for name, values in columns.items()}


def unpacked(arrays: dict[str, np.ndarray], prefix: str, instance: Instance) -> list[RouteKey]:
    """Kernels index with these, so they are checked."""
    vehicles, sizes, stops = (arrays[prefix + name] for name in ("vehicles", "sizes", "stops"))
    whole = all(array.dtype == np.int64 and array.ndim == 1 for array in (vehicles, sizes, stops))
    if not (whole and len(vehicles) == len(sizes) and sizes.sum() == len(stops)):
        raise InputError("its routes are damaged")
    known = np.isin(stops, range(instance.customers + 1)).all()
    if not (known and (sizes > 0).all() and np.isin(vehicles, range(len(instance.fleet))).all()):
        raise InputError("its routes are not this instance's")
    routes = np.split(stops, sizes.cumsum())
    return [RouteKey(v, tuple(r.tolist())) for v, r in zip(vehicles.tolist(), routes, strict=False)]


def packed_calls(answers: Sequence[Answer], spent: int) -> dict[str, np.ndarray]:
    values = np.array([value for _, value in answers], float)
    figures = {"calls.values": values, "calls.spent": np.array(spent)}
    return packed([key for key, _ in answers], "calls.") | figures
