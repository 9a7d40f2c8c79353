"""Checks that a device computes what the CPU's tensor model does."""

from collections.abc import Iterator
from typing import NamedTuple

import torch

from gpufvrp.analysis.simulation import simulate_plans
from gpufvrp.batch.costs import exact_costs
from gpufvrp.batch.plans import Plans
from gpufvrp.batch.problem import Problem
from gpufvrp.kernels.search.annealer import Annealer, Assignment
from gpufvrp.problem.generate import Recipe, generate
from gpufvrp.problem.instance import Instance
from gpufvrp.problem.model import Model
from gpufvrp.problem.risk import Risk

_MEMBERS, _STEPS, _DAYS = 4, 300, 100_000


class Check(NamedTuple):
    title: str
    passed: bool
    detail: str


def _instance() -> Instance:
    document = generate(Recipe("towns", windows=True), 60, None, seed=7)
    nodes = [document["depot"], *document["customers"]]
    return Instance(
        capacity=document["capacity"],
        coordinates=[[node["x"], node["y"]] for node in nodes],
        demands=[node.get("demand", 0) for node in nodes],
        windows=[node["window"] for node in nodes],
        service=[node.get("service") for node in nodes],
        travel_factors=[0.9, 1, 1.3],
    )


def parity_checks(device: torch.device, lanes: int | None = None) -> Iterator[Check]:
    instance = _instance()
    models = {
        "demand only": Model(windows="none"),
        "soft windows": Model(windows="soft", late_cost=2),
    }
    for rules, model in models.items():
        for check in _checks(Problem(instance, model, device), Problem(instance, model), lanes):
            yield check._replace(title=f"{check.title}, {rules}")


def _checks(here: Problem, on_cpu: Problem, lanes: int | None) -> Iterator[Check]:
    best, claimed = _anneal(here, lanes)
    plans = Plans(best.tours.cpu(), best.starts.cpu())
    exact = exact_costs(on_cpu, plans)
    complete = bool((plans.tours.sort(1).values == plans.positions + 1).all())
    error = float((claimed.cpu() / exact.total - 1).abs().max())
    passed = complete and not exact.violation.any() and error < 2e-3
    yield Check("search kernel", passed, f"its costs are within {error:.1e} of the exact ones")

    risk = _simulate(here, plans)
    miss = abs(risk.recourse.mean - float(exact.recourse[0]))
    scores = miss / max(risk.recourse.standard_error, 1e-3)
    detail = f"its mean recourse is {scores:.1f} standard errors from the exact one"
    yield Check("simulation", scores < 5, detail)

    if here.device.type != "cpu":
        error = float((exact_costs(here, best).total.cpu() / exact.total - 1).abs().max())
        yield Check("tensor model against the CPU", error < 1e-9, f"differs by {error:.1e}")
        error = abs(risk.total.mean / _simulate(on_cpu, plans).total.mean - 1)
        yield Check("simulation against the CPU", error < 1e-5, f"differs by {error:.1e}")


def _simulate(problem: Problem, plans: Plans) -> Risk:
    risks, _ = simulate_plans(problem, [plans.routes(0)], 1, _DAYS)
    return risks[0]


def _anneal(problem: Problem, lanes: int | None) -> tuple[Plans, torch.Tensor]:
    generator = torch.Generator(problem.device).manual_seed(1)
    ones = torch.ones(_MEMBERS, device=problem.device)
    result = Annealer(problem, _MEMBERS, lanes)(
        Assignment.from_scratch(problem, _MEMBERS, generator),
        _STEPS,
        ones,
        30 * ones[:, None].expand(-1, 4),
        generator,
    )
    return result.best, result.best_cost[:, 0]
