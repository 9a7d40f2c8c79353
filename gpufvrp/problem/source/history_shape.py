"""What a history shows of how days vary, in the terms that a list without one can be given."""

from statistics import NormalDist

import numpy as np

from gpufvrp.problem.demands import Demands

_FEWEST_DAYS = 5
_MOST_SKEW = 0.565  # of a right triangle


def history_note(demands: Demands) -> str | None:
    """None where no triangle fits, as when many days are 0."""
    varied = demands.scenarios[demands.scenarios.std(1) > 0]
    if len(varied) < 2 or demands.days < _FEWEST_DAYS or demands.is_weighted:
        return None
    low, peak, high = _triangle(varied / varied.mean(1, keepdims=True))
    if low < 0 or peak <= 0:
        return None
    down, up = 1 - low / peak, high / peak - 1
    return (
        "a list without a history would vary alike with "
        f"instance.spread=[{down:.2f},{up:.2f}] "
        f"instance.demand_correlation={_correlation(varied):.2f}"
    )


def _correlation(amounts: np.ndarray) -> float:
    """The mean over all pairs of customers, of their normal scores. Ties share their rank."""
    days = amounts.shape[1]
    table = np.array([NormalDist().inv_cdf((k + 1) / (2 * days + 2)) for k in range(2 * days + 1)])
    ranked = np.sort(amounts)
    scores = np.array(
        [
            table[order.searchsorted(row) + order.searchsorted(row, "right")]
            for row, order in zip(amounts, ranked, strict=True)
        ]
    )
    scores = (scores - scores.mean(1, keepdims=True)) / scores.std(1, keepdims=True)
    count = len(scores)
    return float(np.clip((scores.sum(0).var() - count) / (count * (count - 1)), 0, 1))


def _triangle(ratios: np.ndarray) -> tuple[float, float, float]:
    """The corners of the one with the same mean of 1, deviation and skew."""
    deviation = ratios.std() * (ratios.shape[1] / (ratios.shape[1] - 1)) ** 0.5
    skew = np.clip(((ratios - 1) ** 3).mean() / ratios.std() ** 3, -_MOST_SKEW, _MOST_SKEW)
    rise = np.linspace(0, 1, 201)
    variance = (1 - rise + rise**2) / 18
    skews = (1 - 2 * rise) * (1 + rise) * (2 - rise) / 270 / variance**1.5
    best = np.abs(skews - skew).argmin()
    width = deviation / variance[best] ** 0.5
    peak = 1 - width * (1 - 2 * rise[best]) / 3
    return peak - width * rise[best], peak, peak + width * (1 - rise[best])
