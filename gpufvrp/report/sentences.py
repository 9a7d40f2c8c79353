"""What the terminal, the page and the workbook all say of a plan."""

from collections import Counter
from collections.abc import Sequence

import numpy as np

from gpufvrp.problem.changes import Change
from gpufvrp.problem.plan import Plan, Route
from gpufvrp.problem.plural import counted
from gpufvrp.report.measures import Measures
from gpufvrp.report.wording import amount, brief

STEP_NAMES = {"start": "Load", "reload": "Reload", "end": "Return"}


def route_title(shown: Measures, number: int, route: Route) -> str:
    return f"Route {number}" + f": {route.vehicle}" * (len(shown.instance.fleet) > 1)


def route_summary(shown: Measures, route: Route) -> list[str]:
    trips = f" in {len(route.trips)} trips" * (len(route.trips) > 1)
    lines = [f"{counted(len(route.ids), 'stop')}{trips}, {shown.distance(route.distance)}."]
    if route.back is None:
        return lines
    end = "Back" if route.end is not None else "Finish"
    waiting = f", with {shown.duration(route.waiting)} of waiting" * shows(shown, route.waiting)
    lines.append(
        f"Leave at {shown.time(route.departure)}. {end} at about "
        f"{shown.time(route.back.likely)}. Plan for {shown.duration(route.duration)}{waiting}."
    )
    if route.latest_departure is not None:
        lines.append(
            f"You can leave as late as {shown.time(route.latest_departure)}, which only cuts "
            "the waiting."
        )
    return lines


def shows(shown: Measures, duration: float) -> bool:
    return duration >= (0.5 if shown.instance.clock else 1e-6)


def time_totals(shown: Measures, plan: Plan) -> str | None:
    if not any(route.schedule for route in plan.details):
        return None
    working, waiting = (
        sum(getattr(r, key) for r in plan.details) for key in ("duration", "waiting")
    )
    waits = f"{shown.duration(waiting)} is waiting" if shows(shown, waiting) else "none is waiting"
    return f"As planned, the routes take {shown.duration(working)} in all, of which {waits}."


def cost_parts(shown: Measures, plan: Plan) -> str:
    cost, model, fleet = plan.cost, plan.model, shown.instance.fleet
    paid_time = model.time_cost or any(kind.time_cost for kind in fleet)
    fixed = sum(
        model.vehicle_cost + shown.instance.vehicle(r.vehicle).fixed_cost for r in plan.details
    )
    parts = [
        ("expected refill detours", cost.recourse, shown.distance),
        (
            "mean working time" if model.timing == "expected" else "working time",
            cost.duration * bool(paid_time),
            shown.duration,
        ),
        ("early", cost.early * (model.early_cost > 0), shown.duration),
        ("late", cost.late, shown.duration),
        ("dissatisfaction", cost.dissatisfaction * (model.dissatisfaction_cost > 0), amount),
        ("fixed costs", fixed, amount),
        ("prizes given up", cost.prizes, amount),
        ("standard error", cost.standard_error, amount),
    ]
    texts = [(name, show(value)) for name, value, show in parts if value > 1e-6]
    others = [f"{name} {text}" for name, text in texts if text not in ("0 min", "0.0 km")]
    if model.windows != "none" and np.isfinite(shown.instance.windows[:, 1]).any():
        others.append(f"mean satisfaction {plan.mean_satisfaction:.2f}")
    return ", ".join([f"distance {shown.distance(cost.distance)}", *others])


def units_in_use(shown: Measures, plan: Plan) -> str:
    rates = {plan.model.distance_cost * kind.distance_cost for kind in shown.instance.fleet}
    rate = " to ".join(map(brief, sorted({min(rates), max(rates)})))
    units = {"distances": shown.distance_unit, "loads": shown.load_unit}
    units |= {"times": shown.time_unit} if any(route.schedule for route in plan.details) else {}
    *others, last = [name for name, unit in units.items() if not unit] or [""]
    own = f"{', '.join(others)} and {last}" if others else last
    prices = f"Each {shown.distance_unit or 'unit of distance'} costs {rate}."
    return prices + f" {own.capitalize()} are in the file's own units." * bool(own)


def change_summary(changes: Sequence[Change]) -> str:
    counts = Counter(change.change for change in changes)
    words = {"moved": "moved to another vehicle", "reordered": "reordered within their route"}
    parts = [f"{count} {words.get(kind, kind)}" for kind, count in counts.most_common()]
    return f"Changed from the earlier plan: {', '.join(parts) or 'nothing'}."


def change_line(change: Change) -> str:
    if change.change == "moved":
        same = change.before == change.after
        where = (
            "to another vehicle" if same else f"from route {change.before} to route {change.after}"
        )
        return f"moved {where}"
    if change.after is None:
        return f"{change.change}; it was on route {change.before}"
    return f"{change.change} {'to' if change.change == 'added' else 'within'} route {change.after}"
