"""The demands, held as arrays."""

import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np

from gpufvrp.problem.errors import InputError, located
from gpufvrp.problem.fuzzy import critical_value
from gpufvrp.problem.laws import Law, Laws, as_law, observed, read_amount
from gpufvrp.problem.validation import checks, limits
from gpufvrp.problem.wording.plural import counted


@dataclass(frozen=True, eq=False)
class Demands:
    """A node's demand is the sum of three parts, of which at most one varies."""

    triangles: np.ndarray  # [node, 3]; a crisp demand is a triangle of no width
    laws: Laws
    scenarios: np.ndarray  # [node, day]; one day of zeros where there are no scenarios
    has_history: np.ndarray  # [node]
    order_chances: np.ndarray  # [node] on the other days its demand is 0
    day_shares: np.ndarray  # [day] the chance of each
    # How many days of evidence the scenarios are: infinite where they are no sample.
    observed_days: float

    @classmethod
    def parse(
        cls,
        values: Sequence[Any],
        order_chances: np.ndarray,
        label: Callable[[int], str],
        day_weights: Any = None,
        observed_days: float | None = None,
    ) -> "Demands":
        """Read one demand a node, in the forms of the instance file."""
        amounts, histories = list[Any](), dict[int, list[float]]()
        for node, value in enumerate(values):
            with located(label, node):
                if isinstance(value, Mapping) and [*value] == ["scenarios"]:
                    histories[node], value = _history(value["scenarios"]), 0
                    if order_chances[node] < 1:
                        raise InputError(
                            "a history says on which days it orders, so it takes no order_chance; "
                            "model.skip_empty=true passes it over on the others"
                        )
                amounts.append(read_amount(value, "demand", ["scenarios"]))
        triangles = np.array([[0.0] * 3 if isinstance(a, Law) else a for a in amounts])
        scenarios = _align_days(histories, len(values), label)
        weights = _weights(day_weights, scenarios.shape[1])
        if observed_days is None:
            observed_days = effective_days(weights) if histories else math.inf
        observed_days = checks.number(observed_days, "observed_days", 1, math.inf)
        counts = weights > 0
        has_history = np.isin(np.arange(len(values)), list(histories))
        days = scenarios[:, counts], has_history, order_chances, weights[counts] / weights.sum()
        return cls(triangles, Laws.of(amounts), *days, observed_days)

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
        """Whether the credibility matters."""
        return bool(np.ptp(self.planning_corners, axis=1).any())

    @property
    def needs_laws(self) -> bool:
        """Whether triangles and scenarios do not say it all."""
        return bool(self.laws) or bool((self.order_chances < 1).any())

    @property
    def is_weighted(self) -> bool:
        return bool(np.ptp(self.day_shares))

    def over_days(self, values: np.ndarray) -> np.ndarray:
        """The mean of `[..., day]` values."""
        return values @ self.day_shares if self.is_weighted else values.mean(-1)

    @property
    def scenario_variance(self) -> np.ndarray:
        return self.over_days((self.scenarios - self.over_days(self.scenarios)[:, None]) ** 2)

    @cached_property
    def ordered_cumulants(self) -> np.ndarray:
        """`[node, 4]` on a day on which it orders, and without its scenarios."""
        rise, fall = np.diff(self.triangles).T
        variance = (rise**2 + rise * fall + fall**2) / 18
        third = (fall - rise) * (2 * rise + fall) * (rise + 2 * fall) / 270
        of_triangles = np.column_stack(
            [self.triangles.mean(1), variance, third, -0.6 * variance**2]
        )
        return of_triangles + self.laws.each(lambda law: law.cumulants, 0 * of_triangles)

    @cached_property
    def cumulants(self) -> np.ndarray:
        """`[node, 4]` over all days, and without its scenarios."""
        mean, second, third, fourth = self.ordered_cumulants.T
        p, q = self.order_chances, 1 - self.order_chances
        by_order = [0, p * q * mean**2, p * q * mean * (3 * second + (q - p) * mean**2)]
        mixed = 3 * second**2 + 4 * mean * third + 6 * (q - p) * mean**2 * second
        by_order.append(p * q * (mixed + (1 - 6 * p * q) * mean**4))
        return np.column_stack(
            [p * k + more for k, more in zip((mean, second, third, fourth), by_order, strict=True)]
        )

    @property
    def mean(self) -> np.ndarray:
        return self.cumulants[:, 0] + self.over_days(self.scenarios)

    @property
    def least(self) -> np.ndarray:
        least = self.triangles[:, 0] + self.laws.each(lambda law: law.least) + self.scenarios.min(1)
        return least * (self.order_chances == 1)

    @cached_property
    def highest(self) -> np.ndarray:
        """`[node]` amounts that next to no day exceeds."""
        of_laws = self.laws.each(lambda law: law.span[2])
        return self.triangles[:, 2] + of_laws + self.scenarios.max(1)

    def most_together(self, nodes: Any) -> float:
        """What next to no day exceeds at these nodes in all."""
        unbounded = self.laws.rows[nodes] >= 0
        highest, (mean, variance, *_) = self.highest[nodes], self.cumulants[nodes][unbounded].T
        # A sum of skewed amounts is at its highest by one of them, or else much like a normal one.
        together = (
            mean.sum() + 7 * variance.sum() ** 0.5 + (highest[unbounded] - mean).max(initial=0)
        )
        bounded = self.triangles[nodes, 2].sum() + self.scenarios[nodes].sum(0).max()
        return float(min(bounded + together, highest.sum()) if unbounded.any() else bounded)

    def of(self, nodes: np.ndarray) -> "Demands":
        by_node = ("triangles", "laws", "scenarios", "has_history", "order_chances")
        return replace(self, **{name: getattr(self, name)[nodes] for name in by_node})

    def law_of(self, node: int) -> Law:
        """On a day on which it orders. A history is taken by itself, as if it were independent."""
        if self.has_history[node]:
            return observed(self.scenarios[node], self.day_shares)
        return self.laws.at(node) or as_law(self.triangles[node])

    @property
    def planning_corners(self) -> np.ndarray:
        """`[node, 4]` the trapezoids that the capacity rule sees, with scenarios at their mean."""
        corners = self.triangles[:, [0, 1, 1, 2]]
        corners = corners + self.laws.each(lambda law: law.corners, 0 * corners)
        return (corners + self.over_days(self.scenarios)[:, None]) * self.order_chances[:, None]

    @property
    def planning_triangles(self) -> np.ndarray:
        """`[node, 3]` the same, with the middle of a flat top for the likely amount."""
        low, left, right, high = self.planning_corners.T
        return np.column_stack([low, (left + right) / 2, high])

    @property
    def is_certain(self) -> bool:
        return not (self.cumulants[:, 1].any() or self.days > 1)

    def planning_loads(self, credibility: float) -> np.ndarray:
        return critical_value(self.planning_corners, credibility)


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
