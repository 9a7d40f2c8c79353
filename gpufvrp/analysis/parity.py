"""Checks that a device computes what the CPU's tensor model does."""

from collections.abc import Iterator
from typing import NamedTuple

import torch

from gpufvrp.analysis.simulation import simulate_plans
from gpufvrp.batch.costs import exact_costs
from gpufvrp.batch.plans import Plans
from gpufvrp.batch.problem import Problem
from gpufvrp.kernels.annealer import Annealer, Assignment
from gpufvrp.problem.generate import Recipe, generate
from gpufvrp.problem.instance import Instance
from gpufvrp.problem.model import Model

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
    for rules, model in (
        ("demand only", Model(windows="none")),
        ("soft windows", Model(windows="soft", late_cost=2)),
    ):
        here, reference = Problem(instance, model, device), Problem(instance, model)
        best, claimed = _anneal(here, lanes)
        on_host = Plans(best.tours.cpu(), best.starts.cpu())
        exact = exact_costs(reference, on_host)
        error = float((claimed.cpu() / exact.total - 1).abs().max())
        valid = bool(
            (on_host.tours.sort(1).values == on_host.positions + 1).all()
            and not exact.violation.any()
        )
        yield Check(
            f"search kernel, {rules}",
            valid and error < 2e-3,
            f"its costs are within {error:.1e} of the exact ones",
        )

        routes = [on_host.routes(0)]
        own = simulate_plans(here, routes, 1, _DAYS)[0][0]
        scores = abs(own.recourse.mean - float(exact.recourse[0])) / max(
            own.recourse.standard_error, 1e-3
        )
        yield Check(
            f"simulation, {rules}",
            scores < 5,
            f"its mean recourse is {scores:.1f} standard errors from the exact one",
        )
        if device.type != "cpu":
            error = float((exact_costs(here, best).total.cpu() / exact.total - 1).abs().max())
            yield Check(
                f"tensor model against the CPU, {rules}", error < 1e-9, f"differs by {error:.1e}"
            )
            error = abs(
                own.total.mean / simulate_plans(reference, routes, 1, _DAYS)[0][0].total.mean - 1
            )
            yield Check(
                f"simulation against the CPU, {rules}", error < 1e-5, f"differs by {error:.1e}"
            )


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
