"""Changing a plan so that it stays recognisable.

Each of its routes gets a vehicle of its own, whose regulars are the route's customers. The
search then pays `move_cost` for each customer that another vehicle serves, or that has another
place in its route.
"""

from collections import Counter
from collections.abc import Sequence
from dataclasses import replace

from gpufvrp.batch.assignment import with_vehicles
from gpufvrp.batch.problem import Problem
from gpufvrp.problem.routes import AssignedRoute


def with_regulars(problem: Problem, initial: Sequence[list[int]], move_cost: float) -> Problem:
    """Route k of `initial` has vehicle k, and the idle vehicles follow."""
    instance, fleet, used = problem.instance, [], Counter[int]()
    seen = set[int]()
    for route in with_vehicles(problem, initial):
        number = AssignedRoute.of(route).vehicle or 0
        used[number] += 1
        count = int(used[number] <= instance.fleet[number].count)
        order = tuple(dict.fromkeys(stop for stop in route if stop and stop not in seen))
        seen.update(order)
        fleet.append(
            replace(
                instance.fleet[number], count=count, regulars=frozenset(order), earlier_order=order
            )
        )
    idle = [replace(v, count=max(v.count - used[k], 0)) for k, v in enumerate(instance.fleet)]
    instance = instance.changed(fleet=fleet + idle, move_cost=move_cost)
    return Problem(instance, problem.model, problem.device)


def handed_back(routes: list[list[int]], searched: Problem, given: Problem) -> list[list[int]]:
    """With the vehicles that the user knows."""
    if searched.instance.fleet is given.instance.fleet:
        return routes
    fleet, numbers = searched.instance.fleet, given.instance.vehicle_numbers
    return [
        route.but(vehicle=numbers[fleet[route.vehicle or 0].id])
        for route in map(AssignedRoute.of, routes)
    ]
