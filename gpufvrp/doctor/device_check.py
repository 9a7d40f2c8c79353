"""Trying a device: each build at its default width, checked and timed."""

import time
from collections.abc import Callable, Iterator
from dataclasses import replace

import torch

from gpufvrp.analysis.evaluation import evaluate_routes
from gpufvrp.analysis.simulation import simulate_plans
from gpufvrp.batch.problem import Problem
from gpufvrp.batch.route_lists import to_routes
from gpufvrp.doctor.parity import Check, anneal, breed, check_search, other_checks
from gpufvrp.doctor.sample_problems import sample_problem
from gpufvrp.kernels.search.annealer import Annealed, Annealer
from gpufvrp.kernels.search.builds import Preset
from gpufvrp.run.search import search, solver_on
from gpufvrp.settings.options import Options
from gpufvrp.settings.solvers import settings_for

_CUSTOMERS, _STEPS, _SOLVED_CUSTOMERS = 100, 3000, 30
_ESTIMATE = 0.1  # by which a solver's own cost may be off, since some sample delays too
_TIMED_DAYS = {"cpu": 100_000, "cuda": 5_000_000}


def device_checks(device: torch.device, build: Preset) -> Iterator[Check]:
    instance, model = sample_problem(build, _CUSTOMERS)
    here, on_cpu = Problem(instance, model, device), Problem(instance, model)
    annealer = Annealer(here, 1)
    members = annealer.launch.width
    annealer.resize(members)
    anneal(annealer, here, members, 1).best_cost.cpu()  # the first launch loads much else

    def timed(title: str, work: Callable[[], Annealed]) -> tuple[Annealed, Check]:
        began, result = time.perf_counter(), work()
        result.best_cost.cpu()  # which waits for the device
        rate, check = _STEPS / (time.perf_counter() - began), check_search(on_cpu, result)
        return result, Check(
            title, check.passed, f"{check.detail}; {rate:,.0f} steps a second each"
        )

    result, check = timed(build.name, lambda: anneal(annealer, here, members, _STEPS))
    yield check
    yield timed("  breeding", lambda: breed(annealer, result.best, result.best_cost[:, 0], _STEPS))[
        1
    ]

    if build.recourse and not build.days:
        yield from (
            check._replace(title=f"  {check.title}")
            for check in other_checks(here, on_cpu, result.best)
        )
        days, began = _TIMED_DAYS[device.type], time.perf_counter()
        simulate_plans([(here, to_routes(here, result.best, 0))], 1, days)
        rate = days / (time.perf_counter() - began)
        yield Check("  simulation's speed", True, f"{rate:,.0f} days a second")


def solver_checks(device: str, build: Preset, name: str) -> Iterator[Check]:
    """A few generations. The cost that the solver sees must be the one that the CPU finds."""
    instance, model = sample_problem(build, _SOLVED_CUSTOMERS)
    model, options = (
        replace(model, late_cost=0.2),
        Options(iterations=3, device=device, samples=2000),
    )
    settings = settings_for(name, {"steps": 200} if name == "memetic" else {})
    solver = solver_on(torch.device(device), instance, model, settings, options)
    outcome = search(solver, options)
    here, on_cpu = (
        evaluate_routes(problem, outcome.routes[0], rough=True).cost.total
        for problem in (solver.problem, Problem(instance, model))
    )
    seen = float(outcome.state.elite.leaders().total[0])
    detail = (
        f"it estimates {seen:.1f} for a plan that costs {on_cpu:.1f}, in {outcome.run.seconds} s"
    )
    yield Check(name, abs(here / on_cpu - 1) < 1e-9 and abs(seen / on_cpu - 1) < _ESTIMATE, detail)
