"""An instance and a model, as float64 tensors on one device."""

import math
from collections.abc import Sequence
from dataclasses import replace
from functools import cached_property
from typing import Any

import numpy as np
import torch
from torch import Tensor

from gpufvrp.batch.clock import RouteClock, clock_for
from gpufvrp.batch.exact_refills import Refills
from gpufvrp.batch.law_refills import exact_refills
from gpufvrp.batch.legs import Matrix, origins_of
from gpufvrp.batch.plans import Plans
from gpufvrp.batch.vehicle_types import Terms, VehicleTypes, terms_of
from gpufvrp.problem.distances.crow_flies import CrowFlies, Distances, longest_legs
from gpufvrp.problem.distances.matrices import require_tabled
from gpufvrp.problem.fuzzy import TOLERANCE
from gpufvrp.problem.instance import Instance
from gpufvrp.problem.model import Model
from gpufvrp.problem.real_day import bounds_lateness, bounds_overtime, needs_days
from gpufvrp.problem.rules import (
    CLOCK_RULES,
    PICKUPS,
    SETUPS,
    SEVERAL_WINDOWS,
    SKIPPING,
    UNDER_WAY,
    prizes,
    require_compatible,
    used_rules,
    visit_chances,
)
from gpufvrp.problem.under_way.bindings import goods_of

_MOST_SPECTRA = 12  # each may take 32 MB


