"""Which rules beyond one depot and identical vehicles a problem uses."""

import math

import numpy as np

from gpufvrp.problem.instance import Instance
from gpufvrp.problem.model import Model


def fleet_rules(instance: Instance, model: Model) -> list[str]:
    """By the names that users know. With none, a plan is nothing but its routes."""
    fleet, timed = instance.fleet, model.windows != "none"
    needs = frozenset().union(*instance.needs)
    used = {
        "several depots": len(instance.depot_nodes) > 1,
        "mixed vehicles": len(fleet) > 1,
        "open routes": any(kind.end is None for kind in fleet),
        "fixed_cost": any(kind.fixed_cost for kind in fleet),
        "a vehicle's distance_cost": any(kind.distance_cost != 1 for kind in fleet),
        "time_cost": timed and bool(model.time_cost or any(kind.time_cost for kind in fleet)),
        "max_duration": timed and any(kind.max_duration < math.inf for kind in fleet),
        "shift": timed and any(kind.shift != (0, math.inf) for kind in fleet),
        "further limits": bool(instance.loads),
        "skills": any(not needs <= kind.skills for kind in fleet),
        "several trips": any(kind.trips > 1 for kind in fleet),
        "release times": timed and bool(instance.releases.any()),
        "reload_time": timed and bool(instance.reload_times.any()),
        "move_cost": bool(instance.move_cost),
        "prizes": bool(np.isfinite(prizes(instance, model)[1 : instance.customers + 1]).any()),
    }
    return [name for name, is_used in used.items() if is_used]


def prizes(instance: Instance, model: Model) -> np.ndarray:
    """`[node]` what leaving each customer out costs; infinite if it must be served."""
    usual = math.inf if model.unserved_cost is None else model.unserved_cost
    return np.where(np.isnan(instance.prizes), usual, instance.prizes)
