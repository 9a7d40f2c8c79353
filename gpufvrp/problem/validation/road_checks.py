"""Distances and travel times that do not fit the places, as when a unit is wrong."""

from collections.abc import Collection, Iterator

import numpy as np

from gpufvrp.problem.distances.crow_flies import haversine
from gpufvrp.problem.instance import Instance

_SAMPLED = 300  # places
_APART_KM = 0.2  # a router may give 0 between places closer than this
_DETOUR = (0.95, 5.0)  # how much longer than the straight line a usual road is
_SPEED = (3.0, 150.0)  # km/h
_LONGEST_USUAL_KM = 1000
_STATED = 20  # a unit that was set is doubted only if it is this much further off


def free_legs(matrix: np.ndarray, lat_lon: np.ndarray | None) -> np.ndarray:
    """`[node, node]` the zeros between places that are not the same."""
    values = matrix if matrix.ndim == 2 else matrix[..., 1]
    zeros = values == 0
    np.fill_diagonal(zeros, False)
    real = values[:_SAMPLED][np.isfinite(values[:_SAMPLED]) & (values[:_SAMPLED] > 0)]
    usual = float(np.median(real)) if len(real) else 0.0
    for origin in np.flatnonzero(zeros.any(1)):
        targets = np.flatnonzero(zeros[origin])
        if lat_lon is not None:
            apart = haversine(lat_lon[origin], lat_lon[targets]) > _APART_KM
        else:
            # Two orders at one address are equally far from everything else.
            from_origin, others = values[origin, :_SAMPLED], values[targets, :_SAMPLED]
            with np.errstate(invalid="ignore"):
                apart = np.nan_to_num(np.abs(others - from_origin), posinf=0).max(1) > max(
                    0.2 * usual, 1
                )
        zeros[origin, targets] = apart
    return zeros


def zero_doubts(instance: Instance) -> Iterator[tuple[str, str]]:
    """Each with the key of the matrix that it is about."""
    given = {"distances": instance.distances if instance.has_matrix else None}
    for key, matrix in (given | {"travel_times": instance.travel_times}).items():
        if matrix is None:
            continue
        legs = np.argwhere(free_legs(matrix, instance.lat_lon))
        if len(legs) and (key == "distances" or not instance.has_matrix):
            origin, target = (instance.ids[node] for node in legs[0])
            more = f" ({len(legs):,} legs are)" * (len(legs) > 2)
            yield (
                key,
                f"{origin!r} and {target!r} are distinct places, but the leg between them is "
                f"zero{more}; set instance.zero_legs=closed if that means no road, or free",
            )


def unit_doubts(instance: Instance, stated: Collection[str]) -> Iterator[tuple[str, str]]:
    """Likewise. `stated` has the keys whose unit was set."""
    nodes = np.unique(np.linspace(0, len(instance.ids) - 1, _SAMPLED).astype(int))
    pairs = np.ix_(nodes, nodes)
    km = roads = instance.distance_lookup[pairs]
    if instance.lat_lon is not None:
        km = haversine(instance.lat_lon[nodes, None], instance.lat_lon[nodes])
    legs = (km > _APART_KM) & (roads > 0)
    legs &= True if instance.blocked is None else ~instance.blocked[pairs]
    if not legs.any():
        return

    def leg_at_middle(ratios: np.ndarray) -> tuple[str, tuple[int, int]]:
        origin, target = np.argwhere(legs)[np.argsort(ratios)[(len(ratios) - 1) // 2]]
        first, second = (instance.ids[nodes[k]] for k in (origin, target))
        return f"from {first!r} to {second!r}", (origin, target)

    def outside(value: float, bounds: tuple[float, float], key: str) -> bool:
        margin = _STATED if key in stated else 1
        return not bounds[0] / margin <= value <= bounds[1] * margin

    name, leg = leg_at_middle(roads[legs] / km[legs])
    ratio = roads[leg] / km[leg]
    if instance.lat_lon is not None and outside(ratio, _DETOUR, "distances"):
        likely = "m if it is in metres" if ratio > 1 else "mi if it is in miles"
        yield (
            "distances",
            f"the way {name} is taken as {roads[leg]:g} km, but they lie {km[leg]:.1f} km apart; "
            f"set instance.units.distances={likely}, or km",
        )
    elif instance.clock and "distances" not in stated and np.median(km[legs]) > _LONGEST_USUAL_KM:
        yield (
            "distances",
            f"the way {name} is taken as {roads[leg]:g} km; set instance.units.distances=m if it "
            "is in metres, or km",
        )
    if instance.travel_times is not None and instance.clock:
        minutes = np.atleast_3d(instance.travel_times[pairs]).mean(2).clip(min=1e-9)
        name, leg = leg_at_middle(km[legs] / minutes[legs])
        speed = 60 * km[leg] / minutes[leg]
        if outside(speed, _SPEED, "travel_times"):
            likely = "s if it is in seconds" if speed < _SPEED[0] else "h if it is in hours"
            yield (
                "travel_times",
                f"the {km[leg]:.1f} km {name} are taken to need {minutes[leg]:g} minutes, a speed "
                f"of {speed:.3g} km/h; set instance.units.travel_times={likely}, or min",
            )
