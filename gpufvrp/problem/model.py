"""A model: which rules bind, and what things cost."""

import math
from typing import Annotated

from gpufvrp.problem.validation.declared import Count, Declared, Flag, Number, Share, Whole, one_of


class Model(Declared, prefix="model."):
    """The keys are described in docs/model.md."""

    credibility: Share = 0.5
    travel_credibility: Share = 0.5
    satisfaction: Share = 0.0
    windows: Annotated[str, one_of("hard", "soft", "none")] = "hard"
    wait: Flag = True
    depot_close: Annotated[str, one_of("hard", "soft")] = "hard"
    min_stops: Count = 1
    distance_cost: Number = 1.0
    vehicle_cost: Number = 0.0
    recourse_weight: Number = 1.0
    early_cost: Number = 0.0
    late_cost: Number = 0.0
    dissatisfaction_cost: Number = 0.0
    time_cost: Number = 0.0
    unserved_cost: Number | None = None
    timing: Annotated[str, one_of("planned", "expected")] = "planned"
    max_late_chance: Share = 1.0
    max_refill_chance: Share = 1.0
    max_imbalance: Number | None = None
    min_vehicles: Whole = 0
    fewest_vehicles: Flag = False
    max_overtime_chance: Share = 1.0
    recourse: Annotated[str, one_of("detour", "restock")] = "detour"
    skip_empty: Flag | None = None  # None is false, but the user has yet to say so
    serve: Annotated[str, one_of("all", "most")] = "all"

    @property
    def waits(self) -> bool:
        return self.wait or self.windows == "hard"

    @property
    def recourse_cost(self) -> float:
        """The price of one unit of expected detour."""
        return self.distance_cost * self.recourse_weight

    @property
    def usual_prize(self) -> float:
        """The price of leaving out a customer that has no prize; infinite if none may be."""
        if self.unserved_cost is not None:
            return self.unserved_cost
        return 0 if self.serve == "most" else math.inf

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
