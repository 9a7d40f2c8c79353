"""PyVRP and VROOM on the rules of the working day."""

import json
import math
import tempfile
from datetime import timedelta
from pathlib import Path
from typing import Any

import numpy as np

import gpufvrp
from benchmarks.peer import side_by_side

_SCALE = 1000
_SECONDS = 60  # in a day's unit of time


def _run_pyvrp(path: Path, seconds: float, seed: int, fewest: bool) -> list[list[int]] | None:
    """A stop with several windows is a group of clients, of which one must be served."""
    import pyvrp
    from pyvrp.stop import MaxRuntime

    instance = gpufvrp.read(path)

    def whole(value: float) -> int:
        return round(min(value, 1e9) * _SCALE)

    def times(node: int, window: Any, prefix: str = "") -> dict[str, Any]:
        keys = (f"{prefix}{key}" for key in ("tw_early", "tw_late", "service_duration"))
        return dict(zip(keys, map(whole, (*window, instance.service[node])), strict=True))

    clients, shipments, sources = [], [], []
    groups, visits = list[Any](), list[int]()
    for node in range(1, instance.customers + 1):
        windows, collected = instance.windows_of(node), [whole(instance.pickups[node])]
        if target := int(instance.deliver_to[node]):
            both = times(node, windows[0], "pickup_")
            both |= times(target, instance.windows_of(target)[0], "delivery_")
            shipments.append(pyvrp.Shipment(node, target, amount=collected, **both))
            sources.append(node)
        elif not instance.collect_from[node]:
            member: Any = {"required": False, "group": len(groups)} if windows[1:] else {}
            if member:
                groups.append(pyvrp.ClientGroup([len(visits) + k for k in range(len(windows))]))
            member |= {"delivery": [whole(instance.demands.mean[node])], "pickup": collected}
            clients += [pyvrp.Client(node, **times(node, w), **member) for w in windows]
            visits += [node] * len(windows)
    opens, closes = map(whole, instance.windows_of(0)[0])
    lengths = np.rint(instance.distances * _SCALE).astype(np.int64)
    fleet = pyvrp.VehicleType(
        instance.vehicles or instance.customers,
        [whole(instance.capacity)],
        tw_early=opens,
        tw_late=closes,
        fixed_cost=int(10 * lengths.max()) * fewest,
        max_distance=whole(instance.max_distance or math.inf),
    )
    places = [pyvrp.Location(0, 0) for _ in lengths]
    durations = np.ceil(np.asarray(instance.travel(0.5)) * _SCALE - 1e-6).astype(np.int64)
    depots = [pyvrp.Depot(0, tw_early=opens, tw_late=closes)]
    data = pyvrp.ProblemData(
        places, clients, depots, [fleet], [lengths], [durations], groups, shipments
    )
    result = pyvrp.solve(data, MaxRuntime(seconds), seed, collect_stats=False)

    def node_of(stop: Any) -> int:
        if stop.is_client():
            return visits[stop.idx]
        return sources[stop.idx] if stop.is_pickup() else instance.deliver_to[sources[stop.idx]]

    routes = [[int(node_of(s)) for s in r if not s.is_depot()] for r in result.best.routes()]
    return routes if result.is_feasible() else None


def pyvrp_plan(path: Path, seconds: float, model: gpufvrp.Model) -> gpufvrp.Plan | None:
    """The better of two seeds, as our own evaluator costs them."""
    jobs = [(seed, model.fewest_vehicles) for seed in (1, 2)]
    found = filter(None, side_by_side(path, seconds, jobs, _run_pyvrp))
    plans = [gpufvrp.evaluate(gpufvrp.read(path), routes, model) for routes in found]
    return min(
        (plan for plan in plans if plan.feasible),
        key=lambda plan: (len(plan.routes) * model.fewest_vehicles, plan.cost.total),
        default=None,
    )


