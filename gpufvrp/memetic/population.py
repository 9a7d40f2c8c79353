"""A generation of `memetic`: making one from a launch, and choosing who goes on."""

from dataclasses import replace

import torch
from torch import Tensor

from gpufvrp.batch.costs import Costs, plan_costs
from gpufvrp.batch.plans import Plans, from_named, named
from gpufvrp.batch.problem import Problem
from gpufvrp.kernels.search.annealer import Annealed
from gpufvrp.memetic.regions import best_of_replicas
from gpufvrp.solving.algorithm import Generation

_MANY_REGIONS = 8  # so many are seldom all feasible at once, unless the penalties rise for it


def merged(
    problem: Problem, result: Annealed, bounds: Tensor, memory: dict[str, Tensor], evaluations: int
) -> Generation:
    """Each region of each plan, from the replica that did best on it."""

    def by_replica(values: Tensor) -> Tensor:
        return values.unflatten(0, (len(bounds), -1))

    def of_winners(values: Tensor) -> Tensor:
        return by_replica(values).gather(1, winners[:, None]).sum((1, 2))

    current = best_of_replicas(result.current, bounds, by_replica(result.current_cost).argmin(1))
    violation = by_replica(result.best_violation)
    outclassed = violation > violation.amin(1, keepdim=True)
    winners = by_replica(result.best_cost).masked_fill(outclassed, torch.inf).argmin(1)
    best = best_of_replicas(result.best, bounds, winners)
    penalty = by_replica(result.penalty).log().mean(1).exp()
    broken = violation.amin(1).any(1, keepdim=True)
    if bounds.shape[1] > _MANY_REGIONS:
        penalty = torch.where(broken, 2 * penalty, penalty).clamp(max=1e7)
    costs = plan_costs(problem, best, of_winners(result.best_recourse), timed=not problem.stepwise)
    if problem.needs_days or problem.learns_costs or problem.stepwise:
        total = of_winners(result.best_cost).double() + problem.instance.begun.cost
        if problem.route_surcharge:
            routes = best.routes_by_type(problem.vehicle_types.nobody).sum(1)
            total = total + problem.route_surcharge * routes.double()
        violation = costs.violation + of_winners(result.best_violation).double()
        costs = replace(costs, total=total, violation=violation)
    return Generation(best, costs, evaluations, memory | named(current) | {"penalty": penalty})


def survivors(generation: Generation, count: int) -> Generation:
    """So many plans: the best ones, from the best on, and again and again if need be."""
    ranking = generation.costs.fitness().argsort(stable=True)
    chosen = ranking[torch.arange(count, device=ranking.device) % len(ranking)]
    memory = generation.memory | named(from_named(generation.memory)[chosen])
    memory["penalty"] = memory["penalty"][chosen]
    return Generation(generation.plans[chosen], generation.costs[chosen], 0, memory)


def with_migrant(generation: Generation, plan: Plans, costs: Costs) -> Generation:
    """It takes the place of the worst plan, if it is better than the best."""
    fitness, count = generation.costs.fitness(), len(generation.plans)
    order = torch.arange(count, device=fitness.device)
    joined = Costs.side_by_side(generation.costs, costs, 1)
    order = order.masked_fill(
        (order == fitness.argmax()) & (joined.fitness().argmin() == count), count
    )
    plans, current = (
        Plans.side_by_side(plans, plan, 1)[order]
        for plans in (generation.plans, from_named(generation.memory))
    )
    memory = generation.memory | named(current)
    return replace(generation, plans=plans, costs=joined[order], memory=memory)
