"""A vehicle's fixed cost is saved only once it is quite empty, which no small step leads to.

So where that cost is high, the worst plans must do for a while with a vehicle fewer than the best.
"""

import torch
from torch import Tensor

from gpufvrp.batch.problem import Problem
from gpufvrp.solving.algorithm import Generation

UNTIL = 0.6  # of the annealing


class SmallerFleet:
    def __init__(self, problem: Problem) -> None:
        self.problem, terms = problem, problem.vehicle_types.terms
        trips = [kind.trips for kind in problem.vehicle_types.vehicles]
        self.holds = terms.capacity[:-1] * terms.capacity.new_tensor(trips)
        self.dearness = terms.fixed_cost[:-1] / self.holds
        self.load = problem.loads.sum().clamp(min=1e-9)

    @classmethod
    def if_it_pays(cls, problem: Problem, trip: float) -> "SmallerFleet | None":
        """`trip` is the length of a typical route to one customer."""
        dear = any(kind.fixed_cost > kind.rate * trip for kind in problem.vehicle_types.listed)
        return cls(problem) if dear and not problem.model.fewest_vehicles else None

    def vehicles(self, ranked: Generation, vehicles: Tensor) -> Tensor:
        """`[plan, 1, type]` from the best plan on. One that cannot cope stays among the last."""
        best, count = ranked.plans[:1], len(vehicles)
        used = best.starts.sum(1, keepdim=True)
        if self.problem.has_fleet:
            used = best.routes_by_type(self.problem.vehicle_types.nobody)
        kind = (self.dearness * (used > 0)).argmax(1, keepdim=True)
        fewer = vehicles[0].scatter(1, kind, (used.gather(1, kind) - 1).clamp(min=0))
        hopeful = ((fewer * self.holds).sum() >= self.load) & (ranked.costs.violation[0] == 0)
        last = torch.arange(count, device=vehicles.device) >= count - count // 3
        return fewer.where((last & hopeful)[:, None, None], vehicles)
