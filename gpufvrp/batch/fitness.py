"""Costs by simulation, on one set of days for the whole search."""

import torch
from torch import Tensor

from gpufvrp.batch.costs import Costs, priced, route_costs
from gpufvrp.batch.plans import Plans
from gpufvrp.batch.playout import LEGS_A_NODE, Days, mean_moments
from gpufvrp.batch.problem import Problem
from gpufvrp.batch.recourse import sampled_detours
from gpufvrp.batch.sampling import sample_demands, triangular_quantile
from gpufvrp.problem import checks, limits


class Simulation:
    """With `delays`, times too are simulated: travel varies, and a refill holds the route up."""

    def __init__(
        self, problem: Problem, samples: int, delays: bool, generator: torch.Generator
    ) -> None:
        instance, model = problem.instance, problem.model
        checks.number(
            samples * problem.customers, "samples x customers", most=limits.SEARCH_SAMPLE_VALUES
        )
        self.problem = problem
        self.delays = delays and problem.timed and model.prices_time
        fuzzy_travel = self.delays and instance.has_fuzzy_travel
        if instance.demands.is_certain and not fuzzy_travel:
            samples = 1
        # A certain load that fits needs no refill, and one that does not fit breaks the rule.
        self.refills = model.recourse_cost > 0 and not (
            instance.demands.is_certain and min(problem.levels) > 0
        )
        demands = sample_demands(instance.demands, samples, generator, problem.device)
        traffic = (
            torch.rand(
                LEGS_A_NODE * len(demands), samples, generator=generator, device=problem.device
            )
            if fuzzy_travel
            else None
        )
        self.days = Days(demands, traffic, triangular_quantile)

    def route_costs(self, plans: Plans) -> Costs:
        """`[population, position]`, as `costs.route_costs` gives them."""
        problem = self.problem
        if not self.delays:
            return route_costs(problem, plans, self._detours(plans))[0]
        means = mean_moments(problem, plans, self.days)
        planned, _ = route_costs(problem, plans, means.detour)
        early, late, unhappy = map(
            plans.running_sum, (means.early, means.late, means.dissatisfaction)
        )
        if problem.model.depot_close == "soft":
            late = late + means.overtime
        return priced(
            problem.model,
            planned.distance,
            planned.recourse,
            early,
            late,
            unhappy,
            planned.violation,
        )

    def _detours(self, plans: Plans) -> Tensor | None:
        return sampled_detours(self.problem, plans, self.days.demands) if self.refills else None
