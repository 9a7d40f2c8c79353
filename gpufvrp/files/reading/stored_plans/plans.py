"""Reading plans: `solution.json`, and the `.sol` formats of the benchmark libraries."""

import math
import os
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

from gpufvrp.files import formats
from gpufvrp.files.reading.stored_plans.plan_ids import (
    matched_routes,
    require_agreement,
    stored_ids,
    with_details,
)
from gpufvrp.files.reading.stored_plans.sol import SolRoute, sol_assigned, sol_routes
from gpufvrp.files.text import check_format, decode, looks_like_json, parse_json, read_bytes
from gpufvrp.files.writing.plans import route_document
from gpufvrp.problem.errors import InputError, located
from gpufvrp.problem.instance import Instance
from gpufvrp.problem.model import Model
from gpufvrp.problem.plan import Plan
from gpufvrp.problem.validation.declared import build
from gpufvrp.settings.overrides import Overrides

_TABLES = (".xlsx", ".xls", ".ods", ".csv", ".tsv")


@dataclass(frozen=True)
class StoredPlan:
    """What a plan file says. Plans are always costed afresh, so its `total` is only a promise."""

    path: Path
    routes: Any
    model: Model = field(default_factory=Model)
    overrides: Overrides = field(default_factory=Overrides)
    ids: dict[int, str] = field(default_factory=dict)  # by position
    ids_follow_routes: bool = False  # so an edit to the routes looks like a sorted list
    details: Any = None
    sol: list[SolRoute] | None = None
    states_settings: bool = False
    total: float | None = None

    def routes_for(
        self, instance: Instance, model: Model, under_way: bool = False
    ) -> list[list[int]]:
        origin = str(self.path)
        with located(origin):
            if self.sol is not None:
                routes = sol_assigned(self.sol, instance)
            else:
                routes = with_details(self.routes, self.details, instance, origin, under_way)
            return matched_routes(routes, self.ids, instance, model, origin, self.ids_follow_routes)


def as_stored(plan: Any) -> StoredPlan:
    """From a `Plan`, a file's path, or routes."""
    if isinstance(plan, StoredPlan):
        return plan
    if isinstance(plan, str | os.PathLike):
        return read_plan(Path(plan))
    if not isinstance(plan, Plan):
        return StoredPlan(Path("the plan"), plan)
    ids, details = (
        dict(enumerate(plan.ids, 1)),
        [route_document(route, False) for route in plan.details],
    )
    return StoredPlan(
        Path("the plan"),
        plan.routes,
        plan.model,
        ids=ids,
        details=details,
        states_settings=True,
        total=plan.cost.total,
    )


def read_plan(path: Path) -> StoredPlan:
    with located(path):
        if path.suffix.lower() in _TABLES:
            raise InputError("a table is not read as a plan; name a solution.json or a .sol file")
        text = decode(read_bytes(path), path)
        if not looks_like_json(path, text):
            sol = sol_routes(text)
            return StoredPlan(path, [route.stops for route in sol], sol=sol)
        return stored_plan(parse_json(text), path)


def stored_plan(document: Any, path: Path) -> StoredPlan:
    """`path` only names it in messages."""
    check_format(document, *formats.SOLUTION)
    if "routes" not in document:
        raise InputError("routes is missing")
    for key in document:
        # Other programs may add keys, but a misspelt "Model" must not pass for none.
        if key != key.strip().lower() and key.strip().lower() in ("model", "instance"):
            raise InputError(f"unknown key {key!r}; did you mean {key.strip().lower()!r}?")
    model = build(Model, document.get("model", {}), "model")
    overrides = build(Overrides, document.get("instance", {}), "instance")
    ids, follow = stored_ids(document)
    require_agreement(document, ids)
    details = document.get("details")
    told = details if isinstance(details, list) else []
    restocks = any(isinstance(route, dict) and route.get("refill_below") for route in told)
    if restocks and "recourse" not in document.get("model", {}):
        model = replace(model, recourse="restock")
    cost = document.get("cost")
    total = cost.get("total") if isinstance(cost, dict) and "own_cost" not in document else None
    stated = {"states_settings": "model" in document, "total": figure(total)}
    return StoredPlan(path, document["routes"], model, overrides, ids, follow, details, **stated)


def figure(value: Any) -> Any:
    """Of those that a plan only reports, or None if it is none."""
    return value if type(value) in (int, float) and 0 <= value < math.inf else None
