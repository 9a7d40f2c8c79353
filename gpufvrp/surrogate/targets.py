"""What the network learns about a route."""

import torch
from torch import Tensor

from gpufvrp.batch import fuzzy_simulation as simulated
from gpufvrp.batch.costs import Costs
from gpufvrp.batch.fuzzy import critical_value
from gpufvrp.batch.memory import chunk_elements
from gpufvrp.batch.plans import Plans
from gpufvrp.batch.playout import LEGS_A_NODE, Days, play
from gpufvrp.batch.problem import Problem

# The first four are what simulation adds to the planned figure. The last three are Shen's
# uncertain functions: the credibility that the load fits and that the schedule holds, and the
# critical value of the cost beyond distance and vehicle.
TARGETS = ("recourse", "early", "late", "dissatisfaction", "fits", "on_time", "critical_cost")
_FUZZY_SAMPLES = 256
_FLOAT32_SLACK = 1e-5


def cost_targets(simulation: Costs, planned: Costs) -> Tensor:
    """`[population, position, 4]`."""
    parts = [getattr(simulation, name) - getattr(planned, name) for name in TARGETS[:4]]
    return torch.stack(parts, dim=2).float()


class UncertainFunctions:
    """Shen's training data, by fuzzy simulation."""

    def __init__(self, problem: Problem, level: float, generator: torch.Generator) -> None:
        self.problem, self.level = problem, level
        nodes = problem.customers + 1
        levels, self.membership = simulated.sample_levels(
            (1 + LEGS_A_NODE) * nodes, _FUZZY_SAMPLES, generator, problem.device
        )
        triangles = problem.tensor(problem.instance.demands.planning_triangles).float()
        self.days = Days(
            critical_value(triangles[:, None], levels[:nodes]), levels[nodes:], critical_value
        )

    def __call__(self, plans: Plans) -> Tensor:
        """`[population, position, 3]`."""
        size = 4 * chunk_elements(self.problem.device) // (_FUZZY_SAMPLES * plans.tours.shape[1])
        return plans.in_chunks(size, self._measure)

    def _measure(self, plans: Plans) -> Tensor:
        problem, model = self.problem, self.problem.model
        moments = [
            torch.stack(torch.broadcast_tensors(*moment))
            for moment in play(problem, plans, self.days, delays=False)
        ]
        *parts, overtime, _, _ = torch.stack(moments, dim=2).double()
        detour, early, late, unhappy = map(plans.running_sum, parts)
        loads = plans.running_sum(self.days.demands[plans.tours].double())
        fits = loads <= problem.instance.capacity * (1 + _FLOAT32_SLACK)
        missed = late * (model.windows == "hard") + overtime * (model.depot_close == "hard")
        late = late + overtime * (model.depot_close == "soft")
        timing = (
            model.early_cost * early + model.late_cost * late + model.dissatisfaction_cost * unhappy
        )
        cost = model.recourse_cost * detour + timing * problem.timed
        measures = [
            simulated.credibility(fits, self.membership),
            simulated.credibility(missed * problem.timed <= 10 * _FLOAT32_SLACK, self.membership),
            simulated.critical_value(cost, self.membership, self.level),
        ]
        return torch.stack([measure.float() for measure in measures], dim=2)
