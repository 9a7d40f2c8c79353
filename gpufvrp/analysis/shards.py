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
from gpufvrp.kernels.days.comparison import Comparison, Entrant
from gpufvrp.kernels.days.simulator import DayCounts
from gpufvrp.kernels.devices import computing_on
from gpufvrp.problem.instance import Instance
from gpufvrp.problem.model import Model
from gpufvrp.problem.risk import Risk
from gpufvrp.settings.options import Options

_STOPS_A_SHARD = 4 * 10**8  # a few seconds' work, which is all that a lost worker costs


def play_shard(
    entrants: list[tuple[Instance, Model, Any]], seed: int, device: str, begin: int, end: int
) -> list[DayCounts]:
    with computing_on(device, threads=1) as choice:
        here = [
            (Problem(instance, model, choice.device), routes)
            for instance, model, routes in entrants
        ]
        pieces = play_here(Comparison(here, seed), begin, end)
        return reduce(added, pieces, next(pieces))


def cluster_player(ray: Any, entrants: Sequence[Entrant], seed: int, device: str) -> Player:
    """A shard takes one GPU if the cluster has any, and otherwise one core."""
    on_gpus = uses_gpus(ray, device)
    workers = max(int(ray.cluster_resources().get("GPU" if on_gpus else "CPU", 1)), 1)
    needs = {"num_cpus": 1, "num_gpus": int(on_gpus)}
    task = ray.remote(**needs, max_retries=RETRIES, max_calls=0)(play_shard)
    shared = ray.put([(problem.instance, problem.model, routes) for problem, routes in entrants])
    stops = sum(problem.customers for problem, _ in entrants)
    most = max(_STOPS_A_SHARD * (50 if on_gpus else 1) // stops, 1)

    def play(begin: int, end: int) -> Iterator[list[DayCounts]]:
        size = min(most, -(-(end - begin) // (2 * workers)))
        running = []
        for first in range(begin, end, size):
            last = min(first + size, end)
            running.append(task.remote(shared, seed, "auto" if on_gpus else "cpu", first, last))
            while running and (len(running) >= 2 * workers or last == end):
                done, running = ray.wait(running)
                yield ray.get(done[0])

    return play


def _as_driven(problem: Problem, routes: list[list[int]]) -> list[list[int]]:
    instance, model = problem.instance, problem.model
    routes = completed(problem, routes) if model.recourse == "restock" else routes
    return [with_thresholds(instance, model, route) for route in routes]


def simulate_anywhere(
    entrants: Sequence[Entrant],
    options: Options,
    precision: float | None,
    cluster: str | None,
    observe: Callable[[int, int], None] = lambda done, planned: None,
) -> tuple[list[Risk], bool]:
    """`simulate_plans`, on the cluster if there is one."""
    entrants = [(problem, _as_driven(problem, routes)) for problem, routes in entrants]
    with connected(cluster, options.threads) if cluster else nullcontext() as ray:
        player = ray and cluster_player(ray, entrants, options.seed, options.device)
        return simulate_plans(
            entrants,
            options.seed,
            options.samples,
            precision,
            observe,
            player,
            states_errors=True,
        )
