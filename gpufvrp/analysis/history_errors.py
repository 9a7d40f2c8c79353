"""A history is a sample. However often its days are drawn again, they stay as few as they are."""

import math
from collections.abc import Sequence
from dataclasses import replace

import numpy as np
from scipy.special import stdtrit

from gpufvrp.analysis.statistics import Z95
from gpufvrp.kernels.days.simulator import Simulator
from gpufvrp.kernels.days.structs import LATE, ROUTE_REFILL
from gpufvrp.problem.risk import Distribution, HistoryDay, Risk

_MOST_GROUPS = 2000  # of neighbouring days, in a history that is longer than this
_DRAWS = 512  # of all that is not in the history, for each group


def _played(simulator: Simulator, group: np.ndarray) -> HistoryDay:
    counts, names = simulator.play_on(group, _DRAWS), simulator.problem.instance.listed.days
    ends = dict.fromkeys(names[day] if names else str(day + 1) for day in group[[0, -1]])
    recourse, cost = (counts.mean_and_error(k, simulator.units[k])[0] for k in range(2))
    troubles = counts.events[:, [ROUTE_REFILL, LATE]].sum(0) / _DRAWS
    return HistoryDay(" to ".join(ends), simulator.fixed_cost + cost, recourse, *troubles.tolist())


def with_history_errors(simulators: Sequence[Simulator], risks: list[Risk]) -> list[Risk]:
    """Each gains its `days`, its errors their spread, and its interval Student's t."""
    demands = simulators[0].problem.instance.demands
    groups = np.array_split(np.arange(demands.days), min(demands.days, _MOST_GROUPS))
    observed = (
        demands.observed_days
        if demands.days == len(groups)
        else min(demands.observed_days, len(groups))
    )
    freedom = max(observed - 1, 1)
    shares = np.array([demands.day_shares[group].sum() for group in groups])
    played = [[_played(simulator, group) for group in groups] for simulator in simulators]
    means = np.array([[(day.recourse, day.total) for day in days] for days in played])
    means = np.dstack([means, means[..., 1] - means[0, :, 1]]).swapaxes(0, 1)
    deviations = means - np.tensordot(shares, means, 1)
    errors = np.sqrt(np.tensordot(shares, deviations**2, 1) / freedom)

    def widened(figure: Distribution, error: float) -> Distribution:
        return replace(figure, standard_error=math.hypot(figure.standard_error, error))

    found = []
    for risk, days, error in zip(risks, played, errors.tolist(), strict=True):
        of_recourse, of_total, of_difference = error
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
                days=days,
                observed_days=demands.observed_days,
                refill_chance_high=demands.highest_chance(risk.refill_chance),
                late_chance_high=demands.highest_chance(risk.late_chance),
            )
        )
    return found
