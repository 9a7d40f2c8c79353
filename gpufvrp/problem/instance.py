"""An instance: the data of one routing problem."""

import math
from collections.abc import Callable
from typing import Any

import numpy as np

from gpufvrp.problem import checks, limits, matrices
from gpufvrp.problem.clock import show_time
from gpufvrp.problem.demands import Demands
from gpufvrp.problem.errors import InputError, located, warn
from gpufvrp.problem.fuzzy import critical_value


def node_label(node: int, identifier: object = None) -> str:
    """How messages name a node."""
    if node == 0:
        return "depot"
    plain = identifier is None or str(identifier) == str(node)
    return f"customer {node}" if plain else f"customer {node} ({checks.shown(identifier)})"


def default_ids(ids: Any) -> list[str]:
    """A customer without an id goes by its position."""
    return [str((node or "depot") if id_ is None else id_) for node, id_ in enumerate(ids)]


class Instance:
    """One depot, identical vehicles and their customers.

    Every list and matrix has the depot at index 0, and takes the forms of the instance file.
    Places are `coordinates` (x, y) or `lat_lon`; `distances`, if given, take precedence.
    With `clock`, times are minutes since midnight and `speed` is per hour.
    """

    def __init__(
        self,
        *,
        demands: Any,
        capacity: float,
        coordinates: Any = None,
        lat_lon: Any = None,
        distances: Any = None,
        rounding: str = "none",
        vehicles: int | None = None,
        max_distance: float | None = None,
        windows: Any = None,
        service: Any = None,
        travel_times: Any = None,
        speed: float = 1.0,
        travel_factors: Any = (1.0, 1.0, 1.0),
        clock: bool = False,
        ids: Any = None,
        name: str = "instance",
    ) -> None:
        if not checks.is_list(demands) or len(demands) < 2:
            raise InputError("demands must list the depot (0) and at least one customer")
        self.name = str(name)
        self.notes: list[str] = []  # how its file was understood
        self.aliases: list[list[str]] = []  # other names that its file has for the nodes
        self.clock = checks.flag(clock, "clock")
        self.customers = len(demands) - 1
        checks.number(self.customers, "the number of customers", most=limits.CUSTOMERS)
        self.ids = default_ids(self._one_a_node(ids, "ids"))
        self.demands = Demands.parse(demands, self.label)
        self.capacity = checks.positive(capacity, "capacity")
        self.vehicles = None if vehicles is None else checks.whole(vehicles, "vehicles")
        self.max_distance = (
            None if max_distance is None else checks.positive(max_distance, "max_distance")
        )

        self.rounding = checks.choice(rounding, "rounding", matrices.ROUNDINGS)
        self.coordinates = self._read_places(coordinates, "coordinates", _point)
        self.lat_lon = self._read_places(lat_lon, "lat_lon", _lat_lon)
        self.has_matrix = distances is not None
        self.distances = self._read_distances(distances)

        # [node, (earliest, preferred, latest)]; a plain window has NaN as its preferred time.
        self.windows = self._per_node(windows, "windows", _window)
        self.service = self._per_node(service, "service", _service)
        if not math.isnan(self.windows[0, 1]):
            raise InputError("depot: window must be [opens, closes], with no preferred time")
        if self.service[0]:
            raise InputError("depot: service must be 0; open its window later to allow for loading")
        self.speed = checks.positive(speed, "speed")
        self.travel_factors = np.array(
            checks.rising(travel_factors, "travel_factors", checks.CORNERS)
        )
        self.paces = self.travel_factors * (60 if clock else 1) / self.speed
        self.travel_times = self._read_travel_times(travel_times)
        self.blocked = self._find_blocked()  # [node, node] the legs that cannot be driven

    def __repr__(self) -> str:
        return f"Instance({self.name!r}, {self.customers} customers, capacity {self.capacity:g})"

    def label(self, node: int) -> str:
        return node_label(node, self.ids[node])

    def show_time(self, time: float) -> str:
        return show_time(time, self.clock)

    @property
    def has_times(self) -> bool:
        """Whether the instance says anything about time."""
        windows = self.windows[:, 0].any() or np.isfinite(self.windows[:, 2]).any()
        travel = self.travel_times is not None or (self.paces != 1).any()
        return bool(windows or travel or self.service.any())

    @property
    def has_fuzzy_travel(self) -> bool:
        if self.travel_times is None:
            return bool(self.paces[0] < self.paces[2])
        return self.travel_times.ndim == 3

    def map_places(self) -> tuple[np.ndarray, float] | None:
        """`[node, (across, up)]`, and how much longer a unit up is than a unit across."""
        if self.lat_lon is not None:
            return self.lat_lon[:, ::-1], 1 / max(math.cos(math.radians(self.lat_lon[0, 0])), 0.05)
        return None if self.coordinates is None else (self.coordinates, 1.0)

    def travel(self, credibility: float) -> np.ndarray:
        """`[node, node]` critical travel times: low at 0, likely at 0.5 and high at 1."""
        if self.travel_times is None:
            factor = critical_value(self.paces, credibility)
            return self.distances if factor == 1 else self.distances * factor
        if self.travel_times.ndim == 2:
            return self.travel_times
        return critical_value(self.travel_times, credibility)

    def service_windows(self, satisfaction: float) -> tuple[np.ndarray, np.ndarray]:
        """`[node]` times between which service gives at least this satisfaction."""
        earliest, preferred, latest = self.windows.T
        return (
            earliest + satisfaction * np.nan_to_num(preferred - earliest),
            latest - satisfaction * np.nan_to_num(latest - preferred),
        )

    def _per_node(self, values: Any, name: str, read: Callable[[Any], Any]) -> np.ndarray:
        clean = []
        for node, value in enumerate(self._one_a_node(values, name)):
            with located(self.label(node)):
                clean.append(read(value))
        return np.array(clean, dtype=float)

    def _one_a_node(self, values: Any, name: str) -> Any:
        nodes = self.customers + 1
        if values is None:
            return [None] * nodes
        if not checks.is_list(values) or len(values) != nodes:
            found = len(values) if checks.is_list(values) else checks.shown(values)
            raise InputError(f"{name} needs {nodes} entries (the depot comes first), not {found}")
        return values

    def _read_places(self, places: Any, name: str, read: Callable[[Any], Any]) -> np.ndarray | None:
        return None if places is None else self._per_node(places, name, read)

    def _read_distances(self, distances: Any) -> np.ndarray:
        if self.coordinates is not None and self.lat_lon is not None:
            raise InputError("give places as x and y or as lat and lon, not both")
        if distances is not None:
            if self.rounding != "none":
                warn("rounding has no effect, since distances are given")
            return matrices.checked(distances, "distances", self.customers + 1)
        for places, measure in (
            (self.coordinates, matrices.euclidean),
            (self.lat_lon, matrices.haversine),
        ):
            if places is not None:
                return matrices.round_in_place(matrices.pairwise(places, measure), self.rounding)
        raise InputError("places are missing: give x and y, or lat and lon, or distances")

    def _read_travel_times(self, travel_times: Any) -> np.ndarray | None:
        if travel_times is None:
            return None
        if self.speed != 1 or (self.travel_factors != 1).any():
            warn("speed and travel_factors have no effect, since travel_times are given")
        return matrices.checked(travel_times, "travel_times", self.customers + 1, fuzzy=True)

    def _find_blocked(self) -> np.ndarray | None:
        given = [self.distances] * self.has_matrix
        given += [] if self.travel_times is None else [self.travel_times]
        if all(np.isfinite(matrix.max()) for matrix in given):
            return None
        blocked = np.logical_or.reduce([np.isinf(np.atleast_3d(m)[..., 0]) for m in given])
        for matrix in given:
            matrices.lead_round(matrix, blocked)
        return blocked


def _pair(place: Any, names: tuple[str, str], bounds: tuple[float, float]) -> list[float]:
    if not checks.is_list(place) or len(place) != 2:
        raise InputError(f"a place must be [{', '.join(names)}], not {checks.shown(place)}")
    return [
        checks.number(value, name, -limit, limit)
        for value, name, limit in zip(place, names, bounds, strict=True)
    ]


def _point(place: Any) -> list[float]:
    return _pair(place, ("x", "y"), (checks.LARGEST, checks.LARGEST))


def _lat_lon(place: Any) -> list[float]:
    return _pair(place, ("lat", "lon"), (90, 180))


def _service(duration: Any) -> float:
    return 0.0 if duration is None else checks.number(duration, "service")


def _window(window: Any) -> list[float]:
    if window is None:
        return [0.0, math.nan, math.inf]
    if checks.is_list(window) and len(window) == 3:
        return checks.rising(window, "window", ("earliest", "preferred", "latest"))
    earliest, latest = checks.rising(window, "window", ("earliest", "latest"), open_ended=True)
    return [earliest, math.nan, latest]
