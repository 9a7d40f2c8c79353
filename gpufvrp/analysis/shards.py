"""One simulation, shared out over the workers of a Ray cluster."""

from collections.abc import Callable, Iterator, Sequence
from contextlib import nullcontext
from functools import reduce
from typing import Any

from gpufvrp.analysis.cluster import RETRIES, connected, uses_gpus
from gpufvrp.analysis.simulation import Player, added, play_here, simulate_plans
from gpufvrp.batch.assignment import completed
from gpufvrp.batch.problem import Problem
from gpufvrp.batch.restocking import with_thresholds
from gpufvrp.kernels.days.simulator import DayCounts, Simulator
from gpufvrp.kernels.devices import computing_on
from gpufvrp.problem.instance import Instance
from gpufvrp.problem.model import Model
from gpufvrp.problem.risk import Risk
from gpufvrp.settings.options import Options

_STOPS_A_SHARD = 4 * 10**8  # a few seconds' work, which is all that a lost worker costs


def play_shard(
    instance: Instance, model: Model, plans: Any, seed: int, device: str, begin: int, end: int
) -> list[DayCounts]:
    with computing_on(device, threads=1) as choice:
        simulator = Simulator(Problem(instance, model, choice.device), plans, seed)
        pieces = play_here(simulator, begin, end)
        return reduce(added, pieces, next(pieces))


def cluster_player(
    ray: Any, problem: Problem, plans: Sequence[list[list[int]]], seed: int, device: str
) -> Player:
    """A shard takes one GPU if the cluster has any, and otherwise one core."""
    on_gpus = uses_gpus(ray, device)
    workers = max(int(ray.cluster_resources().get("GPU" if on_gpus else "CPU", 1)), 1)
    needs = {"num_cpus": 1, "num_gpus": int(on_gpus)}
    task = ray.remote(**needs, max_retries=RETRIES, max_calls=0)(play_shard)
    shared = [ray.put(value) for value in (problem.instance, problem.model, plans)]
    most = max(_STOPS_A_SHARD * (50 if on_gpus else 1) // (problem.customers * len(plans)), 1)

    def play(begin: int, end: int) -> Iterator[list[DayCounts]]:
        size = min(most, -(-(end - begin) // (2 * workers)))
        running = []
        for first in range(begin, end, size):
            last = min(first + size, end)
            running.append(task.remote(*shared, seed, "auto" if on_gpus else "cpu", first, last))
            while running and (len(running) >= 2 * workers or last == end):
                done, running = ray.wait(running)
                yield ray.get(done[0])

    return play


def simulate_anywhere(
    problem: Problem,
    plans: Sequence[list[list[int]]],
    options: Options,
    precision: float | None,
    cluster: str | None,
    observe: Callable[[int, int], None] = lambda done, planned: None,
) -> tuple[list[Risk], bool]:
    """`simulate_plans`, on the cluster if there is one."""
    if problem.model.recourse == "restock":
        plans = [completed(problem, routes) for routes in plans]
    plans = [
        [with_thresholds(problem.instance, problem.model, r) for r in routes] for routes in plans
    ]
    with connected(cluster, options.threads) if cluster else nullcontext() as ray:
        player = ray and cluster_player(ray, problem, plans, options.seed, options.device)
        return simulate_plans(
            problem,
            plans,
            options.seed,
            options.samples,
            precision,
            observe,
            player,
            states_errors=True,
        )
