"""Costs by simulation, on one set of days for the whole search."""

from dataclasses import replace

import torch
from torch import Tensor

from gpufvrp.batch.costs import Costs, priced, route_costs
from gpufvrp.batch.plans import Plans
from gpufvrp.batch.playout import LEGS_A_NODE, Days, Moment, mean_moments
from gpufvrp.batch.problem import Problem
from gpufvrp.batch.recourse import sampled_detours
from gpufvrp.batch.sampling import sample_chances, sample_demands, triangular_quantile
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
        self.delays = (delays or model.timing == "expected") and problem.timed and model.prices_time
        self.plays = self.delays or problem.bounds_chances
        fuzzy_travel = self.plays and instance.has_fuzzy_travel
        stays = instance.service_triangles
        fuzzy_service = self.plays and bool((stays[:, 0] < stays[:, 2]).any())
        if instance.demands.is_certain and not (fuzzy_travel or fuzzy_service):
            samples = 1
        # A certain load that fits needs no refill, and one that does not fit breaks the rule.
        self.refills = model.recourse_cost > 0 and not (
            instance.demands.is_certain and min(problem.levels) > 0
        )
        draws = samples, generator, problem.device
        demands = sample_demands(instance.demands, *draws, instance.demand_correlation)
        traffic = service = None
        if fuzzy_travel:
            traffic = sample_chances(
                LEGS_A_NODE * len(demands), *draws, instance.travel_correlation
            )
        if fuzzy_service:
            chances = sample_chances(len(demands), *draws, 0)
            service = triangular_quantile(problem.service_triangles[:, None].float(), chances)
        self.days = Days(demands, traffic, triangular_quantile, service)

    def route_costs(self, plans: Plans) -> Costs:
        """`[population, position]`, as `costs.route_costs` gives them."""
        problem = self.problem
        if not self.plays:
            return route_costs(problem, plans, self._detours(plans))[0]
        means = mean_moments(problem, plans, self.days)
        planned, _ = route_costs(problem, plans, means.detour)
        if problem.bounds_chances:
            planned = replace(planned, violation=planned.violation + self._too_likely(plans, means))
        if not self.delays:
            return planned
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

    def _too_likely(self, plans: Plans, means: Moment) -> Tensor:
        """A search would find the plans on which these few days are lucky, hence the reserve."""
        model, samples = self.problem.model, self.days.demands.shape[1]

        def over(chances: Tensor, bound: float) -> Tensor:
            reserve = min((bound * (1 - bound) / samples) ** 0.5, bound / 2)
            return (chances - bound + reserve - 1e-7).clamp(min=0)

        excess = over(means.has_refilled, model.max_refill_chance)
        if self.problem.bounds_lateness:
            late = plans.running_sum(over(means.is_late, model.max_late_chance))
            excess = excess + late * (late > 1e-9)
        return excess

    def _detours(self, plans: Plans) -> Tensor | None:
        return sampled_detours(self.problem, plans, self.days.demands) if self.refills else None
