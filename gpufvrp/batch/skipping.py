"""The mean length of routes whose stops are passed over on some days."""

from itertools import count

import torch
from torch import Tensor

from gpufvrp.batch.legs import origins_of
from gpufvrp.batch.plans import Plans
from gpufvrp.batch.problem import Problem
from gpufvrp.batch.vehicle_types import Terms

_NEGLIGIBLE = 1e-12


def earlier_places(plans: Plans, terms: Terms, lag: int) -> tuple[Tensor, Tensor]:
    """`[population, position]` the place so far back on each trip, and whether that is a stop.

    Or else it is where the trip begins.
    """
    first = plans.trips.first_position
    inside = plans.positions - first >= lag
    begins = origins_of(plans, terms).gather(1, first)
    return torch.where(inside, plans.tours.roll(lag, 1), begins), inside


def mean_length(problem: Problem, plans: Plans, terms: Terms) -> Tensor:
    """`[population, position]` if each route ended at each stop. Reads the host."""
    tours, visits = plans.tours, problem.visit_chances
    shares = problem.tensor(problem.instance.demands.day_shares)

    def way_to(targets: Tensor, chance: Tensor, first_lag: int) -> Tensor:
        """From whichever place was visited last. `chance` is by day, that it is still to find."""
        mean = torch.zeros_like(chance[..., 0])
        for lag in count(first_lag):
            places, inside = earlier_places(plans, terms, lag)
            visited = torch.where(inside[..., None], visits[places], 1)
            mean += (chance * visited * shares).sum(2) * problem.distances[places, targets]
            chance = chance * (1 - visited)
            if chance.max() < _NEGLIGIBLE:
                break
        return mean

    always = torch.ones_like(visits[tours])
    legs = way_to(tours, visits[tours], 1)
    if plans.tags is not None:
        legs += way_to(terms.home, always, 0).roll(1, 1) * plans.reloads
    return plans.running_sum(legs) + way_to(0 * tours + terms.end, always, 0) * terms.returns
