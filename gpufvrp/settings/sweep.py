"""What a sweep varies."""

from typing import Annotated, Any

from gpufvrp.problem.errors import InputError
from gpufvrp.problem.validation import checks
from gpufvrp.problem.validation.declared import Declared, between, by, one_of

_LEVELS = ("credibility", "satisfaction", "travel_credibility")
_CHANCES = ("max_late_chance", "max_refill_chance", "max_overtime_chance")
_USUAL_LEVELS = [step / 10 for step in range(11)]
_USUAL_CHANCES = (0.01, 0.02, 0.05, 0.1, 0.2, 0.5, 1.0)


def _levels(value: Any, name: str) -> list[float]:
    if not checks.is_list(value) or not 1 <= len(value) <= 1001:
        raise InputError(f"{name} must list 1 to 1,001 levels, such as [0.5,0.7,0.9]")
    return sorted({checks.number(level, name) for level in value})


class SweepSettings(Declared, prefix="sweep."):
    key: Annotated[str, one_of(*_LEVELS, *_CHANCES, "vehicles")] = "credibility"
    levels: Annotated[list[float], by(_levels)] | None = None
    repeats: Annotated[int, between(1, 1000)] = 1

    def __post_init__(self) -> None:
        name, usual = "sweep.levels", _USUAL_CHANCES if self.key in _CHANCES else _USUAL_LEVELS
        if self.key == "vehicles":  # without levels, they follow from a first plan
            self.levels = self.levels and [checks.whole(level, name) for level in self.levels]
        else:
            self.levels = [checks.number(level, name, most=1) for level in self.levels or usual]

    @property
    def runs(self) -> int:
        return len(self.levels or [1]) * self.repeats
