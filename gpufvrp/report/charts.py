"""The report's charts, as Plotly figures. Plotly reads tags in text, so ids are escaped."""

import html
import math
from collections.abc import Sequence
from typing import Any

import numpy as np

from gpufvrp.problem.instance import Instance
from gpufvrp.problem.plan import Plan, Route
from gpufvrp.problem.risk import Risk
from gpufvrp.problem.sweep import Sweep
from gpufvrp.report.wording import amount, brief, chance, printable, span

Figure = dict[str, Any]
# No reds: red is kept for risk.
ROUTE_COLOURS = [
    "#2563eb",
    "#059669",
    "#7c3aed",
    "#0891b2",
    "#a16207",
    "#475569",
    "#65a30d",
    "#1e3a8a",
    "#c084fc",
    "#5eead4",
]
_RED, _AMBER, _BLUE, _GREY = "#dc2626", "#f59e0b", "#2563eb", "#cbd5e1"


def _text(text: str) -> str:
    return html.escape(printable(text), quote=False)


def _figure(traces: list[dict[str, Any]], height: int = 320, **layout: Any) -> Figure:
    base = {
        "height": height,
        "margin": {"l": 60, "r": 20, "t": 30, "b": 45},
        "font": {"family": "system-ui, sans-serif", "color": "#334155"},
        "showlegend": False,
        "hovermode": "closest",
        "legend": {"orientation": "h", "y": 1.0, "yanchor": "bottom"},
    }
    return {"data": traces, "layout": base | layout}


def _axis(title: str, **more: Any) -> dict[str, Any]:
    return {"title": {"text": title}, "automargin": True, "zeroline": False, **more}


def _rule(axis: str, at: float, label: str, colour: str) -> dict[str, Any]:
    other = "x" if axis == "y" else "y"
    return {
        "type": "line",
        f"{axis}0": at,
        f"{axis}1": at,
        f"{other}0": 0,
        f"{other}1": 1,
        f"{other}ref": "paper",
        "line": {"color": colour, "dash": "dash", "width": 1.5},
        "label": {"text": label, "textposition": "end", "font": {"color": colour}},
    }


def route_map(instance: Instance, plan: Plan, risk: Risk, riskiest: int | None) -> Figure | None:
    if (found := instance.map_places()) is None:
        return None
    places, aspect = found
    by_customer = {stop.customer: stop for stop in risk.customers}
    crowded = instance.customers > 300
    likely = instance.demands.planning_triangles[:, 1]

    def at(nodes: Sequence[int], **style: Any) -> dict[str, Any]:
        return {
            "x": places[list(nodes), 0].tolist(),
            "y": places[list(nodes), 1].tolist(),
            "showlegend": "name" in style,
            "hoverinfo": "skip",
            **style,
        }

    legs, paths = [], []
    for index, (route, details) in enumerate(zip(plan.routes, plan.details, strict=True)):
        colour = _RED if index == riskiest else ROUTE_COLOURS[index % len(ROUTE_COLOURS)]
        legs.append(
            at(
                [route[-1], 0, route[0]],
                mode="lines",
                opacity=0.9 if index == riskiest else 0.3,
                line={"color": colour, "width": 1, "dash": "dot"},
            )
        )
        notes = [
            f"<b>{_text(instance.ids[stop])}</b><br>route {index + 1}, stop {order + 1} of {len(route)}"
            f"<br>demand about {brief(demand)}"
            f"<br>refill here {chance(by_customer[stop].refill_chance)}, on this route {chance(details.refill_chance)}"
            + (
                f"<br>arrives {instance.show_time(details.schedule[order].arrival.likely)}, late {chance(by_customer[stop].late_chance)}"
                if details.schedule
                else ""
            )
            for order, (stop, demand) in enumerate(zip(route, likely[route], strict=True))
        ]
        named = {"name": f"riskiest route ({index + 1})"} if index == riskiest else {}
        width = 3 if index == riskiest else 1.2 if crowded else 1.8
        paths.append(
            at(
                route,
                mode="lines+markers",
                line={"color": colour, "width": width},
                marker={"size": 4 if crowded else 7},
                text=notes,
                hoverinfo="text",
                **named,
            )
        )
    rings = []
    for event, name, colour, symbol in (
        ("refill_chance", "chance of a refill", _RED, "circle-open"),
        ("late_chance", "chance of lateness", _AMBER, "diamond-open"),
    ):
        exposed = [stop for stop in risk.customers if getattr(stop, event) >= 0.005]
        sizes = [8 + (16 if crowded else 28) * math.sqrt(getattr(stop, event)) for stop in exposed]
        marker = {
            "size": sizes,
            "color": colour,
            "symbol": symbol,
            "line": {"width": 2},
            "opacity": 0.9,
        }
        rings.append(
            at([stop.customer for stop in exposed], mode="markers", marker=marker, name=name)
        )
    depot = at(
        [0],
        mode="markers",
        marker={"size": 13, "symbol": "square", "color": "#0f172a"},
        name="depot",
    )
    return _figure(
        [*legs, *paths, *rings, depot],
        height=680,
        showlegend=True,
        margin={"l": 10, "r": 10, "t": 30, "b": 10},
        xaxis={"visible": False},
        yaxis={"visible": False, "scaleanchor": "x", "scaleratio": aspect},
    )


