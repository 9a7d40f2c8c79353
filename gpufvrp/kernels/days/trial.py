"""One plan on sampled days: its mean cost, each route's parts, and its chances."""

import math
from dataclasses import dataclass

import numpy as np

from gpufvrp.batch.problem import Problem
from gpufvrp.kernels.days.simulator import DayCounts, Simulator
from gpufvrp.kernels.days.structs import FIRST_PART, LATE, ROUTE_OVERTIME, ROUTE_REFILL

# Beyond any seed that a user can give, so that no search or simulation meets these days.
SEARCH_DAYS, FINALISTS_DAYS, FRESH_DAYS = (2**32 * k for k in (1, 2, 3))


@dataclass(frozen=True)
class Findings:
    days: int
    total: float  # under the model's timing
    standard_error: float
    parts: np.ndarray  # [route, (recourse, early, late, dissatisfaction, duration)] means
    late_chances: list[np.ndarray]  # for each route, by stop
    refill_chances: np.ndarray  # [route]
    overtime_chances: np.ndarray  # [route]

    def excess(self, problem: Problem, leeway: float) -> np.ndarray:
        """`[route]` by how much the chances pass their bounds, times `leeway`."""

        def over(chances: np.ndarray, bound: float) -> np.ndarray:
            return (chances - (leeway * bound if bound < 1 else 1)).clip(min=0)

        model = problem.model
        late = np.array(
            [over(chances, model.max_late_chance).sum() for chances in self.late_chances]
        )
        overtime = over(self.overtime_chances, model.max_overtime_chance)
        return over(self.refill_chances, model.max_refill_chance) + overtime + late


class Trial:
    """Days can be added until the findings are precise enough."""

    def __init__(self, problem: Problem, routes: list[list[int]], seed: int) -> None:
        self.simulator = Simulator(problem, routes, seed, by_route=True)
        self.bounds = np.cumsum([0, *(len(route) - route.count(0) for route in routes)])
        self.counted: DayCounts | None = None

    def up_to(self, days: int) -> Findings:
        simulator = self.simulator
        for first in range(self.counted.days if self.counted else 0, days, simulator.chunk):
            piece = simulator.play(first, min(simulator.chunk, days - first))
            self.counted = self.counted + piece if self.counted else piece
        assert self.counted is not None
        means, firsts = self.counted.events / self.counted.days, self.bounds[:-1]
        mean, error = self.counted.mean_and_error(1, simulator.units[1])
        return Findings(
            self.counted.days,
            simulator.fixed_cost + mean,
            error,
            means[firsts, FIRST_PART:] / simulator.part_units,
            np.split(means[:, LATE], self.bounds[1:])[:-1],
            means[firsts, ROUTE_REFILL],
            means[firsts, ROUTE_OVERTIME],
        )


def days_for_chances(problem: Problem, share: float) -> int:
    """As many as make the standard error of a chance at its bound this share of it."""
    model = problem.model
    bounds = [model.max_late_chance] * problem.bounds_lateness + [model.max_refill_chance]
    bounds += [model.max_overtime_chance] * problem.bounds_overtime
    least = max(min(bounds), 0.002)
    return math.ceil((1 - least) / least / share**2)
