"""What `route_map.js` needs to draw a plan, and the sketch on a printed sheet."""

from typing import Any

import numpy as np

from gpufvrp.problem.instance import Instance
from gpufvrp.problem.plan import Plan, route_paths
from gpufvrp.problem.plan_views.streets import street_legs
from gpufvrp.problem.risk import Risk
from gpufvrp.problem.wording.printable import printable
from gpufvrp.report.plotting import route_colour

_LEAST_RINGED = 0.005
_SKETCH, _MARGIN = np.array([520, 300]), 14
_MOST_SKETCHED = 2000  # customers


def _unwrapped(lat_lon: np.ndarray, middle: float) -> list[Any]:
    """The date line must not cut the map."""
    lat, lon = lat_lon.T
    return np.stack([lat, (lon - middle + 180) % 360 - 180 + middle], 1).round(6).tolist()


def map_places(instance: Instance) -> dict[str, Any] | None:
    """As (lat, lon), or as (y, x)."""
    if instance.lat_lon is not None:
        places = _unwrapped(instance.lat_lon, instance.lat_lon[0, 1])
    elif instance.coordinates is not None:
        places = instance.coordinates[:, ::-1].tolist()
    else:
        return None
    depots = [[node, printable(instance.ids[node])] for node in instance.depot_nodes]
    return {"places": places, "onEarth": instance.lat_lon is not None, "depots": depots}


def map_data(instance: Instance, plan: Plan, risk: Risk | None) -> dict[str, Any] | None:
    if (data := map_places(instance)) is None:
        return None
    streets, middle = street_legs(instance, plan) or (), data["places"][0][1]
    served, reasons = set().union(*plan.routes), {e.customer: e.reason for e in plan.left_out}
    missing = (node for node in range(1, instance.customers + 1) if node not in served)
    return data | {
        "ways": [[_unwrapped(leg, middle) for leg in legs] for legs in streets],
        "routes": [
            {"path": path, "colour": route_colour(k)}
            for k, path in enumerate(route_paths(plan, instance))
        ],
        "pickups": np.flatnonzero(instance.pickups + instance.deliver_to).tolist(),
        "breaks": [  # the legs on which they are taken
            [index, taken.after]
            for index, d in enumerate(plan.details)
            for taken in d.breaks
            if taken
        ],
        "leftOut": [
            [k, printable(f"{instance.ids[k]}: {reasons.get(k, 'not served')}")] for k in missing
        ],
        **{
            event: [
                [stop.customer, round(chance, 3)]
                for stop in (risk.customers if risk and instance.is_uncertain else ())
                if (chance := getattr(stop, f"{event}_chance")) >= _LEAST_RINGED
            ]
            for event in ("refill", "late")
        },
    }


def sketches(instance: Instance, plan: Plan) -> list[list[tuple[float, float, bool]]]:
    """For each route, its places on the page, and whether each is a depot."""
    if instance.customers > _MOST_SKETCHED or (found := instance.map_places()) is None:
        return []
    places, drawn = found[0] * np.array([1, -found[1]]), []
    for path in route_paths(plan, instance):
        points = places[path] - (places[path].min(0) + places[path].max(0)) / 2
        zoom = ((_SKETCH - 2 * _MARGIN) / np.ptp(points, axis=0).clip(min=1e-12)).min()
        pixels = (_SKETCH / 2 + zoom * points).round(1).tolist()
        drawn.append(
            [
                (x, y, node in instance.depot_nodes)
                for (x, y), node in zip(pixels, path, strict=True)
            ]
        )
    return drawn
