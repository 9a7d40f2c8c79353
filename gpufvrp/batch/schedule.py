"""The planned schedule, which leaves when the depot opens and ignores refills."""

from dataclasses import dataclass

import torch
from torch import Tensor

from gpufvrp.batch import fuzzy
from gpufvrp.batch.plans import Plans
from gpufvrp.batch.problem import Problem


@dataclass(frozen=True)
class Schedule:
    """All `[population, position]`."""

    arrival: Tensor
    start: Tensor
    early: Tensor
    late: Tensor
    satisfaction: Tensor
    back: Tensor  # at the depot, if the route ended with this stop
    overtime: Tensor  # likewise


def schedule(problem: Problem, plans: Plans, legs: tuple[Tensor, Tensor] | None = None) -> Schedule:
    """On critical travel times, unless `legs` give the times to each stop and from it home."""
    tours, previous = plans.tours, plans.previous
    drives, returns = legs or (problem.travel[previous, tours], problem.travel[:, 0][tours])
    opens = problem.opens[tours]
    arrival = start = problem.departure + plans.running_sum(problem.service[previous] + drives)
    if problem.model.waits:
        # The waiting so far is the most by which a vehicle that never waits would be early.
        waited = plans.running_max((opens - arrival).clamp(min=0))
        start = arrival + waited
        arrival = start - plans.increments(waited)
    back = start + problem.service[tours] + returns
    return Schedule(
        arrival=arrival,
        start=start,
        early=(opens - arrival).clamp(min=0),
        late=(arrival - problem.closes[tours]).clamp(min=0),
        satisfaction=fuzzy.satisfaction(problem.windows[tours], start),
        back=back,
        overtime=torch.clamp(back - problem.closing, min=0),
    )
