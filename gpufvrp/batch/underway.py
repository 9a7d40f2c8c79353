"""Vehicles partway along their routes, for building plans one stop at a time."""

from typing import NamedTuple

import torch
from torch import Tensor

from gpufvrp.batch.problem import Problem
from gpufvrp.problem.fuzzy import TOLERANCE


class Underway(NamedTuple):
    """On leaving a stop. The three broadcast together."""

    load: Tensor
    length: Tensor
    clock: Tensor

    @classmethod
    def at_depot(cls, problem: Problem) -> "Underway":
        zero = problem.loads.new_zeros(())
        return cls(zero, zero, zero + problem.departure)

    def where(self, keep: Tensor, other: "Underway") -> "Underway":
        return Underway(*(own.where(keep, theirs) for own, theirs in zip(self, other, strict=True)))

    def drive_on(
        self, problem: Problem, here: Tensor, stop: Tensor, load: Tensor
    ) -> tuple["Underway", Tensor]:
        """After serving `stop` too, and whether every limit holds if the route then ends."""
        model, clock = problem.model, self.clock
        load, length = self.load + load, self.length + problem.distances[here, stop]
        allowed = load <= problem.instance.capacity + TOLERANCE
        if problem.instance.max_distance:
            allowed &= length + problem.distances[:, 0][stop] <= problem.distance_limit + TOLERANCE
        if problem.blocked is not None:
            # The way home is left to the costs, since a later stop may have one.
            allowed = allowed & ~problem.blocked[here, stop]
        if problem.timed:
            arrival = clock + problem.travel[here, stop]
            start = torch.maximum(arrival, problem.opens[stop]) if model.waits else arrival
            clock = start + problem.service[stop]
            if model.windows == "hard":
                allowed &= arrival <= problem.closes[stop] + TOLERANCE
            if model.depot_close == "hard":
                allowed &= clock + problem.travel[:, 0][stop] <= problem.closing + TOLERANCE
        return Underway(load, length, clock.expand_as(load)), allowed
