"""What a short history says of later days, once its luck is evened out among the customers.

Each customer's figure is drawn toward that of all, the more so the less the customers differ by
more than chance would explain.
"""

from functools import lru_cache
from typing import NamedTuple

import numpy as np

from gpufvrp.problem.demands import Demands

_LEAST_CORRELATION = 0.01


class Smoothed(NamedTuple):
    variances: np.ndarray  # [node]
    skew: float
    correlation: float  # between any two
    scores: np.ndarray  # [node, day] standardised, and weighted so that products sum to means
    days: float

    def correlations_among(self, neighbours: np.ndarray) -> np.ndarray:
        """`[node]` with its `[node, rank]` neighbours, who may be more alike than all are."""
        varies, others = self.variances > 0, neighbours[:, 1:]
        if not (others.size and varies.any()):
            return np.full(len(varies), self.correlation)
        summed = sum((self.scores * self.scores[rank]).sum(1) for rank in others.T)
        means = summed / varies[others].sum(1).clip(min=1)
        noise = (1 - self.correlation) ** 2 * (self.correlation + 1 / others.shape[1]) / self.days
        return _shrunk(means, varies, noise).clip(_LEAST_CORRELATION, 1)


def _shrunk(figures: np.ndarray, known: np.ndarray, noise: float) -> np.ndarray:
    mean, spread = figures[known].mean(), figures[known].var()
    return mean + (figures - mean) * max(1 - noise / (spread + 1e-300), 0)


@lru_cache(maxsize=2)
def smoothed(demands: Demands) -> Smoothed:
    days, variances = max(demands.observed_days, 2), demands.scenario_variance
    means = demands.over_days(demands.scenarios)
    varies = variances > 1e-18 * means**2
    scores = (demands.scenarios - means[:, None]) / np.sqrt(np.where(varies, variances, np.inf))[
        :, None
    ]
    if not (count := int(varies.sum())):
        return Smoothed(0 * variances, 0.0, 0.0, scores, days)
    skew, fourth = (float(demands.over_days(scores[varies] ** k).mean()) for k in (3, 4))
    together = float(demands.over_days(scores.sum(0) ** 2) - count) / max(count * (count - 1), 1)
    logs = np.log(np.where(varies, variances / means.clip(min=1e-150) ** 2, 1))
    relative = np.exp(_shrunk(logs, varies, (fourth - 1) / days))
    relative *= np.exp(logs[varies]).mean() / relative[varies].mean() * days / (days - 1)
    weighted = scores * np.sqrt(demands.day_shares)
    return Smoothed(
        relative * means**2 * varies, skew, max(together, _LEAST_CORRELATION), weighted, days
    )
