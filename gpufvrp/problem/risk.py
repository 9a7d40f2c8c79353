"""What a simulation found out about a plan."""

from dataclasses import dataclass, field


@dataclass(frozen=True)
class Distribution:
    """Of a daily figure. `cvar95` is the mean of the worst 5% of days."""

    mean: float
    standard_error: float
    p50: float
    p95: float
    p99: float
    cvar95: float


@dataclass(frozen=True)
class Difference:
    """A plan's total less the first plan's on the same days, with a 95% confidence interval."""

    mean: float
    standard_error: float
    low: float
    high: float


@dataclass(frozen=True)
class RouteRisk:
    route: int
    refill_chance: float
    overtime_chance: float


@dataclass(frozen=True)
class CustomerRisk:
    customer: int
    id: str
    refill_chance: float
    late_chance: float


@dataclass(frozen=True)
class Risk:
    samples: int
    seed: int
    recourse: Distribution
    total: Distribution
    refill_chance: float  # of any refill in a day
    late_chance: float  # of any late arrival in a day
    routes: list[RouteRisk] = field(repr=False)
    customers: list[CustomerRisk] = field(repr=False)
    histogram: list[tuple[float, float]] = field(repr=False)  # (total, share of days), rising
    difference: Difference | None = None
    sampling_error: float = 0.0  # the part of the total's standard error that more samples shrink
    # Only with a history: its days, and how high the two chances may be on later ones.
    observed_days: float | None = None
    refill_chance_high: float | None = None
    late_chance_high: float | None = None
