"""What is known of a plan before any day is played."""

import math

import torch

from gpufvrp.batch.costs import route_costs, work_costs
from gpufvrp.batch.legs import legs_of, looked_up, times_of
from gpufvrp.batch.pickups import room
from gpufvrp.batch.problem import Problem
from gpufvrp.batch.route_lists import departures, to_plans
from gpufvrp.batch.schedule import planned_schedule, trip_releases
from gpufvrp.batch.stepwise import break_windows
from gpufvrp.batch.vehicle_types import NODE_TERMS, Terms
from gpufvrp.kernels.runtime import NEVER
from gpufvrp.problem.fuzzy import TOLERANCE
from gpufvrp.problem.rules import WORK_COSTS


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
        most = (plan.trips.running_sum(highs) / self.room * (1 + 1e-6)).floor()
        self.most_refills = plan.running_sum(most * plan.trips.ends)

    def fixed_cost(self) -> float:
        """The part of the cost that is the same every day."""
        problem, plan, terms = self.problem, self.plan, self.terms
        spent = problem.instance.begun.cost
        if not self.prices_times:
            costs = route_costs(problem, plan, None, self.stated)[0].total
            return spent + float(costs[plan.ends].sum())
        legs = legs_of(looked_up(problem.distances), plan, terms)
        length = legs.to_reload + legs.to_stop + legs.to_end * plan.ends
        costs = terms.rate * length + terms.fixed_cost * plan.ends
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
        detours = self.most_refills * plan.running_max(problem.refill_trips(plan))
        cost = model.recourse_weight * float((terms.rate * detours)[last].sum())
        times = 0.0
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
