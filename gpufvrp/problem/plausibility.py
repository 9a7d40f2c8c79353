"""Input that is valid, but looks like a mistake."""

from collections import Counter
from collections.abc import Iterator

import numpy as np

from gpufvrp.problem import checks
from gpufvrp.problem.instance import Instance

_FAR = 10  # times the distance from the middle within which three quarters of the places lie
_MOST_NAMED = 5


def doubts(instance: Instance) -> Iterator[str]:
    repeated = [id_ for id_, count in Counter(instance.ids).items() if count > 1]
    if repeated:
        names = ", ".join(checks.shown(id_) for id_ in repeated[:_MOST_NAMED])
        yield f"repeated ids ({names}); each row is planned as a stop of its own"
    yield from _strays(instance)


def _strays(instance: Instance) -> Iterator[str]:
    places = instance.coordinates if instance.lat_lon is None else instance.lat_lon
    if places is None or len(places) < 4:
        return
    middle = np.median(places, axis=0)
    away = np.hypot(*(places - middle).T)
    limit = _FAR * np.quantile(away, 0.75, method="lower")
    strays = np.flatnonzero((away > limit) & (limit > 0))
    for node in strays[:_MOST_NAMED]:
        swapped = np.hypot(*(places[node][::-1] - middle)) <= limit
        names = "x and y" if instance.lat_lon is None else "lat and lon"
        hint = f"are {names} swapped?" if swapped else "is its place right?"
        first, second = places[node]
        where = f"{instance.label(node)} at ({first:g}, {second:g})"
        yield f"{where} is far from all the others; {hint}"
    if len(strays) > _MOST_NAMED:
        yield f"{len(strays) - _MOST_NAMED} more places are far from the others"
