"""The report's chart of one route's arrivals against its windows."""

import math
from typing import Any

import numpy as np

from gpufvrp.problem.instance import Instance
from gpufvrp.problem.plan import Stop
from gpufvrp.report.measures import Measures
from gpufvrp.report.plotting import BLUE, RED, Figure, axis, escaped, figure
from gpufvrp.report.timeline import OFTEN_LATE
from gpufvrp.report.wording import chance


def schedule(instance: Instance, stops: list[Stop]) -> Figure:
    spans = [
        (k, *window)
        for k, stop in enumerate(stops)
        for window in instance.windows_of(stop.customer)
    ]
    owners, opens, closes = np.array(spans).T
    times = [
        time
        for stop in stops
        for time in (stop.arrival.p05, stop.arrival.p95, stop.median_leave or 0)
    ]
    # A window that closes long after the route is done would squeeze the rest.
    first, closing = min(times), closes[np.isfinite(closes)].max(initial=0)
    last = max(*times, min(closing, 2 * max(times) - first + 60))
    rows = list(range(len(stops)))
    late = [stop.late_chance or 0.0 for stop in stops]
    windows = {
        "type": "bar",
        "orientation": "h",
        "y": owners.tolist(),
        "base": opens.tolist(),
        "x": (closes.clip(max=2 * last + 1) - opens).tolist(),
        "marker": {"color": "#dbeafe"},
        "name": "window",
    }
    arrivals = {
        "x": [stop.arrival.median for stop in stops],
        "marker": {"size": 8, "color": [RED if share >= OFTEN_LATE else BLUE for share in late]},
        "error_x": {
            "array": [stop.arrival.p95 - stop.arrival.median for stop in stops],
            "arrayminus": [stop.arrival.median - stop.arrival.p05 for stop in stops],
            "color": "#64748b",
        },
        "text": [_note(instance, stop, share) for stop, share in zip(stops, late, strict=True)],
        "hoverinfo": "text",
        "name": "arrives, on 9 days in 10",
    }
    starts = {
        "x": [stop.median_leave for stop in stops],
        "marker": {"symbol": "line-ns-open", "size": 12, "color": "#0f172a"},
        "name": "leaves",
    }
    common: dict[str, Any] = {"y": rows, "mode": "markers", "hoverinfo": "skip"}
    names = [escaped(instance.name_of(stop.customer)[:20]) for stop in stops]
    return figure(
        [common | windows, common | arrivals, common | starts],
        110 + 24 * len(stops),
        showlegend=True,
        xaxis=_time_axis(instance, first, float(last)),
        yaxis=axis("", tickvals=rows, ticktext=names, autorange="reversed"),
    )


def _note(instance: Instance, stop: Stop, late_chance: float) -> str:
    shown = Measures(instance)
    return (
        f"<b>{escaped(shown.place(stop.customer))}</b><br>arrives {shown.about(stop.arrival)}"
        f"<br>leaves {shown.time(stop.median_leave)}"
        + f"<br>late on {escaped(chance(late_chance))} of days"
        * instance.is_uncertain
    )


def _time_axis(instance: Instance, first: float, last: float) -> dict[str, Any]:
    margin = (last - first) * 0.04 + 1e-3
    across = axis(
        "time of day" if instance.clock else "time", range=[first - margin, last + margin]
    )
    if instance.clock:
        step = 30 * max(math.ceil((last - first) / 360), 1)
        ticks = list(range(int(first // step) * step, int(last) + step, step))
        across |= {"tickvals": ticks, "ticktext": [instance.show_time(tick) for tick in ticks]}
    return across
