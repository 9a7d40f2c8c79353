"""Preparing the real day for the search kernel."""

import math
from typing import Any

import numpy as np
import torch
import warp as wp
from torch import Tensor

from gpufvrp.batch.margins import departure_margin
from gpufvrp.batch.problem import Problem
from gpufvrp.kernels.runtime import view
from gpufvrp.kernels.search.legs import Legs
from gpufvrp.kernels.search.recourse import TAIL_SCORE, TAIL_STEPS
from gpufvrp.kernels.search.structs import Days
from gpufvrp.kernels.search.way_tables import both_ways
from gpufvrp.problem.fuzzy import deviation


class DayTables:
    """`struct` is for the kernel, which sees any change that `set_margins` makes."""

    def __init__(self, problem: Problem, legs: Legs, order: Tensor, distance: Any) -> None:
        """`distance` is the kernel's own matrix, if it has one."""
        instance, model = problem.instance, problem.model
        self.order, self.struct = order, Days()
        days = self.struct
        days.timed, days.bounds_lateness = problem.times_days, problem.bounds_lateness
        days.priced = problem.timed and model.timing == "expected"
        days.shared = math.sqrt(instance.travel_correlation)
        days.negligible, days.chance_scale = 1e-3 * legs.trip_time, legs.trip_time
        days.departure_margin = departure_margin(problem)
        days.mean = days.spread = distance
        days.mean_scale, days.spread_scale = instance.paces.mean(), deviation(instance.paces)
        if problem.times_days and instance.travel_times is not None:
            times = problem.tensor(np.atleast_3d(instance.travel_times))
            days.mean, days.mean_scale = both_ways(problem, times.mean(2), order)[0], 1.0
            days.spread_scale = float(instance.has_fuzzy_travel)
            if instance.has_fuzzy_travel:
                days.spread = both_ways(problem, deviation(times), order)[0]
        stays = problem.service_triangles[order]
        days.service = view(torch.stack([stays.mean(1), deviation(stays) ** 2], 1).float(), wp.vec2)
        z = (
            torch.arange(2 * TAIL_SCORE * TAIL_STEPS + 2, device=order.device) / TAIL_STEPS
            - TAIL_SCORE
        )
        density = torch.exp(-(z**2) / 2) / math.sqrt(2 * math.pi)
        days.normal = view(torch.stack([torch.special.ndtr(-z), density], 1).float(), wp.vec2)
        self.margin, self.allowed = torch.zeros(2, len(order), device=order.device)
        days.margin, days.allowed = view(self.margin), view(self.allowed)
        self.widest = _widest_margins(problem)

    def set_margins(self, margins: Tensor) -> None:
        """`[node]`, as `calibration.first_margins` gives them."""
        self.margin.copy_(torch.minimum(margins, self.widest)[self.order])
        self.allowed.copy_(torch.special.ndtr(-self.margin))


def _widest_margins(problem: Problem) -> Tensor:
    """`[node]` what a direct trip still keeps. No plan could keep more."""
    kinds = problem.vehicle_types.listed if problem.has_fleet else [problem.terms]
    nodes = torch.arange(len(problem.instance.ids), device=problem.device)
    widest = torch.full_like(problem.closes, -math.inf)
    for home, departure in {(kind.home, kind.departure) for kind in kinds}:
        drives = problem.leg_times(0 * nodes + home, nodes)
        leaves = problem.tensor(problem.instance.releases).clamp(min=departure)
        spare = problem.closes - leaves - drives.mean(1)
        widest = torch.maximum(widest, spare / deviation(drives).clamp(min=1e-9))
    return widest.masked_fill(nodes == 0, math.inf).clamp(min=-3)
