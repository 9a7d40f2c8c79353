"""PyVRP and HGS, run side by side. They are only ever yardsticks."""

import math
import multiprocessing
import os
import time
from collections.abc import Sequence
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path
from typing import Any

import numpy as np

import gpufvrp
from gpufvrp.problem.fuzzy import critical_value

MARGINS = (0.5, 0.55, 0.6, 0.65, 0.7, 0.8)
PADDINGS = ((0.5, 0.5), (0.6, 0.6), (0.6, 0.7), (0.7, 0.65), (0.7, 0.75), (0.7, 0.85))  # load, time
Trace = list[tuple[float, float]]  # (seconds, best feasible cost)


def _run(
    path: Path, seconds: float, seed: int, margin: float, travel_margin: float = 0.5
) -> tuple[list[list[int]] | None, Trace]:
    """The margins are the credibilities at which loads and times are taken."""
    import pyvrp
    from pyvrp.stop import MaxRuntime

    instance = gpufvrp.read(path)
    loads = instance.demands.planning_loads(margin)
    # PyVRP takes integers. Loads get the same scale as distances, so its penalties stay apt.
    scale = 1000 if (loads % 1).any() else {"nearest": 1, "tenth": 10}.get(instance.rounding, 1000)
    distances = np.rint(instance.distances * scale).astype(np.int64)

    nodes = np.arange(instance.customers + 1)
    travel = critical_value(instance.leg_triangles(nodes[:, None], nodes), travel_margin)
    service = critical_value(instance.service_triangles, travel_margin)
    # Padding must not put a customer out of reach even on a route of its own.
    if travel_margin > 0.5:
        closes, opens = instance.windows[:, 2], instance.windows[:, 0]
        travel[0] = np.minimum(travel[0], closes - opens[0])
        left = closes[0] - np.maximum(opens[0] + travel[0], opens) - service
        travel[:, 0] = np.minimum(travel[:, 0], left.clip(min=0))
    durations = np.floor(travel * scale + 1e-6).astype(np.int64)

    def hours(node: int) -> dict[str, Any]:
        earliest, _, latest = instance.windows[node] * scale
        return {"tw_early": round(earliest), "tw_late": round(latest)} if latest < math.inf else {}

    clients = [
        pyvrp.Client(
            node,
            [math.ceil(loads[node] * scale - 1e-6)],
            service_duration=round(service[node] * scale),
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
        places, clients, [pyvrp.Depot(0, **hours(0))], [fleet], [distances], [durations]
    )
    result = pyvrp.solve(data, MaxRuntime(seconds), seed)
    if not result.is_feasible():
        return None, []
    clock = np.cumsum(result.stats.runtimes).tolist()
    trace = [
        (moment, step.best_cost / scale)
        for moment, step in zip(clock, result.stats.data, strict=True)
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


def side_by_side(
    path: Path, seconds: float, jobs: Sequence[tuple[Any, ...]], peer: Any = _run
) -> list[Any]:
    workers = min(len(jobs), os.cpu_count() or 1)
    with ProcessPoolExecutor(workers, multiprocessing.get_context("spawn")) as pool:
        return [run.result() for run in [pool.submit(peer, path, seconds, *job) for job in jobs]]


def peer_cost(path: Path, seconds: float) -> tuple[float, list[Trace]]:
    """The better of two seeds, or on uncertain demand the best of six safety margins.

    Runs share no core, and our own evaluator costs their plans.
    """
    instance = gpufvrp.read(path)
    jobs = [(1, margin) for margin in MARGINS]
    if instance.demands.is_certain:
        jobs = [(1, 0.5), (2, 0.5)]
    results = side_by_side(path, seconds, jobs)
    plans = [_in_better_direction(instance, routes) for routes, _ in results if routes]
    cost = min((plan.cost.total for plan in plans if plan.feasible), default=math.inf)
    return cost, [trace for _, trace in results]


def padded_plans(path: Path, seconds: float) -> list[list[list[int]]]:
    """One for each padding of loads and times at which it finds a plan."""
    results = side_by_side(path, seconds, [(1, *padding) for padding in PADDINGS])
    return [routes for routes, _ in results if routes]


def _run_hgs(path: Path, seconds: float, seed: int) -> list[list[int]]:
    import hygese

    instance = gpufvrp.read(path)
    assert instance.coordinates is not None
    data = {
        "x_coordinates": instance.coordinates[:, 0].copy(),
        "y_coordinates": instance.coordinates[:, 1].copy(),
        "distance_matrix": instance.distances,
        "demands": instance.demands.mean,
        "vehicle_capacity": instance.capacity,
        "depot": 0,
    }
    settings = hygese.AlgorithmParameters(timeLimit=seconds, seed=seed)
    return list(hygese.Solver(settings, verbose=False).solve_cvrp(data).routes)


def hgs_cost(path: Path, seconds: float) -> float:
    """The better of two seeds. It takes only crisp demands and a capacity."""
    found = side_by_side(path, seconds, [(1,), (2,)], _run_hgs)
    plans = [gpufvrp.evaluate(gpufvrp.read(path), routes) for routes in found if routes]
    return min((plan.cost.total for plan in plans if plan.feasible), default=math.inf)


def _run_on_fleet(path: Path, seconds: float, seed: int) -> float:
    import pyvrp
    from pyvrp.stop import MaxRuntime

    rounding = gpufvrp.read(path).rounding
    way, scale = {"nearest": ("round", 1), "tenth": ("dimacs", 10)}.get(rounding, ("exact", 1000))
    result = pyvrp.solve(pyvrp.read(path, way), MaxRuntime(seconds), seed, collect_stats=False)
    return float(result.cost() / scale)


def fleet_peer_cost(path: Path, seconds: float) -> float:
    """The better of two seeds, as PyVRP reads and costs the file. It may not stop in time."""
    with multiprocessing.get_context("spawn").Pool(2) as pool:
        runs = [pool.apply_async(_run_on_fleet, (path, seconds, seed)) for seed in (1, 2)]
        deadline = time.monotonic() + 2 * seconds + 10
        for run in runs:
            run.wait(max(deadline - time.monotonic(), 0))
        return min((run.get() for run in runs if run.ready()), default=math.inf)
