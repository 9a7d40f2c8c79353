"""Vehicles partway along their routes, for building plans one stop at a time."""

from typing import NamedTuple

import torch
from torch import Tensor

from gpufvrp.batch.problem import Problem
from gpufvrp.problem.fuzzy import TOLERANCE, deviation
from gpufvrp.problem.real_day import deviations

_SKEW = 0.15  # standard deviations beyond the normal margin


class Underway:
    """On leaving a stop: load, length and clock, and with bounds on chances what they depend on.

    The parts broadcast together.
    """

    def __init__(self, *parts: Tensor) -> None:
        self.parts = parts

    @classmethod
    def at_depot(cls, problem: Problem) -> "Underway":
        zero = problem.loads.new_zeros(())
        wary = (
            _Doubt(zero, zero, zero, zero + problem.departure, zero)
            if problem.bounds_chances
            else ()
        )
        return cls(zero, zero, zero + problem.departure, *wary)

    def where(self, keep: Tensor, other: "Underway") -> "Underway":
        pairs = zip(self.parts, other.parts, strict=True)
        return Underway(*(own.where(keep, theirs) for own, theirs in pairs))

    def drive_on(
        self, problem: Problem, here: Tensor, stop: Tensor, load: Tensor
    ) -> tuple["Underway", Tensor]:
        """After serving `stop` too, and whether every limit holds if the route then ends."""
        model, (carried, driven, clock, *doubt) = problem.model, self.parts
        load, length = carried + load, driven + problem.distances[here, stop]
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
        if doubt:
            further, likely = _Doubt(*doubt).drive_on(problem, here, stop)
            doubt, allowed = [part.expand_as(load) for part in further], allowed & likely
        return Underway(load, length, clock.expand_as(load), *doubt), allowed


class _Doubt(NamedTuple):
    """Normal margins. They only guide a cut; sampled days judge the plan."""

    load: Tensor
    load_variance: Tensor
    load_deviations: Tensor  # their plain sum, which correlation acts on
    clock: Tensor
    clock_deviation: Tensor

    def drive_on(self, problem: Problem, here: Tensor, stop: Tensor) -> tuple["_Doubt", Tensor]:
        instance, model = problem.instance, problem.model
        mean, spread = problem.demand_moments[stop].unbind(-1)
        load, own, added = (
            self.load + mean,
            self.load_variance + spread**2,
            self.load_deviations + spread,
        )
        shared = max(instance.demand_correlation, 0.5 * (instance.demands.days > 1))
        margin = (deviations(model.max_refill_chance) + _SKEW) * own.lerp(added**2, shared).sqrt()
        likely = (load + margin <= instance.capacity + TOLERANCE) | (model.max_refill_chance == 1)
        clock, width = self.clock, self.clock_deviation
        if problem.bounds_lateness:
            drive, stay = problem.leg_times(here, stop), problem.service_triangles[stop]
            step = deviation(drive)
            width = (width**2 + step**2 + 2 * instance.travel_correlation * width * step).sqrt()
            clock = clock + drive.mean(-1)
            last = clock + (deviations(model.max_late_chance) + _SKEW) * width
            likely = likely & (last <= problem.closes[stop] + TOLERANCE)
            clock = torch.maximum(clock, problem.opens[stop]) if model.waits else clock
            clock, width = clock + stay.mean(-1), torch.hypot(width, deviation(stay))
        return _Doubt(load, own, added, clock, width), likely
