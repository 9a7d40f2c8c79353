"""The report's route map."""

import math
from collections.abc import Iterator, Sequence
from typing import Any

from gpufvrp.problem.instance import Instance
from gpufvrp.problem.plan import Plan
from gpufvrp.problem.risk import CustomerRisk, Risk
from gpufvrp.report.plotting import AMBER, RED, ROUTE_COLOURS, Figure, escaped, figure
from gpufvrp.report.wording import brief, chance

_CROWDED = 300  # customers, from which on marks are drawn finer
_LEAST_RINGED = 0.005
_RINGS = (
    ("refill_chance", "chance of a refill", RED, "circle-open"),
    ("late_chance", "chance of lateness", AMBER, "diamond-open"),
)


def route_map(instance: Instance, plan: Plan, risk: Risk, riskiest: int | None) -> Figure | None:
    if (found := instance.map_places()) is None:
        return None
    places, aspect = found
    scale = 0.6 if instance.customers > _CROWDED else 1.0

    def trace(nodes: Sequence[int], mode: str, **style: Any) -> dict[str, Any]:
        x, y = places[list(nodes)].T.tolist()
        hover = "text" if "text" in style else "skip"
        return {
            "x": x,
            "y": y,
            "mode": mode,
            "showlegend": "name" in style,
            "hoverinfo": hover,
            **style,
        }

    legs, paths, rings = [], [], []
    for index, (route, notes) in enumerate(
        zip(plan.routes, _notes(instance, plan, risk), strict=True)
    ):
        path = instance.vehicle(plan.details[index].vehicle).path(route)
        worst = index == riskiest
        colour = RED if worst else ROUTE_COLOURS[index % len(ROUTE_COLOURS)]
        dotted = {"color": colour, "width": 1, "dash": "dot"}
        legs.append(
            trace(
                path,
                "lines",
                line=dotted,
                opacity=0.9 if worst else 0.45 * scale,
            )
        )
        solid = {"color": colour, "width": 3 if worst else 1.8 * scale}
        named = {"name": f"riskiest route ({index + 1})"} if worst else {}
        paths.append(
            trace(
                path[1 : len(route) + 1],
                "lines+markers",
                line=solid,
                marker={"size": 7 * scale},
                text=notes,
                **named,
            )
        )
    for event, name, colour, symbol in _RINGS:
        exposed = [stop for stop in risk.customers if getattr(stop, event) >= _LEAST_RINGED]
        sizes = [8 + 28 * scale * math.sqrt(getattr(stop, event)) for stop in exposed]
        ring = {
            "size": sizes,
            "color": colour,
            "symbol": symbol,
            "line": {"width": 2},
            "opacity": 0.9,
        }
        rings.append(trace([stop.customer for stop in exposed], "markers", marker=ring, name=name))
    depot = trace(
        instance.depot_nodes,
        "markers",
        marker={"size": 13, "symbol": "square", "color": "#0f172a"},
        name="depot",
    )
    reasons = [f"<b>{escaped(e.id)}</b><br>{escaped(e.reason)}" for e in plan.left_out]
    cross = {"size": 7 * scale, "symbol": "x-thin-open", "color": "#64748b"}
    rings.append(trace(plan.unserved, "markers", marker=cross, text=reasons, name="left out"))
    return figure(
        [*legs, *paths, *rings, depot],
        height=680,
        showlegend=True,
        margin={"l": 10, "r": 10, "t": 30, "b": 10},
        xaxis={"visible": False},
        yaxis={"visible": False, "scaleanchor": "x", "scaleratio": aspect},
    )


def _notes(instance: Instance, plan: Plan, risk: Risk) -> Iterator[list[str]]:
    """For each route, what pointing at each stop shows."""
    risks: dict[int, CustomerRisk] = {stop.customer: stop for stop in risk.customers}
    likely = instance.demands.planning_triangles[:, 1]
    for number, (route, details) in enumerate(zip(plan.routes, plan.details, strict=True), 1):
        notes = []
        order = -1
        for stop in route:
            if not stop:
                notes.append("reload")
                continue
            order += 1
            lines = [
                f"<b>{escaped(instance.ids[stop])}</b>",
                f"route {number}, stop {order + 1} of {len(details.ids)}",
                f"demand about {brief(likely[stop])}",
                escaped(f"refill here {chance(risks[stop].refill_chance)}"),
            ]
            if details.schedule:
                arrival = instance.show_time(details.schedule[order].arrival.likely)
                lines.append(escaped(f"arrives {arrival}, late {chance(risks[stop].late_chance)}"))
            notes.append("<br>".join(lines))
        yield notes
