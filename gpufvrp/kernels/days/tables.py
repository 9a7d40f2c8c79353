"""Preparing a problem and its plans for the simulation kernel."""

import math
from typing import Any

import numpy as np
import torch
import warp as wp
from torch import Tensor

from gpufvrp.batch.costs import route_costs
from gpufvrp.batch.legs import legs_of, looked_up
from gpufvrp.batch.problem import Problem
from gpufvrp.batch.route_lists import departures, to_plans
from gpufvrp.batch.schedule import planned_schedule, trip_releases
from gpufvrp.batch.vehicle_types import Terms
from gpufvrp.kernels.days.structs import Itinerary, Shift, Visit, World
from gpufvrp.kernels.runtime import struct_view, view
from gpufvrp.problem.demands import poisson_reach

_POISSON_ENTRIES = 4096  # a wider distribution is drawn in steps of more than 1


def build_world(problem: Problem, prices_times: bool) -> Any:
    model, demands = problem.model, problem.instance.demands
    world: Any = World()
    world.nodes = len(problem.instance.ids)
    reach = poisson_reach(float(demands.poisson.max()))
    world.poisson_entries = min(math.ceil(2 * reach) + 2, _POISSON_ENTRIES) if reach else 0
    least, step = _poisson_grid(problem).split(1, dim=1)
    entries = torch.arange(max(world.poisson_entries, 1), device=problem.device)
    tops = least + entries * step + step // 2
    world.poisson = view(
        torch.special.gammaincc(tops + 1, problem.tensor(demands.poisson)[:, None])
    )
    world.scenarios = view(problem.tensor(demands.scenarios.T))
    world.scenario_days = demands.days if demands.scenarios.any() else 0
    world.timed, world.waits = problem.timed, model.waits
    world.soft_close = model.depot_close == "soft"
    correlations = np.array(
        [problem.instance.demand_correlation, problem.instance.travel_correlation]
    )
    world.shared, world.own = wp.vec2(*np.sqrt(correlations)), wp.vec2(*np.sqrt(1 - correlations))
    for price in ("early", "late", "dissatisfaction"):
        setattr(world, f"{price}_cost", getattr(model, f"{price}_cost") * prices_times)
    return world


