"""The options of a run that do not depend on the solver."""

import re
from dataclasses import field
from typing import Annotated, Any

from gpufvrp.problem.errors import InputError
from gpufvrp.problem.instance import Instance
from gpufvrp.problem.model import Model
from gpufvrp.problem.rules import ranked_orders
from gpufvrp.problem.validation import checks, limits
from gpufvrp.problem.validation.declared import Declared, Number, Whole, between, by, if_given
from gpufvrp.settings.costing import Costing, require_enough
from gpufvrp.settings.listed_values import Texts
from gpufvrp.settings.solvers import Memetic, SolverSettings
from gpufvrp.settings.times import minutes


def _device(value: Any, name: str) -> str:
    if not re.fullmatch(r"auto|cpu|cuda(:\d{1,3})?", str(value)):
        raise InputError(f"{name} must be auto, cpu, cuda or cuda:N, not {str(value)!r}")
    return str(value)


def _routes(value: Any, name: str) -> list[int]:
    return sorted(
        {checks.whole(number, name) for number in (value if checks.is_list(value) else [value])}
    )


RouteNumbers = Annotated[Any, if_given(_routes)]


class Keep(Declared, prefix="keep."):
    """What stays as the `initial` plan has it."""

    routes: RouteNumbers = None
    stops: Texts = None


class RequestOptions(Declared):
    """Those that a request to the server may set too."""

    time_limit: Number | None = None
    seed: Annotated[int, between(0, 2**32 - 1)] = 1
    move_cost: Number = 0.0
    now: Annotated[Any, if_given(minutes)] = None
    keep: Keep = field(default_factory=Keep)
    broken: RouteNumbers = None


BUDGETS = ("iterations", "evaluations", "time_limit")  # the first that is set counts


class Options(RequestOptions):
    iterations: Whole | None = None
    evaluations: Whole | None = None
    device: Annotated[str, by(_device)] = "auto"
    threads: Annotated[int, between(1, limits.THREADS)] | None = None
    samples: Annotated[int, between(1, limits.SIMULATED_DAYS)] | None = None
    route_cost: Any = None  # a function, or its dotted path
    calls: Annotated[int, between(1, limits.CALLS)] | None = None
    costing: Costing = field(default_factory=Costing)

    def __post_init__(self) -> None:
        if self.broken and self.now is None:
            raise InputError("broken needs now, the time at which those vehicles stop")
        if self.route_cost is None:
            if self.calls is not None or self.costing != Costing():
                raise InputError("calls and costing are for a route_cost, which is not set")
            return
        if self.calls is None:
            raise InputError("route_cost needs calls, the most times that it may be called")
        if self.now is not None:
            raise InputError("route_cost prices whole routes, so it cannot be used with now")
        if self.keep != Keep():
            raise InputError("route_cost cannot be used with keep; let it return infinity instead")
        if self.move_cost:
            raise InputError("route_cost is a route's whole cost, so put move_cost into it")

    @property
    def budgets(self) -> list[str]:
        return [key for key in BUDGETS if getattr(self, key) is not None]


def require_costable(
    options: Options, solver: SolverSettings, instance: Instance, model: Model
) -> None:
    if options.route_cost is not None:
        if not isinstance(solver, Memetic):
            raise InputError("route_cost needs the default solver, memetic")
        if ranked_orders(instance, model).any():
            raise InputError("route_cost cannot rank orders by priority; give them prizes instead")
        require_enough(options.calls or 0, options.costing.noisy, instance, model)
