"""Every vehicle's day on one axis, as SVG paths over a width of 1000."""

import math
from collections.abc import Sequence
from typing import Any

from gpufvrp.problem.plan import Plan
from gpufvrp.problem.plan_views.steps import Step
from gpufvrp.report.measures import Measures

OFTEN_LATE = 0.05
_MOST_TICKS = 7
_CLOCK_TICKS = (5, 10, 15, 30, 60, 120, 180, 240, 360, 720)


def timeline(shown: Measures, plan: Plan, routes: Sequence[list[Step]]) -> dict[str, Any] | None:
    spans = [
        (r.departure, r.back.median) for r in plan.details if r.back and r.departure is not None
    ]
    if not spans:
        return None
    first, last = min(begin for begin, _ in spans), max(end for _, end in spans)
    length = last - first or 1.0

    def bar(begin: float, end: float, least: float = 0) -> str:
        width = max(1000 * (end - begin) / length, least)
        return f"M{1000 * (begin - first) / length:.1f} 0h{width:.1f}v10h{-width:.1f}z" * (
            width > 0
        )

    rows = []
    for route, steps, span in zip(plan.details, routes, spans, strict=True):
        row = dict.fromkeys(("waiting", "stop", "late", "reload", "break", "latest"), "")
        for step in steps:
            if step.arrival and step.leave is not None:
                often = (step.late_chance or 0) >= OFTEN_LATE or step.late > 0
                begin = step.arrival.median
                row["waiting"] += bar(begin, begin + step.wait)
                row["late" if often else step.kind] += bar(begin + step.wait, step.leave, 1.5)
        if route.latest_departure is not None:
            row["latest"] = bar(route.latest_departure, route.latest_departure, 3)
        rows.append({"driving": bar(*span)} | row)
    step_ = _tick(length / _MOST_TICKS, plan.clock)
    times = (k * step_ for k in range(math.ceil(first / step_), math.floor(last / step_) + 1))
    return {"rows": rows, "ticks": [(100 * (t - first) / length, shown.time(t)) for t in times]}


def _tick(least: float, clock: bool) -> float:
    if clock:
        return next(
            (step for step in _CLOCK_TICKS if step >= least), 1440 * math.ceil(least / 1440)
        )
    power = 10.0 ** math.floor(math.log10(least))
    return next(power * factor for factor in (1, 2, 5, 10) if power * factor >= least)
