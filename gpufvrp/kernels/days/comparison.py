"""Several plans on the same days, each with its own vehicles and prices."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
import torch

from gpufvrp.batch.problem import Problem
from gpufvrp.kernels.days.simulator import DayCounts, Simulator

Entrant = tuple[Problem, list[list[int]]]
_MOST_KEPT_DAYS = 2**21


class Comparison:
    """Each plan but the first gains a third quantity: its cost less the first one's."""

    def __init__(self, entrants: Sequence[Entrant], seed: int) -> None:
        self.simulators = [Simulator(problem, routes, seed) for problem, routes in entrants]
        units = np.min([simulator.units for simulator in self.simulators], axis=0).tolist()
        for simulator in self.simulators:
            simulator.units = units
        self.chunk = min(simulator.chunk for simulator in self.simulators)
        if entrants[1:]:
            self.chunk = min(self.chunk, _MOST_KEPT_DAYS)

    def play(self, first_day: int, days: int) -> list[DayCounts]:
        first, *rivals = self.simulators
        if not rivals:
            return [first.play(first_day, days)]
        firsts, costs = torch.empty(2, days, dtype=torch.int32, device=first.problem.device)
        found = [first.play(first_day, days, by_day=True, costs=firsts)]
        for rival in rivals:
            counts = rival.play(first_day, days, by_day=True, costs=costs)
            differences = (costs - firsts).long()
            squares = differences.square()
            parts = differences.sum(), (squares >> 31).sum(), (squares & 2**31 - 1).sum()
            total, high, low = torch.stack(parts).tolist()
            sums = np.array([*counts.sums, total], object)
            squared = np.array([*counts.squares, (high << 31) + low], object)
            found.append(replace(counts, sums=sums, squares=squared))
        return found
