"""The laws that an uncertain amount may follow, beside the triangle. No other file names one."""

import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import astuple, dataclass, replace
from functools import cached_property
from importlib import import_module
from typing import Any, ClassVar, Self

import numpy as np

from gpufvrp.problem.errors import InputError, located
from gpufvrp.problem.fuzzy import critical_value
from gpufvrp.problem.validation import checks

_TAIL = 2e-10  # no simulated day is as rare
_SCORES = np.linspace(-6, 6, 601)
_MOST_STEPS = 2**15
_MOST_DEVIATION = 100  # times the mean


def _special() -> Any:
    return import_module("scipy.special")  # which is slow to import


class Law:
    """No amount is negative. A continuous law has `quantile` and `below`, and any other `steps`.

    `batch/lattice.py` makes the characteristic function of either.
    """

    key: ClassVar[str]  # in a file
    mean: Any  # as it is stated
    least: Any = 0.0
    steps: Any = None  # its values in order, and the chance of no more than each

    def document(self) -> Any:
        raise NotImplementedError

    def scaled(self, factor: float) -> Self:
        raise NotImplementedError

    def below(self, amounts: np.ndarray) -> np.ndarray:
        """The chance of no more than each."""
        values, tops = self.steps
        return np.r_[0, tops][np.searchsorted(values, amounts, side="right")]

    def quantile(self, chances: Any) -> Any:
        values, tops = self.steps
        return values[np.searchsorted(tops, chances).clip(max=len(tops) - 1)]

    def planned(self, credibility: float) -> float:
        """As a time."""
        return float(self.quantile(min(credibility, 1 - _TAIL)))

    @property
    def corners(self) -> tuple[float, ...]:
        """The trapezoid that the capacity rule takes a demand for."""
        return (self.mean,) * 4

    @cached_property
    def span(self) -> list[float]:
        """The least that a day may draw, the planned time at one half, and the most."""
        return [self.planned(credibility) for credibility in (0, 0.5, 1)]

    @cached_property
    def cumulants(self) -> tuple[float, ...]:
        """The first four, of what a day draws."""
        if self.steps:
            values, weights = self.steps[0], np.diff(self.steps[1], prepend=0)
        else:
            values, weights = self.quantile(_special().ndtr(_SCORES)), np.exp(-(_SCORES**2) / 2)
        mean = np.average(values, weights=weights)
        second, third, fourth = (
            np.average((values - mean) ** k, weights=weights) for k in (2, 3, 4)
        )
        return mean, second, third, fourth - 3 * second**2


@dataclass(frozen=True)
class Trapezoid(Law):
    key = "trapezoid"
    low: float
    left: float
    right: float
    high: float

    def document(self) -> Any:
        return list(self.corners)

    def scaled(self, factor: float) -> Self:
        return type(self)(*(factor * corner for corner in self.corners))

    @property
    def corners(self) -> tuple[float, ...]:
        return self.low, self.left, self.right, self.high

    @property
    def least(self) -> float:
        return self.low

    @property
    def _area(self) -> float:
        return (self.high - self.low + self.right - self.left) / 2

    def planned(self, credibility: float) -> float:
        return float(critical_value(np.array(self.corners), credibility))

    def below(self, amounts: np.ndarray) -> np.ndarray:
        low, left, right, high = self.corners
        rising = (amounts.clip(low, left) - low) ** 2 / (2 * (left - low) or 1)
        unmet = (high - amounts.clip(right, high)) ** 2 / (2 * (high - right) or 1)
        return (rising + amounts.clip(left, right) - left + (high - right) / 2 - unmet) / self._area

    def quantile(self, chances: Any) -> Any:
        (low, left, right, high), area = self.corners, self._area * chances
        rising = low + np.sqrt(2 * area * (left - low))
        falling = high - np.sqrt(2 * (self._area - area) * (high - right))
        flat = area + (low + left) / 2
        return np.where(flat < left, rising, np.where(flat < right, flat, falling))


