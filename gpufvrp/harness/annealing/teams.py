"""How `memetic` divides its members among plans."""

import math
from dataclasses import dataclass
from statistics import fmean

import torch

from gpufvrp.batch.problem import Problem
from gpufvrp.harness.loop.algorithm import Budget
from gpufvrp.kernels.rules.whole_plan.rule import WHOLE_PLAN

_FIRST_GUESSES = {"cpu": 110_000, "cuda": 30_000}  # steps a second, until they are measured
_FLEET_PACE, _DAYS_PACE = 0.6, 0.5
_GPU_SHARE = 0.5  # of its memory, for the members
_MOST_MEMBERS_A_THREAD = 24
_LARGEST_REGION = 600  # customers; this keeps a step's cost from growing with the instance
_FEWEST_REGION_ROUTES = 4
_SHIPMENTS = 15  # on a route, as a guess


@dataclass(frozen=True)
class Processor:
    """A device that runs `width` members at once, each at `rate` steps a second."""

    kind: str
    width: int
    rate: float
    seats: float = math.inf  # the members that its memory holds

    @classmethod
    def guessed(cls, problem: Problem, width: int, member_bytes: int) -> "Processor":
        kind = "cuda" if problem.device.type == "cuda" else "cpu"
        pace = _FLEET_PACE**problem.has_fleet * _DAYS_PACE**problem.times_days
        seats = math.inf
        if kind == "cuda":
            memory = torch.cuda.get_device_properties(problem.device).total_memory
            seats = max(_GPU_SHARE * memory // member_bytes, 1)
        return cls(kind, width, _FIRST_GUESSES[kind] * pace, seats)

    def turns(self, members: int) -> float:
        """How many members wait for each place."""
        return max(members / self.width, 1)


@dataclass(frozen=True)
class Teams:
    """Each plan is cut into `parts` regions, and `replicas` members compete on each region."""

    plans: int
    parts: int
    replicas: int

    @property
    def members(self) -> int:
        return self.plans * self.parts * self.replicas


def default_population(problem: Problem, budget: Budget, steps: int, processor: Processor) -> int:
    if processor.kind == "cuda":
        return int(min(processor.width, processor.seats))
    # A counted run must not depend on how many cores the machine has.
    threads = 2 if budget.seconds is None else processor.width
    affordable = _sequential_steps(budget, steps, processor, threads) / _steps_needed(problem)
    # Half as much again in time buys only a third more plans: the rest makes each one deeper.
    a_thread = min(max(round(affordable**0.75), 1), _MOST_MEMBERS_A_THREAD)
    return max(threads * a_thread, _power_of_two(problem.customers / _LARGEST_REGION))


def form_teams(
    problem: Problem, budget: Budget, steps: int, processor: Processor, population: int
) -> Teams:
    """Put as many members on a plan as it takes to anneal it well in the time."""
    team = _steps_needed(problem) / _sequential_steps(budget, steps, processor, population)
    routes = min(_likely_routes(problem), problem.vehicles)
    wanted = max(team * math.sqrt(2), problem.customers / _LARGEST_REGION)
    parts = _power_of_two(min(wanted, routes / _FEWEST_REGION_ROUTES, population))
    parts = 1 if WHOLE_PLAN.used(problem) else parts
    # A replica adds less than a region does, and a few plans are worth more than the last ones.
    replicas = max(min(int((team / parts) ** 0.7), population // (4 * parts)), 1)
    return Teams(population // (parts * replicas), parts, replicas)


def _likely_routes(problem: Problem) -> float:
    instance = problem.instance
    by_load = max(instance.demands.mean.sum(), instance.pickups[instance.deliver_to == 0].sum())
    # Shipments free their room again, so their loads say little.
    return max(by_load / _day_load(problem), instance.deliver_to.astype(bool).sum() / _SHIPMENTS)


def _day_load(problem: Problem) -> float:
    """What a usual vehicle delivers on its route."""
    return fmean(kind.capacity * min(kind.trips, 3) for kind in problem.instance.fleet)


def _steps_needed(problem: Problem) -> float:
    """Below this, a plan gains more from further steps than from having rivals."""
    plain = min(2.65 * problem.customers**2, 53 * problem.customers**1.5)
    return plain * (3 if problem.has_fleet and not problem.only_pickups else 1)


def _sequential_steps(budget: Budget, steps: int, processor: Processor, population: int) -> float:
    """The steps that one member will take in the whole run."""
    if budget.seconds is None:
        return max((budget.iterations or 0) * steps, 1)
    return max(budget.seconds * processor.rate / processor.turns(population), 1)


def _power_of_two(most: float) -> int:
    return 2 ** int(math.log2(max(most, 1)))
