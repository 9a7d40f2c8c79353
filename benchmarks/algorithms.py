"""The published algorithms and the surrogate."""

import time
from collections.abc import Iterator
from dataclasses import replace
from statistics import fmean
from typing import Any

import torch

import gpufvrp
from benchmarks.bench import Bench, Row
from benchmarks.experiments import experiment
from gpufvrp.batch.problem import Problem
from gpufvrp.harness import loop
from gpufvrp.harness.options import Options
from gpufvrp.harness.search import build_solver
from gpufvrp.harness.settings import settings_for
from gpufvrp.kernels.devices import choose_device


def credibility_study(bench: Bench) -> Iterator[Row]:
    """11 levels x 10 repeats of `differential_evolution`, as one tensor program."""
    for name in (name for name in ("cao-30", "cao-100") if bench.only in name):
        instance, began = gpufvrp.read(bench.data / f"fuzzy/{name}.json"), time.perf_counter()
        sweep = gpufvrp.sweep(
            instance, solver="differential_evolution", repeats=10, device=bench.device
        )
        first, *_, last = rows = sweep.rows()
        assert sweep.recommended
        yield {
            "instance": name,
            "seconds": time.perf_counter() - began,
            "distance at 0 and 1": f"{first['distance']:.0f}, {last['distance']:.0f}",
            "recourse at 0 and 1": f"{first['recourse']:.0f}, {last['recourse']:.0f}",
            "least total": min(row["total"] or float("inf") for row in rows),
            "at credibility": f"{sweep.recommended.level:g}",
        }


def paper_examples(bench: Bench) -> Iterator[Row]:
    for name, printed in (("chen2013", 890.4), ("shen2022", 165.23)):
        instance, model, solver = experiment(name)
        plans = [
            gpufvrp.solve(instance, model, solver=solver, seed=seed, device=bench.device)
            for seed in range(1, 11)
        ]
        reached = sum(plan.feasible and plan.cost.total <= printed + 1e-6 for plan in plans)
        yield {
            "solver": solver,
            "printed": printed,
            "seeds of 10 that reach it": reached,
            "mean": fmean(p.cost.total for p in plans),
        }


def _trace(
    problem: Problem, settings: dict[str, Any], options: Options
) -> tuple[list[tuple[float, float]], loop.State]:
    """(Seconds, the best cost that the simulation has confirmed), with set-up and training."""
    began, trace = time.perf_counter(), []
    solver = build_solver(problem, settings_for("simulation_ga", settings), options)

    def note(state: loop.State) -> None:
        trace.append((time.perf_counter() - began, float(state.elite.leaders().total)))

    return trace, loop.run(solver, observers=[note])[0]


def surrogate(bench: Bench) -> Iterator[Row]:
    """`simulation_ga` at 10,000 samples on Solomon's R101, with fuzzy demands and soft windows.

    Both searches of a seed see the same days. The time is that to the plain search's last best.
    """
    instance = gpufvrp.read(bench.data / "solomon/R101.txt", spread=[0.3, 0.6])
    model = replace(experiment("ni2018")[1], depot_close="soft")
    problem = Problem(instance, model, choose_device(bench.device).device)
    torch.ones(1, requires_grad=True).sum().backward()  # loads autograd, once for the process
    rows = []
    for seed in range(1, max(bench.seeds, 3) + 1):
        plain, _ = _trace(
            problem, {}, Options(time_limit=bench.seconds or 30, seed=seed, samples=10_000)
        )
        goal = plain[-1][1]
        needed = next(seconds for seconds, cost in plain if cost <= goal)
        screened, state = _trace(
            problem,
            {"surrogate": {"enabled": True}},
            Options(time_limit=needed / 2, seed=seed, samples=10_000),
        )
        taken = next((seconds for seconds, cost in screened if cost <= goal), float("inf"))
        fit = float(state.generation.figures["surrogate/held_out_r2"])
        rows.append(
            {
                "seed": seed,
                "cost": goal,
                "seconds without": needed,
                "seconds with": taken,
                "times sooner": needed / taken,
                "held-out R2": fit,
            }
        )
        yield rows[-1]
    yield {"seed": "mean"} | {
        column: fmean(row[column] for row in rows) for column in ("times sooner", "held-out R2")
    }
