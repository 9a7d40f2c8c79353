"""The options of a run that do not depend on the solver."""

import re
from dataclasses import dataclass

from gpufvrp.problem.errors import InputError
from gpufvrp.problem.validation import checks, limits


@dataclass
class Options:
    time_limit: float | None = None
    iterations: int | None = None
    seed: int = 1
    device: str = "auto"
    threads: int | None = None
    samples: int | None = None
    move_cost: float = 0.0

    def __post_init__(self) -> None:
        if self.time_limit is not None:
            self.time_limit = checks.number(self.time_limit, "time_limit")
        if self.iterations is not None:
            self.iterations = checks.whole(self.iterations, "iterations", least=0)
        if self.threads is not None:
            self.threads = checks.whole(self.threads, "threads", most=limits.THREADS)
        if self.samples is not None:
            self.samples = checks.whole(self.samples, "samples", most=limits.SIMULATED_DAYS)
        self.move_cost = checks.number(self.move_cost, "move_cost")
        self.seed = checks.whole(self.seed, "seed", least=0, most=2**32 - 1)
        self.device = str(self.device)
        if not re.fullmatch(r"auto|cpu|cuda(:\d{1,3})?", self.device):
            raise InputError(f"device must be auto, cpu, cuda or cuda:N, not {self.device!r}")
