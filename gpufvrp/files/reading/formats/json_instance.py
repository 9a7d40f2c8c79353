"""The JSON instance format."""

from collections.abc import Mapping
from typing import Any

from gpufvrp.files import formats
from gpufvrp.files.reading.draft import Draft
from gpufvrp.files.reading.formats.foreign import refuse_document
from gpufvrp.files.text import check_format, parse_json
from gpufvrp.problem.errors import InputError, located
from gpufvrp.problem.nodes import node_label
from gpufvrp.problem.rules import ROUTE_LIMITS
from gpufvrp.problem.validation import checks, limits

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


def parse(text: str) -> Draft:
    document = parse_json(text)
    refuse_document(document)
    check_format(document, *formats.INSTANCE)
    version = formats.INSTANCE.index(document["format"]) + 1
    settings = (*_SETTINGS, *_FLEET_SETTINGS)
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
            own = _CUSTOMER_KEYS if position > 0 else _DEPOT_KEYS
            checks.keys(node, (*_NODE_KEYS, *own), ("demand",) * (position > 0 and version < 3))
            if isinstance(identifier, list | dict | bool):
                raise InputError("id must be text or a number")
    nodes = [*depots, *customers]
    newer = {key for node in nodes for key in node if key not in _NODE_KEYS}
    for key, since in sorted(key_versions(document).items()):
        if since > version:
            needed = formats.INSTANCE[max(key_versions(document).values()) - 1]
            raise InputError(f'the key {key!r} needs "format": "{needed}"')
    lists = _DEPOT_KEYS | _CUSTOMER_KEYS
    arguments = {key: document[key] for key in settings if document.get(key) is not None} | {
        "depots": len(depots),
        "ids": [node.get("id") for node in nodes],
        "demands": [node.get("demand", 0) for node in nodes],
        "service": [node.get("service") for node in nodes],
        "windows": [node.get("window") for node in nodes],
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
    later = {rule.name: rule.since for rule in ROUTE_LIMITS if rule.name in keys and rule.since > 2}
    return dict.fromkeys(second, 2) | later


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
