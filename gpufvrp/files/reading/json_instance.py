"""The JSON instance format."""

from collections.abc import Mapping
from typing import Any

from gpufvrp.files import formats
from gpufvrp.files.reading.draft import Draft
from gpufvrp.files.reading.foreign import refuse_document
from gpufvrp.files.text import check_format, parse_json
from gpufvrp.problem import checks, limits
from gpufvrp.problem.errors import InputError, located
from gpufvrp.problem.instance import node_label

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
)
_NODE_KEYS = ("id", "x", "y", "lat", "lon", "demand", "service", "window")


def parse(text: str) -> Draft:
    document = parse_json(text)
    refuse_document(document)
    check_format(document, formats.INSTANCE)
    checks.keys(document, ("format", "depot", "customers", *_SETTINGS), ("depot", "customers"))
    if not isinstance(document["customers"], list) or not document["customers"]:
        raise InputError("customers must be a list of at least one customer")
    checks.number(len(document["customers"]), "the number of customers", most=limits.CUSTOMERS)
    nodes = [document["depot"], *document["customers"]]
    for position, node in enumerate(nodes):
        identifier = node.get("id") if isinstance(node, dict) else None
        with located(node_label(position, identifier)):
            checks.keys(node, _NODE_KEYS, ("demand",) if position else ())
            if isinstance(identifier, list | dict | bool):
                raise InputError("id must be text or a number")
    arguments = {key: document[key] for key in _SETTINGS if document.get(key) is not None} | {
        "ids": [node.get("id") for node in nodes],
        "demands": [node.get("demand", 0) for node in nodes],
        "service": [node.get("service") for node in nodes],
        "windows": [node.get("window") for node in nodes],
        "coordinates": _places(nodes, "x", "y"),
        "lat_lon": _places(nodes, "lat", "lon"),
    }
    return Draft(arguments)


def _places(nodes: list[Mapping[str, Any]], first: str, second: str) -> list[Any] | None:
    places = [[node.get(first), node.get(second)] for node in nodes]
    return places if any(place != [None, None] for place in places) else None
