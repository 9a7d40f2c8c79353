"""The four kinds of demand, held as arrays."""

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

    @classmethod
    def parse(cls, values: Sequence[Any], label: Callable[[int], str]) -> "Demands":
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
        return cls(triangles, poisson, _align_days(histories, len(values), label))

    @property
    def days(self) -> int:
        return self.scenarios.shape[1]

    @property
    def mean(self) -> np.ndarray:
        return self.triangles.mean(1) + self.poisson + self.scenarios.mean(1)

    @property
    def least(self) -> np.ndarray:
        return self.triangles[:, 0] + self.scenarios.min(1)

    def of(self, nodes: np.ndarray) -> "Demands":
        return Demands(self.triangles[nodes], self.poisson[nodes], self.scenarios[nodes])

    @cached_property
    def highest(self) -> np.ndarray:
        """`[node]` amounts that no day exceeds, or for Poisson next to none."""
        reach = np.array([poisson_reach(mean) for mean in self.poisson])
        return self.triangles[:, 2] + self.poisson + reach + self.scenarios.max(1)

    @property
    def planning_triangles(self) -> np.ndarray:
        """`[node, 3]` as the capacity rule sees them: Poisson and scenarios at their mean."""
        return self.triangles + (self.poisson + self.scenarios.mean(1))[:, None]

    @property
    def triangle_variance(self) -> np.ndarray:
        rise, fall = np.diff(self.triangles).T
        return (rise**2 + rise * fall + fall**2) / 18

    @property
    def is_certain(self) -> bool:
        return not (self.triangle_variance.any() or self.poisson.any() or self.days > 1)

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
