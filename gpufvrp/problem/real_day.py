"""Which figures need sampled days."""

import math
from statistics import NormalDist

import numpy as np

from gpufvrp.problem.instance import Instance
from gpufvrp.problem.model import Model

LEEWAY = 1.1  # the true chance may pass its bound by a tenth of it
_SURE = 1.64  # standard errors, so that 19 histories in 20 give a margin that is wide enough
_WIDEST_MARGIN = 1e-5  # the chance for which a bound of 0 is planned


def bounds_lateness(instance: Instance, model: Model) -> bool:
    closes = instance.windows[1 : instance.customers + 1, 2]
    return model.max_late_chance < 1 and model.windows != "none" and bool(np.isfinite(closes).any())


def bounds_overtime(instance: Instance, model: Model) -> bool:
    closes = (instance.closing_of(kind) for kind in instance.fleet)
    return model.max_overtime_chance < 1 and model.windows != "none" and min(closes) < math.inf


def is_correlated(instance: Instance) -> bool:
    """Whether that changes the recourse. A history has its own days."""
    varied = instance.demands.ordered_cumulants[:, 1] > 0
    return instance.demand_correlation > 0 and int(varied.sum()) > 1


def samples_recourse(instance: Instance, model: Model) -> bool:
    """It is computed for independent demands, and for a history's days without restocking."""
    return is_correlated(instance) or (model.recourse == "restock" and instance.demands.days > 1)


def needs_days(instance: Instance, model: Model) -> bool:
    """Whether a plan can be judged only on sampled days."""
    flexible = model.time_cost or any(kind.time_cost for kind in instance.fleet)
    expected = model.timing == "expected" and model.windows != "none"
    bounded = bounds_lateness(instance, model) or bounds_overtime(instance, model)
    bounded = bounded or model.max_refill_chance < 1
    timed = bool(expected and (instance.has_times or flexible))
    return timed or bounded or samples_recourse(instance, model)


def load_margin(instance: Instance, model: Model) -> float:
    """In standard deviations, to keep the bound on refills. With a history, it is a tolerance
    limit: the mean and the deviation of so few days are themselves unsure.
    """
    usual = deviations(model.max_refill_chance)
    return usual + _SURE * math.sqrt((1 + usual**2 / 2) / instance.demands.observed_days)


def deviations(bound: float) -> float:
    """How many standard deviations a normal value passes with this chance."""
    return -NormalDist().inv_cdf(min(max(bound, _WIDEST_MARGIN), 1 - _WIDEST_MARGIN))
