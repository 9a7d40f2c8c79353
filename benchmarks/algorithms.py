"""The published algorithms."""

import time
from collections.abc import Iterator
from functools import partial
from statistics import fmean

import gpufvrp
from benchmarks.bench import Bench, Row, gap
from benchmarks.experiments import experiment
from gpufvrp.settings.solvers import SOLVERS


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


def polish(bench: Bench) -> Iterator[Row]:
    instance, seconds = gpufvrp.read(bench.data / "fuzzy/cao-100.json"), bench.seconds or 5
    solve = partial(gpufvrp.solve, instance, time_limit=seconds, device=bench.device)
    best = solve().cost.total
    for solver in (name for name in SOLVERS if name != "memetic"):
        yield {"solver": solver} | {
            f"% above memetic, polish={on}": gap(
                solve(solver=solver, settings={"polish": on}).cost.total, best
            )
            for on in (False, True)
        }