@dataclass(frozen=True)
class Moments(Law):
    """A law that is stated by its mean and its standard deviation."""

    mean: float
    deviation: float

    @classmethod
    def read(cls, given: Mapping[str, Any]) -> Law | float:
        figures = given[cls.key]
        if not checks.is_list(figures) or len(figures) != 2:
            raise InputError(f"{cls.key} must be [mean, deviation], not {checks.shown(figures)}")
        mean, deviation = map(checks.number, figures, ("the mean", "the deviation"))
        if deviation > _MOST_DEVIATION * mean:
            raise InputError(f"a deviation of {deviation:g} cannot go with a mean of {mean:g}")
        return cls(mean, deviation) if deviation > 1e-9 * mean else mean

    def document(self) -> Any:
        return {self.key: list(astuple(self))}

    def scaled(self, factor: float) -> Self:
        return replace(self, mean=factor * self.mean, deviation=factor * self.deviation)


class Normal(Moments):
    """A draw below 0 counts as 0."""

    key = "normal"

    def below(self, amounts: np.ndarray) -> np.ndarray:
        return _special().ndtr((amounts - self.mean) / self.deviation) * (amounts >= 0)

    def quantile(self, chances: Any) -> Any:
        return np.maximum(self.mean + self.deviation * _special().ndtri(chances), 0)


class Gamma(Moments):
    key = "gamma"

    def below(self, amounts: np.ndarray) -> np.ndarray:
        shape = (self.mean / self.deviation) ** 2
        return _special().gammainc(shape, amounts.clip(min=0) * shape / self.mean)

    def quantile(self, chances: Any) -> Any:
        shape = (self.mean / self.deviation) ** 2
        return _special().gammaincinv(shape, chances) * self.mean / shape


class Lognormal(Moments):
    key = "lognormal"

    @property
    def _spread(self) -> float:
        return np.sqrt(np.log1p((self.deviation / self.mean) ** 2))

    def below(self, amounts: np.ndarray) -> np.ndarray:
        logs = np.log(amounts.clip(min=1e-300) / self.mean)
        return _special().ndtr(logs / self._spread + self._spread / 2)

    def quantile(self, chances: Any) -> Any:
        return self.mean * np.exp(self._spread * (_special().ndtri(chances) - self._spread / 2))


@dataclass(frozen=True)
class Discrete(Law):
    key = "values"
    values: tuple[float, ...]
    chances: tuple[float, ...]

    @classmethod
    def read(cls, given: Mapping[str, Any]) -> Law | float:
        values, chances = given["values"], given.get("chances", ())
        if not (checks.is_list(values) and checks.is_list(chances) and len(values) == len(chances)):
            raise InputError("values and chances must be two lists of the same length")
        amounts = [checks.number(value, "a value") for value in values]
        shares = [checks.number(chance, "a chance", most=1) for chance in chances]
        if abs(sum(shares) - 1) > 1e-4:
            raise InputError(f"the chances must add up to 1, but add up to {sum(shares):g}")
        return cls(tuple(amounts), tuple(shares)) if len({*amounts}) > 1 else amounts[0]

    def document(self) -> Any:
        return {"values": list(self.values), "chances": list(self.chances)}

    def scaled(self, factor: float) -> Self:
        return replace(self, values=tuple(factor * value for value in self.values))

    @property
    def mean(self) -> float:
        return float(np.dot(self.values, self.chances))

    @property
    def least(self) -> float:
        return min(self.values)

    @cached_property
    def steps(self) -> Any:
        values, which = np.unique(self.values, return_inverse=True)
        tops = np.bincount(which, self.chances).cumsum()
        return values, tops / tops[-1]


