"""Whole commands: how long they take, and how much memory."""

import json
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

import gpufvrp
from benchmarks.bench import Bench, Row, gap
from benchmarks.peer import peer_cost

_MOST_FOR_THE_PEER = 10_000  # customers; at 20,000, two runs with their matrices exceed 24 GB


class Measured(NamedTuple):
    seconds: float
    megabytes: int
    solution: Any


def measure(*arguments: object, status: int = 0) -> Measured:
    with tempfile.TemporaryDirectory() as folder:
        command = [sys.executable, "-m", "gpufvrp", *map(str, arguments), f"output={folder}"]
        # A fork would count this process's memory, so a small launcher stands between.
        launcher = [sys.executable, "-c", _LAUNCHER, *command]
        seconds, kilobytes, found = json.loads(subprocess.check_output(launcher))
        if found != status:
            raise RuntimeError(f"{' '.join(command)} ended with {found}")
        plan = Path(folder, "solution.json")
        return Measured(
            seconds, kilobytes // 1000, json.loads(plan.read_text()) if plan.exists() else None
        )


_LAUNCHER = """
import json, resource, subprocess, sys, time
began = time.perf_counter()
status = subprocess.call(sys.argv[1:], stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL)
peak = resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss
print(json.dumps([time.perf_counter() - began, peak, status]))
"""


def overhead(bench: Bench) -> Iterator[Row]:
    """The first solve of each file only makes sure that its kernels are cached."""

    def row(name: str, run: Measured, limit: float = 0) -> Row:
        return {
            "command": name,
            "seconds beyond the limit": run.seconds - limit,
            "peak MB": run.megabytes,
        }

    device = f"device={bench.device}"
    # A yardstick, since start-up is mostly imports and a shared machine's speed varies.
    importing = [sys.executable, "-c", _LAUNCHER, sys.executable, "-c", "import torch"]
    seconds, kilobytes, _ = json.loads(subprocess.check_output(importing))
    yield row("Python, importing torch alone", Measured(seconds, kilobytes // 1000, None))
    yield row("--help", measure("--help"))
    yield row(
        "solve, bad setting",
        measure("solve", bench.data / "fuzzy/cao-30.json", "model.credibility=2", status=2),
    )
    for name in ("fuzzy/cao-100.json", "days/R105.json"):
        runs = [measure("solve", bench.data / name, device) for _ in range(1 + bench.seeds)]
        yield row(
            f"solve {Path(name).stem}, no settings, all of it",
            min(runs, key=lambda run: run.seconds),
        )
    for name in ("fuzzy/FX-n1001-k43.json", "homberger/R1_10_1.vrp"):
        measure("solve", bench.data / name, "time_limit=1", device)
        for report in ("true", "false"):
            runs = [
                measure("solve", bench.data / name, "time_limit=1", f"report={report}", device)
                for _ in range(bench.seeds)
            ]
            yield row(
                f"solve {Path(name).stem} report={report}",
                sorted(runs, key=lambda run: run.seconds)[len(runs) // 2],
                1,
            )


def large(bench: Bench) -> Iterator[Row]:
    for path, best in bench.files("large").items():
        assert best is not None
        customers = gpufvrp.read(path).customers
        seconds = bench.seconds or max(60, round(0.012 * customers))
        runs = [
            measure(
                "solve", path, f"time_limit={seconds}", f"seed={seed + 1}", f"device={bench.device}"
            )
            for seed in range(bench.seeds)
        ]
        cost = sum(run.solution["cost"]["total"] for run in runs) / len(runs)
        row = {
            "instance": path.stem,
            "seconds": seconds,
            "gap %": gap(cost, best),
            "peak MB": max(run.megabytes for run in runs),
        }
        peer = bench.peer and customers <= _MOST_FOR_THE_PEER
        yield row | ({"PyVRP gap %": gap(peer_cost(path, seconds)[0], best)} if peer else {})


def _order_list(customers: int) -> str:
    rng = np.random.default_rng(1)
    rows = ["id,name,lat,lon,min,likely,max,from,to,service", "depot,,53.8,-1.55,,,,06:00,22:00,"]
    for k, (lat, lon) in enumerate(rng.normal([53.8, -1.55], [0.15, 0.25], (customers, 2))):
        likely, hour = rng.integers(5, 60), rng.integers(8, 14)
        amounts, hours = f"{likely - 3},{likely},{likely + 9}", f"{hour:02}:00,{hour + 4}:30"
        rows.append(f"A{k},Shop {k},{lat:.5f},{lon:.5f},{amounts},{hours},5")
    return "\n".join(rows)


def sizes(bench: Bench) -> Iterator[Row]:
    """An order list with lat and lon, triangles and windows, from reading to the report."""
    bench.output.mkdir(parents=True, exist_ok=True)
    seconds = bench.seconds or 10
    for customers in (10_000, 30_000, 100_000):
        path = bench.output / f"orders-{customers}.csv"
        path.write_text(_order_list(customers))
        began = time.perf_counter()
        gpufvrp.read(path, capacity=500, speed=40)
        row = {"customers": customers, "seconds to read": time.perf_counter() - began}
        run = measure(
            "solve", path, "instance.capacity=500", "instance.speed=40", f"time_limit={seconds}"
        )
        yield row | {"seconds beyond the limit": run.seconds - seconds, "peak MB": run.megabytes}


def simulation_memory(bench: Bench) -> Iterator[Row]:
    with tempfile.TemporaryDirectory() as folder:
        instance, plan = "example:towns-100.json", Path(folder, "plan.json")
        plan.write_text(json.dumps(measure("solve", instance, "time_limit=1").solution))
        for days in (10**6, 10**9):
            run = measure("simulate", instance, plan, f"samples={days}", f"device={bench.device}")
            yield {"days": f"{days:,}", "seconds": run.seconds, "peak MB": run.megabytes}


def fitness_memory(bench: Bench) -> Iterator[Row]:
    settings = (
        "solver=differential_evolution",
        "solver.population=4096",
        "samples=10000",
        "iterations=1",
    )
    run = measure("solve", bench.data / "fuzzy/cao-100.json", *settings, f"device={bench.device}")
    yield {"population": 4096, "samples": 10000, "seconds": run.seconds, "peak MB": run.megabytes}
