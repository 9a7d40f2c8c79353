"""Writing plans: `solution.json`, and the `.sol` format of the benchmark libraries."""

from dataclasses import asdict
from pathlib import Path
from typing import Any

from gpufvrp.files import formats
from gpufvrp.files.overrides import Overrides
from gpufvrp.files.text import (
    format_json,
    write_text,
)
from gpufvrp.problem.clock import show_time
from gpufvrp.problem.plan import Plan, Route


def write_plan(plan: Plan, path: Path, overrides: Overrides | None = None) -> None:
    """Write `.sol` if the path ends so, and JSON otherwise."""
    if path.suffix.lower() == ".sol":
        lines = [
            f"Route #{number}: {' '.join(map(str, route))}"
            for number, route in enumerate(plan.routes, 1)
        ]
        write_text(path, "\n".join([*lines, f"Cost {plan.cost.total:.12g}", ""]))
        return
    document = {
        "format": formats.SOLUTION,
        "feasible": plan.feasible,
        "violations": plan.violations,
        "routes": plan.routes,
        "cost": asdict(plan.cost),
        "model": asdict(plan.model),
        "instance": overrides.portable() if overrides else {},
        "run": asdict(plan.run) if plan.run else None,
        "details": [_details(route, plan.clock) for route in plan.details],
        **({"ids": plan.ids} if plan.ids else {}),
    }
    write_text(path, format_json(document))


def _details(route: Route, clock: bool) -> dict[str, Any]:
    details = asdict(route)
    for stop in details["schedule"] if clock else []:
        arrival = {corner: show_time(time, clock) for corner, time in stop["arrival"].items()}
        stop["clock"] = {"arrival": arrival, "start": show_time(stop["start"], clock)}
    return details
