"""Costs that are no sum over legs, learnt from calls, beside a search that knows their shape."""

from collections.abc import Callable, Iterator
from functools import partial
from itertools import pairwise
from statistics import fmean
from typing import Any

import numpy as np

import gpufvrp
from benchmarks.bench import Bench, Row, gap

_CUSTOMERS, _CAPACITY = 100, 150
_GOODS, _PRICES = ("dry", "chilled", "frozen"), np.array([0, 30, 80])
_ZONES, _TARIFFS = np.array([15, 25, 33, np.inf]), np.array([20, 45, 90, 160])


class Town:
    """Two columns matter to some cost, and one to none."""

    def __init__(self, seed: int) -> None:
        rng = np.random.default_rng(seed)
        self.places = np.vstack([[0, 0], rng.uniform(-30, 30, (_CUSTOMERS, 2))]).round(1)
        self.demands = np.r_[0, rng.integers(5, 25, _CUSTOMERS)]
        self.food = rng.integers(0, 2, _CUSTOMERS + 1)
        self.goods = rng.choice(3, _CUSTOMERS + 1, p=[0.7, 0.18, 0.12])
        self.zones = np.searchsorted(_ZONES, np.hypot(*self.places.T))
        columns = {
            "Food": np.array(["no", "yes"])[self.food],
            "Goods": np.array(_GOODS)[self.goods],
        }
        columns |= {"Floor": rng.integers(0, 9, _CUSTOMERS + 1)}
        self.instance = self.made(capacity=_CAPACITY, columns=columns)

    def made(self, **keywords: Any) -> gpufvrp.Instance:
        return gpufvrp.Instance(coordinates=self.places, demands=self.demands, **keywords)

    def length(self, stops: list[int]) -> float:
        return float(sum(self.instance.distances[leg] for leg in pairwise([0, *stops, 0])))

    def with_vehicles(self, kinds: np.ndarray, priced: list[tuple[Any, float]]) -> gpufvrp.Instance:
        """Each serves some kinds of customer at a fixed cost, which is the shape in the model."""
        fleet = [
            {"id": f"for {served}", "capacity": _CAPACITY, "fixed_cost": float(price)}
            | {"skills": list(map(str, served))}
            for served, price in priced
        ]
        return self.made(fleet=fleet, needs=[None, *([str(kind)] for kind in kinds[1:])])


def _shapes(town: Town) -> dict[str, tuple[Callable[[list[int]], float], gpufvrp.Instance]]:
    def by_highest(kinds: np.ndarray, prices: np.ndarray) -> Any:
        known = town.with_vehicles(kinds, [(range(k + 1), p) for k, p in enumerate(prices)])
        return lambda stops: prices[kinds[stops].max()], known

    return {
        "a surcharge for mixing": (
            lambda stops: 60 * np.ptp(town.food[stops]),
            town.with_vehicles(town.food, [([0], 0), ([1], 0), ([0, 1], 60)]),
        ),
        "a tariff by the farthest stop": by_highest(town.zones, _TARIFFS),
        "a price by the most demanding order": by_highest(town.goods, _PRICES),
    }


def _gaps(bench: Bench, name: str, seed: int) -> tuple[float, float]:
    town = Town(seed)
    extra, known = _shapes(town)[name]
    solve = partial(gpufvrp.solve, time_limit=bench.seconds or 15, seed=seed, device=bench.device)

    def cost(stops: list[int]) -> float:
        return town.length(stops) + float(extra(stops))

    learnt = solve(town.instance, route_cost=lambda r: cost(r.customers), calls=10 * _CUSTOMERS)
    best = sum(map(cost, solve(known).routes))
    by_distance = sum(map(cost, solve(town.instance, time_limit=1).routes))
    return gap(learnt.cost.total, best), gap(by_distance, best)


def whole_route_costs(bench: Bench) -> Iterator[Row]:
    """In % above a plan of as many seconds with the shape known. Each seed has its own town."""
    for name in (name for name in _shapes(Town(0)) if bench.only in name):
        gaps, by_distance = zip(
            *(_gaps(bench, name, k + 1) for k in range(bench.seeds)), strict=True
        )
        yield {
            "cost": name,
            "ours": fmean(gaps),
            "worst": max(gaps),
            "by distance alone": fmean(by_distance),
        }
