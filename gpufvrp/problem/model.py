"""A model: which rules bind, and what things cost."""

from dataclasses import dataclass

from gpufvrp.problem.validation import checks

_LEVELS = (
    "credibility",
    "travel_credibility",
    "satisfaction",
    "max_late_chance",
    "max_refill_chance",
    "max_overtime_chance",
)
_PRICES = (
    "distance_cost",
    "vehicle_cost",
    "recourse_weight",
    "early_cost",
    "late_cost",
    "dissatisfaction_cost",
    "time_cost",
)


@dataclass
class Model:
    """The keys are described in docs/model.md."""

    credibility: float = 0.5
    travel_credibility: float = 0.5
    satisfaction: float = 0.0
    windows: str = "hard"
    wait: bool = True
    depot_close: str = "hard"
    min_stops: int = 1
    distance_cost: float = 1.0
    vehicle_cost: float = 0.0
    recourse_weight: float = 1.0
    early_cost: float = 0.0
    late_cost: float = 0.0
    dissatisfaction_cost: float = 0.0
    time_cost: float = 0.0
    unserved_cost: float | None = None
    timing: str = "planned"
    max_late_chance: float = 1.0
    max_refill_chance: float = 1.0
    max_imbalance: float | None = None
    min_vehicles: int = 0
    fewest_vehicles: bool = False
    max_overtime_chance: float = 1.0

    def __post_init__(self) -> None:
        for key in _LEVELS:
            setattr(self, key, checks.number(getattr(self, key), f"model.{key}", most=1))
        for key in _PRICES:
            setattr(self, key, checks.number(getattr(self, key), f"model.{key}"))
        if self.unserved_cost is not None:
            self.unserved_cost = checks.number(self.unserved_cost, "model.unserved_cost")
        checks.choice(self.windows, "model.windows", ("hard", "soft", "none"))
        checks.choice(self.depot_close, "model.depot_close", ("hard", "soft"))
        checks.choice(self.timing, "model.timing", ("planned", "expected"))
        self.wait = checks.flag(self.wait, "model.wait")
        self.min_stops = checks.whole(self.min_stops, "model.min_stops")
        if self.max_imbalance is not None:
            self.max_imbalance = checks.number(self.max_imbalance, "model.max_imbalance")
        self.min_vehicles = checks.whole(self.min_vehicles, "model.min_vehicles", least=0)
        self.fewest_vehicles = checks.flag(self.fewest_vehicles, "model.fewest_vehicles")

    @property
    def waits(self) -> bool:
        return self.wait or self.windows == "hard"

    @property
    def recourse_cost(self) -> float:
        """The price of one unit of expected detour."""
        return self.distance_cost * self.recourse_weight

    @property
    def overtime_cost(self) -> float:
        """The price of each unit of time by which a vehicle is back late."""
        return self.late_cost if self.depot_close == "soft" else 0.0

    @property
    def prices_time(self) -> bool:
        """On a real day even a plan within hard windows can be late."""
        may_be_late = "soft" in (self.windows, self.depot_close) or self.timing == "expected"
        late_is_priced = self.late_cost > 0 and may_be_late
        return late_is_priced or self.early_cost > 0 or self.dissatisfaction_cost > 0

    def doubts(self) -> list[str]:
        """Settings that are valid but probably not meant."""
        found = []
        if self.windows == "soft" and not (self.early_cost or self.late_cost):
            found.append(
                "soft windows cost nothing to miss: set model.late_cost or model.early_cost"
            )
        if self.windows == "hard" and not self.wait:
            found.append("model.wait=false has no effect under hard windows")
        of_time = {"max_late_chance": 1, "max_overtime_chance": 1, "time_cost": 0}
        for key, usual in of_time.items() if self.windows == "none" else ():
            if getattr(self, key) != usual:
                found.append(f"model.{key} has no effect, since model.windows=none ignores time")
        return found
