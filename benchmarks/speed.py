"""The speed of the batched model and the kernels, beside plain ways to compute the same."""

import time
from collections.abc import Callable, Iterator
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
import torch

import gpufvrp
from benchmarks.bench import Bench, Row
from gpufvrp.batch.problem import Problem
from gpufvrp.engine import Engine
from gpufvrp.kernels.devices import choose_device
from gpufvrp.kernels.population.building import greedy_split
from gpufvrp.kernels.population.fitness import Simulation


def timed(work: Callable[[], Any], repeats: int = 3) -> tuple[float, Any]:
    """The shortest time, and the result."""
    times = []
    for _ in range(repeats):
        began = time.perf_counter()
        result = work()
        times.append(time.perf_counter() - began)
    return min(times), result


def _python_fitness(
    instance: gpufvrp.Instance, routes: list[list[int]], days: list[list[float]]
) -> float:
    distances, capacity = instance.distances.tolist(), instance.capacity
    total = sum(
        distances[a][b] for route in routes for a, b in zip([0, *route], [*route, 0], strict=True)
    )
    detour = 0.0
    for day in days:
        for route in routes:
            left = capacity
            for stop in route:
                left -= day[stop]
                while left < 0:
                    left += capacity
                    detour += distances[stop][0] + distances[0][stop]
    return total + detour / len(days)


def numpy_detours(
    instance: gpufvrp.Instance, routes: list[list[int]], demands: np.ndarray
) -> np.ndarray:
    """`[sample]` from `[node, sample]`, with no loop over routes or samples."""
    tour = np.concatenate(routes)
    sizes = [len(route) for route in routes]
    firsts = np.cumsum([0, *sizes[:-1]])
    served = demands[tour]
    loads = served.cumsum(0)
    loads -= (loads[firsts] - served[firsts]).repeat(sizes, 0)
    counts = (np.ceil(loads / instance.capacity) - 1).clip(min=0)
    refills = np.diff(counts, axis=0, prepend=0)
    refills[firsts] = counts[firsts]
    return (instance.distances[tour, 0] + instance.distances[0, tour]) @ refills


def fitness(bench: Bench) -> Iterator[Row]:
    """1,024 plans of 100 customers on 1,000 days. The Python loop is timed on 32 of them."""
    instance = gpufvrp.read(bench.data / "fuzzy/cao-100.json")
    device = choose_device(bench.device).device
    problem = Problem(instance, gpufvrp.Model(), device)
    generator = torch.Generator(device).manual_seed(1)
    keys = torch.rand(1024, 100, generator=generator, device=device)
    simulation = Simulation(problem, 1000, False, generator)
    plans = greedy_split(simulation.setting, keys.argsort(1) + 1)
    members = [plans.routes(member) for member in range(len(plans))]
    demands = simulation.demands.cpu().double().numpy()
    days = demands.T.tolist()

    def numpy_total(routes: list[list[int]]) -> float:
        nodes = [node for route in routes for node in (0, *route)] + [0]
        return (
            instance.distances[nodes[:-1], nodes[1:]].sum()
            + numpy_detours(instance, routes, demands).mean()
        )

    ours, totals = timed(lambda: simulation(plans).costs.total.tolist(), 5)
    yield {"way": "batched", "seconds": ours, "times slower": 1.0}
    ways: dict[str, tuple[Callable[[], list[float]], int]] = {
        "NumPy, member by member": (lambda: [numpy_total(routes) for routes in members], 1),
        "plain Python": (
            lambda: [_python_fitness(instance, routes, days) for routes in members[:32]],
            32,
        ),
    }
    for name, (work, scale) in ways.items():
        seconds, found = timed(work)
        np.testing.assert_allclose(found, totals[: len(found)], rtol=1e-4)
        yield {"way": name, "seconds": seconds * scale, "times slower": seconds * scale / ours}


def _waited(work: Callable[..., Any], *arguments: Any) -> Any:
    result = work(*arguments)
    if torch.cuda.is_initialized():
        torch.cuda.synchronize()
    return result


def day_costs(bench: Bench) -> Iterator[Row]:
    """4,096 plans of 100 customers on 10,000 days: each day's cost, beside the means."""
    late = gpufvrp.Model(windows="soft", late_cost=1, timing="expected")
    for file, model in (("fuzzy/cao-100.json", None), ("days/RC105.json", late)):
        engine = Engine(gpufvrp.read(bench.data / file), model, bench.device)
        generator = torch.Generator(engine.device).manual_seed(1)
        given = (
            engine.split(engine.random_tours(4096, generator)),
            engine.sample_days(10_000, generator),
        )
        of_means, means = timed(partial(_waited, engine.costs, *given), 3)
        of_days, daily = timed(partial(_waited, engine.day_costs, *given), 3)
        torch.testing.assert_close(daily.double().mean(1), means.total, rtol=1e-5, atol=0)
        yield {
            "instance": file,
            "means, s": of_means,
            "each day, s": of_days,
            "ratio": of_days / of_means,
        }


def steps_a_second(instance: gpufvrp.Instance, device: str, seconds: float) -> float:
    """Over the whole search, with the tensor work between launches."""
    seen: list[Any] = []
    gpufvrp.solve(instance, time_limit=seconds, device=device, callback=seen.append)
    return float(seen[-1].evaluations_a_second)


def step_cost(bench: Bench) -> Iterator[Row]:
    for name in ("cvrp/X-n1001-k43.vrp", "large/Leuven1.vrp", "large/Ghent1.vrp"):
        instance = gpufvrp.read(bench.data / name)
        rate = steps_a_second(instance, bench.device, bench.seconds or 8)
        yield {
            "instance": instance.name,
            "customers": instance.customers,
            "microseconds a step": 1e6 / rate,
        }


def engine(bench: Bench) -> Iterator[Row]:
    """32 random tours, with recourse."""
    names = "fuzzy/cao-100.json", "fuzzy/FX-n101-k25.json", "fuzzy/FX-n143-k7.json"
    for name in (*names, "poisson/P-n60-k10.json", "history/A-n55-k9-H.json"):
        own = Engine(gpufvrp.read(bench.data / name), device=bench.device)
        tours = own.random_tours(32, torch.Generator(own.device).manual_seed(1))
        steps: dict[str, Callable[[], Any]] = {
            "greedy split": partial(own.split, tours),
            "optimal split": partial(own.split, tours, optimal=True),
            "exact costs": partial(own.costs, own.split(tours)),
        }
        row = {"instance": Path(name).stem, "customers": own.customers}
        yield row | {f"{step}, ms": 1000 * timed(work, 5)[0] for step, work in steps.items()}
