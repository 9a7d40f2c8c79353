"""What plans cost, and which rules they break."""

from dataclasses import dataclass, fields, replace
from functools import cached_property, reduce

import torch
from torch import Tensor

from gpufvrp.batch.legs import driven
from gpufvrp.batch.plans import Plans
from gpufvrp.batch.problem import Problem
from gpufvrp.batch.recourse import expected_detours
from gpufvrp.batch.schedule import Schedule, schedule
from gpufvrp.batch.skipping import mean_length
from gpufvrp.batch.vehicle_types import Terms
from gpufvrp.batch.violations import imbalance, route_excess, route_work
from gpufvrp.problem.model import Model
from gpufvrp.problem.rules import MAX_IMBALANCE, SHIPMENT, WORK_COSTS, Rule

_UNSERVED = 1e6  # as a violation: an attempt that is late or overloaded is of more use


@dataclass(frozen=True)
class Costs:
    """The priced total, its parts before pricing, and how far the rules are broken (0: not)."""

    total: Tensor
    distance: Tensor
    recourse: Tensor
    early: Tensor
    late: Tensor
    dissatisfaction: Tensor
    violation: Tensor

    @classmethod
    def of(cls, stacked: Tensor) -> "Costs":
        costs = cls(*stacked)
        vars(costs)["_stacked"] = stacked
        return costs

    def stacked(self) -> Tensor:
        """`[part, ...]`, which `Costs.of` takes apart again."""
        return self._stacked

    @cached_property
    def _stacked(self) -> Tensor:
        return torch.stack([getattr(self, part.name) for part in fields(self)])

    @property
    def feasible(self) -> Tensor:
        return self.violation == 0

    @classmethod
    def side_by_side(cls, first: "Costs", second: "Costs", runs: int) -> "Costs":
        """`[population]` each run's members of `first`, then its members of `second`."""
        halves = [
            half.stacked().unflatten(1, (runs, -1 if len(half.total) else 0))
            for half in (first, second)
        ]
        return cls.of(torch.cat(halves, 2).flatten(1))

    def __getitem__(self, members: Tensor) -> "Costs":
        return Costs.of(self.stacked().index_select(1, members))

    def where(self, keep: Tensor, other: "Costs") -> "Costs":
        return Costs.of(torch.where(keep, self.stacked(), other.stacked()))

    def by_run(self, runs: int) -> "Costs":
        """`[run, member]` from `[population]`."""
        return Costs.of(self.stacked().unflatten(1, (runs, len(self.total) // runs)))

    def fitness(self) -> Tensor:
        """Lower is better along the last axis, and every feasible plan beats every other."""
        ceiling = self.total.amax(-1, keepdim=True).abs() + 1
        broken = ceiling.addcmul(ceiling, self.violation).add(self.total, alpha=1e-9)
        return torch.where(self.violation > 0, broken, self.total)

    def beats(self, other: "Costs") -> Tensor:
        level = self.violation == other.violation
        return torch.where(level, self.total < other.total, self.violation < other.violation)


def priced(model: Model, *parts: Tensor, terms: Terms | None = None) -> Costs:
    """The costs of routes, from all the parts but the total, and their vehicles' terms."""
    distance, recourse, early, late, dissatisfaction, _ = parts
    rate, fixed = (
        (terms.rate, terms.fixed_cost) if terms else (model.distance_cost, model.vehicle_cost)
    )
    total = rate * distance.add(recourse, alpha=model.recourse_weight) + fixed
    prices = (model.early_cost, model.late_cost, model.dissatisfaction_cost)
    for price, part in zip(prices, (early, late, dissatisfaction), strict=True):
        total = total.add(part, alpha=price) if price else total
    return Costs(total, *parts)


def route_costs(
    problem: Problem,
    plans: Plans,
    detours: Tensor | None = None,
    departure: Tensor | None = None,
    timed: bool = True,
) -> tuple[Costs, dict[Rule, Tensor]]:
    """The costs that each route would have if it ended at each position, and by how much it
    would break each rule. All tensors are `[population, position]`.

    With a fleet, only the figures at the routes' ends hold. Unless `timed`, time is ignored.
    """
    model, terms = problem.model, problem.terms_at(plans)
    distance = driven(problem.distances, plans, terms)
    recourse = torch.zeros_like(distance) if detours is None else plans.running_sum(detours)
    early = late = dissatisfaction = duration = torch.zeros_like(distance)
    times = schedule(problem, plans, departure=departure) if timed and problem.timed else None
    if times:
        parts = torch.stack([times.early, times.late, 1 - times.satisfaction], dim=2)
        early, late, dissatisfaction = plans.running_sum(parts).clamp(min=0).unbind(2)
        late = late if model.depot_close == "hard" else late + times.overtime
        duration = times.duration
    excess = route_excess(problem, plans, terms, distance, times)
    violation = reduce(torch.add, excess.values())
    distance = mean_length(problem, plans, terms) if problem.skips else distance
    costs = priced(model, distance, recourse, early, late, dissatisfaction, violation, terms=terms)
    if plans.tags is None:
        return costs, excess
    costs = replace(costs, total=costs.total + terms.time_cost * duration)
    if times and WORK_COSTS in problem.rules:
        costs = replace(costs, total=costs.total + work_costs(problem, plans, terms, times))
    if problem.instance.move_cost:
        moved = plans.running_sum(_has_moved(problem, plans).double())
        costs = replace(costs, total=costs.total + problem.instance.move_cost * moved)
    return _with_prizes(problem, plans, costs), excess


def _has_moved(problem: Problem, plans: Plans) -> Tensor:
    """`[population, position]` to another vehicle, or to another place among those who stayed."""
    types = problem.vehicle_types
    strange, ranks = (
        types.strange[plans.vehicle_types, plans.tours],
        types.earlier_ranks[plans.tours],
    )
    stayed, width = (ranks > 0) & ~strange, problem.customers + 2
    now, before = (
        (plans.route_index * width + torch.where(stayed, order, width - 1))
        .argsort(dim=1, stable=True)
        .argsort(1)
        for order in (plans.positions, ranks)
    )
    return strange | (now != before)


def work_costs(problem: Problem, plans: Plans, terms: Terms, times: Schedule) -> Tensor:
    """`[population, position]` at each route's end."""
    service = plans.running_sum(problem.stays(plans))
    return terms.driving_cost * times.driving + terms.service_cost * service


def _with_prizes(problem: Problem, plans: Plans, costs: Costs) -> Costs:
    """A customer that is left out costs its prize, and without one breaks a rule."""
    prize = problem.vehicle_types.prizes[plans.tours]
    forfeit = torch.zeros_like(costs.stacked())
    forfeit[0], forfeit[-1] = prize.nan_to_num(posinf=0), prize.isinf() * _UNSERVED
    if SHIPMENT in problem.rules:  # its two stops are left out as one route
        paired = (problem.partners[plans.tours, 1] > 0) & ~plans.starts
        forfeit = forfeit + forfeit.roll(1, 2) * paired
    return Costs.of(forfeit).where(plans.vehicle_types == problem.vehicle_types.nobody, costs)


def plan_totals(problem: Problem, plans: Plans, routes: Costs) -> Costs:
    """`[population]` from `route_costs`, with routes beyond the fleet as a violation."""
    sums = Costs.of((routes.stacked() * plans.ends).sum(2))
    if plans.tags is None:
        surplus = (plans.starts.sum(1) - problem.vehicles).clamp(min=0)
    else:
        used = plans.routes_by_type(problem.vehicle_types.nobody)
        surplus = (used - problem.vehicle_types.counts).clamp(min=0).sum(1)
        begun = problem.instance.begun
        count = begun.routes + (used * (1 - problem.vehicle_types.terms.begun[:-1])).sum(1)
        surplus = surplus + (problem.model.min_vehicles - count).clamp(min=0)
        sums = replace(sums, total=sums.total + begun.cost + problem.route_surcharge * count)
    return replace(sums, violation=sums.violation + surplus)


def _whole(
    problem: Problem, plans: Plans, detours: Tensor | None, departure: Tensor | None, timed: bool
) -> Costs:
    routes, _ = route_costs(problem, plans, detours, departure, timed)
    costs = plan_totals(problem, plans, routes)
    if MAX_IMBALANCE not in problem.rules or not timed:
        return costs
    times = schedule(problem, plans, departure=departure) if problem.timed else None
    work = route_work(problem, plans, routes.distance, times)
    return replace(costs, violation=costs.violation + imbalance(problem, plans, work))


def plan_costs(
    problem: Problem,
    plans: Plans,
    recourse: Tensor | None = None,
    departure: Tensor | None = None,
    timed: bool = True,
) -> Costs:
    """`[population]` costs, given each plan's expected recourse, times its vehicles' own rates."""
    costs = _whole(problem, plans, None, departure, timed)
    if recourse is None:
        return costs
    total = costs.total + problem.model.recourse_cost * recourse
    return replace(costs, total=total, recourse=recourse.double())


def exact_costs(problem: Problem, plans: Plans, departure: Tensor | None = None) -> Costs:
    return _whole(problem, plans, expected_detours(problem, plans), departure, True)
