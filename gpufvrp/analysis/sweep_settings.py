"""What a sweep varies."""

from dataclasses import dataclass, field

from gpufvrp.problem import checks
from gpufvrp.problem.errors import InputError


@dataclass
class SweepSettings:
    key: str = "credibility"
    levels: list[float] = field(default_factory=lambda: [step / 10 for step in range(11)])
    repeats: int = 1

    def __post_init__(self) -> None:
        checks.choice(self.key, "sweep.key", ("credibility", "satisfaction", "travel_credibility"))
        if not checks.is_list(self.levels) or not 1 <= len(self.levels) <= 1001:
            raise InputError("sweep.levels must list 1 to 1,001 levels, such as [0.5,0.7,0.9]")
        self.levels = sorted(
            {checks.number(level, "sweep.levels", most=1) for level in self.levels}
        )
        self.repeats = checks.whole(self.repeats, "sweep.repeats", most=1000)
