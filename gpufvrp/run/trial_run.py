"""The one way to simulate stored plans, which the API and the command line take."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import TYPE_CHECKING

from gpufvrp.files.reading.stored_plans.plans import StoredPlan
from gpufvrp.files.reading.stored_plans.promises import as_loaded, promises
from gpufvrp.problem.instance import Instance
from gpufvrp.problem.model import Model
from gpufvrp.problem.risk import Risk
from gpufvrp.settings.options import Options

if TYPE_CHECKING:
    import torch

    from gpufvrp.kernels.days.comparison import Entrant


class Contestant:
    """A plan with the fleet and the prices under which it is judged. Making one loads no torch."""

    def __init__(self, stored: StoredPlan, instance: Instance, model: Model) -> None:
        self.stored, self.instance, self.model = stored, instance, model
        self.routes = as_loaded(stored, instance, stored.routes_for(instance, model))

    def on(self, device: "torch.device") -> "Entrant":
        from gpufvrp.batch.problem import Problem

        return Problem(self.instance, self.model, device), self.routes

    def with_promises(self, risk: Risk) -> Risk:
        found = promises(self.stored, self.instance, self.model, self.routes, risk)
        return replace(risk, promises=list(found))


def tried_together(
    contestants: Sequence[Contestant],
    entrants: Sequence["Entrant"],
    options: Options,
    precision: float | None,
    cluster: str | None,
    observe: Callable[[int, int], None] = lambda done, planned: None,
) -> tuple[list[Risk], bool]:
    """Each one's risk on the same days, and whether Ctrl-C cut them short."""
    from gpufvrp.analysis.shards import simulate_anywhere

    risks, interrupted = simulate_anywhere(entrants, options, precision, cluster, observe)
    return list(map(Contestant.with_promises, contestants, risks)), interrupted
