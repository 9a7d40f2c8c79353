"""Still pictures: the map for TensorBoard, and the plot of a sweep."""

import io
from itertools import cycle

import numpy as np
from PIL import Image, ImageDraw

from gpufvrp.problem.instance import Instance
from gpufvrp.problem.plan import Plan, route_paths
from gpufvrp.problem.sweep import Sweep
from gpufvrp.report.plotting import BLUE, GREY, ROUTE_COLOURS

_MAP_PIXELS, _MAP_MARGIN = 1400, 30  # drawn at twice the final size, to smooth the lines


def route_map(instance: Instance, plan: Plan) -> np.ndarray | None:
    """`[height, width, 3]` pixels, if the instance has places."""
    if (found := instance.map_places()) is None:
        return None
    places = found[0] * np.array([1, -found[1]])
    places -= (places.min(0) + places.max(0)) / 2
    places = _MAP_PIXELS / 2 + places * (_MAP_PIXELS / 2 - _MAP_MARGIN) / (
        np.abs(places).max() or 1
    )
    image = Image.new("RGB", (_MAP_PIXELS, _MAP_PIXELS), "white")
    pen = ImageDraw.Draw(image)
    for path, colour in zip(route_paths(plan, instance), cycle(ROUTE_COLOURS)):
        pen.line(places[path].ravel().tolist(), colour, width=3)
    for place in places[1:]:
        pen.ellipse([*(place - 4), *(place + 4)], "#334155")
    for place in places[instance.depot_nodes]:
        pen.rectangle([*(place - 10), *(place + 10)], "black")
    return np.array(image.reduce(2))


def predictions(pairs: list[tuple[float, float]]) -> np.ndarray:
    """`[height, width, 3]` pixels: true costs across, predicted ones up, on the same scale."""
    points = np.array(pairs)[:, ::-1]
    points = (points - points.min()) / (np.ptp(points) or 1) * np.array([1, -1]) + np.array([0, 1])
    near, far = _MAP_MARGIN, _MAP_PIXELS - _MAP_MARGIN
    image = Image.new("RGB", (_MAP_PIXELS, _MAP_PIXELS), "white")
    pen = ImageDraw.Draw(image)
    pen.line([near, far, far, near], GREY, width=3)
    for point in near + points * (far - near):
        pen.ellipse([*(point - 5), *(point + 5)], BLUE)
    return np.array(image.reduce(2))


def sweep_png(sweep: Sweep) -> bytes:
    from matplotlib.figure import Figure  # most of a second, which a solve need not spend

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
