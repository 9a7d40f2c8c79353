"""The options of a run that do not depend on the solver."""

import re
from dataclasses import dataclass, field
from typing import Any

from gpufvrp.files.day_settings import minutes
from gpufvrp.harness.settings.costing import Costing, require_enough
from gpufvrp.harness.settings.solvers import Memetic, SolverSettings
from gpufvrp.problem.errors import InputError
from gpufvrp.problem.instance import Instance
from gpufvrp.problem.model import Model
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
    now: Any = None  # a number, or a clock time
    route_cost: Any = None  # a function, or its dotted path
    calls: int | None = None
    costing: Costing = field(default_factory=Costing)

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
        if self.now is not None:
            self.now = minutes(self.now, "now")
        self.seed = checks.whole(self.seed, "seed", least=0, most=2**32 - 1)
        self.device = str(self.device)
        if not re.fullmatch(r"auto|cpu|cuda(:\d{1,3})?", self.device):
            raise InputError(f"device must be auto, cpu, cuda or cuda:N, not {self.device!r}")
        self._check_costing()

    def _check_costing(self) -> None:
        if not isinstance(self.costing, Costing):
            self.costing = checks.build(Costing, self.costing, "costing")
        if self.route_cost is None:
            if self.calls is not None or self.costing != Costing():
                raise InputError("calls and costing are for a route_cost, which is not set")
            return
        if self.calls is None:
            raise InputError("route_cost needs calls, the most times that it may be called")
        self.calls = checks.whole(self.calls, "calls", most=limits.CALLS)
        if self.now is not None:
            raise InputError("route_cost prices whole routes, so it cannot be used with now")
        if self.move_cost:
            raise InputError("route_cost is a route's whole cost, so put move_cost into it")


def require_costable(
    options: Options, solver: SolverSettings, instance: Instance, model: Model
) -> None:
    if options.route_cost is not None:
        if not isinstance(solver, Memetic):
            raise InputError("route_cost needs the default solver, memetic")
        require_enough(options.calls or 0, options.costing.noisy, instance, model)
