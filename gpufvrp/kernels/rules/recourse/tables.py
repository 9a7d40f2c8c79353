"""Preparing the demands for the search kernel's pricing of recourse."""

import math
from typing import Any

import numpy as np
import torch
from torch import Tensor

from gpufvrp.batch.lattice import grain_of
from gpufvrp.batch.problem import Problem
from gpufvrp.batch.sampling import sample_demands
from gpufvrp.kernels.rules.recourse.series import TAIL_SCORE, TAIL_STEPS
from gpufvrp.problem.demands import Demands
from gpufvrp.problem.real_day import is_correlated
from gpufvrp.problem.smoothing import smoothed

_USUAL_DAYS = 512
_FEWEST_DRAWS = 16_384  # a few customers have time for more days, which tell close plans apart


def recourse_fields(problem: Problem, neighbours: Tensor, order: Tensor) -> dict[str, Any]:
    instance, demands = problem.instance, problem.instance.demands
    capacity, correlation = instance.capacity, common_share(problem)
    depots = torch.tensor(instance.depot_nodes, device=order.device)[:, None]
    trips = problem.distances[depots, order] + problem.distances[order, depots]
    ranges = problem.tensor(
        np.stack([demands.least - demands.scenarios.min(1), demands.highest], axis=1)
    )
    vehicles = problem.vehicle_types.vehicles if problem.has_fleet else instance.fleet
    alone = {
        size: problem.refills_for(size).alone(order) for size in {v.capacity for v in vehicles}
    }
    variances, history = demands.cumulants[:, 1], _days(problem)
    return {
        "refill_trips": trips * (order > 0),
        "cumulants": _cumulants(problem, neighbours)[order],
        "demand_ranges": ranges[order] / capacity,
        "alone": torch.stack([alone[vehicle.capacity] for vehicle in vehicles]),
        "tails": _edgeworth_tails(problem.device),
        "only_triangles": not (demands.needs_laws or demands.scenarios.any() or correlation),
        "all_vary": bool(variances[1 : problem.customers + 1].all()),
        "correlation": correlation,
        "grain": _grain(demands) / capacity,
        "history": history[order] / capacity,
        "history_days": history.shape[1],
    }


def common_share(problem: Problem) -> float:
    """Of a demand's variance, that the search takes to be the whole day's."""
    instance = problem.instance
    if _is_smoothed(problem):
        return smoothed(instance.demands).correlation
    return instance.demand_correlation * is_correlated(instance)


def _is_smoothed(problem: Problem) -> bool:
    """A promise is for later days, so it cannot rest on how the history's happened to fall."""
    demands = problem.instance.demands
    return demands.is_sample and demands.days > 2 and problem.model.max_refill_chance < 1


def _grain(demands: Demands) -> float:
    if not demands.needs_laws:
        return 0.0
    laws = [demands.law_of(node) for node in range(len(demands.triangles))]
    return grain_of(laws) if all(law.steps for law in laws) else 0.0


def _cumulants(problem: Problem, neighbours: Tensor) -> Tensor:
    """`[node, 4]` in units of the capacity."""
    instance, demands = problem.instance, problem.instance.demands
    _, variance, third, fourth = demands.cumulants.T
    stops = max(round(instance.capacity / max(demands.mean[1:].mean(), 1e-12)), 1)
    near = neighbours[:, :stops].cpu().numpy()
    common = instance.demand_correlation * is_correlated(instance) * demands.order_chances**2
    common = common * demands.ordered_cumulants[:, 1]
    if _is_smoothed(problem):
        history = smoothed(demands)
        common = common + history.variances * history.correlations_among(near)
        variance, third = (
            variance + history.variances,
            third + history.skew * history.variances**1.5,
        )
        lean = third / variance.clip(min=1e-300)
    else:
        # A scenario's share of a route's variance includes how it moves with its likely companions.
        centred = demands.scenarios - demands.over_days(demands.scenarios)[:, None]
        lean = third / variance.clip(min=1e-300)
        companions = sum(centred[rank] for rank in near.T)
        variance = variance + demands.over_days(centred * companions).clip(min=0)
    columns, powers = [demands.mean, variance, third, fourth], [1, 2, 3, 4]
    if common_share(problem):
        columns, powers = [demands.mean, variance - common, lean, np.sqrt(common)], [1, 2, 1, 1]
    return problem.tensor(np.stack(columns, axis=1) / instance.capacity ** np.array(powers))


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
        return torch.zeros(len(demands.triangles), 0, device=problem.device)
    drawn = demands.cumulants[:, 1].any() or demands.is_weighted
    most = max(_USUAL_DAYS, _FEWEST_DRAWS // problem.customers)
    repeats = max(most // demands.days, 1) if drawn else 1
    generator = torch.Generator(problem.device).manual_seed(0)
    days, correlation = min(demands.days * repeats, most), problem.instance.demand_correlation
    return sample_demands(demands, days, generator, problem.device, correlation, evenly=True)
