"""Still pictures, drawn without pyplot and its global state."""

import io

import numpy as np
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.collections import LineCollection
from matplotlib.figure import Figure

from gpufvrp.problem.instance import Instance
from gpufvrp.problem.plan import Plan
from gpufvrp.problem.sweep import Sweep
from gpufvrp.report.plotting import ROUTE_COLOURS


def route_map(instance: Instance, plan: Plan) -> np.ndarray | None:
    """`[height, width, 3]` pixels, if the instance has places."""
    if (found := instance.map_places()) is None:
        return None
    places, aspect = found
    figure = Figure((7, 7), dpi=100)
    axes = figure.add_axes((0.02, 0.02, 0.96, 0.96))
    paths = [places[[0, *route, 0]] for route in plan.routes]
    axes.add_collection(LineCollection(paths, colors=ROUTE_COLOURS, linewidths=1))
    axes.plot(*places[1:].T, ".", color="#334155", markersize=3)
    axes.plot(*places[0], "ks")
    axes.set_aspect(aspect)
    axes.set_axis_off()
    canvas = FigureCanvasAgg(figure)
    canvas.draw()
    return np.asarray(canvas.buffer_rgba())[..., :3].copy()


def sweep_png(sweep: Sweep) -> bytes:
    columns = {
        name: np.array([row[name] for row in sweep.rows()], dtype=float) for name in sweep.rows()[0]
    }
    figure = Figure((7, 4.2), dpi=130, layout="constrained")
    axes = figure.add_subplot(xlabel=sweep.key.replace("_", " "), ylabel="cost")
    for name in ("total", "distance", "recourse"):
        axes.plot(columns[sweep.key], columns[name], "o-", label=name)
    if sweep.recommended:
        axes.axvline(sweep.recommended.level, color="grey", linestyle=":", label="recommended")
    if sweep.key == "satisfaction":
        twin = axes.twinx()
        twin.plot(columns[sweep.key], columns["mean_satisfaction"], "s--", color="purple")
        twin.set_ylabel("mean satisfaction", color="purple")
    axes.legend()
    buffer = io.BytesIO()
    figure.savefig(buffer, format="png")
    return buffer.getvalue()
