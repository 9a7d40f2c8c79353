"""The four kinds of demand, held as arrays."""

import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from gpufvrp.problem.errors import InputError, located
from gpufvrp.problem.fuzzy import critical_value
from gpufvrp.problem.validation import checks, limits
from gpufvrp.problem.wording.plural import counted


def poisson_reach(mean: float) -> float:
    """The chance of being this far from a Poisson mean is below 1e-12."""
    return 8 * mean**0.5 + 12 if mean else 0.0


@dataclass(frozen=True, eq=False)
class Demands:
    """A node's demand is the sum of three parts, of which at most one is not zero."""

    triangles: np.ndarray  # [node, 3]; a crisp demand is a triangle of no width
    poisson: np.ndarray  # [node] means
    scenarios: np.ndarray  # [node, day]; one day of zeros where there are no scenarios
    day_shares: np.ndarray  # [day] the chance of each
    # How many days of evidence the scenarios are: infinite where they are no sample.
    observed_days: float

    @classmethod
    def parse(
        cls,
        values: Sequence[Any],
        label: Callable[[int], str],
        day_weights: Any = None,
        observed_days: float | None = None,
    ) -> "Demands":
        """Read one demand a node, in the forms of the instance file."""
        triangles, poisson = np.zeros((len(values), 3)), np.zeros(len(values))
        histories: dict[int, list[float]] = {}
        for node, value in enumerate(values):
            with located(label, node):
                if not isinstance(value, Mapping):
                    triangles[node] = checks.triangle(value, "demand")
                elif _kind(value) == "poisson":
                    poisson[node] = checks.number(value["poisson"], "demand (poisson)")
                else:
                    histories[node] = _history(value["scenarios"])
        scenarios = _align_days(histories, len(values), label)
        weights = _weights(day_weights, scenarios.shape[1])
        if observed_days is None:
            observed_days = effective_days(weights) if histories else math.inf
        observed_days = checks.number(observed_days, "observed_days", 1, math.inf)
        counts = weights > 0
        return cls(
            triangles, poisson, scenarios[:, counts], weights[counts] / weights.sum(), observed_days
        )

    @property
    def days(self) -> int:
        return self.scenarios.shape[1]

    def highest_chance(self, share: float) -> float:
        """What happened on this share of the observed days is at most so likely on later ones,
        with 95% confidence. This is Clopper and Pearson's bound.
        """
        if math.isinf(days := self.observed_days) or share >= 1:
            return share
        from scipy.special import betaincinv  # slow to import

        return float(betaincinv(share * days + 1, (1 - share) * days, 0.95))

    @property
    def is_sample(self) -> bool:
        return self.observed_days < math.inf

    @property
    def is_fuzzy(self) -> bool:
        return bool(self.triangle_variance.any())

    @property
    def is_weighted(self) -> bool:
        return bool(np.ptp(self.day_shares))

    def over_days(self, values: np.ndarray) -> np.ndarray:
        """The mean of `[..., day]` values."""
        return values @ self.day_shares if self.is_weighted else values.mean(-1)

    @property
    def scenario_variance(self) -> np.ndarray:
        return self.over_days((self.scenarios - self.over_days(self.scenarios)[:, None]) ** 2)

    @property
    def mean(self) -> np.ndarray:
        return self.triangles.mean(1) + self.poisson + self.over_days(self.scenarios)

    @property
    def least(self) -> np.ndarray:
        return self.triangles[:, 0] + self.scenarios.min(1)

    def of(self, nodes: np.ndarray) -> "Demands":
        parts = self.triangles[nodes], self.poisson[nodes], self.scenarios[nodes]
        return Demands(*parts, self.day_shares, self.observed_days)

    @cached_property
    def highest(self) -> np.ndarray:
        """`[node]` amounts that no day exceeds, or for Poisson next to none."""
        reach = np.array([poisson_reach(mean) for mean in self.poisson])
        return self.triangles[:, 2] + self.poisson + reach + self.scenarios.max(1)

    @property
    def planning_triangles(self) -> np.ndarray:
        """`[node, 3]` as the capacity rule sees them: Poisson and scenarios at their mean."""
        return self.triangles + (self.poisson + self.over_days(self.scenarios))[:, None]

    @property
    def triangle_variance(self) -> np.ndarray:
        rise, fall = np.diff(self.triangles).T
        return (rise**2 + rise * fall + fall**2) / 18

    @property
    def is_certain(self) -> bool:
        return not (self.is_fuzzy or self.poisson.any() or self.days > 1)

    def planning_loads(self, credibility: float) -> np.ndarray:
        return critical_value(self.planning_triangles, credibility)


def _kind(value: Mapping[str, Any]) -> str:
    with located("demand"):
        checks.keys(value, ("poisson", "scenarios"))
    if len(value) != 1:
        raise InputError("demand needs exactly one of the keys poisson and scenarios")
    return next(iter(value))


def _history(days: Any) -> list[float]:
    if not checks.is_list(days) or len(days) == 0:
        raise InputError(f"demand scenarios must list one value a day, not {checks.shown(days)}")
    if (values := checks.plain_numbers(days)) is not None and values.ndim == 1:
        return values.tolist()
    return [checks.number(amount, f"demand on day {day}") for day, amount in enumerate(days, 1)]


def effective_days(weights: np.ndarray) -> float:
    """How many equal days these weighted ones are worth, by Kish's formula."""
    return float(weights.sum() ** 2 / (weights**2).sum())


def _weights(given: Any, days: int) -> np.ndarray:
    if given is None:
        return np.ones(days)
    if not checks.is_list(given) or len(given) != days:
        raise InputError(f"day_weights must list one weight for each of the {days} scenarios")
    weights = np.array([checks.number(weight, "a day's weight") for weight in given])
    checks.positive(weights.sum(), "the sum of day_weights")
    return weights


def _align_days(
    histories: dict[int, list[float]], nodes: int, label: Callable[[int], str]
) -> np.ndarray:
    if not histories:
        return np.zeros((nodes, 1))
    first = next(iter(histories))
    checks.number(nodes * len(histories[first]), "days x customers", most=limits.SCENARIO_VALUES)
    scenarios = np.zeros((nodes, len(histories[first])))
    for node, history in histories.items():
        if len(history) != scenarios.shape[1]:
            raise InputError(
                f"{label(node)}: demand has {counted(len(history), 'scenario')}, but "
                f"{label(first)} has "
                f"{scenarios.shape[1]}; every customer needs one value for each day"
            )
        scenarios[node] = history
    return scenarios
