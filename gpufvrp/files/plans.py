"""Plan files: `solution.json`, and the `.sol` format of the benchmark libraries."""

import re
from dataclasses import asdict, dataclass, field, fields
from pathlib import Path
from typing import Any

from gpufvrp.files.instances import Overrides
from gpufvrp.files.rows import Line, content_lines, numbers_in
from gpufvrp.files.text import (
    check_format,
    format_json,
    looks_like_json,
    parse_json,
    read_text,
    write_text,
)
from gpufvrp.problem import checks
from gpufvrp.problem.errors import InputError, located
from gpufvrp.problem.model import Model
from gpufvrp.problem.plan import Plan, checked_routes

FORMAT = "gpufvrp-solution/1"
_ROUTE = re.compile(r"route\s*#?\s*\d*\s*:(.*)", re.IGNORECASE)


@dataclass(frozen=True)
class StoredPlan:
    """What a plan file says. Its stated cost is not kept: plans are always costed afresh."""

    path: Path
    routes: Any
    model: Model = field(default_factory=Model)
    overrides: Overrides = field(default_factory=Overrides)

    def routes_for(self, customers: int) -> list[list[int]]:
        with located(self.path):
            return checked_routes(self.routes, customers)


def read_plan(path: Path) -> StoredPlan:
    with located(path):
        text = read_text(path)
        if not looks_like_json(path, text):
            return StoredPlan(path, _sol_routes(text))
        document = parse_json(text)
        check_format(document, FORMAT)
        if "routes" not in document:
            raise InputError("routes is missing")
        for key in document:
            # Other programs may add keys, but a misspelt "Model" must not pass for none.
            if key != key.strip().lower() and key.strip().lower() in ("model", "instance"):
                raise InputError(f"unknown key {key!r}; did you mean {key.strip().lower()!r}?")
        model, overrides = _group(document, "model", Model), _group(document, "instance", Overrides)
        return StoredPlan(path, document["routes"], model, overrides)


def _group(document: dict[str, Any], name: str, kind: Any) -> Any:
    with located(name):
        values = checks.keys(document.get(name, {}), [key.name for key in fields(kind)])
    return kind(**values)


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
        "format": FORMAT,
        "feasible": plan.feasible,
        "violations": plan.violations,
        "routes": plan.routes,
        "cost": asdict(plan.cost),
        "model": asdict(plan.model),
        "instance": overrides.given() if overrides else {},
        "run": asdict(plan.run) if plan.run else None,
        "details": [asdict(route) for route in plan.details],
    }
    write_text(path, format_json(document))
