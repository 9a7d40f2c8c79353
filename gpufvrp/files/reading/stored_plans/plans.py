"""Reading plans: `solution.json`, the `.sol` formats of the benchmark libraries, and our sheets."""

import math
import os
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

from gpufvrp.files import formats
from gpufvrp.files.reading.labels import Labels
from gpufvrp.files.reading.stored_plans.edited_sheets import ListedRoute, sheet_routes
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
from gpufvrp.problem.wording.printable import printable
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
    now: float | None = None  # if it is of a day under way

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
        now=plan.now,
    )


def read_plan(path: Path) -> StoredPlan:
    if path.suffix.lower() in _TABLES:
        beside = path.with_name("solution.json")
        return rearranged(read_plan(beside) if beside.is_file() else None, sheet_routes(path), path)
    with located(path):
        text = decode(read_bytes(path), path)
        if not looks_like_json(path, text):
            sol = sol_routes(text)
            return StoredPlan(path, [route.stops for route in sol], sol=sol)
        return stored_plan(parse_json(text), path)


def rearranged(plan: StoredPlan | None, listed: Sequence[ListedRoute], path: Path) -> StoredPlan:
    """Other routes, under the same settings."""
    plan = plan or StoredPlan(path, [])
    ids, positions, seen = dict(plan.ids), dict[str, list[int]](), Counter[str]()
    for position, id_ in ids.items():
        positions.setdefault(printable(id_), []).append(position)
    labels, names = Labels(positions), list(positions)

    def position_of(name: str) -> int:
        known = [names[k] for k in labels.every(printable(name))]
        if not known:
            ids[len(ids) + 1] = name
            return len(ids)
        seen[known[0]] += 1
        return positions[known[0]][: seen[known[0]]][-1]

    routes = [[0 if id_ is None else position_of(id_) for id_ in route.ids] for route in listed]
    return with_routes(
        replace(plan, path=path, ids=ids), routes, [route.vehicle for route in listed]
    )


def with_routes(plan: StoredPlan, routes: list[list[int]], vehicles: Sequence[Any]) -> StoredPlan:
    """One that has not changed keeps its details."""
    told = zip(plan.routes, plan.details, strict=False) if isinstance(plan.details, list) else ()
    before = {repr(route): one for route, one in told if isinstance(one, dict)}
    details = []
    for route, vehicle in zip(routes, vehicles, strict=True):
        same = before.get(repr(route), {})
        details.append(same if vehicle in (None, same.get("vehicle")) else {"vehicle": vehicle})
    return replace(plan, routes=routes, details=details, total=None)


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
    stated["now"] = figure(document.get("now"))
    return StoredPlan(path, document["routes"], model, overrides, ids, follow, details, **stated)


def figure(value: Any) -> Any:
    """Of those that a plan only reports, or None if it is none."""
    return value if type(value) in (int, float) and 0 <= value < math.inf else None
