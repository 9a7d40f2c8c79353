"""How `memetic` divides its work: among plans, and between annealing and breeding."""

import math
from dataclasses import dataclass
from statistics import fmean

import torch

from gpufvrp.batch.problem import Problem
from gpufvrp.kernels.rules.whole_plan.rule import WHOLE_PLAN
from gpufvrp.problem.rules import SHIPMENT, TRIPS
from gpufvrp.solving.algorithm import Budget, Progress

_FIRST_GUESSES = {"cpu": 200_000, "cuda": 30_000}  # steps a second, until they are measured
_FLEET_PACE, _DAYS_PACE = 0.5, 0.5
_GPU_SHARE = 0.5  # of its free memory, for the members
_MOST_PLANS_A_THREAD, _MOST_COUNTED_PLANS = 128, 48
_ENOUGH_PLANS = 25  # to breed well
_A_TRUNK = 3  # has the work of so many plans
_LATEST_FORK = 0.7  # of the annealing
_LEAST_ANNEALING = 0.3  # of the run
_DROPPING = 0.3  # of n plans, n to the power of 1 less this are left at the end
_TIMED_NEED = 0.2  # windows settle most of a route's order
_TRIPS_NEED = 4  # steps, times the square of the customers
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
            memory = torch.cuda.mem_get_info(problem.device)[0]
            seats = max(_GPU_SHARE * memory // member_bytes, 1)
        return cls(kind, width, _FIRST_GUESSES[kind] * pace, seats)


@dataclass(frozen=True)
class Team:
    """Each plan is cut into `parts` regions, and `replicas` members compete on each region."""

    plans: int
    parts: int
    replicas: int

    @property
    def members(self) -> int:
        return self.plans * self.parts * self.replicas


@dataclass(frozen=True)
class Teams:
    """Where there is too little work to anneal enough plans apart, a few are annealed while it is
    hot, as trunks. Their copies, the branches, then part ways.
    """

    trunk: Team
    branches: Team
    forking: float  # the trunks' share of the annealing
    annealing: float  # its share of the run
    width: int  # the members that run at once

    @property
    def members(self) -> int:
        return max(self.trunk.members, self.branches.members)

    @property
    def breeds(self) -> bool:
        return self.annealing < 1

    def at(self, annealed: Progress) -> Team:
        return self.trunk if annealed.is_before(self.forking) else self.branches

    def parents(self, fraction: float) -> int:
        """The worst plans are dropped slowly, as the breeding goes on."""
        plans = self.branches.plans
        count = max(round(plans ** (1 - _DROPPING * fraction)), 2)
        return min(_whole_turns(count, self.width), plans)


def form_teams(
    problem: Problem, budget: Budget, steps: int, processor: Processor, population: int | None
) -> Teams:
    """As many plans as can be annealed well, and on each as many members as that takes.

    A `population` is the most members.
    """
    counted, on_cpu = budget.seconds is None, processor.kind == "cpu"
    # A counted run must not depend on how many cores the machine has.
    width = 2 if counted and on_cpu else processor.width
    width = int(min(width, processor.seats, population or width))
    seconds, iterations = budget.seconds or 0, budget.iterations or 0
    steps = iterations * steps + (budget.evaluations or 0) // (population or width)
    depth = max(seconds * processor.rate + steps, 1) / _steps_needed(problem)
    # Under a count, every member has its steps. Under a clock, they take turns.
    affordable = _affordable_plans((population or width if counted else width) * depth)
    regions = _power_of_two(problem.customers / _LARGEST_REGION)

    def team_for(plans: float) -> Team:
        members = population or width
        if on_cpu and not population:
            plans = min(plans, _MOST_COUNTED_PLANS if counted else _MOST_PLANS_A_THREAD * width)
            members = _whole_turns(max(max(int(plans), 1) * regions, width), width)
        return _arranged(problem, members, members / plans, regions)

    wanted = max(affordable, math.sqrt(affordable * _ENOUGH_PLANS))
    trunk = branches = team_for(wanted)
    # A few plans have soon given each other all that they have, so they anneal for longer.
    annealing = min(_LEAST_ANNEALING + 1 / math.sqrt(min(branches.plans, wanted)), 1)
    forking = 0.0
    # In a plan of many regions, deep annealing gains more than a few shallow branches do.
    if annealing == 1 or affordable < math.log2(regions):
        trunk = branches = team_for(affordable)
        annealing = 1.0
    elif affordable < min(branches.plans, _ENOUGH_PLANS):
        trunk = team_for(max(affordable / _A_TRUNK, 1))
        forking = _LATEST_FORK * (1 - affordable / _ENOUGH_PLANS)
    return Teams(trunk, branches, forking, annealing, width)


def _arranged(problem: Problem, members: int, a_plan: float, regions: int) -> Team:
    """With about `a_plan` members on each plan, and at least so many `regions`."""
    routes = min(_likely_routes(problem), problem.vehicles)
    parts = min(max(a_plan * math.sqrt(2), regions), routes / _FEWEST_REGION_ROUTES, members)
    parts = 1 if WHOLE_PLAN.used(problem) else _power_of_two(parts)
    # A replica adds less than a region does, and a few plans are worth more than the last ones.
    replicas = max(min(int((a_plan / parts) ** 0.7), members // (4 * parts)), 1)
    return Team(members // (parts * replicas), parts, replicas)


def _affordable_plans(work: float) -> float:
    """From how many plans could be annealed well. More plans also take longer to breed."""
    return 1.5 * work**0.75


def _whole_turns(members: int, width: int) -> int:
    """So that no core is idle while the others take a last turn."""
    return members if members < width else members // width * width


def _likely_routes(problem: Problem) -> float:
    instance = problem.instance
    by_load = max(instance.demands.mean.sum(), instance.pickups[instance.deliver_to == 0].sum())
    # Shipments free their room again, so their loads say little.
    return max(by_load / _day_load(problem), instance.deliver_to.astype(bool).sum() / _SHIPMENTS)


def _day_load(problem: Problem) -> float:
    """What a usual vehicle delivers on its route."""
    return fmean(kind.capacity * min(kind.trips, 3) for kind in problem.instance.fleet)


def _steps_needed(problem: Problem) -> float:
    """Below this, a plan gains more from further steps than from having rivals.

    Grafting mends short routes well, and long ones badly.
    """
    customers = problem.customers
    stops = customers / min(max(_likely_routes(problem), 1), problem.vehicles)
    a_customer = max(min(0.1 * customers * stops, 80 * customers**0.5), 70)
    # A descent seldom moves both stops of a shipment. On the real day it is still the better way.
    if problem.times_days or (problem.timed and SHIPMENT not in problem.rules):
        a_customer *= _TIMED_NEED
    if TRIPS in problem.rules:  # a descent does not see reloads, so breeding gains little
        a_customer = max(a_customer, _TRIPS_NEED * customers)
    return customers * a_customer


def _power_of_two(most: float) -> int:
    return 2 ** int(math.log2(max(most, 1)))
