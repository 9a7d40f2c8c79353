"""A history is a sample. However often its days are drawn again, they stay as few as they are."""

import math
from dataclasses import replace

import numpy as np
from scipy.special import stdtrit

from gpufvrp.analysis.statistics import Z95
from gpufvrp.kernels.days.simulator import Simulator
from gpufvrp.problem.risk import Distribution, Risk

_MOST_GROUPS = 400  # of neighbouring days, in a history that is longer than this
_DRAWS = 512  # of all that is not in the history, for each group


def with_history_errors(simulator: Simulator, risks: list[Risk]) -> list[Risk]:
    """The errors gain the spread between the history's days, and the interval Student's t."""
    demands = simulator.problem.instance.demands
    groups = np.array_split(np.arange(demands.days), min(demands.days, _MOST_GROUPS))
    observed = (
        demands.observed_days
        if demands.days == len(groups)
        else min(demands.observed_days, len(groups))
    )
    freedom = max(observed - 1, 1)
    shares = np.array([demands.day_shares[group].sum() for group in groups])
    means = np.array([simulator.means_on(group, _DRAWS) for group in groups])
    deviations = means - np.tensordot(shares, means, 1)
    errors = np.sqrt(np.tensordot(shares, deviations**2, 1) / freedom)

    def widened(figure: Distribution, error: float) -> Distribution:
        return replace(figure, standard_error=math.hypot(figure.standard_error, error))

    found = []
    for risk, (of_recourse, of_total, of_difference) in zip(risks, errors.tolist(), strict=True):
        difference = risk.difference
        if difference is not None:
            reach = math.hypot(
                Z95 * difference.standard_error, stdtrit(freedom, 0.975) * of_difference
            )
            difference = replace(
                difference,
                standard_error=math.hypot(difference.standard_error, of_difference),
                low=difference.mean - reach,
                high=difference.mean + reach,
            )
        found.append(
            replace(
                risk,
                recourse=widened(risk.recourse, of_recourse),
                total=widened(risk.total, of_total),
                difference=difference,
                observed_days=demands.observed_days,
                refill_chance_high=demands.highest_chance(risk.refill_chance),
                late_chance_high=demands.highest_chance(risk.late_chance),
            )
        )
    return found
