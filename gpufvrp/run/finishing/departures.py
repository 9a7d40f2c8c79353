"""Choosing each route's departure for the cost that is stated: the planned one, or the mean."""

import numpy as np
import torch

from gpufvrp.batch.costs import route_costs
from gpufvrp.batch.problem import Problem
from gpufvrp.batch.route_lists import departures, to_plans
from gpufvrp.batch.schedule import planned_schedule
from gpufvrp.kernels.days.trial import FINALISTS_DAYS, Trial, days_for_chances
from gpufvrp.problem.routes import AssignedRoute
from gpufvrp.solving.trials import Routes, stated_costs, trial_days, with_departures

_HALVINGS = 24  # to find the last departure that breaks no rule
_ROUNDS = {False: 12, True: 5}  # of narrowing down, where a try is quick, and where it is not
_MOST_DAYS = 50_000
_RESERVE = 0.93  # of a bound on a chance, since the search would find where its days are lucky


def best_departures(problem: Problem, routes: Routes, samples: int | None) -> Routes:
    """Only where the departure is chosen. A route's cost is about convex in it."""
    model = problem.model
    traded = model.prices_time or "soft" in (model.windows, model.depot_close)
    flexible = problem.has_fleet and problem.vehicle_types.flexible
    if not (routes and flexible and (traded or problem.times_days or len(problem.traffic))):
        return routes
    judge = _Judge(problem, with_departures(problem, routes), samples)
    best, figures = judge.usual, judge(judge.usual)
    low, high = judge.earliest, judge.last_lawful()

    def attempt(times: np.ndarray) -> None:
        nonlocal best, figures
        found = judge(times := times.clip(low, high))
        cheaper = (found[0] <= figures[0]) & (found[1] < figures[1] * (1 - 1e-9))
        better = (found[0] < figures[0] - 1e-9) | cheaper
        best, figures = np.where(better, times, best), np.where(better, found, figures)

    for share in np.linspace(1, 0, 5):
        attempt(low + share * (high - low))
    for halving in range(_ROUNDS[problem.times_days or problem.stepwise]):
        around, step = best, (high - low) / 2 ** (3 + halving)
        attempt(around - step)
        attempt(around + step)
    chosen = judge.leaving_at(best)
    if problem.chooses_times and model.max_imbalance is not None:  # traffic changes the work
        violations = [float(stated_costs(problem, plan).violation) for plan in (routes, chosen)]
        return routes if violations[0] < violations[1] else chosen
    return chosen


class _Judge:
    """Arrays are by route. One whose departure is not chosen has no room to move."""

    def __init__(self, problem: Problem, routes: Routes, samples: int | None) -> None:
        self.problem, self.routes = problem, routes
        self.plans = plans = to_plans(problem, routes, whole=False)
        terms, stated = problem.vehicle_types.at(plans), departures(problem, plans, routes)
        self.usual, self.earliest = (
            self._by_route(planned_schedule(problem, plans, times).departure)
            for times in (stated, torch.zeros_like(terms.departure))
        )
        self.chosen, self.time_costs = (
            self._by_route(terms.flexible) > 0,
            self._by_route(terms.time_cost),
        )
        # Once the last window has opened, a later departure saves nothing.
        awaited = problem.windows[:, 1].nan_to_num().maximum(problem.opens)
        if problem.gaps.numel():
            awaited = awaited.maximum(problem.gaps[..., 1].nan_to_num(posinf=0).amax(1))
        awaited = awaited.maximum(problem.vehicle_types.releases)[plans.tours]
        horizon = self._by_route(plans.running_max(awaited))
        if len(problem.traffic):
            horizon = np.maximum(horizon, float(problem.traffic[-1, 0]))
        self.horizon = np.where(self.chosen, np.maximum(horizon, self.usual), self.usual)
        for_chances = days_for_chances(problem, 0.05) * problem.bounds_times
        self.days = min(max(trial_days(problem, samples), for_chances), _MOST_DAYS)

    def leaving_at(self, times: np.ndarray) -> Routes:
        return [
            AssignedRoute.of(route).but(departure=time if chosen else None)
            for route, time, chosen in zip(self.routes, times.tolist(), self.chosen, strict=True)
        ]

    def last_lawful(self) -> np.ndarray:
        lawful, unlawful, usual = self.usual, self.horizon, self._planned(self.usual)[0]
        for _ in range(_HALVINGS // (2 if self.problem.stepwise else 1)):
            middle = (lawful + unlawful) / 2
            holds = self._planned(middle)[0] <= usual
            lawful, unlawful = np.where(holds, middle, lawful), np.where(holds, unlawful, middle)
        return lawful

    def __call__(self, times: np.ndarray) -> np.ndarray:
        """`[(violation, cost), route]`, the cost but for what no departure changes."""
        problem, model = self.problem, self.problem.model
        violation, cost = self._planned(times)
        if problem.times_days:
            findings = Trial(problem, self.leaving_at(times), FINALISTS_DAYS).up_to(self.days)
            violation = violation + findings.excess(problem, _RESERVE)
            if model.timing == "expected":
                prices = [model.early_cost, model.late_cost, model.dissatisfaction_cost]
                cost = findings.parts[:, 1:4] @ prices + findings.parts[:, 4] * self.time_costs
        return np.stack([violation, cost])

    def _planned(self, times: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        stated = self.problem.tensor(times)[self.plans.route_index]
        costs, _ = route_costs(self.problem, self.plans, None, stated)
        return self._by_route(costs.violation), self._by_route(costs.total)

    def _by_route(self, values: torch.Tensor) -> np.ndarray:
        return values[self.plans.ends].cpu().numpy()
