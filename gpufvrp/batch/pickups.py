"""What is collected on the way, and the room that it leaves for deliveries."""

import torch
from torch import Tensor

from gpufvrp.batch.plans import Plans
from gpufvrp.batch.problem import Problem
from gpufvrp.problem.fuzzy import TOLERANCE
from gpufvrp.problem.rules import PICKUPS

LEAST_ROOM = 2.5 * TOLERANCE


def collected(problem: Problem, plans: Plans, load: int = 0) -> Tensor | float:
    """`[population, position]` the most that pickups add to what each stop's trip left with, if
    deliveries come out at their least. `load` is 0 for the demand, and counts further loads from 1.
    """
    if PICKUPS not in problem.rules:
        return 0.0
    trips = plans.trips
    held = trips.running_sum(problem.along(plans, problem.aboard_changes[:, load]))
    return trips.at_last(trips.running_max(held)).clamp(min=0)


def room(problem: Problem, plans: Plans) -> Tensor:
    """`[population, position]` which stands for the capacity, on each stop's trip."""
    return problem.terms_at(plans).capacity - collected(problem, plans)


def parted_shipments(problem: Problem, plans: Plans) -> Tensor:
    """`[population, position]` whether a shipment's other stop is not where it must be."""
    trips, nodes = plans.trips, len(problem.partners)
    place = plans.tours.new_full((len(plans), nodes), -1).scatter(1, plans.tours, plans.positions)
    target, source = problem.partners[plans.tours].unbind(2)
    later, sooner = place.gather(1, target), place.gather(1, source)
    # In a pool of routes a customer stands many times, so a neighbour is looked at first.
    delivered = (plans.positions < later) & (later <= trips.last_position)
    delivered |= ~trips.ends & (plans.tours.roll(-1, 1) == target)
    fetched = (trips.first_position <= sooner) & (sooner < plans.positions)
    fetched |= trips.previous == source
    return torch.where(target > 0, ~delivered, (source > 0) & ~fetched)