def loads(instance: Instance, plan: Plan) -> Figure:
    routes = plan.details
    numbers = list(range(1, len(routes) + 1))
    notes = [
        f"route {number}: load {span(route.load)}<br>credibility {route.credibility:.2f}, refill {chance(route.refill_chance)}"
        for number, route in zip(numbers, routes, strict=True)
    ]
    bars = {
        "type": "bar",
        "x": numbers,
        "base": [route.load.low for route in routes],
        "y": [route.load.high - route.load.low for route in routes],
        "marker": {
            "color": [route.refill_chance for route in routes],
            "cmin": 0,
            "cmax": 0.25,
            "colorscale": [[0, _GREY], [1, _RED]],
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
    return _figure(
        [bars, likely],
        xaxis=_axis("route", dtick=max(len(routes) // 20, 1)),
        yaxis=_axis("load", rangemode="tozero"),
        shapes=[_rule("y", instance.capacity, "capacity", "#0f172a")],
    )


def schedule(instance: Instance, route: Route, late_chances: dict[int, float]) -> Figure:
    stops = route.schedule
    windows = instance.windows[[stop.customer for stop in stops]]
    times = [time for stop in stops for time in (stop.arrival.low, stop.arrival.high, stop.start)]
    first = min(times)
    last = max(
        max(times),
        windows[np.isfinite(windows[:, 2]), 2].max(initial=0).clip(max=2 * max(times) - first + 60),
    )
    rows = list(range(len(stops)))
    ends = windows[:, 2].clip(max=2 * last + 1)
    show = instance.show_time
    notes = [
        f"<b>{_text(stop.id)}</b><br>arrives {show(stop.arrival.likely)} ({show(stop.arrival.low)} to {show(stop.arrival.high)})"
        f"<br>service from {show(stop.start)}<br>late on {chance(late_chances[stop.customer])} of days"
        for stop in stops
    ]
    bars = {
        "type": "bar",
        "orientation": "h",
        "y": rows,
        "base": windows[:, 0].tolist(),
        "x": (ends - windows[:, 0]).tolist(),
        "marker": {"color": "#dbeafe"},
        "name": "window",
        "hoverinfo": "skip",
    }
    arrivals = {
        "x": [stop.arrival.likely for stop in stops],
        "y": rows,
        "mode": "markers",
        "marker": {
            "size": 8,
            "color": [_RED if late_chances[stop.customer] >= 0.05 else _BLUE for stop in stops],
        },
        "error_x": {
            "array": [stop.arrival.high - stop.arrival.likely for stop in stops],
            "arrayminus": [stop.arrival.likely - stop.arrival.low for stop in stops],
            "color": "#64748b",
        },
        "text": notes,
        "hoverinfo": "text",
        "name": "arrival and its range",
    }
    starts = {
        "x": [stop.start for stop in stops],
        "y": rows,
        "mode": "markers",
        "marker": {"symbol": "line-ns-open", "size": 12, "color": "#0f172a"},
        "name": "service starts",
        "hoverinfo": "skip",
    }
    margin = (last - first) * 0.04 + 1e-3
    across = _axis("time", range=[first - margin, float(last + margin)])
    if instance.clock:
        step = 30 * max(math.ceil((last - first) / 360), 1)
        ticks = list(range(int(first // step) * step, int(last) + step, step))
        across |= {"tickvals": ticks, "ticktext": [show(tick) for tick in ticks]}
    down = _axis(
        "", tickvals=rows, ticktext=[_text(stop.id[:30]) for stop in stops], autorange="reversed"
    )
    return _figure(
        [bars, arrivals, starts], 110 + 24 * len(stops), showlegend=True, xaxis=across, yaxis=down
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
        _rule("x", risk.total.mean, f"mean {amount(risk.total.mean)}", _BLUE),
        _rule("x", risk.total.p95, f"bad day {amount(risk.total.p95)}", _RED),
    ]
    return _figure(
        [bars],
        xaxis=_axis("cost of a day"),
        yaxis=_axis("share of days", tickformat=".0%"),
        shapes=rules,
        bargap=0.05,
    )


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
            "line": {"color": _BLUE, "shape": "hv"},
        },
    ]
    return _figure(traces, showlegend=True, xaxis=_axis("seconds"), yaxis=_axis("cost"))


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

    traces = [line("total", "#0f172a"), line("distance", _BLUE), line("recourse", _RED)]
    more: dict[str, Any] = {}
    if sweep.key == "satisfaction":
        traces.append(line("mean_satisfaction", "#7c3aed", yaxis="y2"))
        more["yaxis2"] = _axis("mean satisfaction", overlaying="y", side="right", showgrid=False)
    if sweep.recommended:
        more["shapes"] = [_rule("x", sweep.recommended.level, "recommended", "#059669")]
    return _figure(
        traces,
        showlegend=True,
        xaxis=_axis(sweep.key.replace("_", " ")),
        yaxis=_axis("cost"),
        **more,
    )
