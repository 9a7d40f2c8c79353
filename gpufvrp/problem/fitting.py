"""Making one law of several figures."""

import math
from collections.abc import Mapping, Sequence
from functools import cache
from typing import Any

import numpy as np

from gpufvrp.problem.errors import InputError
from gpufvrp.problem.laws import BY_MOMENTS

_DEVIATIONS = np.geomspace(1e-4, 30, 4000)  # beside a mean of 1


@cache
def _quantiles(law: str, chance: float) -> np.ndarray:
    return BY_MOMENTS[law](1.0, _DEVIATIONS).quantile(chance)  # type: ignore[arg-type]


def fitted(chances: Sequence[float], amounts: Sequence[float], law: str | None) -> Any:
    """It has the outer two quantiles. Without a `law`, it is the one that best meets the others."""
    if amounts[0] == amounts[-1]:
        return amounts[0]
    found = []
    for rank, name in enumerate([law] if law else BY_MOMENTS):
        low, high = (_quantiles(name, chance) for chance in (chances[0], chances[-1]))
        ratios = np.minimum.accumulate(low / high.clip(min=1e-300))
        ratios = ratios[: (ratios > 0).sum() + 1]
        deviation = float(np.interp(-amounts[0] / amounts[-1], -ratios, _DEVIATIONS[: len(ratios)]))
        quantiles = BY_MOMENTS[name](1.0, deviation).quantile(np.array(chances))
        mean = float(amounts[-1] / max(quantiles[-1], 1e-300))
        miss = np.abs(mean * quantiles - amounts).max() / amounts[-1]
        found.append((round(miss, 3), rank, {name: [mean, mean * deviation]}))
    return min(found)[2]


def summed(amounts: Sequence[Any]) -> Any:
    """Of the lines of one order, as a table gives them. Ranges add corner by corner, and means
    and variances add up.
    """
    laws = [next(iter(amount.items())) for amount in amounts if isinstance(amount, Mapping)]
    ranges = [np.atleast_1d(amount) for amount in amounts if not isinstance(amount, Mapping)]
    if not laws:
        width = max(map(len, ranges))
        widened = (ends[[0, 1, 1, 2]] if len(ends) == 3 < width else ends for ends in ranges)
        total = np.round(np.sum([np.broadcast_to(ends, width) for ends in widened], 0), 9)
        return total.tolist() if width > 1 else total.item()
    if any(np.ptp(ends) for ends in ranges):
        raise InputError(
            "one order has lines with a range and lines with a law, which cannot be added"
        )
    mean = sum(figures[0] for _, figures in laws) + sum(float(ends[0]) for ends in ranges)
    widest = max(laws, key=lambda law: law[1][1])[0]
    return {widest: [mean, math.hypot(*(figures[1] for _, figures in laws))]}
