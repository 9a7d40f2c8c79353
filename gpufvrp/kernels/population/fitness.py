"""The costs of a whole population: as planned, or on one set of sampled days."""

from dataclasses import replace
from typing import NamedTuple

import torch
import warp as wp
from torch import Tensor

from gpufvrp.batch.costs import Costs
from gpufvrp.batch.plans import Plans
from gpufvrp.batch.problem import Problem
from gpufvrp.batch.sampling import (
    law_quantiles,
    sample_chances,
    sample_demands,
    triangular_quantile,
)
from gpufvrp.kernels.population.days import LEGS_A_NODE, Daily, SampledDays, play
from gpufvrp.kernels.population.launch import Packed, launch
from gpufvrp.kernels.population.pricing import price
from gpufvrp.kernels.population.setting import SCHEDULE, setting_of
from gpufvrp.problem.laws import Laws
from gpufvrp.problem.validation import checks, limits

_WARPS = 4096  # enough to fill any GPU


class Priced(NamedTuple):
    """The fields of `Costs`, then the part of the violation that no uncertainty bears on."""

    totals: Tensor  # [figure, population]
    routes: Tensor  # [figure, population, position] at each route's end, if asked for

    @property
    def costs(self) -> Costs:
        return Costs.of(self.totals[:-1])


def planned(setting: Packed, plans: Plans, by_route: bool = False) -> Priced:
    """With no recourse."""
    return _priced(setting, plans, by_route, plans.tours.new_empty(0, 0, 0, dtype=torch.float32))


def _priced(
    setting: Packed, plans: Plans, by_route: bool, sums: Tensor, days: int = 0, delays: bool = False
) -> Priced:
    tours, figures = plans.tours, len(Costs.__dataclass_fields__) + 1
    totals = tours.new_empty(figures, len(plans), dtype=torch.float64)
    routes = totals.new_zeros(figures, *tours.shape) if by_route else totals[:0, :0, None]
    groups, work = len(sums) // max(len(plans), 1), 25 * tours.numel()
    arguments = tours, plans.starts, sums, groups, days, delays, totals, routes
    launch(price, len(plans), setting, *arguments, work=work)
    return Priced(totals, routes)


class Simulation:
    """With `delays`, times too are simulated: travel varies, and a refill holds the route up."""

    def __init__(
        self,
        problem: Problem,
        samples: int,
        delays: bool,
        generator: torch.Generator,
        overloads: bool = False,
        demands: Tensor | None = None,
    ) -> None:
        """With `overloads`, even a certain load that breaks the rule is charged its refills.

        `[node, sample]` `demands` take the place of drawn ones.
        """
        instance, model = problem.instance, problem.model
        checks.number(
            samples * problem.customers, "samples x customers", most=limits.SEARCH_SAMPLE_VALUES
        )
        self.problem, self.setting = problem, setting_of(problem)
        self.delays = (delays or model.timing == "expected") and problem.timed and model.prices_time
        self.timed = self.delays or problem.bounds_times
        used = self.setting.used if self.timed else self.setting.used - SCHEDULE
        self.played = replace(self.setting, used=used)
        fuzzy_travel = self.timed and instance.has_fuzzy_travel
        stays = instance.service_triangles
        fuzzy_service = self.timed and bool((stays[:, 0] < stays[:, 2]).any())
        if demands is None and instance.demands.is_certain and not (fuzzy_travel or fuzzy_service):
            samples = 1
        refills = overloads or not (instance.demands.is_certain and min(problem.levels) > 0)
        self.plays = (refills and model.recourse_cost > 0) or self.timed or problem.bounds_chances
        draws = samples, generator, problem.device
        if demands is None:
            demands = sample_demands(instance.demands, *draws, instance.demand_correlation)
        traffic = service = self.demands = demands.contiguous()
        if fuzzy_travel:
            legs = LEGS_A_NODE * len(self.demands)
            traffic = sample_chances(legs, *draws, instance.travel_correlation)
            if law := instance.travel_law:
                traffic = law_quantiles(Laws.of([law]), traffic.view(1, -1), traffic[0, 0])
                traffic = traffic.view(legs, samples) / law.span[2]
        if fuzzy_service:
            chances = sample_chances(len(self.demands), *draws, 0)
            service = triangular_quantile(problem.service_triangles[:, None].float(), chances)
            service = law_quantiles(instance.service_laws, chances, service)
        fields = {"count": samples, "demands": self.demands, "highest": self.demands.amax(1)}
        fields |= {"traffic": traffic, "traffic_varies": int(fuzzy_travel)}
        self.days = Packed(
            SampledDays, fields | {"service": service, "service_varies": int(fuzzy_service)}
        )

    def __call__(self, plans: Plans, by_route: bool = False) -> Priced:
        if not self.plays:
            return planned(self.setting, plans, by_route)
        sums = self._play(plans, Packed(Daily, {}))
        return _priced(self.setting, plans, by_route, sums, self.demands.shape[1], self.delays)

    def by_day(self, plans: Plans) -> Tensor:
        """`[population, day]` totals."""
        model, usual = self.problem.model, planned(self.setting, plans).costs
        prices = [model.early_cost, model.late_cost, model.dissatisfaction_cost]
        prices = [price * self.delays for price in prices]
        times = zip(prices, (usual.early, usual.late, usual.dissatisfaction), strict=True)
        certain = (usual.total - sum(price * amount for price, amount in times)).float()
        costs = self.demands.new_empty(len(plans), self.demands.shape[1])
        fields = {"kept": True, "prices": wp.vec4(model.recourse_cost, *prices)}
        self._play(plans, Packed(Daily, fields | {"certain": certain, "costs": costs}))
        return costs

    def _play(self, plans: Plans, daily: Packed) -> Tensor:
        days, tours = self.demands.shape[1], plans.tours
        groups = 1
        if tours.device.type == "cuda":
            groups = max(min(_WARPS // max(len(plans), 1), days // 32), 1)
        sums = self.demands.new_zeros(groups * len(plans), tours.shape[1], 7 if self.timed else 3)
        work = tours.numel() * (days // 4 + 10) * (1 + 4 * self.timed)
        arguments = self.played, self.days, daily, tours, plans.starts, sums, groups
        launch(play, len(sums), *arguments, work=work, by_lane=False)
        return sums
