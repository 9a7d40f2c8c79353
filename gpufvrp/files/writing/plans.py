"""Writing plans: `solution.json`, and the `.sol` format of the benchmark libraries."""

import math
from collections import Counter
from dataclasses import asdict
from pathlib import Path
from typing import Any

from gpufvrp.files import formats
from gpufvrp.files.text import format_json, write_text
from gpufvrp.problem.plan import Plan, Range, Route, TakenBreak, Violation
from gpufvrp.problem.wording.clock import show_time
from gpufvrp.settings.overrides import Overrides

_WHERE_THEY_APPLY = (
    *("breaks", "aboard", "refill_chance_high", "violations", "trip_departures", "refill_below"),
)


def write_plan(plan: Plan, path: Path, overrides: Overrides | None = None) -> None:
    """Write `.sol` if the path ends so, and JSON otherwise."""
    if path.suffix.lower() == ".sol":
        routes = _by_vehicle(plan)
        lines = [f"Route #{k}: {' '.join(map(str, stops))}".strip() for k, stops in routes.items()]
        write_text(path, "\n".join([*lines, f"Cost {plan.cost.total:.12g}", ""]))
        return
    write_text(path, format_json(solution_document(plan, overrides)))


def solution_document(plan: Plan, overrides: Overrides | None = None) -> dict[str, Any]:
    return {
        "format": formats.SOLUTION[0],
        "name": plan.name,
        "feasible": plan.feasible,
        "violations": plan.violations,
        "routes": plan.routes,
        "unserved": plan.unserved,
        "cost": asdict(plan.cost),
        **({"own_cost": asdict(plan.own_cost)} if plan.own_cost else {}),
        "mean_satisfaction": plan.mean_satisfaction,
        "model": asdict(plan.model),
        "instance": overrides.portable() if overrides else {},
        "run": asdict(plan.run) if plan.run else None,
        "details": [route_document(route, plan.clock) for route in plan.details],
        "left_out": [asdict(entry) for entry in plan.left_out],
        **({"ids": plan.ids} if plan.ids else {}),
        **({} if plan.now is None else {"now": plan.now}),
    }


def _by_vehicle(plan: Plan) -> dict[int, list[int]]:
    """Other programs go by the order of the lines, so a vehicle that stays at home has one too."""
    numbering = plan.numbering
    if numbering is None:
        return dict(enumerate(plan.routes, 1))
    used, numbered = Counter[str](), {}
    for route, details in zip(plan.routes, plan.details, strict=True):
        number = numbering.first_routes.get(details.vehicle, 1) + used[details.vehicle]
        used[details.vehicle] += 1
        while number in numbered:  # more routes than vehicles
            number += 1
        home, shift = numbering.depots.index(details.depot), len(numbering.depots) - 1
        numbered[number] = [stop + shift if stop else home for stop in route]
    last = max(numbering.routes, *numbered, 1)
    return {number: numbered.get(number, []) for number in range(1, last + 1)}


def route_document(route: Route, clock: bool) -> dict[str, Any]:
    details = {key: _plain(value) for key, value in vars(route).items()}
    details["schedule"] = [vars(stop) | {"arrival": vars(stop.arrival)} for stop in route.schedule]
    for stop in details["schedule"]:
        if not stop["done"]:
            del stop["done"]
        if stop["planned"] is None:
            del stop["planned"]
        if window := stop.pop("window"):
            stop["window"] = [window[0], window[1] if math.isfinite(window[1]) else None]
    details = {k: v for k, v in details.items() if v or k not in _WHERE_THEY_APPLY}
    for stop in details["schedule"] if clock else []:
        arrival = {corner: show_time(time, clock) for corner, time in stop["arrival"].items()}
        stop["clock"] = {"arrival": arrival, "start": show_time(stop["start"], clock)}
    if clock and route.departure is not None:
        times = {key: details[key] for key in ("departure", "latest_departure")}
        details["clock"] = {k: show_time(v, clock) for k, v in times.items() if v is not None}
        details["clock"]["back"] = {k: show_time(v, clock) for k, v in details["back"].items()}
    return details


def _plain(value: Any) -> Any:
    """`asdict` copies deeply, which is slow on many routes."""
    if isinstance(value, list):
        return list(map(_plain, value))
    return vars(value) if isinstance(value, Range | TakenBreak | Violation) else value
