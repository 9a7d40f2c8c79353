"""Speed beside another checkout. The two take turns on one core, so noise hits both alike."""

import json
import os
import subprocess
import sys
from collections.abc import Iterator
from contextlib import ExitStack
from pathlib import Path
from statistics import median

from benchmarks.bench import Bench, Row

_TURNS = 11
_WORKER = """
import functools, json, os, sys, gpufvrp
os.sched_setaffinity(0, [min(os.sched_getaffinity(0))])  # cores may differ in speed
read = functools.cache(gpufvrp.read)
for line in sys.stdin:
    path, options = json.loads(line)
    seen, model = [], gpufvrp.Model(**options.pop("model", {}))
    gpufvrp.solve(read(path), model, device="cpu", callback=seen.append, **options)
    print((seen[-1].seconds - seen[1].seconds) / (seen[-1].iteration - 1), flush=True)
"""
_STEPS = {"iterations": 4, "settings": {"population": 2, "steps": 6000}}
_SOFT = {"windows": "soft", "late_cost": 1, "early_cost": 0.2}
_REAL_DAY = {"windows": "soft", "late_cost": 1, "timing": "expected"}
_CASES: list[tuple[str, Row]] = [
    *((name, _STEPS) for name in ("cvrp/X-n101-k25.vrp", "cvrp/X-n1001-k43.vrp")),
    *((name, _STEPS) for name in ("fuzzy/FX-n303-k21.json", "solomon/R101.txt")),
    ("solomon/R201.txt", _STEPS | {"model": _SOFT}),
    *((f"fleets/{name}.vrp", _STEPS) for name in ("mixed/X115-HVRP", "depots/PR11A")),
    ("fleets/trips/R205R0.25.vrp", _STEPS),
    ("days/R105.json", _STEPS | {"model": _REAL_DAY, "samples": 100}),
    *(
        (name, {"solver": solver, "iterations": iterations})
        for solver in ("differential_evolution", "simulation_ga")
        for name, iterations in (("fuzzy/cao-100.json", 19), ("fuzzy/FX-n1001-k43.json", 3))
    ),
]


def generations(bench: Bench) -> Iterator[Row]:
    if bench.earlier is None:
        print("This needs --earlier, the folder of another checkout.")
        return
    with ExitStack() as stack:
        workers = [
            stack.enter_context(
                subprocess.Popen(
                    [sys.executable, "-c", _WORKER],
                    stdin=subprocess.PIPE,
                    stdout=subprocess.PIPE,
                    text=True,
                    cwd=folder,
                    env=os.environ | {"PYTHONPATH": str(folder.resolve())},
                )
            )
            for folder in (bench.earlier, Path(__file__).parents[1])
        ]
        for name, options in (case for case in _CASES if bench.only in str(case)):
            path = str((bench.data / name).resolve())
            jobs = [json.dumps([path, options | {"seed": seed}]) for seed in range(_TURNS)]
            turns = [[_ask(worker, job) for worker in workers] for job in jobs]
            yield {
                "solver": options.get("solver", "memetic"),
                "instance": Path(name).stem,
                "ms a generation, earlier": 1000 * median(before for before, _ in turns),
                "now": 1000 * median(now for _, now in turns),
                "times as fast": median(before / now for before, now in turns),
            }


def _ask(worker: "subprocess.Popen[str]", job: str) -> float:
    assert worker.stdin
    assert worker.stdout
    print(job, file=worker.stdin, flush=True)
    return float(worker.stdout.readline())
