"""The simulation kernel, beside what one would write in NumPy."""

import math
from collections.abc import Iterator
from functools import partial

import numpy as np

import gpufvrp
from benchmarks.bench import Bench, Row
from benchmarks.speed import numpy_detours, timed

_DAYS, _AT_A_TIME = 10**6, 2000
_NUMPY_SHARE = 5  # it plays a fifth of the days, and its time is scaled
_CASES = {
    "seldom refills": ("fuzzy/FX-n101-k25.json", gpufvrp.Model()),
    "full vehicles": ("fuzzy/FX-n101-k25.json", gpufvrp.Model(recourse_weight=0)),
    "windows": ("days/R105.json", gpufvrp.Model(windows="soft", late_cost=1)),
}


def _drawn(rng: np.random.Generator, triangles: np.ndarray) -> np.ndarray:
    """`[triangle, day]`."""
    low, likely, high = triangles.T[..., None]
    return rng.triangular(low, likely, np.maximum(high, low + 1e-12), (len(low), _AT_A_TIME))


def _lateness(
    rng: np.random.Generator, instance: gpufvrp.Instance, route: list[int], demands: np.ndarray
) -> np.ndarray:
    """`[day]`, with the delays of refills."""
    ways = ([0, *route[:-1]], route), (route, 0), (0, route)
    drives, homes, outs = (_drawn(rng, instance.leg_triangles(*way)) for way in ways)
    refills = np.diff(np.ceil(demands[route].cumsum(0) / instance.capacity), axis=0, prepend=1)
    clock, late = np.zeros((2, _AT_A_TIME))
    for stop, drive, away in zip(route, drives, refills * (homes + outs), strict=True):
        opens, _, closes = instance.windows[stop]
        late += np.maximum(clock + drive - closes, 0)
        clock = np.maximum(clock + drive, opens) + instance.service[stop] + away
    return late


def _with_numpy(instance: gpufvrp.Instance, plan: gpufvrp.Plan) -> float:
    rng, costs = np.random.default_rng(1), []
    for _ in range(_DAYS // _AT_A_TIME // _NUMPY_SHARE):
        demands = _drawn(rng, instance.demands.triangles)
        cost = numpy_detours(instance, plan.routes, demands)
        for route in plan.routes if instance.has_times else ():
            cost += _lateness(rng, instance, route, demands)
        costs.append(cost.mean())
    return plan.cost.distance + float(np.mean(costs))


def simulation(bench: Bench) -> Iterator[Row]:
    """A million days of 100 customers."""
    for name, (path, model) in _CASES.items():
        instance = gpufvrp.read(bench.data / path)
        plan = gpufvrp.solve(instance, model, iterations=10, device=bench.device)
        priced = gpufvrp.Model(windows=model.windows, late_cost=model.late_cost)
        play = partial(gpufvrp.simulate, instance, plan.routes, priced, device=bench.device)
        ours, risk = timed(partial(play, samples=_DAYS))
        theirs, mean = timed(partial(_with_numpy, instance, plan), 2)
        assert math.isclose(mean, risk.total.mean, abs_tol=15 * risk.total.standard_error)
        yield {
            "plan": name,
            "refills a day": sum(customer.refill_chance for customer in risk.customers),
            "seconds": ours,
            "NumPy's seconds": theirs * _NUMPY_SHARE,
            "times as fast": theirs * _NUMPY_SHARE / ours,
        }
