"""The streets that a plan's routes take, where the instance has real roads."""

import numpy as np

from gpufvrp.problem.errors import InputError, warn
from gpufvrp.problem.instance import Instance
from gpufvrp.problem.plan import Plan, route_paths


def street_legs(instance: Instance, plan: Plan) -> list[list[np.ndarray]] | None:
    """For each route and leg, `[point, (lat, lon)]`. Several outputs ask, so they are kept."""
    if instance.streets is None or instance.lat_lon is None:
        return None
    if "_streets" not in vars(plan):
        paths = [instance.lat_lon[path] for path in route_paths(plan, instance)]
        for path, route in zip(paths, plan.details, strict=True):
            if instance.request and not instance.request.has_start(route.vehicle):
                path[0] = path[1]
        try:
            ways = instance.streets.ways(paths)
            vars(plan)["_streets"] = [list(map(_without_repeats, legs)) for legs in ways]
        except InputError as error:
            warn(f"the routes are drawn as straight lines, since {error}")
            vars(plan)["_streets"] = None
    return vars(plan)["_streets"]


def joined(legs: list[np.ndarray]) -> np.ndarray:
    return _without_repeats(np.vstack(legs))


def _without_repeats(points: np.ndarray) -> np.ndarray:
    """A line keeps two points, even if they are the same."""
    moved = np.r_[True, np.diff(points, axis=0).any(1)]
    return points[moved] if moved.sum() > 1 else points[[0, -1]]
