"""Planning with a user's own cost, beside the ways that spend the same calls without a network.

`route_costs.py` lies beside the data's folder, and `costs/reference.csv` names its functions.
"""

import csv
import runpy
from collections.abc import Callable, Iterator
from functools import cache
from itertools import pairwise
from statistics import fmean
from typing import Any

import numpy as np

import gpufvrp
from benchmarks.bench import Bench, Row, gap

Routes = list[tuple[int, ...]]
Cost = Callable[[Any], float]


def _changed(routes: Routes, near: np.ndarray, rng: np.random.Generator) -> Routes:
    """By one move between near customers: relocate, swap, 2-opt, exchange tails, split or turn."""
    one = int(rng.integers(1, len(near)))
    two, kind = int(rng.choice(near[one])), rng.integers(6)
    (a, i), (b, j) = (next((r, r.index(k)) for r in routes if k in r) for k in (one, two))
    rest = [route for route in routes if route not in (a, b)]
    if kind >= 4:
        made = [*([a[:i], a[i:]] if kind == 4 else [a[::-1]]), *[b] * (a != b)]
    elif kind == 0:
        without = [tuple(k for k in r if k != one) for r in dict.fromkeys([a, b])]
        at = without[-1].index(two) + int(rng.integers(2))
        made = [*without[:-1], (*without[-1][:at], one, *without[-1][at:])]
    elif kind == 1:
        made = [tuple({one: two, two: one}.get(k, k) for k in r) for r in dict.fromkeys([a, b])]
    elif a == b:
        i, j = sorted([i, j])
        made = [a[: i + 1] + a[i + 1 : j + 1][::-1] + a[j + 1 :]]
    else:
        made = [a[: i + 1] + b[j:], b[:j] + a[i + 1 :]]
    return rest + [route for route in made if route]


def directly(instance: gpufvrp.Instance, cost: Cost, calls: int, seed: int) -> float:
    """Descent from the best plan by distance. Of 20 moves, the one that is shortest is called."""
    rng, loads = np.random.default_rng(seed), instance.demands.mean
    near = instance.distances[:, 1:].argsort(1)[:, 1:9] + 1
    called = cache(cost)
    length = cache(lambda r: sum(instance.distances[leg] for leg in pairwise([0, *r, 0])))
    routes = [tuple(r) for r in gpufvrp.solve(instance, time_limit=2, seed=seed).routes]
    routes = [min(route, route[::-1], key=called) for route in routes]
    tried: set[frozenset[tuple[int, ...]]] = set()
    while called.cache_info().misses <= calls - 2:
        moves = (_changed(routes, near, rng) for _ in range(int(rng.choice([3, 20]))))
        new = {frozenset(m) - {*routes}: m for m in moves}
        fitting = [
            k for k in new.keys() - tried if all(loads[[*r]].sum() <= instance.capacity for r in k)
        ]
        if fitting:
            tried.add(move := min(fitting, key=lambda k: sum(map(length, new[k]))))
            routes = min(routes, new[move], key=lambda plan: sum(map(called, plan)))
    return sum(map(called, routes))


def _learnt(
    bench: Bench, instance: gpufvrp.Instance, cost: Any, seed: int, **costing: Any
) -> list[list[int]]:
    noise = {"rng": np.random.default_rng(seed)} if costing.get("noisy") else {}
    return gpufvrp.solve(
        instance,
        route_cost=lambda route: cost(route.customers, **noise),
        calls=10 * instance.customers,
        costing=costing,
        time_limit=bench.seconds or 30,
        seed=seed,
        device=bench.device,
    ).routes


def _row(bench: Bench, file: str, function: Any, best: float) -> Row:
    instance = gpufvrp.read(bench.data / "costs" / file)

    def cost(stops: Any, **noise: Any) -> float:
        return float(
            function(instance.distances, instance.demands.mean, instance.capacity, stops, **noise)
        )

    def learnt(**costing: Any) -> Callable[[int], float]:
        return lambda seed: sum(map(cost, _learnt(bench, instance, cost, seed, **costing)))

    ways = {"ours": learnt()}
    if bench.peers:
        ways["linear model"] = learnt(model="linear")
        ways["calls spent directly"] = lambda seed: directly(
            instance, cost, 10 * instance.customers, seed
        )
        ways["ours, with noise"] = learnt(noisy=True)
    noiseless = "rng" not in (function.__kwdefaults__ or {})
    return {
        name: None
        if "noise" in name and noiseless
        else gap(fmean(map(way, range(1, bench.seeds + 1))), best)
        for name, way in ways.items()
    }


def own_costs(bench: Bench) -> Iterator[Row]:
    """In % above the reference, with ten calls for each customer."""
    functions = runpy.run_path(str(bench.data.resolve().parent / "route_costs.py"))
    with (bench.data / "costs/reference.csv").open() as file:
        cases = [
            row for row in csv.DictReader(file) if bench.only in f"{row['file']} {row['cost']}"
        ]
    for case in cases:
        found = _row(bench, case["file"], functions[case["cost"]], float(case["best_found"]))
        yield {"instance": case["file"], "cost": case["cost"]} | found
