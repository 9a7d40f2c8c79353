"""The JSON instance format."""

from collections.abc import Mapping
from typing import Any

from gpufvrp.files import formats
from gpufvrp.files.reading.draft import Draft
from gpufvrp.files.reading.formats.foreign import refuse_document
from gpufvrp.files.text import check_format
from gpufvrp.problem.errors import InputError, located
from gpufvrp.problem.nodes import node_label
from gpufvrp.problem.rules import ROUTE_LIMITS
from gpufvrp.problem.validation import checks, limits
from gpufvrp.problem.working_day import are_several

_SETTINGS = (
    "name",
    "capacity",
    "vehicles",
    "max_distance",
    "rounding",
    "speed",
    "travel_factors",
    "distances",
    "travel_times",
    "demand_correlation",
    "travel_correlation",
)
_NODE_KEYS = ("id", "x", "y", "lat", "lon", "demand", "service", "window")
# What version 2 adds. A node's keys come with the names of their lists in `Instance`.
_FLEET_SETTINGS = ("fleet",)
_DEPOT_KEYS = {"reload_time": "reload_times"}
_CUSTOMER_KEYS = {"loads": "loads", "needs": "needs", "release": "releases", "prize": "prizes"}
# What version 3 adds.
_DAY_KEYS = {"pickup": "pickups", "pickup_loads": "pickup_loads", "deliver_to": "deliver_to"}
_DAY_KEYS |= {"actual_time": "actual_times", "actual_amount": "actual_amounts"}
_THIRD = {*_DAY_KEYS, "windows", "traffic", "breaks", "speed_factor"}
_THIRD |= {rule.name for rule in ROUTE_LIMITS if rule.since > 2}


def parse(document: Any) -> Draft:
    refuse_document(document)
    check_format(document, *formats.INSTANCE)
    version = formats.INSTANCE.index(document["format"]) + 1
    settings = (*_SETTINGS, *_FLEET_SETTINGS, "traffic")
    checks.keys(document, ("format", "depot", "depots", "customers", *settings), ("customers",))
    depots, customers = _depots(document), document["customers"]
    if not isinstance(customers, list) or not customers:
        raise InputError("customers must be a list of at least one customer")
    checks.number(len(customers), "the number of customers", most=limits.CUSTOMERS)
    for position, node in enumerate([*depots, *customers], 1 - len(depots)):
        identifier = node.get("id") if isinstance(node, dict) else None
        several = position < 1 and len(depots) > 1
        with located(
            f"depot {position + len(depots)}" if several else node_label(position, identifier)
        ):
            own = [*_CUSTOMER_KEYS, *_DAY_KEYS, "windows"] if position > 0 else _DEPOT_KEYS
            checks.keys(node, (*_NODE_KEYS, *own), ("demand",) * (position > 0 and version < 3))
            if isinstance(identifier, list | dict | bool):
                raise InputError("id must be text or a number")
            _check_windows(node)
    nodes = [*depots, *customers]
    newer = {key for node in nodes for key in node if key not in _NODE_KEYS}
    for key, since in sorted(key_versions(document).items()):
        if since > version:
            needed = formats.INSTANCE[max(key_versions(document).values()) - 1]
            raise InputError(f'the key {key!r} needs "format": "{needed}"')
    lists = _DEPOT_KEYS | _CUSTOMER_KEYS | _DAY_KEYS
    arguments = {key: document[key] for key in settings if document.get(key) is not None} | {
        "depots": len(depots),
        "ids": [node.get("id") for node in nodes],
        "demands": [node.get("demand", 0) for node in nodes],
        "service": [node.get("service") for node in nodes],
        "windows": [node.get("windows") or node.get("window") for node in nodes],
        "coordinates": _places(nodes, "x", "y"),
        "lat_lon": _places(nodes, "lat", "lon"),
        **{name: [node.get(key) for node in nodes] for key, name in lists.items() if key in newer},
    }
    return Draft(arguments)


def key_versions(document: dict[str, Any]) -> dict[str, int]:
    """The version that brought each key that the first did not have."""
    nodes = [*_depots(document), *document["customers"]]
    second = {key for node in nodes for key in node if key not in _NODE_KEYS}
    second |= {"depots", *_FLEET_SETTINGS} & document.keys()
    fleet = document["fleet"] if isinstance(document.get("fleet"), list) else []
    keys = {key for kind in fleet if isinstance(kind, dict) for key in kind}
    return dict.fromkeys(second, 2) | dict.fromkeys(_THIRD & {*second, *keys, *document}, 3)


def _check_windows(node: Mapping[str, Any]) -> None:
    windows = node.get("windows")
    if are_several(node.get("window")):
        raise InputError('window is one [earliest, latest]; several go under "windows"')
    if windows is not None and node.get("window") is not None:
        raise InputError("give either window or windows")
    if windows is not None and not are_several(windows):
        raise InputError(f"windows must be like [[8, 12], [14, 18]], not {checks.shown(windows)}")


def _depots(document: dict[str, Any]) -> list[Any]:
    if document.get("depots") is None:
        return [checks.keys(document, document, ("depot",))["depot"]]
    if "depot" in document:
        raise InputError("give either depot or depots")
    if not isinstance(document["depots"], list) or not document["depots"]:
        raise InputError("depots must be a list of at least one depot")
    return document["depots"]


def _places(nodes: list[Mapping[str, Any]], first: str, second: str) -> list[Any] | None:
    places = [[node.get(first), node.get(second)] for node in nodes]
    return places if any(place != [None, None] for place in places) else None
