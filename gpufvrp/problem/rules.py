"""The table of rules: each one's name, when a problem uses it, and what is said of a breach."""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from enum import IntEnum
from typing import NamedTuple

import numpy as np

from gpufvrp.problem.errors import InputError
from gpufvrp.problem.fleet import Vehicle
from gpufvrp.problem.instance import Instance
from gpufvrp.problem.model import Model
from gpufvrp.problem.wording.breaches import Breach


class Dimension(IntEnum):
    """What a breach is measured in. The search keeps one penalty for each."""

    LOAD = 0
    LENGTH = 1
    TIME = 2
    COUNT = 3


class Errand(NamedTuple):
    """`[node]` what any route that serves each customer takes at least."""

    length: np.ndarray
    travel: np.ndarray
    service: np.ndarray


@dataclass(frozen=True, eq=False)
class Rule:
    name: str
    used: Callable[[Instance, Model], object] = lambda instance, model: True
    timed: bool = False  # `model.windows=none` lifts it, and otherwise it needs a schedule
    # If it is set, a plan must say which vehicle drives each route. Solvers that cannot do so
    # refuse the rule in these words.
    in_fleet: str | None = None
    dimension: Dimension = Dimension.LOAD
    message: Callable[[Breach], str] = lambda breach: f"the load is {breach.over:g} too high"
    at_stops: Callable[[Breach], dict[int, str]] = lambda breach: {}  # for the driver's sheet
    remedy: str | None = None  # for when a search finds no plan that keeps it
    # Only for a limit on a whole route, which is the attribute `name` of a `Vehicle`.
    least: Callable[[Errand], np.ndarray] | None = None
    bounds: str = ""  # what follows the figure in "at most 8"

    def is_used(self, instance: Instance, model: Model) -> bool:
        if self.least:
            return any(self.limit(vehicle, model) < math.inf for vehicle in instance.fleet)
        return not self._lifted(model) and bool(self.used(instance, model))

    def limit(self, vehicle: Vehicle, model: Model) -> float:
        return math.inf if self._lifted(model) else getattr(vehicle, self.name)

    def _lifted(self, model: Model) -> bool:
        return self.timed and model.windows == "none"


def prizes(instance: Instance, model: Model) -> np.ndarray:
    """`[node]` what leaving each customer out costs; infinite if it must be served."""
    stated = np.where(np.isnan(instance.prizes), model.usual_prize, instance.prizes)
    partners = instance.deliver_to + instance.collect_from
    return np.where((partners > 0) & np.isinf(stated[partners]), math.inf, stated)


def ranked_orders(instance: Instance, model: Model) -> np.ndarray:
    """`[node]` those that may be left out, but only where they cannot be served."""
    ranked = np.isnan(instance.prizes) & np.isfinite(prizes(instance, model))
    ranked[0] = ranked[instance.customers + 1 :] = False
    if model.serve == "all" and ranked.any():  # the least important are weighed against their price
        ranked &= instance.priorities > instance.priorities[ranked].min()
    return ranked


def visit_chances(instance: Instance, model: Model) -> np.ndarray:
    """`[node, day]` that it is driven to, on each day of a history that has a say in this."""
    demands = instance.demands
    chances = demands.order_chances[:, None]
    return chances * ~empty_days(instance) if model.skip_empty else chances


def empty_days(instance: Instance) -> np.ndarray:
    """`[node, day]` where a history has 0. A customer without one has none."""
    demands = instance.demands
    return (demands.scenarios == 0) & demands.has_history[:, None]


def _any_vehicle(has: Callable[[Vehicle], object]) -> Callable[[Instance, Model], bool]:
    return lambda instance, model: any(map(has, instance.fleet))


def _feature(name: str, used: Callable[[Instance, Model], object], timed: bool = False) -> Rule:
    """One that no route can break."""
    return Rule(name, used, timed, in_fleet=name)


def _lacks_skills(instance: Instance, model: Model) -> bool:
    needs = frozenset().union(*instance.needs)
    return bool(instance.kept) or any(not needs <= kind.skills for kind in instance.fleet)


