"""Serving the orders of one address together, wherever that costs nothing."""

from collections.abc import Iterator
from itertools import groupby, islice, permutations

import numpy as np

from gpufvrp.batch.costs import route_costs
from gpufvrp.batch.problem import Problem
from gpufvrp.batch.recourse import expected_detours
from gpufvrp.batch.route_lists import to_plans
from gpufvrp.problem.distances.crow_flies import CrowFlies
from gpufvrp.problem.routes import AssignedRoute

Routes = list[list[int]]
Move = dict[int, list[int]]  # the routes that it changes, by index

_TIE = 1e-9
_MOST_ROUNDS = 30
_MOST_STOPS = 200_000  # that are priced in all, so that this stays brief beside a search


def gather_addresses(problem: Problem, routes: Routes) -> Routes:
    """Each move joins two visits to one address, and leaves the plan no dearer or less feasible."""
    addresses, routes, budget = _addresses(problem), list(routes), _MOST_STOPS
    refused: set[str] = set()
    for _ in range(_MOST_ROUNDS):
        moves = []
        for move in _moves(routes, addresses):
            if budget > 0 and repr(move) not in refused:
                budget -= sum(map(len, move.values()))
                moves.append(move)
        if not moves:
            break
        priced = _priced(problem, [*routes, *(new for move in moves for new in move.values())])
        before, changed = list(islice(priced, len(routes))), set[int]()
        for move in moves:
            after = sum(islice(priced, len(move)), np.zeros(2))
            was = sum((before[index] for index in move), np.zeros(2))
            if (after > was * (1 + _TIE) + _TIE * (was > 0)).any():
                refused.add(repr(move))
            elif changed.isdisjoint(move):
                changed.update(move)
                for index, route in move.items():
                    routes[index] = route
        if not changed:
            break
    return [route for route in routes if route]


def _addresses(problem: Problem) -> np.ndarray:
    """`[node]` the first customer that is no distance away, either way."""
    distances = problem.instance.distance_lookup
    if isinstance(distances, CrowFlies):
        _, firsts, place = np.unique(distances.places[1:], True, True, axis=0)
        return np.r_[0, 1 + firsts[place]]
    first = np.array([0, *(1 + int((row[1:] == 0).argmax()) for row in distances[1:])])
    nodes = np.arange(len(first))
    return np.where(distances[first, nodes] == 0, first, nodes)


def _moves(routes: Routes, addresses: np.ndarray) -> Iterator[Move]:
    visits: dict[int, list[tuple[int, list[int]]]] = {}
    for index, route in enumerate(routes):
        for address, stops in groupby(route, addresses.__getitem__):
            visits.setdefault(address, []).append((index, list(stops)))
    visits.pop(0, None)  # reloads
    for apart in visits.values():
        for (origin, moved), (target, staying) in permutations(apart[:6], 2):
            for side in (0, len(staying)):
                move = {k: [s for s in routes[k] if s not in moved] for k in (origin, target)}
                position = move[target].index(staying[0]) + side
                move[target][position:position] = moved
                yield {k: AssignedRoute.of(routes[k]).through(stops) for k, stops in move.items()}


def _priced(problem: Problem, routes: Routes) -> Iterator[np.ndarray]:
    """(Cost, violation) of each route. They are priced a few at a time, to keep sums precise."""
    for first in range(0, len(routes), 200):
        batch, figures = routes[first : first + 200], iter(list[np.ndarray]())
        if any(batch):
            plans = to_plans(problem, list(filter(None, batch)), whole=False)
            costs, _ = route_costs(problem, plans, expected_detours(problem, plans))
            figures = iter(costs.stacked()[[0, -1]][:, plans.ends].T.cpu().numpy())
        yield from (next(figures) if route else np.zeros(2) for route in batch)
