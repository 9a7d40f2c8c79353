"""The simulation kernel on every kind of day, beside what one would write in NumPy."""

import math
from collections.abc import Iterator
from functools import partial
from typing import Any

import numpy as np
from scipy import special, stats

import gpufvrp
from benchmarks.bench import Bench, Row
from benchmarks.speed import numpy_detours, timed
from gpufvrp.problem.laws import BY_MOMENTS

_DAYS, _NUMPY_DAYS, _AT_A_TIME = 4 * 10**6, 100_000, 2000
_ROUTES = [list(range(first, first + 10)) for first in range(1, 101, 10)]


def _kinds_of_day(only: str = "", **more: Any) -> dict[str, gpufvrp.Instance]:
    """Ten routes of ten stops, on vehicles so full that most days have a refill."""
    rng = np.random.default_rng(1)
    places, sizes = rng.uniform(0, 100, (101, 2)), rng.uniform(30, 70, 100)
    triangles = np.outer(sizes, [0.6, 1, 1.5])
    fuzzy = {"demands": [0, *triangles.tolist()]}
    history = [{"scenarios": rng.triangular(a, b, c, 200).tolist()} for a, b, c in triangles]
    times = fuzzy | {
        "windows": [[0, 9000], *([50 * (k % 10), 50 * (k % 10) + 120] for k in range(100))],
        "travel_factors": [0.9, 1, 1.4],
        "service": [0, *[5] * 100],
    }
    kinds: dict[str, dict[str, Any]] = {
        "triangles": fuzzy,
        "a history": {"demands": [0, *history]},
        "Poisson": {"demands": [0, *({"poisson": size} for size in sizes)]},
        "lognormal": {"demands": [0, *({"lognormal": [size, 0.3 * size]} for size in sizes)]},
        "correlated triangles": fuzzy | {"demand_correlation": 0.4},
        "windows and fuzzy travel": times,
        "the same, correlated": times | {"demand_correlation": 0.4, "travel_correlation": 0.4},
    }
    common: dict[str, Any] = {"coordinates": places} | (more or {"capacity": 580})
    return {
        name: gpufvrp.Instance(**kind | common)
        for name, kind in kinds.items()
        if only in (name, "")
    }


class _NumpyDays:
    """Some days at a time. Arrays have them on their last axis."""

    def __init__(self, instance: gpufvrp.Instance, rng: np.random.Generator) -> None:
        self.instance, self.rng = instance, rng
        self.busy, self.slow = rng.standard_normal((2, _AT_A_TIME))

    def drawn(self, triangles: np.ndarray, correlation: float, common: np.ndarray) -> np.ndarray:
        low, likely, high = triangles.T[..., None]
        width, shape = np.maximum(high - low, 1e-12), (len(low), _AT_A_TIME)
        if not correlation:
            return self.rng.triangular(low, likely, low + width, shape)
        own = self.rng.standard_normal(shape)
        chances = special.ndtr(correlation**0.5 * common + (1 - correlation) ** 0.5 * own)
        return low + width * stats.triang._ppf(chances, (likely - low) / width)

    def demands(self) -> np.ndarray:
        demands = self.instance.demands
        if demands.days > 1:
            return demands.scenarios[:, self.rng.integers(demands.days, size=_AT_A_TIME)]
        if demands.laws:
            chances = self.rng.random((len(demands.mean), _AT_A_TIME))
            return np.array([demands.law_of(k).quantile(row) for k, row in enumerate(chances)])
        return self.drawn(demands.triangles, self.instance.demand_correlation, self.busy)

    def lateness(self, route: list[int], demands: np.ndarray) -> np.ndarray:
        """With the delays of refills."""
        instance = self.instance
        drives, homes, outs = (
            self.drawn(instance.leg_triangles(*way), instance.travel_correlation, self.slow)
            for way in (([0, *route[:-1]], route), (route, 0), (0, route))
        )
        refills = np.diff(np.ceil(demands[route].cumsum(0) / instance.capacity), axis=0, prepend=1)
        clock, late = np.zeros((2, _AT_A_TIME))
        for stop, drive, away in zip(route, drives, refills * (homes + outs), strict=True):
            opens, _, closes = instance.windows[stop]
            late += np.maximum(clock + drive - closes, 0)
            clock = np.maximum(clock + drive, opens) + instance.service[stop] + away
        return late


