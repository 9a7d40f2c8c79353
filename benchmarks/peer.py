"""PyVRP, run side by side. It is only ever a yardstick."""

import math
import multiprocessing
import os
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path
from typing import Any

import numpy as np

import gpufvrp

MARGINS = (0.5, 0.55, 0.6, 0.65, 0.7, 0.8)
Trace = list[tuple[float, float]]  # (seconds, best feasible cost)


def _run(
    path: Path, seconds: float, seed: int, margin: float
) -> tuple[list[list[int]] | None, Trace]:
    import pyvrp
    from pyvrp.stop import MaxRuntime

    instance = gpufvrp.read(path)
    loads = instance.demands.planning_loads(margin)
    # PyVRP takes integers. Loads get the same scale as distances, so its penalties stay apt.
    scale = 1000 if (loads % 1).any() else {"nearest": 1, "tenth": 10}.get(instance.rounding, 1000)
    distances = np.rint(instance.distances * scale).astype(np.int64)

    def hours(node: int) -> dict[str, Any]:
        earliest, _, latest = instance.windows[node] * scale
        return {"tw_early": round(earliest), "tw_late": round(latest)} if latest < math.inf else {}

    clients = [
        pyvrp.Client(
            node,
            [math.ceil(loads[node] * scale - 1e-6)],
            service_duration=round(instance.service[node] * scale),
            **hours(node),
        )
        for node in range(1, instance.customers + 1)
    ]
    reach: dict[str, Any] = (
        {"max_distance": round(instance.max_distance * scale)} if instance.max_distance else {}
    )
    fleet = pyvrp.VehicleType(
        instance.vehicles or instance.customers,
        [round(instance.capacity * scale)],
        **hours(0),
        **reach,
    )
    assert instance.coordinates is not None
    places = [pyvrp.Location(x, y) for x, y in instance.coordinates]
    data = pyvrp.ProblemData(
        places, clients, [pyvrp.Depot(0, **hours(0))], [fleet], [distances], [distances]
    )
    result = pyvrp.solve(data, MaxRuntime(seconds), seed)
    if not result.is_feasible():
        return None, []
    clock = np.cumsum(result.stats.runtimes).tolist()
    trace = [
        (time, step.best_cost / scale)
        for time, step in zip(clock, result.stats.data, strict=True)
        if step.best_feas
    ]
    routes = [
        [stop.idx + 1 for stop in route if stop.is_client()] for route in result.best.routes()
    ]
    return routes, trace


def _in_better_direction(instance: gpufvrp.Instance, routes: list[list[int]]) -> gpufvrp.Plan:
    forward = gpufvrp.evaluate(instance, routes)
    if instance.demands.is_certain:
        return forward
    backward = gpufvrp.evaluate(instance, [route[::-1] for route in routes])
    turned = [
        route[::-1] if back.distance + back.recourse < ahead.distance + ahead.recourse else route
        for route, ahead, back in zip(routes, forward.details, backward.details, strict=True)
    ]
    return gpufvrp.evaluate(instance, turned)


def peer_cost(path: Path, seconds: float) -> tuple[float, list[Trace]]:
    """The better of two seeds, or on uncertain demand the best of six safety margins.

    Runs share no core, and our own evaluator costs their plans.
    """
    instance = gpufvrp.read(path)
    jobs = [(1, margin) for margin in MARGINS]
    if instance.demands.is_certain:
        jobs = [(1, 0.5), (2, 0.5)]
    workers = min(len(jobs), os.cpu_count() or 1)
    with ProcessPoolExecutor(workers, multiprocessing.get_context("spawn")) as pool:
        results = [run.result() for run in [pool.submit(_run, path, seconds, *job) for job in jobs]]
    plans = [_in_better_direction(instance, routes) for routes, _ in results if routes]
    cost = min((plan.cost.total for plan in plans if plan.feasible), default=math.inf)
    return cost, [trace for _, trace in results]