def _poisson_grid(problem: Problem) -> Tensor:
    """`[node, (the least amount that is drawn, the step between amounts)]`."""
    means = problem.instance.demands.poisson
    reach = np.array([poisson_reach(mean) for mean in means])
    least = np.floor(means - reach).clip(min=0)
    step = np.ceil((means + reach - least) / (_POISSON_ENTRIES - 1))
    return problem.tensor(np.stack([least, step], axis=1))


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
        own = problem.terms_at(plan)
        self.own = own = Terms._make(
            [*(plan.tours * 0 + k for k in own[:2]), *(zero + v for v in own[2:-1]), own.limits]
        )
        self.served = plan.route_index < len(routes)
        self.departure = own.departure
        if problem.timed:
            self.departure = planned_schedule(problem, plan, self.stated).departure
        self.release = zero - 1
        if plan.tags is not None:
            self.release = torch.where(plan.reloads, trip_releases(problem, plan), -1)
        to_reload, drive, to_end = legs_of(problem.leg_times, plan, own)
        self.to_reload, self.drive, self.to_end = (to_reload + 0 * drive)[0], drive[0], to_end[0]
        self.home = problem.leg_times(plan.tours, own.home)[0]
        self.out = problem.leg_times(own.home, plan.tours)[0]
        highs = problem.tensor(problem.instance.demands.highest)[plan.tours]
        most = (plan.trips.running_sum(highs) / own.capacity * (1 + 1e-6)).floor()
        self.most_refills = plan.running_sum(most * plan.trips.ends)

    def fixed_cost(self) -> float:
        """The part of the cost that is the same every day."""
        problem, plan, own = self.problem, self.plan, self.own
        if not self.prices_times:
            return float(route_costs(problem, plan, None, self.stated)[0].total[plan.ends].sum())
        legs = legs_of(looked_up(problem.distances), plan, own)
        length = legs.to_reload + legs.to_stop + legs.to_end * plan.ends
        costs = own.rate * length + own.fixed_cost * plan.ends
        if plan.tags is not None:
            costs = costs.where(
                self.served, problem.vehicle_types.prizes[plan.tours].nan_to_num(posinf=0)
            )
        return math.fsum(costs[0].tolist())

    def itinerary(self) -> Any:
        problem, plan, own = self.problem, self.plan, self.own
        demands, stops = problem.instance.demands, plan.tours[0]
        demand = _from_low(problem.tensor(demands.triangles)[stops])
        fields_of_visit = [
            demand,
            _poisson_grid(problem)[stops],
            problem.refill_trips(plan).T,
            _from_low(self.to_reload),
            self.release.T,
            *map(_from_low, (self.drive, self.home, self.out)),
            _from_low(problem.service_triangles[stops]),
            torch.stack([problem.opens, problem.closes], dim=1)[stops],
            problem.windows.nan_to_num(nan=-1)[stops],
        ]
        prices = own.rate * problem.model.recourse_weight, own.time_cost * self.prices_times
        figures = torch.cat([own.capacity, self.departure, own.closing, own.reload_time, *prices])
        shifts = torch.cat([figures.T, _from_low(self.to_end)], dim=1)
        played = plan.ends & self.served & ((self.most_refills > 0) | problem.timed)
        spans = torch.stack([plan.first_position, plan.positions + 1, own.home, own.end], dim=2)
        rooms = own.capacity * (1 + 1e-9) - plan.running_sum(demand[None, :, 0])

        itinerary: Any = Itinerary()
        itinerary.visits = struct_view(torch.cat(fields_of_visit, dim=1), Visit)
        itinerary.customers, itinerary.reloads = view(stops.int()), bool(plan.reloads.any())
        itinerary.routes, itinerary.route_count = (
            view(spans[played].int(), wp.vec4i),
            int(played.sum()),
        )
        itinerary.shifts = struct_view(shifts[played[0]], Shift)
        quick = torch.cat([demand[:, 1:], rooms.T], dim=1) / own.capacity.T
        itinerary.quick_stops = view(quick.float(), wp.vec3)
        other_draws = demands.poisson.any() or demands.scenarios.any()
        linked = problem.instance.demand_correlation
        itinerary.quick = not (problem.timed or other_draws or linked or itinerary.reloads)
        return itinerary

    def worst_day(self) -> tuple[float, float, float]:
        """Bounds on a day's recourse, its cost beyond the fixed part, and any sum of its times."""
        problem, plan, own = self.problem, self.plan, self.own
        model, tours, last = problem.model, plan.tours, plan.ends & self.served
        detours = self.most_refills * plan.running_max(problem.refill_trips(plan))
        cost = model.recourse_weight * float((own.rate * detours)[last].sum())
        times = 0.0
        if problem.timed:
            to_reload, drive, home, out, to_end = (
                triangles[None, :, 2]
                for triangles in (self.to_reload, self.drive, self.home, self.out, self.to_end)
            )
            opens = problem.opens[tours]
            latest = plan.running_max(torch.maximum(opens, self.release)).clamp(min=self.departure)
            steps = (
                to_reload
                + own.reload_time * plan.reloads
                + drive
                + problem.service_triangles[tours, 2]
            )
            latest += plan.running_sum(steps) + to_end
            latest += plan.at_last(self.most_refills) * plan.running_max(
                home + out + own.reload_time
            )
            late = (latest - problem.closes[tours].clamp(max=own.closing)).clamp(min=0)
            cost += 2 * model.late_cost * float(late.sum())  # at the stop, and again at the depot
            cost += model.early_cost * float((opens - self.departure).clamp(min=0).sum())
            cost += model.dissatisfaction_cost * tours.numel()
            cost += float((own.time_cost * (latest - self.departure))[last].sum())
            times = 2 * float(plan.running_sum(latest - self.departure).max())
        return float(detours[last].sum()), cost, times


def _from_low(triangles: Tensor) -> Tensor:
    return torch.cat([triangles[:, :1], triangles[:, 1:] - triangles[:, :1]], dim=1)
