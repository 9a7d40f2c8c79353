"""A plan: routes, with what they cost and how risky they are."""

from dataclasses import dataclass, field
from typing import Any

from gpufvrp.problem import checks
from gpufvrp.problem.errors import InputError, located
from gpufvrp.problem.model import Model


@dataclass(frozen=True)
class Cost:
    """The priced total, and its parts before pricing."""

    total: float
    distance: float
    recourse: float
    early: float
    late: float
    dissatisfaction: float


@dataclass(frozen=True)
class Range:
    low: float
    likely: float
    high: float


@dataclass(frozen=True)
class Stop:
    """One visit. All but `arrival` and `on_time` are taken at the model's travel credibility."""

    customer: int
    id: str
    arrival: Range
    start: float
    wait: float
    early: float
    late: float
    satisfaction: float
    on_time: float  # the credibility of arriving before the window closes


@dataclass(frozen=True)
class Route:
    """One route's figures. The last three are empty where time plays no part."""

    ids: list[str]
    distance: float
    recourse: float
    load: Range
    credibility: float  # that the load fits
    refill_chance: float
    schedule: list[Stop] = field(default_factory=list)
    back: Range | None = None  # the arrival at the depot
    overtime: float = 0.0


@dataclass(frozen=True)
class Run:
    solver: str
    seed: int
    device: str
    seconds: float
    iterations: int
    interrupted: bool = False


@dataclass(frozen=True)
class Plan:
    """`routes` hold customer positions, 1..n; `details` has one entry for each route."""

    routes: list[list[int]]
    cost: Cost
    violations: list[str]
    details: list[Route] = field(repr=False)
    model: Model = field(repr=False)
    run: Run | None = None
    clock: bool = field(default=False, repr=False)  # times are minutes since midnight
    ids: list[str] = field(default_factory=list, repr=False)  # of positions 1..n

    @property
    def feasible(self) -> bool:
        return not self.violations


def checked_routes(routes: Any, customers: int) -> list[list[int]]:
    """The routes that are not empty, each holding only positions that exist."""
    if not checks.is_list(routes):
        raise InputError(f"routes must be lists of customer positions, not {checks.shown(routes)}")
    clean = []
    for number, route in enumerate(routes, 1):
        with located(f"route {number}"):
            if not checks.is_list(route):
                raise InputError(f"expected a list of customers, not {checks.shown(route)}")
            stops = [checks.whole(stop, "a customer", least=0) for stop in route]
            for stop in stops:
                if not 1 <= stop <= customers:
                    raise InputError(
                        f"there is no customer {stop}; customers are numbered 1 to {customers}, "
                        "and routes leave the depot out"
                    )
        if stops:
            clean.append(stops)
    if not clean:
        raise InputError("the plan has no routes")
    return clean