# A checkpoint knows its instance by the words `in_fleet`, in this order.
CAPACITY = Rule(
    "capacity",
    message=Breach.overload,
    at_stops=Breach.at_overload,
    remedy="lower model.credibility",
)
MAX_DISTANCE = Rule(
    "max_distance",
    dimension=Dimension.LENGTH,
    message=lambda b: f"the length is {b.over:g} above {b.vehicle.max_distance:g}",
    remedy="raise instance.max_distance",
    least=lambda errand: errand.length,
)
NO_ROAD = Rule(
    "no_road",
    lambda instance, _: instance.blocked is not None,
    dimension=Dimension.LENGTH,
    message=Breach.missing_roads,
    at_stops=Breach.at_missing_roads,
    remedy="fill in the missing legs of the matrix",
)
SEVERAL_DEPOTS = _feature("several depots", lambda instance, _: len(instance.depot_nodes) > 1)
MIXED_VEHICLES = _feature("mixed vehicles", lambda instance, _: len(instance.fleet) > 1)
OPEN_ROUTES = _feature("open routes", _any_vehicle(lambda v: v.end is None))
FIXED_COST = _feature("fixed_cost", _any_vehicle(lambda v: v.fixed_cost))
DISTANCE_COST = _feature("a vehicle's distance_cost", _any_vehicle(lambda v: v.distance_cost != 1))
TIME_COST = _feature(
    "time_cost",
    lambda instance, model: model.time_cost or any(v.time_cost for v in instance.fleet),
    timed=True,
)
MAX_DURATION = Rule(
    "max_duration",
    timed=True,
    in_fleet="max_duration",
    dimension=Dimension.TIME,
    message=lambda b: f"it takes {b.span(b.over)} more than {b.span(b.vehicle.max_duration)}",
    remedy="allow a longer max_duration",
    least=lambda errand: errand.travel + errand.service,
)
MAX_STOPS = Rule(
    "max_stops",
    dimension=Dimension.COUNT,
    message=lambda b: b.too_many("stops", b.vehicle.max_stops),
    at_stops=lambda b: dict.fromkeys(
        [*filter(None, b.stops)][-round(b.over) :], "one stop too many"
    ),
    remedy="raise max_stops",
    least=lambda errand: np.ones_like(errand.length),
    bounds="stops",
)
MAX_DRIVING = Rule(
    "max_driving",
    timed=True,
    dimension=Dimension.TIME,
    message=lambda b: f"it drives for {b.span(b.over)} more than {b.span(b.vehicle.max_driving)}",
    remedy="allow a longer max_driving",
    least=lambda errand: errand.travel,
    bounds="of driving",
)
MAX_LATE_CHANCE = Rule(
    "max_late_chance",
    lambda _, model: model.max_late_chance < 1,
    remedy="raise model.max_late_chance",
)
MAX_REFILL_CHANCE = Rule(
    "max_refill_chance",
    lambda _, model: model.max_refill_chance < 1,
    remedy="raise model.max_refill_chance",
)
MAX_OVERTIME_CHANCE = Rule(
    "max_overtime_chance",
    lambda _, model: model.max_overtime_chance < 1,
    remedy="raise model.max_overtime_chance",
)
SHIFT = _feature("shift", _any_vehicle(lambda v: v.shift != (0, math.inf)), timed=True)
FURTHER_LIMITS = _feature("further limits", lambda instance, _: instance.loads)
SKILLS = Rule(
    "skills",
    _lacks_skills,
    in_fleet="skills",
    dimension=Dimension.COUNT,
    message=Breach.missing_skills,
    at_stops=Breach.at_missing_skills,
)
TRIPS = Rule(
    "trips",
    _any_vehicle(lambda v: v.trips > 1),
    in_fleet="several trips",
    dimension=Dimension.COUNT,
    message=lambda b: b.too_many("trips", b.vehicle.trips),
    remedy="allow more trips",
)
RELEASES = _feature("release times", lambda instance, _: instance.releases.any(), timed=True)
RELOAD_TIME = _feature(
    "reload_time", lambda instance, model: model.windows != "none" and instance.reload_times.any()
)
MOVE_COST = _feature("move_cost", lambda instance, _: instance.move_cost)
PRIZES = _feature(
    "prizes", lambda i, model: np.isfinite(prizes(i, model)[1 : i.customers + 1]).any()
)
MIN_STOPS = Rule(
    "min_stops",
    dimension=Dimension.COUNT,
    message=lambda b: (
        f"it has {b.model.min_stops - b.over:g} of the {b.model.min_stops} stops required"
    ),
    remedy="lower model.min_stops",
)
WINDOW = Rule(
    "window",
    lambda _, model: model.windows == "hard",
    dimension=Dimension.TIME,
    message=Breach.late_stops,
    at_stops=Breach.at_late_stops,
    remedy="price lateness with model.windows=soft model.late_cost=1",
)
DEPOT_CLOSE = Rule(
    "depot_close",
    lambda _, model: model.depot_close == "hard",
    dimension=Dimension.TIME,
    message=Breach.late_return,
    remedy="price overtime with model.depot_close=soft model.late_cost=1",
)
DEPARTURE = Rule("departure", message=lambda b: f"it leaves {b.span(b.over)} before it may")
PICKUPS = _feature(
    "pickups",
    lambda i, _: i.pickups.any() or any(amounts.any() for amounts in i.pickup_loads.values()),
)
SHIPMENT = Rule(
    "shipment",
    lambda instance, _: instance.deliver_to.any(),
    in_fleet="shipments",
    dimension=Dimension.COUNT,
    message=Breach.parted_shipments,
    at_stops=Breach.at_parted_shipments,
)
SEVERAL_WINDOWS = _feature("several windows", lambda i, _: i.gaps.size, timed=True)
SPEED_FACTOR = _feature("speed_factor", _any_vehicle(lambda v: v.speed_factor != 1), timed=True)
TRAFFIC = _feature("traffic", lambda instance, _: len(instance.traffic), timed=True)
BREAK = Rule(
    "break",
    _any_vehicle(lambda v: v.breaks),
    timed=True,
    in_fleet="breaks",
    dimension=Dimension.TIME,
    message=Breach.wrong_breaks,
    remedy="widen the window of the break",
)
WORK_COSTS = _feature(
    "costs of driving and service", _any_vehicle(lambda v: v.driving_cost or v.service_cost), True
)
SETUPS = _feature("setups", lambda instance, _: instance.spared_setups.any(), timed=True)
UNDER_WAY = Rule(
    "now",
    _any_vehicle(lambda v: v.start),
    timed=True,
    in_fleet="now",
    dimension=Dimension.COUNT,
    message=lambda b: "it changes what has begun, or delivers goods that are not aboard",
    remedy="allow more trips",
)
SKIPPING = Rule("stops that are passed over", lambda i, model: visit_chances(i, model).min() < 1)
# These three are rules on the whole plan.
MAX_IMBALANCE = Rule(
    "max_imbalance",
    lambda _, model: model.max_imbalance is not None,
    in_fleet="max_imbalance",
    remedy="raise model.max_imbalance",
)
MIN_VEHICLES = Rule(
    "min_vehicles",
    lambda _, model: model.min_vehicles,
    in_fleet="min_vehicles",
    remedy="lower model.min_vehicles",
)
FEWEST_VEHICLES = _feature("fewest_vehicles", lambda _, model: model.fewest_vehicles)

