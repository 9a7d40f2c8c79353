"""Preparing the demands for the search kernel's pricing of recourse."""

import math
from typing import Any

import numpy as np
import torch
from torch import Tensor

from gpufvrp.batch.problem import Problem
from gpufvrp.batch.sampling import sample_demands
from gpufvrp.kernels.rules.recourse.series import TAIL_SCORE, TAIL_STEPS
from gpufvrp.problem.real_day import is_correlated

_MOST_DAYS = 512


def recourse_fields(problem: Problem, neighbours: Tensor, order: Tensor) -> dict[str, Any]:
    instance, demands = problem.instance, problem.instance.demands
    capacity, correlated = instance.capacity, is_correlated(instance)
    depots = torch.tensor(instance.depot_nodes, device=order.device)[:, None]
    trips = problem.distances[depots, order] + problem.distances[order, depots]
    ranges = problem.tensor(np.stack([demands.triangles[:, 0], demands.highest], axis=1))
    vehicles = problem.vehicle_types.vehicles if problem.has_fleet else instance.fleet
    alone = {
        size: problem.refills_for(size).alone(order) for size in {v.capacity for v in vehicles}
    }
    known = demands.triangles[:, 0] + demands.scenarios.T
    discrete = demands.poisson.any() and not (demands.is_fuzzy or (known % 1).any())
    variances, history = demands.triangle_variance + demands.poisson, _days(problem)
    return {
        "refill_trips": trips * (order > 0),
        "cumulants": _cumulants(problem, neighbours)[order],
        "demand_ranges": ranges[order] / capacity,
        "alone": torch.stack([alone[vehicle.capacity] for vehicle in vehicles]),
        "tails": _edgeworth_tails(problem.device),
        "only_triangles": not (demands.poisson.any() or demands.scenarios.any() or correlated),
        "all_vary": bool(variances[1 : problem.customers + 1].all()),
        "correlation": instance.demand_correlation * correlated,
        "grain": 1 / capacity if discrete else 0.0,
        "history": history[order] / capacity,
        "history_days": history.shape[1],
    }


def _cumulants(problem: Problem, neighbours: Tensor) -> Tensor:
    """`[node, 4]` in units of the capacity."""
    demands = problem.instance.demands
    rise, fall = np.diff(demands.triangles).T
    variance = demands.triangle_variance
    third = (fall - rise) * (2 * rise + fall) * (rise + 2 * fall) / 270
    # A scenario's share of a route's variance includes how it moves with its likely companions.
    centred = demands.scenarios - demands.over_days(demands.scenarios)[:, None]
    stops = max(round(problem.instance.capacity / max(demands.mean[1:].mean(), 1e-12)), 1)
    companions = sum(centred[rank] for rank in neighbours[:, :stops].T.cpu().numpy())
    shared = demands.over_days(centred * companions).clip(min=0)
    columns = [
        demands.mean,
        variance + demands.poisson + shared,
        third + demands.poisson,
        -0.6 * variance**2 + demands.poisson,
    ]
    powers = [1, 2, 3, 4]
    if is_correlated(problem.instance):
        correlation, varied = problem.instance.demand_correlation, variance + demands.poisson
        lean = columns[2] / varied.clip(min=1e-300)
        variances = (1 - correlation) * varied + shared
        columns, powers = (
            [demands.mean, variances, lean, np.sqrt(correlation * varied)],
            [1, 2, 1, 1],
        )
    return problem.tensor(np.stack(columns, axis=1) / problem.instance.capacity ** np.array(powers))


def standard_scores(device: torch.device) -> Tensor:
    """Those at which tails are tabled."""
    return torch.arange(2 * TAIL_SCORE * TAIL_STEPS + 2, device=device) / TAIL_STEPS - TAIL_SCORE


def normal_density(z: Tensor) -> Tensor:
    return torch.exp(-(z**2) / 2) / math.sqrt(2 * math.pi)


def _edgeworth_tails(device: torch.device) -> Tensor:
    """P(Z > z) is a row's dot product with (1, skew, excess kurtosis, skew squared)."""
    z = standard_scores(device)
    density = normal_density(z)
    terms = [
        torch.special.ndtr(-z),
        density * (z**2 - 1) / 6,
        density * (z**3 - 3 * z) / 24,
        density * (z**5 - 10 * z**3 + 15 * z) / 72,
    ]
    return torch.stack(terms, dim=1).float()


def _days(problem: Problem) -> Tensor:
    """`[node, day]` demands for the kernel to replay, if there are scenarios."""
    demands = problem.instance.demands
    if demands.days == 1:
        return torch.zeros(len(demands.poisson), 0, device=problem.device)
    drawn = demands.is_fuzzy or demands.poisson.any() or demands.is_weighted
    repeats = max(_MOST_DAYS // demands.days, 1) if drawn else 1
    generator = torch.Generator(problem.device).manual_seed(0)
    days, correlation = min(demands.days * repeats, _MOST_DAYS), problem.instance.demand_correlation
    return sample_demands(demands, days, generator, problem.device, correlation)
