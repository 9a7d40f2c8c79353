"""`gpufvrp generate`."""

import glob
from pathlib import Path
from typing import Any

from gpufvrp.cli.config import Config
from gpufvrp.files import formats
from gpufvrp.files.text import format_json, write_text
from gpufvrp.files.writing.folder import prepare_folder
from gpufvrp.problem.errors import InputError
from gpufvrp.problem.generate import generate
from gpufvrp.problem.rules import ROUTE_LIMITS
from gpufvrp.report.terminal import say

_COPIED = (
    "vehicles",
    "max_distance",
    "rounding",
    "speed",
    "travel_factors",
    "demand_correlation",
    "travel_correlation",
)
_LIMITS = [rule.name for rule in ROUTE_LIMITS if rule.name not in _COPIED]
_FOR_VEHICLES = (*_LIMITS, "trips", "open_routes", "reload_time")


def run(config: Config, plan_files: list[str]) -> int:
    given: dict[str, Any] = config.instance.given() | config.instance.route_limits()
    if unused := set(given) - {"customers", "capacity", *_COPIED, *_FOR_VEHICLES}:
        raise InputError(f"generate has no use for instance.{min(unused)}")
    document = generate(
        config.generate, given.get("customers", 100), given.get("capacity"), config.seed
    )
    document |= {key: given[key] for key in _COPIED if key in given}
    if "fleet" in document or given.keys() & set(_FOR_VEHICLES):
        _describe_vehicles(document, given)
    document["customers"] = document.pop("customers")
    path = Path(config.output or ".")
    if path.suffix != ".json":
        path /= f"{document['name']}.json"
    prepare_folder(path.parent, [glob.escape(path.name)])
    write_text(path, format_json({"format": formats.INSTANCE[0]} | document))
    say(f"Wrote {path}")
    return 0


def _describe_vehicles(document: dict[str, Any], given: dict[str, Any]) -> None:
    """`vehicles` is the count of each kind."""
    common: dict[str, Any] = {key: given[key] for key in (*_LIMITS, "trips") if key in given}
    common |= {"end": None} if given.get("open_routes") else {}
    common |= {"count": document.pop("vehicles")} if "vehicles" in document else {}
    fleet = document.get("fleet") or [{"id": "vehicle", "capacity": document.pop("capacity")}]
    document["fleet"] = [kind | common for kind in fleet]
    for depot in document.get("depots") or [document["depot"]]:
        depot |= {key: given[key] for key in ("reload_time",) if key in given}
