"""What is known of a plan before any day is played."""

import math
from functools import cached_property
from itertools import accumulate

import numpy as np
import torch
from torch import Tensor

from gpufvrp.batch.costs import route_costs, work_costs
from gpufvrp.batch.legs import legs_of, looked_up, times_of
from gpufvrp.batch.pickups import room
from gpufvrp.batch.problem import Problem
from gpufvrp.batch.route_lists import departures, to_plans
from gpufvrp.batch.schedule import planned_schedule, trip_releases
from gpufvrp.batch.skipping import earlier_places, mean_length
from gpufvrp.batch.stepwise import break_windows
from gpufvrp.batch.vehicle_types import NODE_TERMS, Terms
from gpufvrp.kernels.runtime import NEVER
from gpufvrp.problem.fuzzy import TOLERANCE
from gpufvrp.problem.routes import AssignedRoute
from gpufvrp.problem.rules import WORK_COSTS

_NEVER_PASSED = 1e-10


def _thresholds_before(routes: list[list[int]], positions: int) -> np.ndarray:
    before = [
        least or 0
        for route in map(AssignedRoute.of, routes)
        for stop, least in zip(route, [0, *(route.refill_below or [0] * len(route))], strict=False)
        if stop
    ]
    return np.pad(np.array(before, float), (0, positions - len(before)))


def _loads_at(routes: list[list[int]], positions: int) -> np.ndarray:
    """With how much each stop's trip leaves the depot."""
    loads = [
        route.loaded[trip] if route.loaded else NEVER
        for route in map(AssignedRoute.of, routes)
        for stop, trip in zip(route, accumulate(not stop for stop in route), strict=True)
        if stop
    ]
    return np.pad(np.array(loads, float), (0, positions - len(loads)), constant_values=NEVER)


