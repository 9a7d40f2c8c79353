"""The best plans that a search has met."""

from dataclasses import dataclass, fields

import torch
from torch import Tensor

from gpufvrp.batch.costs import Costs, exact_costs
from gpufvrp.batch.plans import Plans
from gpufvrp.batch.problem import Problem


@dataclass(frozen=True)
class Elite:
    """A few distinct plans for each run, best first.

    Solvers rank by estimates, so more than one is kept, and the exact cost has the last word.
    """

    plans: Plans  # run after run
    costs: Tensor  # [part, run, place], as `Costs.stacked` gives them

    @classmethod
    def empty(cls, problem: Problem) -> "Elite":
        tours = torch.zeros(0, problem.customers, dtype=torch.long, device=problem.device)
        costs = problem.trips.new_zeros(len(fields(Costs)), problem.runs, 0)
        plans = Plans(tours, tours.bool(), tours if problem.has_fleet else None)
        return cls(problem.searched(plans), costs)

    def updated(self, plans: Plans, costs: Costs, size: int) -> "Elite":
        runs = self.costs.shape[1]
        joined = Plans.side_by_side(self.plans, plans, runs)
        stacked = torch.cat([self.costs, costs.by_run(runs).stacked()], dim=2)
        return Elite(joined, stacked)._cut_to(size)

    def to(self, device: torch.device | str) -> "Elite":
        return Elite(self.plans.mapped(lambda values: values.to(device)), self.costs.to(device))

    def leaders(self) -> Costs:
        """`[run]` the estimated costs of each run's best plan."""
        return Costs.of(self.costs[:, :, 0])

    def winners(self, problem: Problem) -> Plans:
        """Each run's best plan by exact cost."""
        _, runs, size = self.costs.shape
        places = torch.zeros(runs, dtype=torch.long, device=self.costs.device)
        if size > 1:
            places = exact_costs(problem, self.plans).by_run(runs).fitness().argmin(1)
        return self.plans[torch.arange(runs, device=places.device) * size + places]

    def _cut_to(self, size: int) -> "Elite":
        parts, runs, places = self.costs.shape
        fitness = Costs.of(self.costs).fitness()
        if size == 1:
            order = fitness.argmin(1, keepdim=True)
        else:
            fitness, order = fitness.sort(dim=1, stable=True)
            repeated = fitness.diff(prepend=-1 - fitness[:, :1]) <= 1e-10 * fitness
            order = order.gather(1, repeated.argsort(dim=1, stable=True))[:, :size]
        members = order + torch.arange(0, places * runs, places, device=order.device)[:, None]
        return Elite(
            self.plans[members.flatten()], self.costs.gather(2, order.expand(parts, -1, -1))
        )


def elite_size(problem: Problem) -> int:
    """As many as can be costed exactly in a moment."""
    return min(max(1600 // (problem.customers * problem.runs), 6 if problem.needs_days else 1), 16)
