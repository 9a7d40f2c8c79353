"""The report's charts of loads, costs, convergence and sweeps."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from gpufvrp.problem.instance import Instance
from gpufvrp.problem.plan import Plan
from gpufvrp.problem.risk import Risk
from gpufvrp.problem.sweep import Sweep
from gpufvrp.report.measures import headed
from gpufvrp.report.plotting import BLUE, GREY, RED, Figure, axis, between, figure, rule
from gpufvrp.report.wording import amount, chance, exact, span


def loads(instance: Instance, plan: Plan) -> Figure | None:
    if not (routes := plan.details):
        return None
    numbers = list(range(1, len(routes) + 1))
    fuzzy = instance.demands.is_fuzzy
    notes = [
        f"route {number}: demand {span(route.load)}, load {' + '.join(map(exact, route.to_load))}"
        + f"<br>credibility {route.credibility:.2f}" * fuzzy
        + f"<br>refill {chance(route.refill_chance)}" * instance.has_uncertain_demands
        for number, route in zip(numbers, routes, strict=True)
    ]
    bars = {
        "type": "bar",
        "x": numbers,
        "base": [route.load.low for route in routes],
        "y": [route.load.high - route.load.low for route in routes],
        "marker": {
            "color": [between(GREY, RED, min(4 * route.refill_chance, 1)) for route in routes]
        },
        "hovertext": notes,
        "hoverinfo": "text",
    }
    likely = {
        "x": numbers,
        "y": [route.load.likely for route in routes],
        "mode": "markers",
        "marker": {"color": "#0f172a", "size": 5},
        "text": notes,
        "hoverinfo": "text",
    }
    capacities = {
        "x": numbers,
        "y": [instance.vehicle(route.vehicle).capacity for route in routes],
        "mode": "markers",
        "marker": {"symbol": "line-ew-open", "size": 18, "color": "#0f172a"},
        "hovertemplate": "capacity %{y}<extra></extra>",
    }
    mixed = len({kind.capacity for kind in instance.fleet}) > 1
    return figure(
        [bars, likely, *[capacities] * mixed],
        xaxis=axis("route", dtick=max(len(routes) // 20, 1)),
        yaxis=axis(headed("demand", instance.listed.load_unit), rangemode="tozero"),
        shapes=[] if mixed else [rule("y", instance.capacity, "capacity", "#0f172a")],
    )


def distribution(risk: Risk) -> Figure | None:
    totals, shares = np.array(risk.histogram).T
    if len(totals) == 1:
        return None
    top = max(totals[min(shares.cumsum().searchsorted(0.9995), len(totals) - 1)], totals[1])
    heights, edges = np.histogram(totals.clip(max=top), 50, weights=shares)
    bars = {
        "type": "bar",
        "x": ((edges[1:] + edges[:-1]) / 2).tolist(),
        "y": heights.tolist(),
        "marker": {"color": "#93c5fd"},
        "hovertemplate": "about %{x:,.5r}: %{y:.2%} of days<extra></extra>",
    }
    rules = [
        rule("x", risk.total.mean, f"mean {amount(risk.total.mean)}", BLUE),
        rule("x", risk.total.p95, f"bad day {amount(risk.total.p95)}", RED, 0.85),
    ]
    return figure(
        [bars],
        xaxis=axis("cost of a day"),
        yaxis=axis("share of days", tickformat=".0%"),
        shapes=rules,
        bargap=0.05,
    )


def predictions(plan: Plan) -> Figure | None:
    if not (plan.own_cost and plan.own_cost.held_out):
        return None
    predicted, true = (list(column) for column in zip(*plan.own_cost.held_out, strict=True))
    ends, shades = [min(true), max(true)], [[0, "#bfdbfe"], [1, "#1e3a8a"]]
    marker = {"size": 5, "color": list(range(len(true))), "colorscale": shades}
    traces = [
        {"x": ends, "y": ends, "mode": "lines", "line": {"color": GREY}, "hoverinfo": "skip"},
        {"x": true, "y": predicted, "mode": "markers", "marker": marker, "name": "route"},
    ]
    return figure(traces, 380, xaxis=axis("true cost"), yaxis=axis("predicted cost"))


def convergence(history: Sequence[tuple[float, float | None, float]]) -> Figure | None:
    """`history` holds (seconds, best, mean)."""
    if len(history) < 2:
        return None
    seconds, best, mean = (list(column) for column in zip(*history, strict=True))
    traces = [
        {
            "x": seconds,
            "y": mean,
            "mode": "lines",
            "name": "population mean",
            "line": {"color": "#94a3b8"},
        },
        {
            "x": seconds,
            "y": best,
            "mode": "lines",
            "name": "best so far",
            "line": {"color": BLUE, "shape": "hv"},
        },
    ]
    # The first plans are far dearer than the rest, and would flatten the line.
    later = [cost for cost in (*best[len(best) // 5 :], *mean[len(mean) // 5 :]) if cost]
    low, high = min(later, default=0), max(later, default=1)
    margin = 0.1 * (high - low) + 1e-3 * high
    costs = axis("cost", range=[low - margin, high + 3 * margin])
    return figure(traces, showlegend=True, xaxis=axis("seconds"), yaxis=costs)


def sweep_curve(sweep: Sweep) -> Figure:
    rows = sweep.rows()

    def line(name: str, colour: str, **more: Any) -> dict[str, Any]:
        x, y = ([row[column] for row in rows] for column in (sweep.key, name))
        return {
            "x": x,
            "y": y,
            "mode": "lines+markers",
            "name": name.replace("_", " "),
            "line": {"color": colour},
            **more,
        }

    traces = [line("total", "#0f172a"), line("distance", BLUE), line("recourse", RED)]
    more: dict[str, Any] = {}
    if sweep.key == "satisfaction":
        traces.append(line("mean_satisfaction", "#7c3aed", yaxis="y2"))
        more["yaxis2"] = axis("mean satisfaction", overlaying="y", side="right", showgrid=False)
    if sweep.recommended:
        more["shapes"] = [rule("x", sweep.recommended.level, "recommended", "#059669")]
    return figure(
        traces,
        showlegend=True,
        xaxis=axis(sweep.key.replace("_", " ")),
        yaxis=axis("cost"),
        **more,
    )
