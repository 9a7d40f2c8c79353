"""The matrices of a request of VROOM's: its own, or those of real roads."""

from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from gpufvrp.files.vroom.request import Site, VroomBody
from gpufvrp.problem.errors import InputError, located
from gpufvrp.problem.validation import checks, entries

if TYPE_CHECKING:
    from gpufvrp.files.roads.network import RoadNetwork

_KINDS = ("durations", "distances", "costs")
_CARS = ("car", "driving-car", "auto")  # as OSRM, openrouteservice and Valhalla call them
_NO_ROUTER = "or start gpufvrp with instance.roads, an extract or a routing server"


class LegTables(NamedTuple):
    """Each `[place, place]`, and infinite where there is no road."""

    durations: np.ndarray
    distances: np.ndarray | None
    costs: np.ndarray | None
    sites: np.ndarray  # [place] the same for those that are one


def legs_between(
    places: list[Site | None],
    names: list[str],
    request: VroomBody,
    network: "RoadNetwork | None",
) -> LegTables:
    """None is where a vehicle starts that has no start. It is no way from anywhere."""
    given, real = _of_profile(request), np.array([place is not None for place in places])
    known = [(name, place) for name, place in zip(names, places, strict=True) if place]
    found = {kind: _between(rows, kind, known) for kind, rows in given.items()}
    wanted = {"durations"}
    if any(driver.costs.per_km or driver.max_distance is not None for driver in request.vehicles):
        wanted.add("distances")
    if missing := wanted - found.keys():
        found = _by_road(known, min(missing), network) | found
    keys: list[Any] = [place.index_ if given else place.location for _, place in known]
    sites = np.full(len(places), len(places))
    sites[real] = np.unique(np.array(keys), axis=0, return_inverse=True)[1]

    def spread(matrix: np.ndarray) -> np.ndarray:
        whole = np.zeros((len(places), len(places)), matrix.dtype)
        whole[np.ix_(real, real)] = matrix
        return whole

    distances, costs = (spread(found[key]) if key in found else None for key in _KINDS[1:])
    return LegTables(spread(found["durations"]), distances, costs, sites)


def _of_profile(request: VroomBody) -> dict[str, Any]:
    by_profile = request.matrices
    first, *others = profiles = sorted({driver.profile for driver in request.vehicles})
    for profile in profiles if by_profile else ():
        if profile not in by_profile:
            raise InputError(f"matrices has nothing for the profile {checks.shown(profile)}")
    cars = not by_profile and set(profiles) <= set(_CARS)
    if not cars and any(by_profile.get(other, other) != by_profile.get(first) for other in others):
        raise InputError(
            f"vehicles with a different profile ({checks.shown(profiles)}) cannot be honoured; "
            "use one, and give the slower vehicles a speed_factor"
        )
    if not by_profile and first not in _CARS:
        raise InputError(f"the profile {checks.shown(first)} cannot be honoured without matrices")
    given = vars(by_profile[first]) if by_profile else {}
    return {kind: rows for kind, rows in given.items() if rows is not None}


def _between(rows: Any, kind: str, known: list[tuple[str, Site]]) -> np.ndarray:
    matrix = checks.plain_numbers(rows) if isinstance(rows, list) else None
    if matrix is None or matrix.ndim != 2 or len(matrix) != matrix.shape[1]:
        raise InputError(f"the matrix of {kind} must be square, and hold numbers from 0 on")
    for name, place in known:
        if place.index_ is None:
            raise InputError(f"{name} has no index into the matrix of {kind}")
        if place.index_ >= len(matrix):
            raise InputError(
                f"{name} has the index {place.index_}, but {kind} has {len(matrix)} rows"
            )
    indices = [place.index_ or 0 for _, place in known]
    return matrix[np.ix_(indices, indices)]


def _by_road(
    known: list[tuple[str, Site]], needed: str, network: "RoadNetwork | None"
) -> dict[str, np.ndarray]:
    if network is None:
        raise InputError(f"the {needed} are missing; give them under matrices, {_NO_ROUTER}")
    for name, place in known:
        if place.location is None:
            raise InputError(f"{name} has no coordinates, and matrices has no {needed}")
        with located(f"{name}, as [lon, lat]"):
            entries.lat_lon(place.lat_lon)
    places = np.array([place.lat_lon for _, place in known])
    table = network.table(places, [name for name, _ in known])
    figures = {"durations": table.seconds, "distances": table.metres}
    return {kind: np.nan_to_num(table.round(), nan=np.inf) for kind, table in figures.items()}