def _with_numpy(instance: gpufvrp.Instance) -> float:
    """The mean cost beyond the planned distance."""
    rng, costs = np.random.default_rng(1), []
    for _ in range(_NUMPY_DAYS // _AT_A_TIME):
        days = _NumpyDays(instance, rng)
        cost = numpy_detours(instance, _ROUTES, demands := days.demands())
        for route in _ROUTES if instance.has_times else ():
            cost += days.lateness(route, demands)
        costs.append(cost.mean())
    return float(np.mean(costs))


def simulation(bench: Bench) -> Iterator[Row]:
    """Millions of days a second, for 100 customers."""
    model = gpufvrp.Model(windows="soft", late_cost=1)
    for name, instance in _kinds_of_day().items():
        play = partial(gpufvrp.simulate, instance, _ROUTES, model, samples=_DAYS)
        alone, risk = timed(partial(play, device="cpu", threads=1))
        ours, _ = timed(partial(play, device=bench.device))
        theirs, mean = timed(partial(_with_numpy, instance), 1)
        mean += gpufvrp.evaluate(instance, _ROUTES, gpufvrp.Model(windows="none")).cost.distance
        noise = risk.sampling_error * (_DAYS / _NUMPY_DAYS) ** 0.5
        assert math.isclose(mean, risk.total.mean, abs_tol=5 * noise)
        yield {
            "kind of day": name,
            "NumPy, one core": _NUMPY_DAYS / theirs / 1e6,
            "one core": _DAYS / alone / 1e6,
            "the whole device": _DAYS / ours / 1e6,
        }


def with_laws(bench: Bench) -> Iterator[Row]:
    """On one core. With skipping, each customer orders on three days in five."""
    sizes, model = (
        np.random.default_rng(1).uniform(30, 70, 100),
        gpufvrp.Model(windows="soft", late_cost=1),
    )
    laws: dict[str, Any] = {
        "triangle": lambda size: [0.6 * size, size, 1.5 * size],
        "trapezoid": lambda size: [0.6 * size, 0.9 * size, 1.1 * size, 1.5 * size],
        **{law: lambda size, law=law: {law: [size, 0.3 * size]} for law in BY_MOMENTS},
        "discrete": lambda size: {"values": [size / 2, size, 2 * size], "chances": [0.3, 0.6, 0.1]},
        "Poisson": lambda size: {"poisson": size},
    }
    cases = {name: ("triangles", {"demands": [0, *map(law, sizes)]}) for name, law in laws.items()}
    timed_day = "windows and fuzzy travel"
    cases["triangles, with times"] = timed_day, {}
    cases["lognormal, with times"] = (
        timed_day,
        cases["lognormal"][1] | {"travel_factors": laws["lognormal"](1.1)},
    )
    for name, (kind, more) in cases.items():
        rates = []
        for chances in (None, [1, *[0.6] * 100]):
            capacity = 580 if chances is None else 450
            instance = _kinds_of_day(kind, capacity=capacity, order_chances=chances, **more)[kind]
            play = partial(gpufvrp.simulate, instance, _ROUTES, model, samples=_DAYS, threads=1)
            rates.append(_DAYS / timed(partial(play, device="cpu"))[0] / 1e6)
        yield {"law": name, "million days a second": rates[0], "with skipping": rates[1]}


def with_breaks_and_traffic(bench: Bench) -> Iterator[Row]:
    """Two breaks and two rush hours fall within each route."""
    model = gpufvrp.Model(windows="soft", late_cost=1)
    breaks = [{"duration": 20, "window": [opens, opens + 150]} for opens in (150, 400)]
    traffic = [[60, 1.5], [180, 1], [450, 1.4], [570, 1]]
    plain, full = (
        _kinds_of_day(),
        _kinds_of_day(fleet=[{"capacity": 580, "count": 10, "breaks": breaks}], traffic=traffic),
    )
    for name in (name for name in plain if plain[name].has_times):
        plays = (
            partial(
                gpufvrp.simulate, days[name], _ROUTES, model, samples=_DAYS, device=bench.device
            )
            for days in (plain, full)
        )
        without, within = (timed(play)[0] for play in plays)
        yield {
            "kind of day": name,
            "million days a second": _DAYS / without / 1e6,
            "with breaks and traffic": _DAYS / within / 1e6,
            "times as long": within / without,
        }
