"""What a sweep varies."""

from dataclasses import dataclass

from gpufvrp.problem.errors import InputError
from gpufvrp.problem.validation import checks

_LEVELS = ("credibility", "satisfaction", "travel_credibility")
_CHANCES = ("max_late_chance", "max_refill_chance", "max_overtime_chance")
_USUAL_LEVELS = [step / 10 for step in range(11)]
_USUAL_CHANCES = (0.01, 0.02, 0.05, 0.1, 0.2, 0.5, 1.0)


@dataclass
class SweepSettings:
    key: str = "credibility"
    levels: list[float] | None = None
    repeats: int = 1

    def __post_init__(self) -> None:
        checks.choice(self.key, "sweep.key", (*_LEVELS, *_CHANCES))
        if self.levels is None:
            self.levels = list(_USUAL_CHANCES if self.key in _CHANCES else _USUAL_LEVELS)
        if not checks.is_list(self.levels) or not 1 <= len(self.levels) <= 1001:
            raise InputError("sweep.levels must list 1 to 1,001 levels, such as [0.5,0.7,0.9]")
        self.levels = sorted(
            {checks.number(level, "sweep.levels", most=1) for level in self.levels}
        )
        self.repeats = checks.whole(self.repeats, "sweep.repeats", most=1000)

    @property
    def runs(self) -> int:
        return len(self.levels or ()) * self.repeats
