"""What a sweep found at each level."""

from collections.abc import Callable
from dataclasses import dataclass, field
from statistics import fmean

from gpufvrp.problem.plan import Plan

WORTH_SAFETY = 0.01  # of the total; the loosest promise is nearly always the cheapest


@dataclass(frozen=True)
class Level:
    """`plans` has one for each repeat, or none if `reasons` prove that none is feasible."""

    level: float
    plans: list[Plan] = field(repr=False)
    reasons: list[str] = field(default_factory=list)

    @property
    def feasible_plans(self) -> list[Plan]:
        return [plan for plan in self.plans if plan.feasible]

    @property
    def best(self) -> Plan | None:
        return min(self.feasible_plans, key=lambda plan: plan.cost.total, default=None)

    def mean(self, figure: Callable[[Plan], float]) -> float | None:
        """Over the repeats that found a feasible plan."""
        return fmean(map(figure, self.feasible_plans)) if self.feasible_plans else None


_FIGURES: dict[str, Callable[[Plan], float]] = {
    "distance": lambda plan: plan.cost.distance,
    "recourse": lambda plan: plan.cost.recourse,
    "total": lambda plan: plan.cost.total,
    "routes": lambda plan: len(plan.routes),
    "mean_satisfaction": lambda plan: plan.mean_satisfaction,
}


_CHANCES: dict[str, Callable[[Plan], float]] = {
    "late_chance": lambda plan: max(
        (stop.late_chance or 0 for route in plan.details for stop in route.schedule), default=0
    ),
    "refill_chance": lambda plan: max((route.refill_chance for route in plan.details), default=0),
}


@dataclass(frozen=True)
class Sweep:
    key: str
    levels: list[Level]
    interrupted: bool = False

    def rows(self) -> list[dict[str, float | None]]:
        return [
            {self.key: level.level}
            | {name: level.mean(figure) for name, figure in _FIGURES.items()}
            | {name: level.mean(_CHANCES[name]) for name in _CHANCES if self.key == f"max_{name}"}
            | {"feasible_runs": len(level.feasible_plans)}
            | ({"extra_cost": self.extra_cost(level)} if self.over_a_chance else {})
            for level in self.levels
        ]

    @property
    def setting(self) -> str:
        return "instance.vehicles" if self.key == "vehicles" else f"model.{self.key}"

    @property
    def over_a_chance(self) -> bool:
        return self.key.endswith("chance")

    def extra_cost(self, level: Level) -> float | None:
        """By what share its mean total is above the cheapest level's."""
        totals = [t for one in self.levels if (t := one.mean(_FIGURES["total"])) is not None]
        total = level.mean(_FIGURES["total"])
        return None if total is None else (total - min(totals)) / (min(totals) or 1)

    @property
    def recommended(self) -> Level | None:
        """The safest of the cheapest levels. For a chance, `WORTH_SAFETY` more is as cheap.

        Of fleets that are as cheap, it is the smallest.
        """
        allowed = 1e-9 + WORTH_SAFETY * self.over_a_chance
        extras = [(level, self.extra_cost(level)) for level in self.levels]
        cheap = [level for level, extra in extras if extra is not None and extra <= allowed]
        return next(
            iter(cheap if self.over_a_chance or self.key == "vehicles" else cheap[::-1]), None
        )
