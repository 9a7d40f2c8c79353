"""The legs that plans drive, whichever depots their vehicles have."""

from collections.abc import Callable
from typing import Any, NamedTuple

import torch
from torch import Tensor

from gpufvrp.batch.plans import Plans
from gpufvrp.batch.vehicle_types import Terms
from gpufvrp.problem.distances.crow_flies import CrowFlies

Matrix = Tensor | CrowFlies  # [node, node]


class Legs(NamedTuple):
    """Each `[population, position, ...]`."""

    to_reload: Any  # from the stop before to the depot, or 0 where no new trip begins
    to_stop: Tensor
    to_end: Tensor  # if the route ended with this stop


def origins_of(plans: Plans, terms: Terms) -> Tensor:
    """`[population, position]` where the leg to each stop begins."""
    return torch.where(
        plans.starts, terms.start, torch.where(plans.reloads, terms.home, plans.previous)
    )


def legs_of(measure: Callable[[Any, Any], Tensor], plans: Plans, terms: Terms) -> Legs:
    """`measure` gives the length or the time from origins to targets."""
    tours = plans.tours
    if plans.tags is None:
        return Legs(0, measure(plans.previous, tours), measure(tours, torch.zeros_like(tours)))

    def only(where: Tensor, values: Tensor) -> Tensor:
        return values * (where if values.ndim == 2 else where[..., None])

    return Legs(
        only(plans.reloads, measure(plans.previous, terms.home)),
        measure(origins_of(plans, terms), tours),
        only(terms.returns, measure(tours, terms.end)),
    )


def times_of(measure: Callable[[Any, Any], Tensor], plans: Plans, terms: Terms) -> Legs:
    """`legs_of` for travel times, at each vehicle's own pace."""
    legs = legs_of(measure, plans, terms)
    if plans.tags is None:
        return legs
    pace = terms.pace if legs.to_stop.ndim == 2 else terms.pace[..., None]
    return Legs(*(leg * pace for leg in legs))


def looked_up(matrix: Matrix) -> Callable[[Any, Any], Tensor]:
    return lambda origins, targets: matrix[origins, targets]


def driven(matrix: Matrix, plans: Plans, terms: Terms) -> Tensor:
    """`[population, position]` the sum over each route's legs, if it ended at each stop."""
    legs = legs_of(lambda origins, targets: matrix[origins, targets].double(), plans, terms)
    return plans.running_sum(legs.to_stop + legs.to_reload) + legs.to_end