RULES = [rule for rule in list(globals().values()) if isinstance(rule, Rule)]
ROUTE_LIMITS = [rule for rule in RULES if rule.least]
# With any of these, how long a leg or a wait takes depends on the time of day.
CLOCK_RULES = {SEVERAL_WINDOWS, TRAFFIC, BREAK}


def limit_on(load: str) -> Rule:
    return replace(FURTHER_LIMITS, name=f"limit on {load}", at_stops=lambda b: b.at_overload(load))


def used_rules(instance: Instance, model: Model) -> list[Rule]:
    return [rule for rule in RULES if rule.is_used(instance, model)]


def require_compatible(instance: Instance, model: Model) -> None:
    if model.usual_prize < math.inf and instance.ledger.priority_fault:
        raise InputError(instance.ledger.priority_fault)
    if model.skip_empty:
        instance.require_skippable(empty_days(instance).any(1), "model.skip_empty")
    if model.recourse == "restock" and SKIPPING.is_used(instance, model):
        raise InputError(
            "model.recourse=restock cannot go with order_chance or model.skip_empty, since a "
            "threshold would depend on which stop comes next; set model.recourse=detour"
        )


def memetic_rules(instance: Instance, model: Model) -> list[str]:
    """Those that no other solver keeps."""
    return fleet_rules(instance, model) + [SKIPPING.name] * SKIPPING.is_used(instance, model)


def fleet_rules(instance: Instance, model: Model) -> list[str]:
    """By the names that users know. With none, a plan is nothing but its routes."""
    return [rule.in_fleet for rule in used_rules(instance, model) if rule.in_fleet]
