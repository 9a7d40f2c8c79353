"""The JSON instance format."""

from collections.abc import Mapping
from typing import Any

from gpufvrp.files import formats
from gpufvrp.files.reading.draft import Draft
from gpufvrp.files.reading.formats.foreign import refuse_document
from gpufvrp.files.text import check_format
from gpufvrp.problem.errors import InputError, located
from gpufvrp.problem.nodes import node_label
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
    "fleet",
    "traffic",
)
_NODE_KEYS = ("id", "x", "y", "lat", "lon", "demand", "service", "window")
# These come with the names of their lists in `Instance`.
_DEPOT_KEYS = {"reload_time": "reload_times"}
_CUSTOMER_KEYS = {
    "loads": "loads",
    "needs": "needs",
    "release": "releases",
    "prize": "prizes",
    "priority": "priorities",
}
_CUSTOMER_KEYS |= {"pickup": "pickups", "pickup_loads": "pickup_loads", "deliver_to": "deliver_to"}
_CUSTOMER_KEYS |= {"actual_time": "actual_times", "actual_amount": "actual_amounts"}
_CUSTOMER_KEYS |= {"order_chance": "order_chances"}
_BEFORE_PICKUPS = ("gpufvrp-instance/1", "gpufvrp-instance/2")


def parse(document: Any) -> Draft:
    refuse_document(document)
    check_format(document, *formats.INSTANCE)
    checks.keys(document, ("format", "depot", "depots", "customers", *_SETTINGS), ("customers",))
    depots, customers = _depots(document), document["customers"]
    if not isinstance(customers, list) or not customers:
        raise InputError("customers must be a list of at least one customer")
    checks.number(len(customers), "the number of customers", most=limits.CUSTOMERS)
    # Only since there are pickups may a demand be absent.
    collects = any(isinstance(node, dict) and "pickup" in node for node in customers)
    delivers = document["format"] in _BEFORE_PICKUPS and not collects
    for position, node in enumerate([*depots, *customers], 1 - len(depots)):
        identifier = node.get("id") if isinstance(node, dict) else None
        several = position < 1 and len(depots) > 1
        with located(
            f"depot {position + len(depots)}" if several else node_label(position, identifier)
        ):
            further = [*_CUSTOMER_KEYS, "windows"] if position > 0 else _DEPOT_KEYS
            checks.keys(node, (*_NODE_KEYS, *further), ("demand",) * (position > 0 and delivers))
            if isinstance(identifier, list | dict | bool):
                raise InputError("id must be text or a number")
            _check_windows(node)
    nodes = [*depots, *customers]
    given, lists = {key for node in nodes for key in node}, _DEPOT_KEYS | _CUSTOMER_KEYS
    arguments = {key: document[key] for key in _SETTINGS if document.get(key) is not None} | {
        "depots": len(depots),
        "ids": [node.get("id") for node in nodes],
        "demands": [node.get("demand", 0) for node in nodes],
        "service": [node.get("service") for node in nodes],
        "windows": [node.get("windows") or node.get("window") for node in nodes],
        "coordinates": _places(nodes, "x", "y"),
        "lat_lon": _places(nodes, "lat", "lon"),
        **{name: [node.get(key) for node in nodes] for key, name in lists.items() if key in given},
    }
    return Draft(arguments)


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
