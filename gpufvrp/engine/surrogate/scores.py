"""A plan's score for ranking, from figures of its routes that are simulated or predicted."""

import torch
from torch import Tensor

from gpufvrp.batch.plans import Plans
from gpufvrp.batch.problem import Problem
from gpufvrp.kernels.population.fitness import Priced

_BENEFIT_OF_DOUBT = 0.05  # a route that is predicted to just miss its level may yet be confirmed


class Scores:
    """Figures are `[population, position, figure]`, and count at each route's end."""

    def __init__(self, problem: Problem) -> None:
        model, self.runs = problem.model, problem.runs
        prices = [
            model.recourse_cost,
            model.early_cost,
            model.late_cost,
            model.dissatisfaction_cost,
        ]
        self.prices = torch.tensor(prices, dtype=torch.float64, device=problem.device)
        punctual = max(model.travel_credibility - _BENEFIT_OF_DOUBT, _BENEFIT_OF_DOUBT)
        least = [[level - _BENEFIT_OF_DOUBT if level else -9, punctual] for level in problem.levels]
        self.least = torch.tensor(least, device=problem.device)[:, None, None]

    def mean(self, plans: Plans, planned: Priced, changes: Tensor) -> Tensor:
        """Routes like `planned.routes`, with what simulation `changes` in their four parts."""
        routes = planned.routes
        added = torch.maximum(changes.permute(2, 0, 1) * plans.ends, -routes[2:6])
        total = routes[0] + torch.tensordot(self.prices, added, 1)
        return torch.cat([total[None], routes[1:2], routes[2:6] + added, routes[6:]])

    def critical(self, plans: Plans, known: Priced, functions: Tensor, sure: bool) -> Tensor:
        """Stacked costs whose total is Shen's objective. Unless the figures that are `known` are
        `sure`, the uncertain functions also say which rules are broken.
        """
        totals = known.totals
        varying = (functions[..., 2].clamp(min=0) * plans.ends).sum(1)
        total = totals[0] - self.prices @ totals[2:6] + varying
        if sure:
            return torch.cat([total[None], totals[1:7]])
        short = (self.least - functions[..., :2].unflatten(0, (self.runs, -1))).clamp(min=0)
        doubt = (short.flatten(0, 1) * plans.ends[..., None]).sum((1, 2))
        return torch.cat([total[None], totals[1:6], (totals[7] + doubt)[None]])
