"""By how much routes break each rule."""

from typing import Any

import torch
from torch import Tensor

from gpufvrp.batch.legs import driven
from gpufvrp.batch.pickups import LEAST_ROOM, collected, parted_shipments, room
from gpufvrp.batch.plans import Plans
from gpufvrp.batch.problem import Problem
from gpufvrp.batch.schedule import Schedule
from gpufvrp.batch.stepwise import break_windows
from gpufvrp.batch.vehicle_types import Terms
from gpufvrp.problem import rules
from gpufvrp.problem.fuzzy import TOLERANCE
from gpufvrp.problem.under_way.bindings import Goods

_IMPOSSIBLE = 1e7  # as a violation: even an attempt that leaves a customer out is of more use


def route_excess(
    problem: Problem, plans: Plans, terms: Terms, distance: Tensor, times: Schedule | None
) -> dict[rules.Rule, Tensor]:
    """`[population, position]` if each route ended there, or 0 where the rule is kept."""
    stops = (plans.positions - plans.first_position + 1).double()
    loads = problem.stop_loads(plans.tours)
    if rules.UNDER_WAY in problem.rules:
        loads = problem.along(plans, problem.run_loads[0])
    if rules.PICKUPS in problem.rules:  # a trip with any demand needs some room for it
        wanted = plans.trips.running_max(problem.demanded[plans.tours]) * LEAST_ROOM
        loads = plans.trips.increments(plans.trips.running_sum(loads).maximum(wanted))
    excess = {
        rules.CAPACITY: _overload(plans, loads, room(problem, plans)),
        rules.MAX_DISTANCE: distance - terms.limit(rules.MAX_DISTANCE),
        rules.MIN_STOPS: terms.min_stops - stops,
    }
    if rules.MAX_STOPS in problem.rules:
        excess[rules.MAX_STOPS] = stops - terms.limit(rules.MAX_STOPS)
    if times and rules.MAX_DRIVING in problem.rules:
        excess[rules.MAX_DRIVING] = times.driving - terms.limit(rules.MAX_DRIVING)
    if problem.blocked is not None:
        excess[rules.NO_ROAD] = driven(problem.blocked, plans, terms)
    if plans.tags is not None:
        excess |= _fleet_excess(problem, plans, terms)
    if times and rules.WINDOW in problem.rules:
        excess[rules.WINDOW] = plans.running_sum(times.late)
    if times and rules.DEPOT_CLOSE in problem.rules:
        excess[rules.DEPOT_CLOSE] = times.overtime
    if times and rules.MAX_DURATION in problem.rules:
        excess[rules.MAX_DURATION] = times.duration - terms.limit(rules.MAX_DURATION)
    if times and plans.breaks is not None:
        excess[rules.BREAK] = _wrong_breaks(problem, plans, plans.breaks, times)
    return {rule: torch.where(over > TOLERANCE, over, 0) for rule, over in excess.items()}


def _overload(plans: Plans, loads: Tensor, capacity: Any) -> Tensor:
    over = plans.trips.running_sum(loads) - capacity
    if plans.tags is None:
        return over
    return plans.running_sum(torch.where(plans.trips.ends & (over > TOLERANCE), over, 0))


def _fleet_excess(problem: Problem, plans: Plans, terms: Terms) -> dict[rules.Rule, Tensor]:
    types, tours = problem.vehicle_types, plans.tours
    excess = {rules.TRIPS: plans.running_sum(plans.trips.starts.double()) - terms.trips}
    if rules.SKILLS in problem.rules:
        excess[rules.SKILLS] = plans.running_sum(types.unfit[plans.vehicle_types, tours].double())
    for index, name in enumerate(types.load_names):
        most = types.load_limits[plans.vehicle_types, index] - collected(problem, plans, index + 1)
        excess[rules.limit_on(name)] = _overload(
            plans, problem.along(plans, types.loads[:, index]), most
        )
    if rules.SHIPMENT in problem.rules:
        excess[rules.SHIPMENT] = plans.running_sum(parted_shipments(problem, plans).double())
    if rules.UNDER_WAY in problem.rules:
        excess[rules.UNDER_WAY] = _IMPOSSIBLE * plans.running_sum(
            _without_goods(problem, plans, terms)
        )
    return excess


def _without_goods(problem: Problem, plans: Plans, terms: Terms) -> Tensor:
    """`[population, position]` 1 where the vehicle cannot have them, or was bound elsewhere."""
    goods, barred = problem.goods[plans.tours], problem.vehicle_types.barred
    on_trip = (terms.on_trip > 0) & (plans.trips.first_position == plans.first_position)
    wrong = torch.where(on_trip, goods == Goods.AT_DEPOT, goods >= Goods.ABOARD)
    wrong |= (goods == Goods.ARRIVING) & ~plans.starts
    return (wrong | barred[plans.vehicle_types, plans.tours]).double()


def _wrong_breaks(problem: Problem, plans: Plans, after: Tensor, times: Schedule) -> Tensor:
    """How late they begin. One that is missed or out of order counts like its length."""
    assert times.driven is not None
    breaks = problem.vehicle_types.breaks[plans.vehicle_types]
    opens, closes = break_windows(problem, plans, times.departure).unbind(3)
    spanned = (times.departure[..., None] <= opens) & (times.back[..., None] > closes + TOLERANCE)
    wrong = torch.where(after < 0, spanned | (breaks[..., 4] > 0), after < after.cummax(2).values)
    late = (times.driven.break_starts - closes).nan_to_num(0).clamp(min=0)
    return (late + wrong * breaks[..., 0].clamp(min=1)).sum(2)


def route_work(problem: Problem, plans: Plans, distance: Tensor, times: Schedule | None) -> Tensor:
    """`[population, position]` at each route's end."""
    if times:
        return times.driving + plans.running_sum(problem.stays(plans))
    return driven(problem.distances, plans, problem.terms_at(plans)) if problem.skips else distance


def imbalance(problem: Problem, plans: Plans, work: Tensor) -> Tensor:
    """`[population]` by how much the routes' work passes what the mean allows."""
    routes = plans.ends & (plans.vehicle_types < problem.vehicle_types.nobody)
    terms, begun = problem.terms_at(plans), problem.instance.begun
    work = work + terms.work_before
    total = begun.work + ((work - terms.idle_work) * routes).sum(1, keepdim=True)
    count = begun.routes + ((1 - terms.begun) * routes).sum(1, keepdim=True)
    over = work - (1 + (problem.model.max_imbalance or 0)) * total / count.clamp(min=1)
    return torch.where(routes & (over > TOLERANCE), over, 0).sum(1)