def _vroom_input(request: dict[str, Any]) -> Any:
    import vroom

    with tempfile.TemporaryDirectory() as folder:
        (path := Path(folder, "request.json")).write_text(json.dumps(request))
        return vroom.Input.from_json(path)


def vroom_reply(request: dict[str, Any], seconds: float) -> dict[str, Any]:
    """At its deepest level, on two cores."""
    return _vroom_input(request).solve(5, 2, timedelta(seconds=seconds)).to_dict()


def vroom_verdict(request: dict[str, Any], reply: dict[str, Any]) -> dict[str, Any]:
    """VROOM's own reply for these routes, with whatever they violate."""
    steps = {
        route["vehicle"]: [{k: s[k] for k in ("type", "id") if k in s} for s in route["steps"]]
        for route in reply["routes"]
    }
    vehicles = [own | {"steps": steps.get(own["id"], [])} for own in request["vehicles"]]
    return _vroom_input(request | {"vehicles": vehicles}).check().to_dict()


def within_vrooms_rules(day: dict[str, Any]) -> dict[str, Any]:
    """It has no doubt, traffic or wage, and a break is always taken, at a time of day."""
    day = {k: v for k, v in day.items() if k not in ("traffic", "travel_factors")}
    day["customers"] = [
        own | {"demand": own["demand"][1]} if isinstance(own.get("demand"), list) else own
        for own in day["customers"]
    ]
    day["fleet"] = [
        {key: value for key, value in kind.items() if key != "time_cost"}
        | {"speed_factor": 1 / round(1 / kind.get("speed_factor", 1), 2)}
        | {"breaks": [b | {"always": True} for b in kind["breaks"] if not b.get("from_departure")]}
        for kind in day["fleet"]
    ]
    return day


def vroom_request(instance: gpufvrp.Instance) -> dict[str, Any]:
    """Of a day with one depot. Its costs are a thousand times the instance's."""

    def span(window: Any) -> list[int]:
        return [round(min(time, 1e6) * _SECONDS) for time in window]

    def task(node: int) -> dict[str, Any]:
        windows = list(map(span, instance.windows_of(node)))
        service = round(instance.service[node] * _SECONDS)
        return {"id": node, "location_index": node, "service": service, "time_windows": windows}

    nodes, collected = range(1, instance.customers + 1), instance.pickups.round().astype(int)
    jobs = [
        task(k) | {"delivery": [round(instance.demands.mean[k])], "pickup": [int(collected[k])]}
        for k in nodes
        if not (instance.deliver_to[k] or instance.collect_from[k])
    ]
    shipments = [
        {"amount": [int(collected[k])], "pickup": task(k), "delivery": task(target)}
        for k, target in enumerate(instance.deliver_to.tolist())
        if target
    ]
    vehicles: list[dict[str, Any]] = []
    for kind in instance.fleet:
        rates = {"fixed": kind.fixed_cost, "per_km": kind.distance_cost, "per_hour": 0}
        own = {
            "start_index": 0,
            "end_index": 0,
            "capacity": [round(kind.capacity)],
            "time_window": span(kind.shift),
            "speed_factor": kind.speed_factor,
            "costs": {key: round(_SCALE * rate) for key, rate in rates.items()},
            "max_tasks": min(kind.max_stops, len(nodes)),
            "max_travel_time": span([kind.max_driving])[0],
            "breaks": [
                {"id": k, "service": span([b.duration])[0], "time_windows": [span(b.window(0))]}
                for k, b in enumerate(kind.breaks)
            ],
        }
        vehicles += [own | {"id": len(vehicles) + k} for k in range(int(kind.count))]
    matrices = {"durations": instance.travel(0.5) * _SECONDS, "distances": instance.distances * 1e3}
    car = {key: np.rint(matrix).astype(int).tolist() for key, matrix in matrices.items()}
    return {"vehicles": vehicles, "jobs": jobs, "shipments": shipments, "matrices": {"car": car}}