@dataclass(frozen=True)
class Poisson(Law):
    key = "poisson"
    mean: float

    @classmethod
    def read(cls, given: Mapping[str, Any]) -> Law | float:
        mean = checks.number(given[cls.key], cls.key)
        return cls(mean) if mean else 0.0

    def document(self) -> Any:
        return {self.key: self.mean}

    def scaled(self, factor: float) -> Self:
        """More units are ordered, each as large as before."""
        return replace(self, mean=factor * self.mean)

    @property
    def cumulants(self) -> tuple[float, ...]:
        return (self.mean,) * 4

    @cached_property
    def steps(self) -> Any:
        """A very wide one takes steps of more than 1."""
        reach = 8 * self.mean**0.5 + 12
        step = math.ceil(2 * reach / _MOST_STEPS)
        values = np.arange(
            max(math.floor(self.mean - reach), 0), self.mean + reach, step, dtype=float
        )
        tops = np.maximum.accumulate(_special().pdtr(values + step // 2, self.mean))
        return values, tops / tops[-1]


BY_MOMENTS: dict[str, type[Moments]] = {law.key: law for law in (Normal, Gamma, Lognormal)}
_READ: dict[str, Any] = BY_MOMENTS | {law.key: law for law in (Discrete, Poisson)}
Amount = Law | list[float]  # the latter is a triangle, perhaps of no width


def read_amount(value: Any, name: str, others: Sequence[str] = ()) -> Amount:
    """From any form that a file may have. The caller knows the `others` keys."""
    if checks.is_list(value) and len(value) == 4:
        corners = checks.rising(value, name, ("low", "left", "right", "high"))
        return Trapezoid(*corners) if corners[1] < corners[2] else corners[:2] + corners[3:]
    if not isinstance(value, Mapping):
        return checks.triangle(value, name)
    with located(name):
        checks.keys(value, [*_READ, "chances", *others])
        named = [key for key in _READ if key in value]
        if len(named) != 1 or len(value) > 1 + (named == [Discrete.key]):
            raise InputError(f"it needs exactly one of the keys {', '.join([*_READ, *others])}")
        law = _READ[named[0]].read(value)
    return law if isinstance(law, Law) else [law] * 3


def span_of(amount: Amount) -> list[float]:
    return amount.span if isinstance(amount, Law) else amount


def as_law(triangle: Sequence[float]) -> Law:
    low, likely, high = map(float, triangle)
    return Trapezoid(low, likely, likely, high) if low < high else Discrete((low,), (1.0,))


def observed(values: np.ndarray, chances: np.ndarray) -> Law:
    return Discrete(tuple(values.tolist()), tuple(chances.tolist()))


def scaled(value: Any, factor: float) -> Any:
    """A demand as a file has it, times a factor."""
    if isinstance(value, Mapping) and "scenarios" not in value:
        law = read_amount(value, "demand")
        return law.scaled(factor).document() if isinstance(law, Law) else scaled(law, factor)
    if isinstance(value, Mapping):
        return {key: scaled(days, factor) for key, days in value.items()}
    if isinstance(value, np.ndarray):
        return (value * factor).round(9)
    if checks.is_list(value):
        return [scaled(corner, factor) for corner in value]
    return round(checks.number(value, "demand") * factor, 9)


@dataclass(frozen=True, eq=False)
class Laws:
    """Those of some nodes. Many may have the same."""

    distinct: list[Law]
    rows: np.ndarray  # [node] which it has, or -1

    @classmethod
    def of(cls, amounts: Sequence[Any]) -> "Laws":
        numbers: dict[Law, int] = {}
        rows = [numbers.setdefault(a, len(numbers)) if isinstance(a, Law) else -1 for a in amounts]
        return cls(list(numbers), np.array(rows, dtype=int))

    def __bool__(self) -> bool:
        return bool(self.distinct)

    def __getitem__(self, nodes: Any) -> "Laws":
        rows = self.rows[nodes]
        kept = np.unique(rows[rows >= 0])
        numbers = np.where(rows >= 0, np.searchsorted(kept, rows), -1)
        return Laws([self.distinct[row] for row in kept], numbers)

    def at(self, node: int) -> Law | None:
        return self.distinct[self.rows[node]] if self.rows[node] >= 0 else None

    def each(self, figure: Callable[[Law], Any], otherwise: Any = 0.0) -> np.ndarray:
        """`[node, ...]`, with `otherwise` for the nodes that have no law."""
        otherwise = np.asarray(otherwise, dtype=float)
        if not self.distinct:
            return otherwise if otherwise.ndim else np.full(len(self.rows), otherwise)
        figures = np.array(list(map(figure, self.distinct)), dtype=float)[self.rows]
        return np.where(self.rows >= 0, figures.T, otherwise.T).T
