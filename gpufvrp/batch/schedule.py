"""The planned schedule, which ignores refills."""

from dataclasses import dataclass
from typing import Any

import torch
from torch import Tensor

from gpufvrp.batch import fuzzy
from gpufvrp.batch.legs import Legs, legs_of, looked_up
from gpufvrp.batch.plans import Plans
from gpufvrp.batch.problem import Problem
from gpufvrp.batch.vehicle_types import Terms
from gpufvrp.problem.rules import MAX_DURATION


@dataclass(frozen=True)
class Schedule:
    """All `[population, position]`."""

    departure: Tensor  # of the route
    arrival: Tensor
    start: Tensor
    early: Tensor
    late: Tensor
    satisfaction: Tensor
    back: Tensor  # at the end, if the route ended with this stop
    overtime: Tensor  # likewise
    duration: Tensor  # likewise
    waited: Tensor  # so far


def schedule(
    problem: Problem,
    plans: Plans,
    legs: Legs | None = None,
    service: Tensor | None = None,
    departure: Tensor | None = None,
    margins: Tensor | None = None,
) -> Schedule:
    """On critical times, unless `legs` and `[node]` service are given.

    A route leaves at `departure`, or where that is NaN or absent, as the model has it. A chosen
    departure leaves room for each stop to be reached later by its `margins`.
    """
    tours, own = plans.tours, problem.terms_at(plans)
    legs = legs or legs_of(looked_up(problem.travel), plans, own)
    service = problem.service if service is None else service
    steps = service[plans.previous] + legs.to_stop
    if plans.tags is not None:
        steps = steps + legs.to_reload + own.reload_time * plans.reloads
    # Each time is what a vehicle that never waits takes, plus when such a one would have left.
    busy = plans.running_sum(steps)
    onward = busy + service[tours] + legs.to_end
    opens, closes = problem.opens[tours], problem.closes[tours]
    earliest: Any = own.departure
    before = torch.zeros_like(busy) + earliest
    if plans.tags is not None:
        released = trip_releases(problem, plans)
        earliest = torch.maximum(earliest, released.gather(1, plans.first_position))
        gates = torch.where(plans.reloads, released - (busy - legs.to_stop), earliest)
        before = plans.running_max(torch.maximum(gates, earliest))
    after = before
    if problem.model.waits:
        after = plans.running_max(torch.maximum(opens - busy, before))
        before = torch.where(plans.starts, before, torch.maximum(after.roll(1, 1), before))
    leaves = torch.zeros_like(busy) + earliest
    if plans.tags is not None:
        punctual = torch.maximum(closes - busy, before)
        leaves = _chosen_departure(problem, plans, own, punctual, margins, after, onward)
        leaves = torch.where(own.flexible > 0, leaves.clamp(min=earliest), earliest)
    if departure is not None:
        leaves = torch.where(departure.isnan(), leaves, departure.clamp(min=earliest))
    if departure is not None or plans.tags is not None:
        before, after = torch.maximum(before, leaves), torch.maximum(after, leaves)
    arrival, start, back = busy + before, busy + after, onward + after
    return Schedule(
        departure=leaves,
        arrival=arrival,
        start=start,
        early=(opens - arrival).clamp(min=0),
        late=(arrival - closes).clamp(min=0),
        satisfaction=fuzzy.satisfaction(problem.windows[tours], start),
        back=back,
        overtime=torch.clamp(back - own.closing, min=0),
        duration=onward + (after - leaves),
        waited=after - leaves,
    )


def planned_schedule(
    problem: Problem, plans: Plans, departure: Tensor | None, margins: Tensor | None = None
) -> Schedule:
    """Like `schedule`, but without making a matrix of travel times."""
    level = problem.model.travel_credibility

    def critical(origins: Tensor, targets: Tensor) -> Tensor:
        return fuzzy.critical_value(problem.leg_times(origins, targets), level)

    legs = legs_of(critical, plans, problem.terms_at(plans))
    return schedule(problem, plans, legs, departure=departure, margins=margins)


def trip_releases(problem: Problem, plans: Plans) -> Tensor:
    """`[population, position]` when all the goods of each stop's trip are there."""
    trips = plans.trips
    return trips.at_last(trips.running_max(problem.vehicle_types.releases[plans.tours]))


def _chosen_departure(
    problem: Problem,
    plans: Plans,
    own: Terms,
    punctual: Tensor,
    margins: Tensor | None,
    after: Tensor,
    onward: Tensor,
) -> Tensor:
    """Put off for as long as that only cuts waiting, and makes nobody later.

    If the longest duration leaves no choice, it gives up its margins, and under soft windows more.
    """
    no_wait = plans.at_last(after)

    def first_of(latest: Tensor) -> Tensor:
        return -plans.at_last(plans.running_max(-torch.minimum(latest, no_wait)))

    usual = first_of(punctual)
    needed = plans.at_last(onward) + no_wait - own.limit(MAX_DURATION)
    needed = torch.minimum(needed, usual if problem.model.windows == "hard" else no_wait)
    return torch.maximum(usual if margins is None else first_of(punctual - margins), needed)
