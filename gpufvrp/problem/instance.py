"""An instance: the data of one routing problem."""

import math
from collections.abc import Iterator, Mapping
from functools import cached_property, partial
from typing import Any

import numpy as np

from gpufvrp.problem import working_day
from gpufvrp.problem.demands import Demands
from gpufvrp.problem.distances import matrices
from gpufvrp.problem.distances.crow_flies import ROUNDINGS, CrowFlies, Distances
from gpufvrp.problem.errors import InputError, located, warn
from gpufvrp.problem.fleet import Vehicle, amounts, names, read_fleet
from gpufvrp.problem.fuzzy import critical_value, deviation
from gpufvrp.problem.laws import Law, Laws, read_amount, span_of
from gpufvrp.problem.nodes import Nodes
from gpufvrp.problem.source.ledger import Ledger
from gpufvrp.problem.source.listed import Column, Listed
from gpufvrp.problem.under_way.start import Begun
from gpufvrp.problem.validation import checks, entries, limits
from gpufvrp.problem.wording.clock import show_span, show_time
from gpufvrp.problem.wording.plural import counted


def _as_cell(value: Any) -> Any:
    value = value.item() if isinstance(value, np.generic) else value
    if value is None or (isinstance(value, float) and math.isnan(value)):
        return ""
    return value + 0 if isinstance(value, int | float) and math.isfinite(value) else str(value)


