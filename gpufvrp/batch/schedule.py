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


def schedule(problem: Problem, plans: Plans, travel: Tensor | None = None) -> Schedule:
    """Under the model's critical travel times, or the given `[node, node]` ones."""
    travel = problem.travel if travel is None else travel
    tours, previous = plans.tours, plans.previous
    opens = problem.opens[tours]
    arrival = start = problem.departure + plans.running_sum(
        problem.service[previous] + travel[previous, tours]
    )
    if problem.model.waits:
        # The waiting so far is the most by which a vehicle that never waits would be early.
        waited = plans.running_max((opens - arrival).clamp(min=0))
        start = arrival + waited
        arrival = start - plans.increments(waited)
    back = start + problem.service[tours] + travel[:, 0][tours]
    return Schedule(
        arrival=arrival,
        start=start,
        early=(opens - arrival).clamp(min=0),
        late=(arrival - problem.closes[tours]).clamp(min=0),
        satisfaction=fuzzy.satisfaction(problem.windows[tours], start),
        back=back,
        overtime=torch.clamp(back - problem.closing, min=0),
    )
