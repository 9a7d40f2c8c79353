"""How `memetic` divides its members among plans."""

import math
from dataclasses import dataclass

import torch

from gpufvrp.batch.problem import Problem
from gpufvrp.solvers.base import Budget

TUNE = dict(depth=3000.0, part=300, routes=4)
# These two only size the population under a time limit; the clock decides when to stop.
_NOMINAL_STEPS_A_SECOND = {"cpu": 100_000, "cuda": 10_000}
_MEMBERS_A_MULTIPROCESSOR = 8
_MOST_CPU_MEMBERS_A_THREAD = 32
_GPU_MEMBER_CUSTOMERS = 4_000_000  # about 1 GB of working memory


@dataclass(frozen=True)
class Teams:
    """Each plan is cut into `parts` regions, and `replicas` members compete on each region."""

    plans: int
    parts: int
    replicas: int

    @property
    def members(self) -> int:
        return self.plans * self.parts * self.replicas


def default_population(problem: Problem, budget: Budget, steps: int) -> int:
    if problem.device.type == "cuda":
        processors = torch.cuda.get_device_properties(problem.device).multi_processor_count
        return min(
            processors * _MEMBERS_A_MULTIPROCESSOR, _GPU_MEMBER_CUSTOMERS // problem.customers
        )
    # A counted run must not depend on how many cores the machine has.
    threads = 2 if budget.seconds is None else torch.get_num_threads()
    affordable = _sequential_steps(problem, budget, steps, threads) / _steps_needed(problem)
    a_thread = int(min(max(affordable, 1), _MOST_CPU_MEMBERS_A_THREAD))
    return max(threads * a_thread, _power_of_two(problem.customers / TUNE["part"]))


def form_teams(problem: Problem, budget: Budget, steps: int, population: int) -> Teams:
    """Put as many members on a plan as it takes to anneal it well in the time."""
    needed = _steps_needed(problem) / _sequential_steps(problem, budget, steps, population)
    team = min(max(needed, problem.customers / TUNE["part"], 1), population)
    routes = float(problem.instance.demands.mean.sum()) / problem.instance.capacity
    most_parts = min(routes, problem.vehicles) / TUNE["routes"]
    parts = _power_of_two(min(team * math.sqrt(2), most_parts, population))
    replicas = max(int(team / parts), 1)
    if parts * replicas * 2 > population or replicas < 4:
        replicas = population // parts if population // parts >= 4 and replicas >= 4 else 1
    return Teams(population // (parts * replicas), parts, replicas)


def _steps_needed(problem: Problem) -> float:
    return TUNE["depth"] * problem.customers * max(problem.customers / 100, 0.3) ** 0.5


def _sequential_steps(problem: Problem, budget: Budget, steps: int, population: int) -> float:
    """The steps that one member will take in the whole run."""
    if budget.seconds is None:
        return max((budget.iterations or 0) * steps, 1)
    share = min(torch.get_num_threads() / population, 1) if problem.device.type == "cpu" else 1
    return max(budget.seconds * _NOMINAL_STEPS_A_SECOND[problem.device.type] * share, 1)


def _power_of_two(most: float) -> int:
    return 2 ** int(math.log2(max(most, 1)))
