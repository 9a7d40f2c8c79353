"""A plan as the planner's page shows it. All of it is text and figures."""

import math
from collections import Counter
from collections.abc import Sequence
from typing import Any

from gpufvrp.problem.instance import Instance
from gpufvrp.problem.plan import Plan, Route
from gpufvrp.problem.plan_views.changes import Change, statuses
from gpufvrp.problem.plan_views.steps import Step, route_steps
from gpufvrp.problem.risk import Risk
from gpufvrp.problem.source.assumptions import assumptions
from gpufvrp.problem.wording.plural import counted
from gpufvrp.report import sentences
from gpufvrp.report.cautions import cautions
from gpufvrp.report.map_data import map_data
from gpufvrp.report.measures import Measures
from gpufvrp.report.outturn import outturn
from gpufvrp.report.plotting import route_colour
from gpufvrp.report.timeline import timeline


def plan_view(
    instance: Instance, plan: Plan, risk: Risk | None, changes: Sequence[Change] | None
) -> dict[str, Any]:
    shown, steps = Measures(instance), route_steps(instance, plan)
    status, used = statuses(plan, changes or ()), Counter(r.vehicle for r in plan.details)
    served, reasons = set().union(*plan.routes), {e.customer: e.reason for e in plan.left_out}
    times = sentences.time_totals(shown, plan)
    missing = [node for node in range(1, instance.customers + 1) if node not in served]
    return {
        "headline": sentences.headline(shown, plan) + ".",
        "total": plan.cost.total,
        "parts": f"From {sentences.cost_parts(shown, plan)}. {times or ''}",
        "violations": plan.violations,
        "cautions": cautions(shown, plan, risk),
        "assumptions": assumptions(instance, plan),
        "timed": any(route.schedule for route in plan.details),
        "clock": instance.clock,
        "now": plan.now,
        "map": map_data(instance, plan, risk),
        "timeline": timeline(shown, plan, steps),
        "routes": [
            _route(shown, number, route) | {"steps": [_step(shown, s, status) for s in of_route]}
            for number, (route, of_route) in enumerate(zip(plan.details, steps, strict=True), 1)
        ],
        "idle": [
            {"vehicle": kind.id, "driver": instance.listed.drivers.get(kind.id, "")}
            for kind in instance.fleet
            if used[kind.id] < kind.count
        ],
        "leftOut": [
            _place(instance, k) | {"reason": reasons.get(k, "it is on no route")} for k in missing
        ],
        "changes": changes is not None
        and {
            "summary": sentences.change_summary(changes),
            "lines": [f"{change.id}: {sentences.change_line(shown, change)}" for change in changes],
        },
        "outturn": list(outturn(shown, plan)),
    }


def _route(shown: Measures, number: int, route: Route) -> dict[str, Any]:
    instance = shown.instance
    listed = route.vehicle in instance.vehicle_numbers
    count = instance.vehicle(route.vehicle).count if listed else 0
    back = (
        f", {shown.time(route.departure)} to {shown.time(route.back.median)}" if route.back else ""
    )
    return {
        "title": sentences.route_title(shown, number, route),
        "vehicle": route.vehicle,
        "alike": None if math.isinf(count) else count,  # the vehicles of its kind
        "driver": instance.listed.drivers.get(route.vehicle, ""),
        "colour": route_colour(number - 1),
        "summary": f"{counted(len(route.ids), 'stop')}, {shown.distance(route.distance)}{back}",
        "departure": route.departure,
        "faults": [violation.rule.replace("_", " ") for violation in route.violations],
    }


def _place(instance: Instance, node: int) -> dict[str, Any]:
    names = {"id": instance.ids[node], "name": instance.name_of(node)}
    return {"node": node, **names, "address": instance.listed.address(node)}


def _step(shown: Measures, step: Step, status: dict[int, str]) -> dict[str, Any]:
    begins = step.arrival.median + step.wait * bool(step.order) if step.arrival else step.leave
    told = {
        "kind": step.kind,
        "time": shown.time(begins),
        "cargo": shown.cargo(step).partition("\n")[0],
    }
    if not step.order:
        return told | {"name": shown.step_name(step)}
    return (
        told
        | _place(shown.instance, step.node)
        | {
            "window": shown.window(step.window),
            "warning": shown.warning(step),
            "status": status.get(step.node, ""),
        }
    )
