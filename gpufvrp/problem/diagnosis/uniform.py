"""Why one depot and identical vehicles cannot serve all, and which setting would mend that."""

import math
from collections.abc import Callable, Iterator

import numpy as np

from gpufvrp.problem.diagnosis.fleet import fleet_obstacles, shortages
from gpufvrp.problem.diagnosis.obstacles import Obstacles
from gpufvrp.problem.distances.matrices import earliest_arrivals
from gpufvrp.problem.fuzzy import TOLERANCE
from gpufvrp.problem.instance import Instance
from gpufvrp.problem.model import Model
from gpufvrp.problem.rules import MAX_DISTANCE, ROUTE_LIMITS
from gpufvrp.problem.wording.clock import clock_start
from gpufvrp.problem.wording.plural import counted

_MOST_NAMED = 8
_FEW_VEHICLES = 20  # with more, a clash among all of them is too unlikely to look for


def uniform_obstacles(instance: Instance, model: Model) -> Iterator[str]:
    reasons = [*_overloads(instance, model), *_fleet(instance, model)]
    reasons += [*_too_far(instance), *_too_late(instance, model)]
    if reasons:
        yield from reasons
    elif any(rule.is_used(instance, model) for rule in ROUTE_LIMITS if rule is not MAX_DISTANCE):
        yield from fleet_obstacles(instance, model)
    elif instance.vehicles is not None and instance.vehicles < _FEW_VEHICLES:
        yield from shortages(Obstacles(instance, model), loads=False)


def named(instance: Instance, culprits: np.ndarray, detail: Callable[[int], str]) -> str:
    nodes = np.flatnonzero(culprits)
    names = [f"{instance.label(node)} {detail(node)}" for node in nodes[:_MOST_NAMED]]
    more = [f"and {len(nodes) - _MOST_NAMED} more"] if len(nodes) > _MOST_NAMED else []
    return ", ".join(names + more)


def _at_least(value: float) -> str:
    """Rounded up, so that the figure in the message does mend the fault."""
    return f"{math.ceil(value * 1000 - 1e-6) / 1000:.12g}"


def _lower_level(key: str, level: float, holds: Callable[[float], bool]) -> str:
    """Advice to take the highest lower level, in steps of 0.05, at which the rule `holds`."""
    for step in range(math.ceil(level * 20) - 1, -1, -1) if holds(0) else ():
        if holds(step / 20):
            return f", or model.{key}={step / 20:g}"
    return ""


def _overloads(instance: Instance, model: Model) -> Iterator[str]:
    def too_large(level: float) -> np.ndarray:
        over = instance.demands.planning_loads(level) > instance.capacity + TOLERANCE
        return over & (level > 0)

    level = model.credibility
    if too_large(level).any():
        loads = instance.demands.planning_loads(level)
        names = named(instance, too_large(level), lambda node: f"needs {loads[node]:g}")
        advice = _lower_level("credibility", level, lambda lower: not too_large(lower).any())
        yield (
            f"too large for a vehicle of capacity {instance.capacity:g} at credibility "
            f"{level:g}: {names}. Set instance.capacity={_at_least(loads.max())}{advice}. "
            "With instance.split_orders=true such an order becomes several stops"
        )


def _vehicles_needed(instance: Instance, credibility: float) -> int:
    if credibility == 0:
        return 1
    limit = instance.capacity + TOLERANCE
    loads = instance.demands.planning_loads(credibility).clip(max=limit)
    return max(math.ceil(loads.sum() / limit - 1e-12), int((loads > limit / 2).sum()), 1)


def _fleet(instance: Instance, model: Model) -> Iterator[str]:
    needed, fleet = _vehicles_needed(instance, model.credibility), instance.vehicles
    if fleet is not None and needed > fleet:
        level = model.credibility
        advice = _lower_level(
            "credibility", level, lambda lower: _vehicles_needed(instance, lower) <= fleet
        )
        yield (
            f"the load needs at least {needed} vehicles at credibility {level:g}, but "
            f"there are {fleet}. Set instance.vehicles={needed} or more{advice}"
        )
    if needed * model.min_stops > instance.customers:
        yield (
            f"{counted(instance.customers, 'customer')} cannot give {model.min_stops} stops to "
            "each of the "
            f"{needed} or more routes. Set model.min_stops={instance.customers // needed} or less"
        )


def _too_far(instance: Instance) -> Iterator[str]:
    limit, distances = instance.max_distance, instance.distance_lookup
    direct = distances[0] + distances[:, 0]
    if limit is None or direct.max() <= limit + TOLERANCE:
        return
    trips = sum(earliest_arrivals(way) for way in (distances, distances.T))
    if (far := np.asarray(trips > limit + TOLERANCE)).any():
        yield (
            f"the way there and back exceeds max_distance {limit:g}: "
            f"{named(instance, far, lambda node: f'at {direct[node]:g}')}. "
            f"Set instance.max_distance={_at_least(direct.max())}"
        )


def _best_times(
    instance: Instance, model: Model, travel_level: float, satisfaction: float
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """`[node]` bounds on the earliest arrival and the earliest return, and the closing times."""
    travel, service = instance.travel(travel_level), instance.service_at(travel_level)
    opens, closes = instance.service_windows(satisfaction)
    ready = opens * model.waits
    arrivals, homeward = opens[0] + travel[0], travel[:, 0]
    backs = np.maximum(arrivals, ready) + service + homeward
    if (arrivals > closes + TOLERANCE).any() or backs.max() > closes[0] + TOLERANCE:
        arrivals = earliest_arrivals(
            travel, opens[0], lambda node, clock: max(clock, ready[node]) + service[node]
        )
        homeward = earliest_arrivals(travel.T, 0, lambda node, span: span + service[node])
    return arrivals, np.maximum(arrivals, ready) + service + homeward, closes


def _too_late(instance: Instance, model: Model) -> Iterator[str]:
    if model.windows == "none" or not np.isfinite(instance.windows[:, 2]).any():
        return

    def missed(travel_level: float, satisfaction: float) -> tuple[np.ndarray, np.ndarray]:
        arrivals, backs, closes = _best_times(instance, model, travel_level, satisfaction)
        return (
            (arrivals > closes + TOLERANCE) & (model.windows == "hard"),
            (backs > closes[0] + TOLERANCE) & (model.depot_close == "hard"),
        )

    def advice(rule: int) -> str:
        level, satisfaction = model.travel_credibility, model.satisfaction
        return _lower_level(
            "travel_credibility", level, lambda lower: not missed(lower, satisfaction)[rule].any()
        ) + _lower_level(
            "satisfaction", satisfaction, lambda lower: not missed(level, lower)[rule].any()
        )

    unreachable, stranded = missed(model.travel_credibility, model.satisfaction)
    arrivals, backs, closes = _best_times(
        instance, model, model.travel_credibility, model.satisfaction
    )
    time = instance.show_time
    if unreachable.any():
        names = named(
            instance,
            unreachable,
            lambda node: f"closes at {time(closes[node])} and is reached at {time(arrivals[node])}",
        )
        yield (
            f"cannot be reached in time: {names}{clock_start(instance.listed.first_day)}. "
            f"Set model.windows=soft with a model.late_cost{advice(0)}"
        )
    if stranded.any():
        yield (
            f"no return before the depot closes at {time(closes[0])}: "
            f"{named(instance, stranded, lambda node: f'is back at {time(backs[node])}')}. "
            f"Set model.depot_close=soft with a model.late_cost{advice(1)}"
        )
