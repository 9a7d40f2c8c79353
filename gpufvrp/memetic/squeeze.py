"""A part of the run that cares only for fitting everybody in: where the best plan breaks a rule or
leaves a vital customer out, and under `fewest_vehicles` into fewer routes.

The kernel's part is in `moves/absences.py`. This reads the device, once a generation.
"""

import math
from dataclasses import replace

import numpy as np
import torch
from torch import Tensor

from gpufvrp.batch.costs import Costs
from gpufvrp.batch.plans import Plans, from_named, named
from gpufvrp.batch.problem import Problem
from gpufvrp.kernels.search.annealer import Annealer, Assignment
from gpufvrp.memetic.regions import share_vehicle_types
from gpufvrp.problem.rules import prizes
from gpufvrp.solving.algorithm import Generation, Progress

# With no route to spare, a plan that breaks a rule seldom finds its way back.
UNBREAKABLE = 1e7  # times the unit penalties
_GRACE = 0.05  # of the run, in which the annealing alone mostly fits everybody in
_PATIENCE = 0.25  # likewise, since the last success
_LATEST = 0.55
_SUCCESS, _END, _ABSENCES = "reduction.success", "reduction.end", "reduction.absences"
_PLANS = "reduction."


class Squeeze:
    def __init__(self, problem: Problem, annealer: Annealer, generator: torch.Generator) -> None:
        self.problem, self.generator = problem, generator
        self.vital, self.numbers = annealer.shared["vital"], annealer.numbers
        instance, needed = problem.instance, np.isinf(prizes(problem.instance, problem.model))
        needed[instance.depot_nodes] = False
        delivered = problem.run_loads[0].cpu().numpy()[needed].sum()
        collected = instance.pickups[needed & (instance.deliver_to == 0)].sum()
        most = max(kind.capacity * kind.trips for kind in instance.fleet)
        by_load = math.ceil(max(delivered, collected) / most - 1e-6)
        self.fewest = max(by_load, problem.model.min_vehicles, int(needed.any()))

    def _routes(self, plans: Plans) -> Tensor:
        return plans.routes_by_type(self.problem.vehicle_types.nobody).sum(1)

    def _shortfall(self, plan: Plans, costs: Costs) -> Tensor:
        """0 if there is nothing to gain, and below 1 if that is only routes."""
        left_out = plan.vehicle_types == self.problem.vehicle_types.nobody
        absent = (left_out & self.vital[self.numbers[plan.tours]]).sum(1)
        routes = (self._routes(plan) - self.fewest).clamp(min=0) / (self.problem.customers + 1)
        shortfall = absent + routes.double() * self.problem.model.fewest_vehicles
        return shortfall.masked_fill(costs.violation > 0, math.inf)

    @staticmethod
    def _leader(generation: Generation) -> tuple[Plans, Costs]:
        leader = generation.costs.fitness().argmin()[None]
        return generation.plans[leader], generation.costs[leader]

    def afterwards(self, generation: Generation, progress: Progress) -> Progress:
        """The annealing begins anew when a squeeze ends."""
        return progress.within(float(generation.memory.get(_END, 0)), 1)

    def work(self, generation: Generation, fraction: float, members: int) -> Assignment | None:
        """Members that are no further than the best plan set out from it anew."""
        memory, (leader, costs) = generation.memory, self._leader(generation)
        since = float(memory[_SUCCESS][0]) if _SUCCESS in memory else fraction
        if fraction >= min(since + _PATIENCE, _LATEST):
            return None
        shortfall = float(self._shortfall(leader, costs))
        if shortfall == 0 or (shortfall >= 1 and fraction < _GRACE):
            return None
        plans = leader[leader.tours.new_zeros(members)]
        absences = torch.ones(members, self.problem.customers + 1, device=leader.tours.device)
        if len(memory.get(_ABSENCES, ())) == members:
            earlier = from_named(
                {k.removeprefix(_PLANS): v for k, v in memory.items() if _PLANS in k}
            )
            ahead = (self._routes(earlier) < self._routes(leader)) | (shortfall >= 1)
            plans, absences = (
                earlier.where(ahead, plans),
                memory[_ABSENCES].where(ahead[:, None], absences),
            )
        most_routes = self._routes(plans)[:, None] if shortfall < 1 else None
        work = Assignment.whole(self.problem, plans)
        return replace(work, most_routes=most_routes, absences=absences)

    def after(
        self, before: Generation, found: Generation, work: Assignment, progress: Progress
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
        shortfall = self._shortfall(plans[best[:1]], costs[best[:1]])
        success = shortfall < self._shortfall(*self._leader(before))
        if success or _SUCCESS not in memory:
            memory[_SUCCESS] = shortfall.new_full((1,), progress.fraction)
        if success:
            memory |= named(plans[best])
        else:
            starts = Plans.side_by_side(plans[best[:1]], attempts, 1)
            starts = Plans.side_by_side(starts, from_named(before.memory), 1)
            memory |= named(starts[: len(best)])
        memory[_END] = shortfall.new_full((), progress.fraction + progress.span)
        memory[_ABSENCES] = work.absences
        return Generation(plans[best], costs[best], found.evaluations, memory)

    def most_routes(self, generation: Generation, plans: Plans, bounds: Tensor) -> Tensor | None:
        """`[plan, part]` afterwards, no plan may have more routes than the best."""
        leader, costs = self._leader(generation)
        if not self.problem.model.fewest_vehicles or costs.violation:
            return None
        alike = replace(plans, tags=2 * (plans.vehicle_types == self.problem.vehicle_types.nobody))
        return share_vehicle_types(alike, bounds, self._routes(leader), self.generator)[..., 0]
