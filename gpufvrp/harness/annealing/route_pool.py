"""Routes from all of a search's plans and generations, recombined near its end."""

import time

import numpy as np
import torch
from torch import Tensor

from gpufvrp.batch.costs import route_costs
from gpufvrp.batch.plans import Plans
from gpufvrp.batch.problem import Problem
from gpufvrp.batch.recourse import expected_detours
from gpufvrp.harness.annealing.partition import RouteColumns, cheaper_choice

_FIRST, _LAST = 0.2, 0.9  # of the run; routes are gathered in between
_GATHERINGS = 40
_STOPS_A_GATHERING = 10_000
_TIME = 0.07  # of the run
_STOPS_A_SECOND = 50_000  # that the linear programme is given


class RoutePool:
    """It only offers a plan, so a checkpoint does without it. Until then it reads nothing back."""

    def __init__(self, problem: Problem, seconds: float) -> None:
        self.problem, self.seconds = problem, _TIME * seconds
        self.gathered: list[Plans] = []
        self.next = _FIRST

    def gather(self, fraction: float, ranking: Tensor, *populations: Plans) -> None:
        if self.next <= fraction < _LAST:
            self.next = fraction + (_LAST - _FIRST) / _GATHERINGS
            count = max(_STOPS_A_GATHERING // (len(populations) * self.problem.customers), 1)
            self.gathered += [plans[ranking[:count]] for plans in populations]

    def due(self, fraction: float) -> bool:
        return fraction >= _LAST and bool(self.gathered)

    def recombined(self, leader: Plans) -> Plans | None:
        """A cheaper plan than this feasible one, if the pool has it. The pool is then empty."""
        began, problem = time.perf_counter(), self.problem
        newest_first, self.gathered = [leader, *reversed(self.gathered)], []
        tensors = zip(*(plans.tensors for plans in newest_first), strict=True)
        routes = _distinct(Plans(*(torch.cat(values).view(1, -1) for values in tensors)))
        replayed = problem.instance.demands.days
        most = problem.customers + _STOPS_A_SECOND * self.seconds**0.5 / max(replayed / 100, 1)
        routes = _only(routes, routes.first_position < most)
        costs = route_costs(problem, routes, expected_detours(problem, routes))[0]
        known = routes.first_position < problem.customers
        usable = known | (routes.at_last(costs.violation) == 0)
        routes, known, totals = (
            _only(routes, usable),
            known[usable][None],
            costs.total[usable][None],
        )
        kinds = routes.vehicle_types if problem.has_fleet else torch.zeros_like(routes.tours)
        prices, vehicles, sizes, marks = (
            v[routes.ends].cpu().numpy() for v in (totals, kinds, routes.stops, known)
        )
        counts = [problem.vehicles]
        if problem.has_fleet:
            counts = [*problem.vehicle_types.counts.tolist(), problem.customers]
        columns = RouteColumns(prices, vehicles, sizes, routes.tours[0].cpu().numpy())
        left = self.seconds - (time.perf_counter() - began)
        chosen = cheaper_choice(columns, marks, np.array(counts), left) if left > 0 else None
        if chosen is None:
            return None
        return _only(routes, torch.as_tensor(chosen, device=problem.device)[routes.route_index])


def _only(routes: Plans, kept: Tensor) -> Plans:
    return routes.mapped(lambda values: values[kept][None])


def _distinct(routes: Plans) -> Plans:
    """The first of each, by a hash of its legs and its vehicle."""
    tags = 0 if routes.tags is None else routes.tags
    legs = (routes.previous * 1_000_003 + routes.tours) * 1_000_033 + tags
    mixed = legs * 0x5851F42D4C957F2D
    hashes = routes.route_sums((mixed ^ (mixed >> 29)) * 0x2545F4914F6CDD1D >> 20)[routes.ends]
    firsts = np.zeros(len(hashes), dtype=bool)
    firsts[np.unique(hashes.cpu().numpy(), return_index=True)[1]] = True
    return _only(routes, torch.as_tensor(firsts, device=hashes.device)[routes.route_index])
