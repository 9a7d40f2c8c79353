"""Saved replies of a router's matrix service: OSRM, openrouteservice or GraphHopper."""

from typing import Any

import numpy as np

from gpufvrp.files.reading.draft import Draft
from gpufvrp.files.reading.tables.joins.matrix_labels import file_order, unlabelled_order
from gpufvrp.files.reading.tables.matrices.matrix_table import Matrix
from gpufvrp.notation.units import KM_IN
from gpufvrp.problem.distances import matrices
from gpufvrp.problem.distances.crow_flies import haversine
from gpufvrp.problem.errors import InputError, warn
from gpufvrp.problem.validation import checks

_SLACK_KM = 0.025  # by which the router's snap distance may differ from ours
_UNSTATED_SNAP_KM = 1.0  # how far it may have moved a place, if it does not say
_FAR_SNAP_KM = 0.25
_MOST_NAMED = 5
_ROUNDING_ERROR = 50  # metres or seconds below 0, which OSRM gives between close places
_FIELDS = {"distances": "distances", "durations": "travel_times", "times": "travel_times"}
_OTHER_ROUTERS = {"rows": "Google's Distance Matrix", "sources_to_targets": "Valhalla"}


def read_reply(
    reply: Any, key: str, draft: Draft, setting: str | None, name: str
) -> dict[str, Matrix]:
    nodes = len(draft.arguments["demands"])
    if isinstance(reply, list):
        order = unlabelled_order(draft, setting)
        return {key: Matrix(_legs(reply, key, nodes)[np.ix_(order, order)])}
    _check_success(reply)
    units = {"distances": _distance_unit(reply), "travel_times": "s"}
    order = _order(reply, draft, setting, name)
    found = {
        kind: Matrix(
            _legs(reply[field], field, nodes)[np.ix_(order, order)], units[kind], sure=True
        )
        for field, kind in _FIELDS.items()
        if field in reply
    }
    if key == "travel_times" and key not in found:
        raise InputError("the reply has no durations")
    return found if key == "distances" else {key: found[key]}


def _check_success(reply: Any) -> None:
    fields = reply if isinstance(reply, dict) else {}
    if fields.get("code", "Ok") != "Ok":
        raise InputError(
            f"OSRM's code is {checks.shown(reply['code'])}, not 'Ok' "
            f"{checks.shown(reply.get('message', ''))}"
        )
    if "error" in fields:
        raise InputError(f"the router replied with an error: {checks.shown(reply['error'])}")
    if not _FIELDS.keys() & fields.keys():
        other = next((name for key, name in _OTHER_ROUTERS.items() if key in fields), None)
        raise InputError(
            (f"this is a reply of {other}" if other else "it has no durations or distances")
            + "; replies of OSRM, openrouteservice and GraphHopper are read, and so are tables"
        )


def _distance_unit(reply: dict[str, Any]) -> str:
    query: Any = reply
    for key in ("metadata", "query"):
        query = query.get(key) if isinstance(query.get(key), dict) else query
    return checks.choice(query.get("units", "m"), "metadata.query.units", KM_IN)


def _legs(rows: Any, name: str, nodes: int) -> np.ndarray:
    def mended(entry: Any) -> Any:
        return 0 if type(entry) in (int, float) and -_ROUNDING_ERROR < entry < 0 else entry

    if checks.is_list(rows) and all(map(checks.is_list, rows)):
        rows = [
            row if checks.plain_numbers(row) is not None else [*map(mended, row)] for row in rows
        ]
    return np.nan_to_num(matrices.checked(rows, name, nodes), posinf=np.nan)


def _order(reply: dict[str, Any], draft: Draft, setting: str | None, name: str) -> list[int]:
    """The reply's waypoints show whether it was asked for these places, and in which order."""
    places, ids = draft.arguments.get("lat_lon"), draft.ids()
    sides = [side for side in ("sources", "destinations") if reply.get(side) is not None]
    if places is None or not sides:
        return unlabelled_order(draft, setting)
    orders = [list(range(len(places))), file_order(draft)]
    snaps = {side: [_snaps(reply[side], side, places, one) for one in orders] for side in sides}
    best = int(np.argmin([_excess(*snap).sum() for snap in snaps[sides[0]]]))
    for side in sides:
        away, stated = snaps[side][best]
        if not (excess := _excess(away, stated)).max() <= 0:
            node = int(excess.argmax())
            said = f", though the router moved it by {stated[node]:.3f} km" * bool(
                stated[node] >= 0
            )
            raise InputError(
                f"{side}[{orders[best][node]}] lies {away[node]:.3f} km from {ids[node]!r}{said}; "
                "ask the router for the depot and then the customers in file order, each as lon,lat"
            )
    away = snaps[sides[0]][best][0]
    if far := [node for node in np.argsort(-away) if away[node] > _FAR_SNAP_KM]:
        named = ", ".join(f"{ids[node]!r} by {away[node]:.1f} km" for node in far[:_MOST_NAMED])
        more = f" and {len(far) - _MOST_NAMED:,} more" * (len(far) > _MOST_NAMED)
        warn(f"{name}: to reach a road, the router moved {named}{more}; is each place right?")
    return orders[best]


def _excess(away: np.ndarray, stated: np.ndarray) -> np.ndarray:
    # Routers take the earth for an ellipsoid, which differs from our sphere by up to 0.5%.
    miss = np.abs(away - stated) - _SLACK_KM - 0.01 * away
    return np.where(np.isnan(stated), away - _UNSTATED_SNAP_KM, miss).clip(min=0)


def _snaps(
    waypoints: Any, side: str, places: Any, order: list[int]
) -> tuple[np.ndarray, np.ndarray]:
    """`[node]` km from its waypoint, as we measure them and as the router states them, or NaN."""
    try:
        if len(waypoints) != len(order):
            raise ValueError
        found = [waypoints[k] or {"location": places[node][::-1]} for node, k in enumerate(order)]
        snapped = np.array([point["location"][::-1] for point in found], dtype=float)
        stated = [point.get("distance", point.get("snapped_distance")) for point in found]
        away = haversine(np.array(places, dtype=float), snapped)
        return away, np.array(stated, dtype=float) / 1000
    except (TypeError, ValueError, KeyError, IndexError, AttributeError):
        raise InputError(f"{side} must give a location for the depot and each customer") from None
