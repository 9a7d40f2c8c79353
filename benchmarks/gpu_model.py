"""What a GPU's search would do: modelled on the PTX machine, and emulated on the CPU."""

from collections.abc import Iterator, Sequence
from dataclasses import astuple
from pathlib import Path
from statistics import fmean

import torch

import gpufvrp
from benchmarks.bench import Bench, Row, gap
from benchmarks.ptx.launcher import on_the_machine
from benchmarks.quality import our_cost
from gpufvrp.batch.problem import Problem
from gpufvrp.harness.annealing.teams import Processor, Teams, default_population, form_teams
from gpufvrp.harness.loop.algorithm import Budget, Progress
from gpufvrp.harness.settings.solvers import Memetic
from gpufvrp.kernels.search.annealer import Annealer
from gpufvrp.solvers.memetic import MemeticSolver

_REGIONS = {"cvrp/X-n101-k25.vrp": 1, "cvrp/X-n1001-k43.vrp": 8, "fuzzy/FX-n303-k21.json": 2}
_MEMBERS, _STEPS = 8, 300
_SHAPED = ("cvrp/X-n401-k29.vrp", "cvrp/X-n1001-k43.vrp", "fuzzy/FX-n502-k39.json")
_SMALL, _SMALL_SECONDS = "cvrp/X-n200-k36.vrp", 2.0
_CLOCK, _MULTIPROCESSORS, _CORES = 2.6e9, 128, 16  # an RTX 4090, and the CPU beside it
_BLOCKS = {False: 12, True: 8}  # on each, without and with recourse; see the suite `kernels`
_GENERATIONS = 50  # of a run of 10 s


def _a_step(path: Path, regions: int) -> dict[str, float]:
    """Halfway through a search."""
    problem = Problem(gpufvrp.read(path), gpufvrp.Model())
    generator = torch.Generator().manual_seed(1)
    solver = MemeticSolver(problem, Memetic(_MEMBERS), Budget(iterations=50), generator)
    solver.teams = Teams(_MEMBERS // regions, regions, 1)
    solver.annealer.resize(_MEMBERS)
    generation = solver.start(None)
    for iteration in range(25):
        generation = solver.step(generation, Progress(iteration, iteration / 50))
    with on_the_machine("search") as launched:
        solver.annealer = Annealer(problem, _MEMBERS)
        solver.step(generation, Progress(25, 0.5, _STEPS / solver.settings.steps))
    names = ("instructions", "of lane 0 alone", "kind cycles", "harsh cycles")
    figures = zip(names, astuple(launched[0]), strict=False)
    return {name: round(total / (_MEMBERS * _STEPS)) for name, total in figures}


def member(bench: Bench) -> Iterator[Row]:
    for name, regions in _REGIONS.items():
        row: Row = {"instance": Path(name).stem, "regions": regions}
        yield row | _a_step(bench.data / name, regions)


def _core_rate(instance: gpufvrp.Instance) -> float:
    seen: list = []
    gpufvrp.solve(instance, time_limit=2, threads=1, device="cpu", callback=seen.append)
    return float(seen[-1].evaluations_a_second)


def shapes(bench: Bench) -> Iterator[Row]:
    return _shapes(bench, _SHAPED, bench.seconds or 0.2)


def shapes_in_seconds(bench: Bench) -> Iterator[Row]:
    return _shapes(bench, [_SMALL], bench.seconds or _SMALL_SECONDS)


def _shapes(bench: Bench, names: Sequence[str], seconds: float) -> Iterator[Row]:
    """The teams and the steps that each device would have in `seconds`, taken on this CPU.

    Both keep their full width and a full run's generations. Without a best known cost, the gap
    is to the best plan of a longer run and of those here.
    """
    known = bench.files("cvrp")
    for path in (bench.data / name for name in names if bench.only in name):
        instance = gpufvrp.read(path)
        problem, budget = Problem(instance, gpufvrp.Model()), Budget(seconds=seconds)
        width = _MULTIPROCESSORS * _BLOCKS[not instance.demands.is_certain]
        processors = {
            "16 cores": Processor("cpu", _CORES, _core_rate(instance)),
            "RTX 4090": Processor("cuda", width, _CLOCK / _a_step(path, 4)["harsh cycles"]),
        }
        rows: list[Row] = []
        for name, processor in processors.items():
            population = default_population(problem, budget, 0, processor)
            teams = form_teams(problem, budget, 0, processor, population)
            steps = round(seconds * processor.rate / processor.turns(teams.members) / _GENERATIONS)
            settings = {"population": population, "steps": steps}
            # The CPU's shape is quick to emulate, and its few plans vary more.
            seeds = range(1, 1 + (4 if processor.kind == "cpu" else 1) * bench.seeds)
            costs = [
                gpufvrp.solve(
                    instance, settings=settings, iterations=_GENERATIONS, seed=seed, device="cpu"
                ).cost.total
                for seed in seeds
            ]
            rows.append(
                {"instance": path.stem, "shape": name}
                | {"plans x regions x replicas": " x ".join(map(str, astuple(teams)))}
                | {"steps a member": steps * _GENERATIONS, "cost": fmean(costs)}
            )
        best = known.get(path) or min(
            our_cost(bench, path, time_limit=30)[0], *(r["cost"] for r in rows)
        )
        for row in rows:
            gaps = gap(row["cost"], best), gap(rows[0]["cost"], best)
            yield row | {"gap %": gaps[0], "of the CPU's": gaps[0] / (gaps[1] or 1)}
