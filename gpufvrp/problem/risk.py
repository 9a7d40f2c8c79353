"""What a simulation found out about a plan."""

from dataclasses import dataclass, field

from gpufvrp.problem.real_day import LEEWAY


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
class HistoryDay:
    """What the plan would have met on it. What the history does not say is drawn, and averaged."""

    day: str
    total: float
    recourse: float
    routes_short: float
    late_stops: float


@dataclass(frozen=True)
class Promise:
    """What a plan stated, beside what happened on the days of a history."""

    about: str  # the mean `cost`, or a route's chance: `refill`, `late` or `overtime`
    stated: float | None
    happened: float
    route: int | None = None
    bound: float = 1.0
    loads: list[float] = field(default_factory=list)  # as printed, for each trip

    @property
    def kept(self) -> bool | None:
        """None where no bound was set."""
        return self.happened <= LEEWAY * self.bound if self.bound < 1 else None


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
    days: list[HistoryDay] = field(default_factory=list, repr=False)
    promises: list[Promise] = field(default_factory=list, repr=False)
