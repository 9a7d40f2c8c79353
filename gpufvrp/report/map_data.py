"""What the page's script needs to draw the map."""

import math
from typing import Any

import numpy as np

from gpufvrp.problem.plan import Plan, route_paths
from gpufvrp.problem.plan_views.streets import street_legs
from gpufvrp.problem.risk import Risk
from gpufvrp.problem.wording.printable import printable
from gpufvrp.report.measures import Measures

_EQUATOR_KM = 40_075
_LEAST_RINGED = 0.005


def _mercator(lat_lon: np.ndarray, middle: float) -> np.ndarray:
    lat, lon = lat_lon.T
    lon = (lon - middle + 180) % 360 - 180 + middle  # the date line must not cut the map
    down = -np.arcsinh(np.tan(np.radians(lat.clip(-85, 85)))) / (2 * math.pi)
    return np.stack([lon / 360, down], 1).round(9) + 0.5


def map_data(shown: Measures, plan: Plan, risk: Risk, colours: list[str]) -> dict[str, Any] | None:
    """Places are (across, down). With lat and lon, Web Mercator's world is the unit square."""
    instance, streets = shown.instance, street_legs(shown.instance, plan)
    if instance.lat_lon is not None:
        middle = instance.lat_lon[0, 1]
        places, length, unit = _mercator(instance.lat_lon, middle), _EQUATOR_KM, "km"
    elif instance.coordinates is not None:
        places, length = instance.coordinates * [1, -1], 1
        unit = "" if instance.has_matrix else shown.distance_unit
    else:
        return None
    paths = route_paths(plan, instance)
    return {
        "places": places.tolist(),
        "ways": [[_mercator(leg, middle).tolist() for leg in legs] for legs in streets or ()],
        "onEarth": instance.lat_lon is not None,
        "length": length,
        "unit": unit,
        "depots": [[node, printable(instance.ids[node])] for node in instance.depot_nodes],
        "routes": [{"path": p, "colour": c} for p, c in zip(paths, colours, strict=True)],
        "pickups": np.flatnonzero(instance.pickups + instance.deliver_to).tolist(),
        "breaks": [  # the legs on which they are taken
            [index, taken.after]
            for index, d in enumerate(plan.details)
            for taken in d.breaks
            if taken
        ],
        "leftOut": [[e.customer, printable(f"{e.id}: {e.reason}")] for e in plan.left_out],
        **{
            event: [
                [stop.customer, round(chance, 3)]
                for stop in (risk.customers if instance.is_uncertain else ())
                if (chance := getattr(stop, f"{event}_chance")) >= _LEAST_RINGED
            ]
            for event in ("refill", "late")
        },
    }