class Problem:
    """Tensors are indexed by node, with the depot at 0. An absent limit is infinite.

    `levels` makes it several independent runs, each at its own credibility. A population then
    holds equally many members of each run, one run after another.
    """

    def __init__(
        self,
        instance: Instance,
        model: Model,
        device: torch.device | str = "cpu",
        levels: Sequence[float] | None = None,
    ) -> None:
        self.instance, self.model, self.device = instance, model, torch.device(device)
        require_compatible(instance, model)
        self.customers = instance.customers
        self.vehicles = min(instance.vehicles or self.customers, self.customers)
        self.load_limit = instance.capacity if model.credibility > 0 else math.inf

        self.distances = self._on_device(instance.distance_lookup)
        blocked = instance.blocked
        self.blocked = None if blocked is None else torch.as_tensor(blocked, device=self.device)
        self.trips = self.distances[:, 0] + self.distances[0]  # what a refill costs
        self.shortfalls = np.zeros(len(instance.ids))  # [node] where a vehicle goes on from
        for start in filter(None, (kind.start for kind in instance.fleet)):
            self.shortfalls[start.place] = start.shortfall
        planned = [
            instance.demands.planning_loads(level) - self.shortfalls
            for level in (model.credibility, *(levels or ()))
        ]
        self.loads = self.tensor(planned[0])
        self.paces = self.tensor(instance.paces)
        self.levels = [model.credibility] if levels is None else list(levels)
        self.runs = len(self.levels)
        # Credibility 0 lifts the capacity rule, as loads of 0 do.
        binds = np.greater(self.levels, 0)[:, None]
        self.run_loads = self.tensor(np.stack(planned[-self.runs :]) * binds)

        opens, closes = instance.service_windows(model.satisfaction)
        self.rules = used_rules(instance, model)
        self.fleet_rules = [rule.in_fleet for rule in self.rules if rule.in_fleet]
        self.has_fleet = bool(self.fleet_rules)
        self.terms = terms_of(instance.fleet[0], instance, model)  # without a fleet, the only ones
        bound = bool(opens.any() or np.isfinite(closes).any())
        bound = bound or model.max_imbalance is not None
        self.timed = model.windows != "none" and (bound or any(rule.timed for rule in self.rules))
        # Such vehicles are all alike, and are searched much as if they only delivered.
        self.only_pickups = self.fleet_rules == [PICKUPS.in_fleet] and not self.timed
        # Whether a schedule has no closed form, and is followed stop by stop.
        self.stepwise = bool(CLOCK_RULES.intersection(self.rules))
        # Whether it takes a search to say when a route best leaves, and where it rests.
        self.chooses_times = self.stepwise and (
            CLOCK_RULES.intersection(self.rules) != {SEVERAL_WINDOWS} or self.vehicle_types.flexible
        )
        self.departure, self.closing = float(opens[instance.depot_nodes].min()), float(closes[0])
        self.opens, self.closes = self.tensor(opens), self.tensor(closes)
        self.windows = self.tensor(instance.windows)
        sure_setups = instance.setups - instance.spared_setups
        self.service = self.tensor(instance.service_at(model.travel_credibility) + sure_setups)
        self.service_triangles = self.tensor(instance.service_triangles + sure_setups[:, None])
        self.service_moments = self.tensor(instance.service_moments + np.outer(sure_setups, [1, 0]))
        self.skips = SKIPPING in self.rules
        self.needs_days = needs_days(instance, model)
        self.bounds_lateness = bounds_lateness(instance, model)
        self.bounds_overtime = bounds_overtime(instance, model)
        self.bounds_times = self.bounds_lateness or self.bounds_overtime
        self.bounds_chances = self.bounds_times or model.max_refill_chance < 1
        # Whether the times of a real day matter, beside the planned ones.
        self.times_days = self.bounds_times or (self.timed and model.timing == "expected")
        self.learns_costs = False  # whether a network adds to the search's prices
        self.timetabler: Any = None  # the search kernel that chooses departures and breaks
        self._twin: Problem | None = None
        self._refills: dict[float, Refills] = {}

    def tensor(self, values: np.ndarray) -> Tensor:
        return torch.as_tensor(values, dtype=torch.float64, device=self.device).contiguous()

    def _on_device(self, distances: Distances) -> Matrix:
        if isinstance(distances, CrowFlies):
            return replace(distances, places=self.tensor(distances.places), library=torch)
        return self.tensor(distances)

    @property
    def on_host(self) -> "Problem":
        """Its like on the CPU."""
        if self.device.type != "cpu" and self._twin is None:
            self._twin = Problem(self.instance, self.model, "cpu", self.levels)
        return self._twin or self

    @cached_property
    def table(self) -> Tensor:
        """`distances` as one tensor, however large."""
        if isinstance(self.distances, Tensor):
            return self.distances
        require_tabled(self.customers, "the matrix that this solver needs")
        return self.tensor(self.instance.distances)

    @cached_property
    def vehicle_types(self) -> VehicleTypes:
        return VehicleTypes(self.instance, self.model, self.device)

    @cached_property
    def demand_moments(self) -> Tensor:
        """`[node, (mean, standard deviation)]`."""
        demands = self.instance.demands
        variance = demands.cumulants[:, 1] + demands.scenario_variance
        return self.tensor(np.stack([demands.mean, np.sqrt(variance)], axis=1))

    @cached_property
    def demand_corners(self) -> Tensor:
        return self.tensor(self.instance.demands.planning_corners)

    @cached_property
    def visit_chances(self) -> Tensor:
        return self.tensor(visit_chances(self.instance, self.model))

    @cached_property
    def places(self) -> Tensor:
        """`[node, (across, up)]`, or zeros where the instance has only a matrix."""
        found = self.instance.map_places()
        places = np.zeros((len(self.instance.ids), 2)) if found is None else found[0].copy()
        return self.tensor(places)

    @cached_property
    def aboard_changes(self) -> Tensor:
        return self.tensor(self.instance.aboard_changes)

    @cached_property
    def demanded(self) -> Tensor:
        """`[node]` 1 where the demand may be above 0."""
        return self.tensor(self.instance.demands.planning_loads(1) > 0)

    @cached_property
    def partners(self) -> Tensor:
        """`[node, (where its shipment goes, where its shipment comes from)]`, or 0."""
        pairs = np.column_stack([self.instance.deliver_to, self.instance.collect_from])
        return torch.as_tensor(pairs, device=self.device)

    @cached_property
    def gaps(self) -> Tensor:
        return self.tensor(self.instance.gaps)

    @cached_property
    def traffic(self) -> Tensor:
        return self.tensor(self.instance.traffic)

    @cached_property
    def route_surcharge(self) -> float:
        """Under `fewest_vehicles`, a search ranks plans as if each route cost so much more."""
        if not self.model.fewest_vehicles:
            return 0.0
        model, kinds = self.model, self.vehicle_types.listed
        length = 2 * float(longest_legs(self.instance.distance_lookup).sum())
        total = max(kind.rate for kind in kinds) * length * (1 + model.recourse_weight)
        total += self.customers * (max(k.fixed_cost for k in kinds) + model.dissatisfaction_cost)
        price = max(k.time_cost for k in kinds) + model.early_cost + model.late_cost
        span = float(longest_legs(self.instance.travel(1)).sum() + self.service.sum())
        total += price * self.customers * (span + float(self.opens.max()) - self.departure)
        total += np.nan_to_num(prizes(self.instance, model), posinf=0).sum()
        return 10.0 ** math.ceil(math.log10(10 * total + 1))

    def terms_at(self, plans: Plans) -> Terms:
        return self.terms if plans.tags is None else self.vehicle_types.at(plans)

    def along(self, plans: Plans, amounts: Tensor) -> Tensor:
        """`[population, position]` of `[node]` amounts. A route's first stop also has those that
        its trip took before, so that running sums are what a trip has taken.
        """
        if UNDER_WAY not in self.rules:
            return amounts[plans.tours]
        return amounts[plans.tours] + amounts[self.terms_at(plans).start] * plans.starts

    def setups(self, plans: Plans) -> Tensor:
        """`[population, position]` those that are paid, beyond the stops' `service`."""
        if SETUPS not in self.rules:
            return self.service.new_zeros(plans.tours.shape)
        setups, sites = self.setup_table.T
        moves = sites[origins_of(plans, self.terms_at(plans))] != sites[plans.tours]
        return setups[plans.tours] * moves

    def stays(self, plans: Plans, service: Tensor | None = None) -> Tensor:
        """`[population, position]` the planned time at each stop, or with this `[node]` service."""
        stays = (self.service if service is None else service)[plans.tours]
        return stays + self.setups(plans) if SETUPS in self.rules else stays

    @cached_property
    def setup_table(self) -> Tensor:
        """`[node, (setup, site)]`."""
        return self.tensor(np.column_stack([self.instance.spared_setups, self.instance.sites]))

    @cached_property
    def goods(self) -> Tensor:
        """`[node]` of `Goods`."""
        return torch.as_tensor(goods_of(self.instance), device=self.device)

    def searched(self, plans: Plans) -> Plans:
        """With all that this problem's search decides. Departures that they lack are free."""
        if plans.not_before is not None or not self.chooses_times:
            return plans
        return replace(plans, not_before=self.service.new_zeros(plans.tours.shape))

    def refill_trips(self, plans: Plans) -> Tensor:
        """`[population, position]` the way from each stop to its vehicle's depot, and back."""
        if plans.tags is None:
            return self.trips[plans.tours]
        homes = self.vehicle_types.terms.home[plans.vehicle_types]
        return self.distances[plans.tours, homes] + self.distances[homes, plans.tours]

    def stop_loads(self, tours: Tensor) -> Tensor:
        """`[population, position]` what each stop counts toward the capacity, in its run."""
        return self.run_loads.gather(1, tours.reshape(self.runs, -1)).view(tours.shape)

    def leg_times(self, origins: Tensor, targets: Tensor) -> Tensor:
        """`[..., 3]` the travel-time triangles of these legs."""
        if self.given_times is None:
            return self.distances[origins, targets][..., None] * self.paces
        return self.given_times[origins, targets] * torch.ones_like(self.paces)

    @cached_property
    def given_times(self) -> Tensor | None:
        """`[node, node, one corner or three]`."""
        times = self.instance.travel_times
        return None if times is None else self.tensor(np.atleast_3d(times))

    @cached_property
    def travel(self) -> Matrix:
        """`[node, node]` travel times at the model's travel credibility."""
        times = self.instance.travel(self.model.travel_credibility)
        return self.distances if times is self.instance.distance_lookup else self._on_device(times)

    @cached_property
    def clock(self) -> RouteClock:
        kinds = self.vehicle_types.listed if self.has_fleet else [self.terms]
        return (
            clock_for(self.instance, self.model, kinds)
            if self.timed
            else RouteClock(self.departure)
        )

    def refills_for(self, capacity: float) -> Refills:
        if capacity not in self._refills:
            if len(self._refills) >= _MOST_SPECTRA:
                self._refills.popitem()
            self._refills[capacity] = exact_refills(self.instance.demands, capacity, self.device)
        return self._refills[capacity]

    @cached_property
    def most_stops(self) -> int:
        """No route within the load limit has more stops."""
        lightest = np.sort(self.instance.demands.planning_loads(self.model.credibility)[1:])
        return max(1, int((lightest.cumsum() <= self.load_limit + TOLERANCE).sum()))
