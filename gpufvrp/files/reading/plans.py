"""Reading plans: `solution.json`, and the `.sol` format of the benchmark libraries."""

import re
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from gpufvrp.files import formats
from gpufvrp.files.overrides import Overrides
from gpufvrp.files.reading.plan_ids import matched_routes, stored_ids
from gpufvrp.files.reading.rows import Line, content_lines, numbers_in
from gpufvrp.files.text import (
    check_format,
    decode,
    looks_like_json,
    parse_json,
    read_bytes,
)
from gpufvrp.problem import checks
from gpufvrp.problem.errors import InputError, located
from gpufvrp.problem.instance import Instance
from gpufvrp.problem.model import Model

_ROUTE = re.compile(r"route\s*#?\s*\d*\s*:(.*)", re.IGNORECASE)


@dataclass(frozen=True)
class StoredPlan:
    """What a plan file says. Its stated cost is not kept: plans are always costed afresh."""

    path: Path
    routes: Any
    model: Model = field(default_factory=Model)
    overrides: Overrides = field(default_factory=Overrides)
    ids: dict[int, str] = field(default_factory=dict)  # by position
    ids_follow_routes: bool = False  # so an edit to the routes looks like a sorted list

    def routes_for(self, instance: Instance) -> list[list[int]]:
        with located(self.path):
            origin = str(self.path)
            return matched_routes(self.routes, self.ids, instance, origin, self.ids_follow_routes)


def read_plan(path: Path) -> StoredPlan:
    with located(path):
        text = decode(read_bytes(path), path)
        if not looks_like_json(path, text):
            return StoredPlan(path, _sol_routes(text))
        document = parse_json(text)
        check_format(document, formats.SOLUTION)
        if "routes" not in document:
            raise InputError("routes is missing")
        for key in document:
            # Other programs may add keys, but a misspelt "Model" must not pass for none.
            if key != key.strip().lower() and key.strip().lower() in ("model", "instance"):
                raise InputError(f"unknown key {key!r}; did you mean {key.strip().lower()!r}?")
        model = checks.build(Model, document.get("model", {}), "model")
        overrides = checks.build(Overrides, document.get("instance", {}), "instance")
        return StoredPlan(path, document["routes"], model, overrides, *stored_ids(document))


def _sol_routes(text: str) -> list[list[float]]:
    routes = []
    for line in content_lines(text):
        if route := _ROUTE.fullmatch(line.text):
            routes.append(numbers_in(Line(line.number, route[1])))
        elif not line.text[0].isalpha() or re.match(r"route\b", line.text, re.IGNORECASE):
            raise InputError(
                f"line {line.number}: expected 'Route #1: 3 1 2', not {checks.shown(line.text)}"
            )
    if not routes:
        raise InputError("no line such as 'Route #1: 3 1 2' was found; is this a plan?")
    return routes
