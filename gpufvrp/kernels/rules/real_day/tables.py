"""Preparing the real day for the search kernel."""

import math
from typing import Any

import numpy as np
import torch
from torch import Tensor

from gpufvrp.batch.problem import Problem
from gpufvrp.kernels.rules.recourse.tables import normal_density, standard_scores
from gpufvrp.kernels.runtime import fill
from gpufvrp.kernels.search.tables.distance_tables import both_ways
from gpufvrp.kernels.search.tables.problem_tables import SearchTables
from gpufvrp.problem.real_day import deviations


def prepare_days(data: Any, tables: SearchTables) -> None:
    problem, order, legs = tables.problem, tables.order, tables.legs
    instance, model = problem.instance, problem.model
    stays, z = problem.service_moments[order], standard_scores(order.device)
    pace, unevenness = instance.time_moments(instance.paces)
    prices = ("early_cost", "late_cost", "dissatisfaction_cost", "overtime_cost")
    fill(
        data,
        mean_time=data.distance,
        mean_scale=pace,
        time_deviation=data.distance,
        deviation_scale=unevenness,
        shared=math.sqrt(instance.travel_correlation),
        stays=torch.stack([stays[:, 0], stays[:, 1] ** 2], 1),
        normal=torch.stack([torch.special.ndtr(-z), normal_density(z)], 1),
        mean_day_priced=model.timing == "expected",
        **{f"day_{name}": getattr(model, name) for name in prices},
        bounds_lateness=problem.bounds_lateness,
        bounds_overtime=problem.bounds_overtime,
        finish=len(order),
        margin=tables.margins,
        allowed=tables.allowed,
        chance_scale=legs.trip_time,
        negligible=0.02 * legs.trip_time,
    )
    if instance.travel_times is not None:
        times = problem.tensor(np.atleast_3d(instance.travel_times))
        means, spreads = instance.time_moments(times.expand(-1, -1, 3))
        fill(data, mean_time=both_ways(problem, means, order)[0], mean_scale=1.0)
        data.deviation_scale = float(instance.has_fuzzy_travel)
        if instance.has_fuzzy_travel:
            fill(data, time_deviation=both_ways(problem, spreads, order)[0])
    data.slow_share = _slow_share(problem)
    tables.widest_margins = _widest_margins(problem)


def _slow_share(problem: Problem) -> float:
    instance, model = problem.instance, problem.model
    times = instance.paces
    if instance.travel_times is not None and instance.has_fuzzy_travel:
        times = instance.travel_times.mean((0, 1))
    margin = max(deviations(model.max_late_chance), float(model.timing == "expected"))
    level = model.travel_credibility
    of_travel = instance.planned_times(times, level), *instance.time_moments(times)
    of_service = instance.service_at(level).mean(), *instance.service_moments.mean(0)
    shares = (
        (mean + margin * spread) / planned - 1
        for planned, mean, spread in (of_travel, of_service)
        if planned
    )
    return float(max([*shares, 0]))


def _widest_margins(problem: Problem) -> Tensor:
    """`[node]` what a direct trip still keeps. No plan could keep more."""
    kinds = problem.vehicle_types.listed if problem.has_fleet else [problem.terms]
    nodes = torch.arange(len(problem.instance.ids), device=problem.device)
    widest = torch.full_like(problem.closes, -math.inf)
    for start, departure, pace in {(kind.start, kind.departure, kind.pace) for kind in kinds}:
        mean, spread = problem.instance.time_moments(
            problem.leg_times(0 * nodes + start, nodes) * pace
        )
        leaves = problem.tensor(problem.instance.releases).clamp(min=departure)
        spare = problem.closes - leaves - mean
        widest = torch.maximum(widest, spare / spread.clamp(min=1e-9))
    return widest.masked_fill(nodes == 0, math.inf).clamp(min=-3)
