"""Input that is valid, but looks like a mistake."""

from collections.abc import Iterator

import numpy as np

from gpufvrp.problem.instance import Instance
from gpufvrp.problem.validation import checks
from gpufvrp.problem.wording.advice import as_lat_lon, setting
from gpufvrp.problem.wording.plural import counted

_FAR = 10  # times the distance from the middle within which three quarters of the places lie
_MOST_NAMED = 5
_NEAR_KM = 0.5
_WIDEST_KM = 2000
_PEOPLED = (-56, 72)  # latitudes


def doubts(
    instance: Instance, unit_is_known: bool, from_table: bool, axes: tuple[str, str] | None = None
) -> Iterator[str]:
    """`axes` are a table's headings of x and y, or of lat and lon."""
    first: dict[str, int] = {}
    nodes = enumerate(instance.ids[1 : instance.customers + 1], 1)
    again = [(node, id_) for node, id_ in nodes if first.setdefault(id_, node) != node]
    if from_table:  # its rows of one id at one place are asked about as lines of an order
        again = [(k, id_) for k, id_ in again if instance.distance_lookup[first[id_], k] > 0]
    repeated = list(dict.fromkeys(id_ for _, id_ in again))
    if repeated:
        names = ", ".join(checks.shown(id_) for id_ in repeated[:_MOST_NAMED])
        yield (
            f"repeated ids ({names}); each row is planned as a stop of its own. In a table, "
            "instance.columns.id=HEADING takes the ids from another column"
        )
    used = {node for kind in instance.fleet for node in (kind.depot, kind.end)}
    if idle := [instance.ids[node] for node in instance.depot_nodes if node not in used]:
        yield f"no vehicle starts or ends at the depots {checks.shown(idle)}"
    yield from _idle_breaks(instance)
    yield from _strays(instance)
    if instance.lat_lon is not None:
        yield from _polar(instance.lat_lon, axes)
    yield from _second_depots(instance)
    if instance.coordinates is not None and not (instance.has_matrix or unit_is_known):
        yield from _odd_units(instance.coordinates, instance.clock, axes)


def _idle_breaks(instance: Instance) -> Iterator[str]:
    for kind in instance.fleet:
        first = instance.opening_of(kind)
        for number, rest in enumerate(kind.breaks, 1):
            opens, closes = rest.window(first)
            if not rest.always and (opens < first or closes >= kind.shift[1]):
                window = " to ".join(map(instance.show_time, (opens, closes)))
                yield (
                    f"break {number} of vehicle {kind.id!r} is never due, since its window "
                    f"({window}) does not lie within the shift"
                )
                return


def _second_depots(instance: Instance) -> Iterator[str]:
    near = _NEAR_KM if instance.lat_lon is not None else 0
    suspects = (instance.demands.highest == 0) & (instance.distance_lookup[0] <= near)
    suspects &= (instance.pickups == 0) & (instance.deliver_to + instance.collect_from == 0)
    for node in np.flatnonzero(suspects[: instance.customers + 1])[1 : _MOST_NAMED + 1]:
        yield (
            f"{instance.label(node)} is at the depot's place and has no demand, but is planned as "
            f"a customer; if its row is the depot, set {setting('depot', instance.ids[node])}"
        )


def _odd_units(places: np.ndarray, clock: bool, axes: tuple[str, str] | None) -> Iterator[str]:
    """Degrees have many decimals, and lie close together, far from the origin or west of it."""
    sizes, span = np.abs(places).max(0), np.ptp(places, axis=0).max()
    fine = (places.round(3) != places).mean() > 0.5
    close = span < 15 and 2 * span < np.abs(np.median(places, axis=0)).max()
    fractional = (places % 1 != 0).mean() >= 0.5 or span < 1
    western = fine and span < 70 and (places.max(0) < -30).any()
    if clock and span > _WIDEST_KM:
        yield (
            f"x and y are taken as km, but span {span:,.0f}; set instance.units.distances=m if "
            "they are metres, or instance.units.distances=km"
        )
    elif sizes.max() <= 180 and sizes.min() <= 90 and span and fractional and (close or western):
        advice = "give them as lat and lon"
        if axes:
            lon, lat = axes if sizes[1] <= 90 else axes[::-1]
            advice = f"set {as_lat_lon(lat, lon)} (or the other way round)"
        yield (
            "x and y look like degrees of lon and lat, but are taken as "
            f"{'km' if clock else 'units'} on a plane; {advice}, or else set "
            "instance.units.distances=km"
        )


def _polar(lat_lon: np.ndarray, axes: tuple[str, str] | None) -> Iterator[str]:
    lat, lon = np.median(lat_lon, axis=0)
    if not _PEOPLED[0] < lat < _PEOPLED[1] and _PEOPLED[0] < lon < _PEOPLED[1]:
        advice = "are lat and lon swapped?"
        if axes:
            advice = f"if the columns are swapped, set {as_lat_lon(axes[1], axes[0])}"
        yield f"the places are at latitude {lat:.0f}, where next to nobody delivers; {advice}"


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
        yield (
            f"{counted(len(strays) - _MOST_NAMED, 'more place is', 'more places are')} far from "
            "the others"
        )
