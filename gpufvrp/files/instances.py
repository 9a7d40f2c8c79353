"""Reading an instance file of any format, with the user's overrides."""

from dataclasses import asdict, dataclass
from pathlib import Path
from typing import Any

from gpufvrp.files import json_instance, solomon, vrplib_instance
from gpufvrp.files.text import looks_like_json, read_text
from gpufvrp.problem import checks, matrices
from gpufvrp.problem.errors import InputError, located
from gpufvrp.problem.instance import Instance

_PER_NODE = ("ids", "demands", "service", "windows", "coordinates", "lat_lon")
_MATRICES = ("distances", "travel_times")


@dataclass
class Overrides:
    """Values that replace the file's own. `customers` keeps only the first so many."""

    capacity: float | None = None
    vehicles: int | None = None
    max_distance: float | None = None
    rounding: str | None = None
    customers: int | None = None
    speed: float | None = None
    travel_factors: list[float] | None = None

    def __post_init__(self) -> None:
        rules: dict[str, Any] = {
            "capacity": checks.positive,
            "vehicles": checks.whole,
            "max_distance": checks.positive,
            "rounding": lambda value, name: checks.choice(value, name, matrices.ROUNDINGS),
            "customers": checks.whole,
            "speed": checks.positive,
            "travel_factors": lambda value, name: checks.rising(value, name, checks.CORNERS),
        }
        for key, value in self.given().items():
            setattr(self, key, rules[key](value, f"instance.{key}"))

    def given(self) -> dict[str, Any]:
        return {key: value for key, value in asdict(self).items() if value is not None}


def read_instance(path: Path, overrides: Overrides) -> Instance:
    """The format is recognised by content."""
    with located(path):
        text = read_text(path)
        if looks_like_json(path, text):
            arguments = json_instance.parse(text)
        elif solomon.recognises(text):
            arguments = solomon.parse(text)
        else:
            arguments = vrplib_instance.parse(text)
        arguments = {"name": path.stem, "capacity": None} | arguments | overrides.given()
        if "customers" in arguments:
            _keep_first(arguments, arguments.pop("customers"))
        return Instance(**arguments)


def _keep_first(arguments: dict[str, Any], customers: int) -> None:
    nodes = len(arguments["demands"])
    if customers >= nodes:
        raise InputError(f"instance.customers is {customers}, but the file has only {nodes - 1}")
    keep = slice(customers + 1)
    for key in _PER_NODE:
        if arguments.get(key) is not None:
            arguments[key] = arguments[key][keep]
    for key in _MATRICES:
        if arguments.get(key) is not None:
            # Cutting first would hide a matrix of the wrong size.
            whole = matrices.checked(arguments[key], key, nodes, fuzzy=key == "travel_times")
            arguments[key] = whole[keep, keep]
