"""Selection and recombination, between two launches of the search kernel."""

import math

import torch
from torch import Tensor

from gpufvrp.batch.plans import Plans, from_named
from gpufvrp.batch.problem import Problem
from gpufvrp.harness.loop.algorithm import Generation
from gpufvrp.operators.diversity import differences
from gpufvrp.operators.route_crossover import transplant_routes

_TURNOVER = 0.2  # the share of the plans that is replaced each generation
_CROSSING = 0.8  # the share of the children that have two parents
# A plan that differs from a better one in less than this share of its legs is replaced first. The
# share shrinks to 0 over the run.
_NICHE = 0.25
_PLANS_FOR_NICHES = range(6, 4097)  # fewer cannot afford variety, and more have too many pairs


def bred(
    problem: Problem,
    generation: Generation,
    fraction: float,
    scouts: int,
    generator: torch.Generator,
) -> tuple[Plans, Tensor, Tensor]:
    """The worst plans make way for children of the better half. The last `scouts` stay.

    Returns the plans, `[plan, node]` the customers still to be placed, and the penalties.
    """
    memory, count = generation.memory, len(generation.plans)
    plans, penalty = from_named(memory), memory["penalty"]
    left_over = plans.starts.new_zeros(count, problem.customers + 1)
    if count == 1:
        return plans, left_over, penalty
    births = math.ceil(_TURNOVER * count)
    ranking = _ranking(problem, generation, fraction)
    better, other, crossing, fate = torch.rand(
        4, births, generator=generator, device=problem.device
    )
    scouting = ranking >= count - scouts
    receiver = ranking[(better**2 * count / 2).long()]
    worst = ranking[(~scouting).long().argsort(stable=True)][-births:]
    donor = (receiver + (crossing < _CROSSING) * (1 + (other * (count - 1)).long())) % count
    children, loose = transplant_routes(plans[receiver], plans[donor], problem.distances, generator)

    born = torch.arange(births, device=worst.device) + count
    order = torch.arange(count, device=worst.device)
    order[worst] = torch.where(fate < _TURNOVER * count / births, born, worst)
    left_over = torch.cat([left_over, left_over[:births].scatter(1, children.tours, loose)])
    penalty = torch.cat([penalty, penalty[receiver]])
    return Plans.side_by_side(plans, children, runs=1)[order], left_over[order], penalty[order]


def _ranking(problem: Problem, generation: Generation, fraction: float) -> Tensor:
    """The plans from best to worst, but with near copies of better ones at the end."""
    ranking = generation.costs.fitness().argsort(stable=True)
    if len(ranking) not in _PLANS_FOR_NICHES:
        return ranking
    radius = _NICHE * problem.customers * (1 - fraction)
    crowded = (differences(generation.plans[ranking]) < radius).tril(-1).any(1)
    return ranking[crowded.long().argsort(stable=True)]