class Outline:
    """One plan as tensors by position, which are `[1, position]` or `[position, 3]` triangles."""

    def __init__(self, problem: Problem, routes: list[list[int]], prices_times: bool) -> None:
        """Unless the day `prices_times`, the planned schedule's price is part of the fixed cost."""
        self.problem, self.plan, self.prices_times = (
            problem,
            to_plans(problem, routes),
            prices_times,
        )
        self.stated = departures(problem, self.plan, routes)
        plan, zero = self.plan, problem.trips.new_zeros(self.plan.tours.shape)
        terms = problem.terms_at(plan)
        limits = zero[..., None] + torch.as_tensor(terms.limits, device=problem.device)
        nodes, figures = terms[:NODE_TERMS], terms[NODE_TERMS:-1]
        self.terms = terms = Terms._make(
            [*(plan.tours * 0 + node for node in nodes), *(zero + v for v in figures), limits]
        )
        self.served = plan.route_index < len(routes)
        self.departure = terms.departure
        if problem.timed:
            self.departure = planned_schedule(problem, plan, self.stated).departure
        self.release = zero - 1
        if plan.tags is not None:
            self.release = torch.where(plan.reloads, trip_releases(problem, plan), -1)
        to_reload, drive, to_end = times_of(problem.leg_times, plan, terms)
        self.to_reload, self.drive, self.to_end = (to_reload + 0 * drive)[0], drive[0], to_end[0]
        self.home = problem.leg_times(plan.tours, terms.home)[0] * terms.pace.T
        self.out = problem.leg_times(terms.home, plan.tours)[0] * terms.pace.T
        self.room = zero + room(problem, plan)
        # A trip with no room left breaks a rule if it has any demand, and makes no refills.
        self.room = self.room.masked_fill(
            self.room <= min(TOLERANCE, 0.5 * float(terms.capacity.min())), NEVER
        )
        highs = problem.along(plan, problem.tensor(problem.instance.demands.highest))
        loaded = problem.tensor(_loads_at(routes, plan.tours.shape[1]))
        self.loaded = self.room.where(self.room == NEVER, self.room.minimum(loaded))
        most = plan.trips.running_sum(highs) + (self.room - self.loaded)
        most = (most / self.room * (1 + 1e-6)).floor()
        # [position] the threshold before each stop, and how much longer it would make the way
        self.refill_below = problem.tensor(_thresholds_before(routes, plan.tours.shape[1]))
        self.refill_below *= ~plan.trips.starts[0]
        ways = (plan.previous, terms.home), (terms.home, plan.tours), (plan.previous, plan.tours)
        home, out, direct = (problem.distances[way][0] for way in ways)
        self.by_depot = (home + out - direct) * (self.refill_below > 0)
        self.most_refills = plan.running_sum(most * plan.trips.ends + (self.refill_below > 0))

    @cached_property
    def ways(self) -> Tensor:
        """`World.ways`, with each time a triangle's low, rise and width."""
        problem, plan, terms = self.problem, self.plan, self.terms
        passed = 1 - problem.visit_chances[plan.tours]
        depots = torch.where(plan.ends, terms.end, terms.home)
        driven = torch.where(plan.ends, terms.returns, 1).T
        ways, chance = list[Tensor](), torch.ones_like(passed)
        while chance.max() > _NEVER_PASSED:
            (before, _), (here, inside) = (
                earlier_places(plan, terms, len(ways) + k) for k in (1, 0)
            )
            legs = [self._way(before, plan.tours), self._way(here, depots) * driven]
            chance = chance * passed.roll(len(ways), 1) * inside[..., None]
            ways.append(torch.stack(legs, 1))
        return torch.stack(ways, 2)

    def _way(self, origins: Tensor, targets: Tensor) -> Tensor:
        times = self.problem.leg_times(origins, targets)[0] * self.terms.pace.T
        lengths = self.problem.distances[origins, targets][0]
        return torch.column_stack([lengths, times[:, 0], times[:, 1:] - times[:, :1]])

    def fixed_cost(self) -> float:
        """The part of the cost that is the same every day."""
        problem, plan, terms = self.problem, self.plan, self.terms
        spent = problem.instance.begun.cost
        if not self.prices_times:
            costs = route_costs(problem, plan, None, self.stated)[0].total
            if problem.skips:
                costs = costs - terms.rate * mean_length(problem, plan, terms) * self.served
            return spent + float(costs[plan.ends].sum())
        legs = legs_of(looked_up(problem.distances), plan, terms)
        length = legs.to_reload + legs.to_stop + legs.to_end * plan.ends
        costs = terms.rate * length * (not problem.skips) + terms.fixed_cost * plan.ends
        if WORK_COSTS in problem.rules:
            planned = planned_schedule(problem, plan, self.stated)
            costs = costs + work_costs(problem, plan, terms, planned) * plan.ends
        if plan.tags is not None:
            costs = costs.where(
                self.served, problem.vehicle_types.prizes[plan.tours].nan_to_num(posinf=0)
            )
        return spent + math.fsum(costs[0].tolist())

    def worst_day(self) -> tuple[float, float, float]:
        """Bounds on a day's recourse, its cost beyond the fixed part, and any sum of its times."""
        problem, plan, terms = self.problem, self.plan, self.terms
        model, tours, last = problem.model, plan.tours, plan.ends & self.served
        detours = self.most_refills * plan.running_max(
            problem.refill_trips(plan).maximum(self.by_depot)
        )
        cost = model.recourse_weight * float((terms.rate * detours)[last].sum())
        times, slowest = 0.0, self.drive[None, :, 2] * 0
        if problem.skips:
            longest = self.ways.amax((1, 2))[None]
            cost += 2 * float((terms.rate * longest[..., 0]).sum())
            slowest = (
                2
                * (longest[..., 1] + longest[..., 3])
                * problem.instance.traffic[:, 1].max(initial=1)
            )
        if problem.timed:
            to_reload, drive, home, out, to_end = (
                triangles[None, :, 2] * problem.instance.traffic[:, 1].max(initial=1)
                for triangles in (self.to_reload, self.drive, self.home, self.out, self.to_end)
            )
            opens = problem.opens[tours]
            if problem.gaps.numel():
                opens = opens.maximum(problem.gaps[tours, :, 1].nan_to_num(posinf=0).amax(2))
            latest = plan.running_max(torch.maximum(opens, self.release)).clamp(min=self.departure)
            if plan.breaks is not None:
                starts = break_windows(problem, plan, self.departure)[..., 0].amax(2)
                lengths = problem.vehicle_types.breaks[plan.vehicle_types, :, 0]
                latest = latest.maximum(starts) + lengths.sum(2)
            steps = (
                to_reload
                + slowest
                + terms.reload_time * plan.reloads
                + drive
                + problem.stays(plan, problem.service_triangles[:, 2])
            )
            latest += plan.running_sum(steps) + to_end
            latest += plan.at_last(self.most_refills) * plan.running_max(
                home + out + terms.reload_time
            )
            late = (latest - problem.closes[tours].clamp(max=terms.closing)).clamp(min=0)
            cost += 2 * model.late_cost * float(late.sum())  # at the stop, and again at the depot
            cost += model.early_cost * float((opens - self.departure).clamp(min=0).sum())
            cost += model.dissatisfaction_cost * tours.numel()
            cost += float((terms.time_cost * (latest - self.departure))[last].sum())
            times = 2 * float(plan.running_sum(latest - self.departure).max())
        return float(detours[last].sum()), cost, times
