"""Checks that a device's kernels compute what the CPU's tensor model does."""

from collections.abc import Iterator
from dataclasses import replace
from typing import NamedTuple

import torch
from torch import Tensor

from gpufvrp.analysis.simulation import simulate_plans
from gpufvrp.batch.costs import exact_costs
from gpufvrp.batch.plans import Plans
from gpufvrp.batch.problem import Problem
from gpufvrp.batch.route_lists import to_routes
from gpufvrp.kernels.search.annealer import FIRST_PENALTY, Annealed, Annealer, Assignment, Mates
from gpufvrp.memetic.margins import first_margins
from gpufvrp.solving.trials import tried

_DAYS = 100_000


class Check(NamedTuple):
    title: str
    passed: bool
    detail: str


def anneal(annealer: Annealer, problem: Problem, members: int, steps: int) -> Annealed:
    """From scratch, each member on a plan of its own."""
    generator = torch.Generator(problem.device).manual_seed(1)
    ones = torch.ones(members, device=problem.device)
    if problem.needs_days:
        annealer.set_margins(first_margins(problem))
    work = Assignment.from_scratch(problem, members, generator)
    return annealer(work, steps, ones, FIRST_PENALTY * ones[:, None].expand(-1, 4), generator)


def breed(annealer: Annealer, plans: Plans, costs: Tensor, steps: int, niche: int = 2) -> Annealed:
    """Each plan with all the others. The result has them from the cheapest parent on."""
    problem, (costs, ranking) = annealer.problem, costs.double().sort(stable=True)
    mates = Mates(plans[ranking], costs, costs.new_full((), niche))
    work = replace(Assignment.whole(problem, mates.plans), mates=mates)
    ones, generator = torch.ones_like(costs), torch.Generator(problem.device).manual_seed(1)
    return annealer(work, steps, 0.1 * ones, ones[:, None].expand(-1, 4), generator)


def check_search(on_cpu: Problem, result: Annealed) -> Check:
    """The search only approximates the real day, so there it is held to sampled days loosely."""
    plans = result.best.mapped(torch.Tensor.cpu)
    if not (plans.tours.sort(1).values == plans.positions + 1).all():
        return Check("search", False, "a plan does not hold each customer once")
    exact = exact_costs(on_cpu, plans)
    true, tolerance = exact.total, 2e-3
    if on_cpu.needs_days:
        some = range(min(len(plans), 4))
        true = torch.cat([tried(on_cpu, plans[k : k + 1], 1, 5000)[0].total for k in some])
        tolerance = 2e-2
    error = float((result.best_cost[: len(true), 0].cpu() / true - 1).abs().max())
    agreed = torch.equal(result.best_violation[:, 0].cpu() == 0, exact.violation == 0)
    detail = f"the costs of {len(plans)} members are within {error:.1e} of the true ones"
    return Check("search", agreed and error < tolerance, detail)


def other_checks(here: Problem, on_cpu: Problem, plans: Plans) -> Iterator[Check]:
    exact = exact_costs(on_cpu, plans.mapped(torch.Tensor.cpu))
    routes = to_routes(here, plans, 0)
    (risk,), _ = simulate_plans([(here, routes)], 1, _DAYS)
    miss = abs(risk.recourse.mean - float(exact.recourse[0]))
    scores = miss / max(risk.recourse.standard_error, 1e-3)
    detail = f"its mean recourse is {scores:.1f} standard errors from the exact one"
    yield Check("simulation", scores < 5, detail)

    if here.device.type != "cpu":
        error = float((exact_costs(here, plans).total.cpu() / exact.total - 1).abs().max())
        yield Check("tensor model against the CPU", error < 1e-9, f"differs by {error:.1e}")
        (other,), _ = simulate_plans([(on_cpu, routes)], 1, _DAYS)
        error = abs(risk.total.mean / other.total.mean - 1)
        yield Check("simulation against the CPU", error < 1e-5, f"differs by {error:.1e}")