class Instance(Nodes):
    """Depots, vehicles and their customers. It does not change once it is made.

    Every list and matrix that is given has the depots first, and takes the forms of the instance
    file. The attributes are indexed by node: the first depot is 0, customer k is k, and further
    depots follow the customers.
    Places are `coordinates` (x, y) or `lat_lon`; `distances`, if given, take precedence.
    With `clock`, times are minutes since midnight and `speed` is per hour.
    """

    def __init__(
        self,
        *,
        demands: Any,
        capacity: float | None = None,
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
        depots: int = 1,
        fleet: Any = None,
        reload_times: Any = None,
        loads: Any = None,
        needs: Any = None,
        releases: Any = None,
        prizes: Any = None,
        demand_correlation: float = 0.0,
        travel_correlation: float = 0.0,
        pickups: Any = None,
        pickup_loads: Any = None,
        deliver_to: Any = None,
        traffic: Any = None,
        actual_times: Any = None,
        actual_amounts: Any = None,
        day_weights: Any = None,
        observed_days: float | None = None,
        order_chances: Any = None,
        columns: Any = None,
        priorities: Any = None,
    ) -> None:
        depots = checks.whole(depots, "depots", most=limits.DEPOTS)
        if not checks.is_list(demands) or len(demands) <= depots:
            raise InputError("demands must list the depot (0) and at least one customer")
        self.name = str(name)
        self.notes: list[str] = []  # how its file was understood
        self.aliases: list[list[str]] = []  # other names that its file has for the nodes
        self.ledger = Ledger()
        self.move_cost: float = 0.0  # for each customer that leaves the vehicle whose regular it is
        self.kept = frozenset[int]()  # the customers that must stay with that vehicle
        self.begun = Begun()  # in the rest of a day
        self.streets: Any = None  # finds the way between two places, with `instance.roads`
        self.request: Any = None  # VROOM's, if it was read from one
        self.clock = checks.flag(clock, "clock")
        super().__init__(len(demands), depots, ids)
        self.listed = Listed(list(self._read_columns(columns or {})))
        chances = self._per_node(order_chances, "order_chances", entries.order_chance)
        self.demands: Demands = Demands.parse(
            self._by_node(demands, "demands"), chances, self.label, day_weights, observed_days
        )
        self.max_distance = (
            None if max_distance is None else checks.positive(max_distance, "max_distance")
        )
        self.fleet: list[Vehicle] = self._read_fleet(fleet, capacity, vehicles)
        if len(self.fleet) == 1 and self.fleet[0].max_distance < math.inf:
            self.max_distance = self.fleet[0].max_distance
        # [node] for each name that some vehicle limits
        further = self._read_loads(loads, pickup_loads)
        self.loads: dict[str, np.ndarray] = further[0]
        self.pickup_loads: dict[str, np.ndarray] = further[1]
        self.pickups: np.ndarray = self._per_node(
            pickups, "pickups", entries.number_or(0.0, "pickup")
        )
        # [node] the other stop of a shipment, or 0
        self.deliver_to: np.ndarray = working_day.read_shipments(
            self._by_node(deliver_to, "deliver_to"), self.ids, self.customers, self.label
        )
        self.collect_from = np.zeros_like(self.deliver_to)
        self.collect_from[self.deliver_to[self.deliver_to > 0]] = np.flatnonzero(self.deliver_to)
        self.needs = self._each(needs, "needs", lambda words: names(words, "needs"))
        self.releases: np.ndarray = self._per_node(
            releases, "releases", entries.number_or(0.0, "release")
        )
        self.prizes = self._per_node(prizes, "prizes", entries.number_or(math.nan, "prize"))
        # [node] a higher one is left out later
        self.priorities = self._per_node(priorities, "priorities", entries.number_or(0, "priority"))
        self.reload_times: np.ndarray = self._per_node(
            reload_times, "reload_times", entries.number_or(0, "reload_time")
        )

        # [node] of a stop that is done, when its service began and what it took; or else NaN
        self.actual_times, self.actual_amounts = (
            self._per_node(values, f"{name}s", entries.number_or(math.nan, name))
            for name, values in (("actual_time", actual_times), ("actual_amount", actual_amounts))
        )

        self.rounding = checks.choice(rounding, "rounding", ROUNDINGS)
        self.coordinates = self._read_places(coordinates, "coordinates", entries.point)
        self.lat_lon = self._read_places(lat_lon, "lat_lon", entries.lat_lon)
        self.has_matrix = distances is not None
        self.distance_lookup = self._read_distances(distances)  # need not be a whole matrix
        small = self.customers <= limits.TABLED_CUSTOMERS
        if small or travel_times is not None:
            matrices.require_tabled(self.customers)
            self.distance_lookup = self.distances

        # [node, (earliest, preferred, latest)]; a plain window has NaN as its preferred time.
        # Several windows are one, from the first's start to the last's end, with `gaps`.
        self.windows = self._per_node(windows, "windows", entries.window)
        self.gaps: np.ndarray = working_day.gap_table(
            [w if working_day.are_several(w) else [] for w in self._by_node(windows, "windows")]
        )
        self.traffic: np.ndarray = working_day.read_traffic(traffic)
        # Where a time has a law, its triangle is that law's span.
        stays = self._each(service, "service", entries.service)
        self.service_laws: Laws = Laws.of(stays)
        self.service_triangles = np.array(list(map(span_of, stays)))
        self.service = self.service_triangles[:, 1]
        # [node] a stop's setup comes before its service, unless the vehicle comes from its site.
        self.setups, self.sites = np.zeros(len(demands)), np.arange(len(demands))
        self.demand_correlation = checks.number(demand_correlation, "demand_correlation", most=1)
        self.travel_correlation = checks.number(travel_correlation, "travel_correlation", most=1)
        for node in self.depot_nodes:
            with located(self.label, node):
                self._check_depot(node)
        self.speed = checks.positive(speed, "speed")
        factors = read_amount(travel_factors, "travel_factors")
        self.travel_factors = np.array(span_of(factors))
        self.travel_law = factors if isinstance(factors, Law) and travel_times is None else None
        self.paces = self.travel_factors * (60 if clock else 1) / self.speed
        self.travel_times = self._read_travel_times(travel_times)
        # [node, node] the legs that cannot be driven
        self.blocked: np.ndarray | None = self._find_blocked()
        self.require_skippable(chances < 1, "order_chance")
        self._frozen = True

    def __repr__(self) -> str:
        return (
            f"Instance({self.name!r}, {counted(self.customers, 'customer')}, capacity "
            f"{self.capacity:g})"
        )

    @cached_property
    def distances(self) -> np.ndarray:
        """`[node, node]`."""
        return (
            self.distance_lookup.table()
            if isinstance(self.distance_lookup, CrowFlies)
            else self.distance_lookup
        )

    @cached_property
    def capacity(self) -> float:
        """The largest."""
        return max(kind.capacity for kind in self.fleet)

    @cached_property
    def vehicles(self) -> int | None:
        count = sum(kind.count for kind in self.fleet)
        return None if math.isinf(count) else int(count)

    @cached_property
    def spared_setups(self) -> np.ndarray:
        """`[node]` those that depend on the stop before. The others are as good as service."""
        return self.setups * (np.bincount(self.sites)[self.sites] > 1)

    def called(self, node: int) -> str:
        """For a sentence."""
        name = self.name_of(node)
        return f"customer {name}" if name.isdecimal() else name

    def name_of(self, node: int) -> str:
        """What a driver calls the place."""
        return (self.listed.names and self.listed.names[node]) or self.ids[node]

    def vehicle(self, id_: str) -> Vehicle:
        return self.fleet[self.vehicle_numbers.get(id_, 0)]

    @cached_property
    def vehicle_numbers(self) -> dict[str, int]:
        return {kind.id: number for number, kind in enumerate(self.fleet)}

    def opening_of(self, kind: Vehicle) -> float:
        """The first time at which it may leave."""
        usual = max(kind.shift[0], self.windows[kind.depot, 0])
        return kind.start.clock if kind.start else float(usual)

    def closing_of(self, kind: Vehicle) -> float:
        return float(
            min(kind.shift[1], math.inf if kind.end is None else self.windows[kind.end, 2])
        )

    def show_time(self, time: float) -> str:
        return show_time(time, self.clock)

    def show_span(self, time: float) -> str:
        return show_span(time, self.clock)

    @property
    def has_times(self) -> bool:
        """Whether the instance says anything about time."""
        windows = self.windows[:, 0].any() or np.isfinite(self.windows[:, 2]).any()
        travel = self.travel_times is not None or (self.paces != 1).any()
        shifts = any(kind.minds_time for kind in self.fleet) or len(self.traffic)
        stays = self.service_triangles.any() or self.setups.any()
        return bool(windows or travel or shifts or stays or self.releases.any())

    @property
    def has_fuzzy_travel(self) -> bool:
        if self.travel_times is None:
            return bool(self.paces[0] < self.paces[2])
        return self.travel_times.ndim == 3

    @property
    def has_fuzzy_service(self) -> bool:
        return bool(np.ptp(self.service_triangles, axis=1).any())

    @property
    def has_uncertain_times(self) -> bool:
        return self.has_fuzzy_travel or self.has_fuzzy_service

    @cached_property
    def has_uncertain_demands(self) -> bool:
        return not self.demands.is_certain or self.demands.is_sample

    @cached_property
    def is_uncertain(self) -> bool:
        """If not, every day is alike, and a chance would say nothing."""
        return self.has_uncertain_demands or self.has_uncertain_times

    @cached_property
    def only_collects(self) -> bool:
        """Vehicles leave the depot empty, and unload there."""
        delivers = self.demands.highest.any() or any(
            amounts.any() for amounts in self.loads.values()
        )
        return self.listed.collects or bool(
            self.pickups[self.deliver_to == 0].any() and not delivers
        )

    @cached_property
    def aboard_changes(self) -> np.ndarray:
        """`[node, (demand, each further load)]` the most that a stop adds to what is aboard."""
        taken = np.column_stack([self.pickups, *self.pickup_loads.values()])
        left = np.column_stack([self.demands.least, *self.loads.values()])
        return taken - taken[self.collect_from] - left

    def windows_of(self, node: int) -> list[tuple[float, float]]:
        gaps = self.gaps[node][np.isfinite(self.gaps[node, :, 0])]
        times = [self.windows[node, 0], *gaps.ravel(), self.windows[node, 2]]
        return list(zip(map(float, times[::2]), map(float, times[1::2]), strict=True))

    def map_places(self) -> tuple[np.ndarray, float] | None:
        """`[node, (across, up)]`, and how much longer a unit up is than a unit across."""
        if self.lat_lon is not None:
            return self.lat_lon[:, ::-1], 1 / max(math.cos(math.radians(self.lat_lon[0, 0])), 0.05)
        return None if self.coordinates is None else (self.coordinates, 1.0)

    def travel(self, credibility: float) -> Distances:
        """`[node, node]` critical travel times: low at 0, likely at 0.5 and high at 1."""
        if self.travel_times is None:
            factor = self.planned_times(self.paces, credibility)
            return self.distance_lookup if factor == 1 else self.distance_lookup * factor
        if self.travel_times.ndim == 2:
            return self.travel_times
        return self.planned_times(self.travel_times, credibility)

    def planned_times(self, legs: Any, credibility: float) -> Any:
        """Of legs, from their `[..., 3]` triangles. Like the next, it takes tensors too."""
        if law := self.travel_law:
            return legs[..., 2] * (law.planned(credibility) / law.span[2])
        return critical_value(legs, credibility)

    def time_moments(self, legs: Any) -> tuple[Any, Any]:
        """Their means and deviations."""
        if law := self.travel_law:
            scale = legs[..., 2] / law.span[2]
            return scale * float(law.cumulants[0]), scale * math.sqrt(law.cumulants[1])
        return legs.mean(-1), deviation(legs)

    def leg_triangles(self, origins: Any, targets: Any) -> np.ndarray:
        if self.travel_times is None:
            return self.distance_lookup[origins, targets][..., None] * self.paces
        return np.atleast_3d(self.travel_times)[origins, targets] * np.ones(3)

    def service_at(self, credibility: float) -> np.ndarray:
        usual = critical_value(self.service_triangles, credibility)
        return self.service_laws.each(lambda law: law.planned(credibility), usual)

    @property
    def service_moments(self) -> np.ndarray:
        """`[node, (mean, deviation)]`."""
        usual = np.column_stack([self.service_triangles.mean(1), deviation(self.service_triangles)])
        return self.service_laws.each(
            lambda law: (law.cumulants[0], law.cumulants[1] ** 0.5), usual
        )

    def require_skippable(self, nodes: Any, setting: str) -> None:
        """`nodes` are `[node]` flags."""
        collects = np.column_stack([self.pickups, *self.pickup_loads.values()]).any(1)
        busy = collects | (self.deliver_to + self.collect_from > 0)
        for node in np.flatnonzero(nodes & busy).tolist():
            raise InputError(
                f"{self.label(node)}: {setting} would pass it over on some days, which cannot be "
                "done with a pickup or a shipment"
            )

    def service_windows(self, satisfaction: float) -> tuple[np.ndarray, np.ndarray]:
        """`[node]` times between which service gives at least this satisfaction."""
        earliest, preferred, latest = self.windows.T
        return (
            earliest + satisfaction * np.nan_to_num(preferred - earliest),
            latest - satisfaction * np.nan_to_num(latest - preferred),
        )

    def _check_depot(self, node: int) -> None:
        if not math.isnan(self.windows[node, 1]):
            raise InputError("window must be [opens, closes], with no preferred time")
        if self.service_triangles[node].any():
            raise InputError("service must be 0; open its window later to allow for loading")
        if self.demands.highest[node] > 0:
            raise InputError("demand must be 0 (the depot comes first in every list)")
        if self.demands.order_chances[node] < 1:
            raise InputError("order_chance is only for customers")
        if self.aboard_changes[node].max() > 0:
            raise InputError("pickup must be 0, since nothing is collected at a depot")
        if len(self.windows_of(node)) > 1:
            raise InputError("a depot has one window; give its vehicles shifts instead")

    def _read_columns(self, columns: Any) -> Iterator[Column]:
        if not isinstance(columns, Mapping):
            raise InputError(
                f"columns must give a list for each heading, not {checks.shown(columns)}"
            )
        for heading, values in columns.items():
            cells = self._by_node(values, f"columns[{heading!r}]")
            yield Column(str(heading), list(map(_as_cell, cells)), read=False)

    def _read_fleet(self, fleet: Any, capacity: Any, vehicles: Any) -> list[Vehicle]:
        depots = {self.ids[node]: node for node in self.depot_nodes}
        if len(depots) < len(self.depot_nodes):
            raise InputError("each depot needs an id of its own")
        if fleet is None:
            count = math.inf if vehicles is None else checks.whole(vehicles, "vehicles")
            longest = self.max_distance or math.inf
            return [
                Vehicle(checks.positive(capacity, "capacity"), count=count, max_distance=longest)
            ]
        if capacity is not None or vehicles is not None:
            raise InputError("give either a fleet, or capacity and vehicles")
        return read_fleet(fleet, depots, self.max_distance)

    def _read_loads(self, loads: Any, pickup_loads: Any) -> list[dict[str, np.ndarray]]:
        both = [
            self._each(given, key, partial(amounts, name=key))
            for key, given in (("loads", loads), ("pickup_loads", pickup_loads))
        ]
        carried = {
            name for by_node in both for amounts in by_node for name in amounts if amounts[name]
        }
        limited = {name for kind in self.fleet for name, _ in kind.limits}
        if carried - limited:
            warn(f"no vehicle has a limit on the loads {checks.shown(sorted(carried - limited))}")
        checks.number(len(carried & limited), "the kinds of load", most=limits.FURTHER_LOADS)
        return [
            {
                k: np.array([amounts.get(k, 0.0) for amounts in by_node])
                for k in sorted(carried & limited)
            }
            for by_node in both
        ]

    def _read_distances(self, distances: Any) -> Distances:
        if self.coordinates is not None and self.lat_lon is not None:
            raise InputError("give places as x and y or as lat and lon, not both")
        if distances is not None:
            if self.rounding != "none":
                warn("rounding has no effect, since distances are given")
            return self._matrix(distances, "distances")
        for places in (self.coordinates, self.lat_lon):
            if places is not None:
                return CrowFlies(places, places is self.lat_lon, self.rounding)
        raise InputError("places are missing: give x and y, or lat and lon, or distances")

    def _read_travel_times(self, travel_times: Any) -> np.ndarray | None:
        if travel_times is None:
            return None
        if self.speed != 1 or (self.travel_factors != 1).any():
            warn("speed and travel_factors have no effect, since travel_times are given")
        return self._matrix(travel_times, "travel_times", fuzzy=True)

    def _find_blocked(self) -> np.ndarray | None:
        given = [self.distances] if self.has_matrix else []
        given += [] if self.travel_times is None else [self.travel_times]
        if all(np.isfinite(matrix.max()) for matrix in given):
            return None
        blocked = np.logical_or.reduce([np.isinf(np.atleast_3d(m)[..., 0]) for m in given])
        for matrix in given:
            matrices.lead_round(matrix, blocked, self.depot_nodes)
        return blocked
