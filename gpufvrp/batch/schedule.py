"""The planned schedule, which ignores refills."""

from dataclasses import dataclass, replace
from typing import Any

import torch
from torch import Tensor

from gpufvrp.batch import fuzzy
from gpufvrp.batch.legs import Legs, looked_up, times_of
from gpufvrp.batch.plans import Plans
from gpufvrp.batch.problem import Problem
from gpufvrp.batch.stepwise import Driven, drive
from gpufvrp.batch.vehicle_types import Terms
from gpufvrp.problem.fuzzy import TOLERANCE
from gpufvrp.problem.rules import MAX_DURATION

_SMALL_BATCH = 1000  # positions
_HALVINGS = 36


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
    driving: Tensor  # if the route ended with this stop
    driven: Driven | None = None  # if it was followed stop by stop; then only routes' ends hold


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
    tours, terms = plans.tours, problem.terms_at(plans)
    legs = legs or times_of(looked_up(problem.travel), plans, terms)
    stays = problem.stays(plans, service)
    if problem.stepwise:
        return stepwise_schedule(problem, plans, legs, stays, departure)
    steps = stays.roll(1, 1).masked_fill(plans.starts, 0) + legs.to_stop
    if plans.tags is not None:
        steps = steps + legs.to_reload + terms.reload_time * plans.reloads
    # Each time is what a vehicle that never waits takes, plus when such a one would have left.
    busy = plans.running_sum(steps)
    onward = busy + stays + legs.to_end
    opens, closes = problem.opens[tours], problem.closes[tours]
    earliest: Any = terms.departure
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
        leaves = _chosen_departure(problem, plans, terms, punctual, margins, after, onward)
        leaves = torch.where(terms.flexible > 0, leaves.clamp(min=earliest), earliest)
    if departure is not None:
        leaves = torch.where(departure.isnan(), leaves, departure.clamp(min=earliest))
    if departure is not None or plans.tags is not None:
        before, after = torch.maximum(before, leaves), torch.maximum(after, leaves)
    arrival, start, back = busy + before, busy + after, onward + after
    since = _paid_from(plans, terms, leaves)
    return Schedule(
        departure=leaves,
        arrival=arrival,
        start=start,
        early=(opens - arrival).clamp(min=0),
        late=(arrival - closes).clamp(min=0),
        satisfaction=fuzzy.satisfaction(problem.windows[tours], start),
        back=back,
        overtime=torch.clamp(back - terms.closing, min=0),
        duration=onward + (after - since),
        waited=after - since,
        driving=plans.running_sum(legs.to_stop + legs.to_reload) + legs.to_end,
    )


def _paid_from(plans: Plans, terms: Terms, leaves: Tensor) -> Tensor:
    """A vehicle that has left is at work while it waits for goods."""
    return leaves if plans.tags is None else torch.where(terms.begun > 0, terms.departure, leaves)


def stepwise_schedule(
    problem: Problem, plans: Plans, legs: Legs, stays: Tensor, departure: Tensor | None
) -> Schedule:
    """`stays` are `[population, position]` service times."""
    terms, released = problem.terms_at(plans), trip_releases(problem, plans)
    earliest = torch.maximum(terms.departure, released.gather(1, plans.first_position))
    stated = torch.full_like(earliest, torch.nan) if departure is None else departure
    leaves = torch.where(stated.isnan(), earliest, stated.maximum(earliest))
    open_ = (
        stated.isnan() & (terms.flexible > 0) & (plans.vehicle_types < problem.vehicle_types.nobody)
    )
    if problem.vehicle_types.flexible and open_.any():
        usual = _usual_departure(
            problem, replace(plans, breaks=None), legs, stays, leaves, released
        )
        leaves = usual.where(open_, leaves)
    driven = drive(problem, plans, legs, stays, leaves, released)
    arrival, back = driven.arrival, plans.at_last(driven.back)
    start = arrival.maximum(driven.opens) if problem.model.waits else arrival
    busy = plans.running_sum(stays + terms.reload_time * plans.reloads) + driven.driving
    since = _paid_from(plans, terms, leaves)
    return Schedule(
        departure=leaves,
        arrival=arrival,
        start=start,
        early=(driven.opens - arrival).clamp(min=0),
        late=(arrival - driven.closes).clamp(min=0),
        satisfaction=fuzzy.satisfaction(problem.windows[plans.tours], start),
        back=back,
        overtime=torch.clamp(back - terms.closing, min=0),
        duration=back - since,
        waited=(back - since - busy - driven.resting).clamp(min=0),
        driving=driven.driving,
        driven=driven,
    )


def _usual_departure(
    problem: Problem, plans: Plans, legs: Legs, stays: Tensor, earliest: Tensor, released: Tensor
) -> Tensor:
    """The last that makes nobody later, and the route finish no later, by bisection.

    A small batch costs the same with many departures, so it makes several halvings at once.
    """
    halvings = 4 if plans.tours.numel() <= _SMALL_BATCH else 1
    shares = torch.arange(1, 2**halvings).to(earliest)[:, None, None] / 2**halvings
    rows = torch.arange(len(earliest), device=earliest.device).repeat(len(shares))
    tried, given = plans[rows], (Legs(*(times[rows] for times in legs)), stays[rows])

    def outcome(departures: Tensor) -> Tensor:
        driven = drive(problem, tried, *given, departures.flatten(0, 1), released[rows])
        late = tried.route_sums((driven.arrival - driven.closes).clamp(min=0))
        return torch.stack([tried.at_last(driven.back), late]).unflatten(1, (len(shares), -1))

    first = outcome(earliest.expand(len(shares), -1, -1))
    low, span = earliest, first[0, 0] - earliest
    for _ in range(_HALVINGS // halvings):
        harmless = (outcome(low + shares * span) <= first + 1e-9).all(0)
        span = span / 2**halvings
        low = low + span * harmless.cumprod(0).sum(0)
    return torch.where(low - earliest > TOLERANCE, low, earliest)


def planned_schedule(
    problem: Problem, plans: Plans, departure: Tensor | None, margins: Tensor | None = None
) -> Schedule:
    """Like `schedule`, but without making a matrix of travel times."""
    legs = planned_legs(problem, plans)
    return schedule(problem, plans, legs, departure=departure, margins=margins)


def planned_legs(problem: Problem, plans: Plans) -> Legs:
    level = problem.model.travel_credibility

    def critical(origins: Tensor, targets: Tensor) -> Tensor:
        return problem.instance.planned_times(problem.leg_times(origins, targets), level)

    return times_of(critical, plans, problem.terms_at(plans))


def trip_releases(problem: Problem, plans: Plans) -> Tensor:
    """`[population, position]` when all the goods of each stop's trip are there."""
    trips = plans.trips
    return trips.at_last(trips.running_max(problem.vehicle_types.releases[plans.tours]))


def _chosen_departure(
    problem: Problem,
    plans: Plans,
    terms: Terms,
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
    needed = plans.at_last(onward) + no_wait - terms.limit(MAX_DURATION)
    needed = torch.minimum(needed, usual if problem.model.windows == "hard" else no_wait)
    return torch.maximum(usual if margins is None else first_of(punctual - margins), needed)
