"""Under `fewest_vehicles`, the first part of a run looks only for a plan with fewer routes.

The kernel's part is in `rules/whole_plan/fewest_vehicles.py`. This reads the device, once a
generation.
"""

import math
from dataclasses import replace

import numpy as np
import torch
from torch import Tensor

from gpufvrp.batch.costs import Costs
from gpufvrp.batch.plans import Plans, from_named, named
from gpufvrp.batch.problem import Problem
from gpufvrp.harness.loop.algorithm import Generation
from gpufvrp.kernels.search.annealer import Assignment
from gpufvrp.operators.regions import share_vehicle_types
from gpufvrp.problem.rules import prizes

# With no route to spare, a plan that breaks a rule seldom finds its way back.
UNBREAKABLE = 1e7  # times the unit penalties
_LONGEST = 0.55  # of the run
_PATIENCE = 0.25  # likewise, since it last found a route fewer
_SUCCESS, _ABSENCES, _PLANS = "reduction.success", "reduction.absences", "reduction."


class FleetReduction:
    def __init__(self, problem: Problem, generator: torch.Generator) -> None:
        self.problem, self.generator = problem, generator
        instance, needed = problem.instance, np.isinf(prizes(problem.instance, problem.model))
        needed[instance.depot_nodes] = False
        delivered = problem.run_loads[0].cpu().numpy()[needed].sum()
        collected = instance.pickups[needed & (instance.deliver_to == 0)].sum()
        most = max(kind.capacity * kind.trips for kind in instance.fleet)
        by_load = math.ceil(max(delivered, collected) / most - 1e-6)
        self.fewest = max(by_load, problem.model.min_vehicles, int(needed.any()))

    def _routes(self, plans: Plans) -> Tensor:
        return plans.routes_by_type(self.problem.vehicle_types.nobody).sum(1)

    def _leader(self, generation: Generation) -> Plans | None:
        """The best plan, if it is feasible."""
        leader = generation.costs.fitness().argmin()[None]
        return None if generation.costs.violation[leader] else generation.plans[leader]

    def end(self, generation: Generation) -> float:
        """The fraction of the run at which it is over, as things stand."""
        success, routes = generation.memory.get(_SUCCESS, torch.tensor([0, math.inf])).tolist()
        return min(success + _PATIENCE * (routes > self.fewest), _LONGEST)

    def work(self, generation: Generation, fraction: float, members: int) -> Assignment | None:
        """Members that are no further than the best plan set out from it anew."""
        leader, memory = self._leader(generation), generation.memory
        if leader is None or fraction >= self.end(generation):
            return None
        plans = leader[leader.tours.new_zeros(members)]
        absences = torch.ones(members, self.problem.customers + 1, device=leader.tours.device)
        if len(memory.get(_ABSENCES, ())) == members:
            earlier = from_named(
                {k.removeprefix(_PLANS): v for k, v in memory.items() if _PLANS in k}
            )
            ahead = self._routes(earlier) < self._routes(leader)
            plans, absences = (
                earlier.where(ahead, plans),
                memory[_ABSENCES].where(ahead[:, None], absences),
            )
        work = Assignment.whole(self.problem, plans)
        return replace(work, most_routes=self._routes(plans)[:, None], absences=absences)

    def after(
        self, before: Generation, found: Generation, work: Assignment, fraction: float
    ) -> Generation:
        """Every plan becomes the best so far. `found` has the members' best and last states.

        An attempt that fails is still a start for what follows, with a route for those left out.
        So the latest ones are the last states of all plans but the first.
        """
        assert work.absences is not None
        plans = Plans.side_by_side(before.plans, found.plans, 1)
        costs = Costs.side_by_side(before.costs, found.costs, 1)
        best = costs.fitness().argmin().expand(len(before.plans))
        memory = before.memory | named(attempts := from_named(found.memory), _PLANS)
        routes = self._routes(plans[best[:1]]).double()
        if _SUCCESS not in memory or routes < memory[_SUCCESS][1]:
            memory[_SUCCESS] = torch.cat([routes.new_full((1,), fraction), routes])
            memory |= named(plans[best])
        else:
            starts = Plans.side_by_side(plans[best[:1]], attempts, 1)
            starts = Plans.side_by_side(starts, from_named(before.memory), 1)
            memory |= named(starts[: len(best)])
        memory[_ABSENCES] = work.absences
        return Generation(plans[best], costs[best], found.evaluations, memory)

    def most_routes(self, generation: Generation, plans: Plans, bounds: Tensor) -> Tensor | None:
        """`[plan, part]` afterwards, no plan may have more routes than the best."""
        leader = self._leader(generation)
        if leader is None:
            return None
        alike = replace(plans, tags=2 * (plans.vehicle_types == self.problem.vehicle_types.nobody))
        return share_vehicle_types(alike, bounds, self._routes(leader), self.generator)[..., 0]
