"""Serving as many as can be, the most important first, as prices that a search can weigh."""

from dataclasses import replace

import numpy as np

from gpufvrp.problem.instance import Instance
from gpufvrp.problem.model import Model
from gpufvrp.problem.rules import prizes, ranked_orders

# In the dearest errands: one vehicle more under `fewest_vehicles`, and one order less.
A_VEHICLE, _AN_ORDER = 10, 40
_WIDEST_SPAN = 1e6  # from the lowest priority's price to the highest, for float32


def dearest_errand(instance: Instance, model: Model, duration: float) -> float:
    """About the most that a route to one customer can cost."""
    length = float((instance.distance_lookup[0] + instance.distance_lookup[:, 0]).max())
    return 1 + max(
        model.vehicle_cost
        + kind.fixed_cost
        + model.distance_cost * kind.distance_cost * length
        + (model.time_cost + kind.time_cost + model.late_cost + model.early_cost) * duration
        for kind in instance.fleet
    )


def _errand(instance: Instance, model: Model) -> float:
    times = instance.windows[np.isfinite(instance.windows)]
    travel = instance.travel(1)
    way = float((travel[0] + travel[:, 0] + instance.service).max())
    return dearest_errand(
        instance, model, way + float(np.ptp(times[times > 0])) if times.any() else way
    )


def search_prizes(instance: Instance, model: Model) -> np.ndarray:
    """`[node]`. An order of one priority outweighs all of the lower ones together."""
    weights, ranked = prizes(instance, model), ranked_orders(instance, model)
    if not ranked.any():
        return weights
    others = weights[1 : instance.customers + 1][~ranked[1 : instance.customers + 1]]
    least = _AN_ORDER * _errand(instance, model) + others[np.isfinite(others)].sum()
    _, tiers, counts = np.unique(
        instance.priorities[ranked], return_inverse=True, return_counts=True
    )
    leaps = np.log1p(counts[:-1])
    leaps *= min(np.log(_WIDEST_SPAN) / max(leaps.sum(), 1), 1)
    weights[ranked] += least * np.exp(np.r_[0, leaps.cumsum()])[tiers]
    return weights


def as_searched(instance: Instance, model: Model) -> tuple[Instance, Model]:
    """With the priorities in the prizes, and fewer vehicles ranking below them."""
    surcharge = A_VEHICLE * _errand(instance, model) * model.fewest_vehicles
    plain = replace(
        model, serve="all", fewest_vehicles=False, vehicle_cost=model.vehicle_cost + surcharge
    )
    return instance.changed(prizes=search_prizes(instance, model)), plain
