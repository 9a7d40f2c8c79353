"""What a GPU's search would do: modelled on the PTX machine, and emulated on the CPU."""

import math
import time
from collections.abc import Iterator, Sequence
from dataclasses import astuple, replace
from pathlib import Path
from statistics import fmean

import torch

import gpufvrp
from benchmarks.bench import Bench, Row, gap
from benchmarks.ptx.launcher import on_the_machine
from benchmarks.quality import our_cost
from gpufvrp.batch.problem import Problem
from gpufvrp.kernels.devices import computing_on
from gpufvrp.kernels.search.annealer import Annealer
from gpufvrp.memetic.solver import MemeticSolver
from gpufvrp.memetic.teams import Processor, Team, Teams, form_teams
from gpufvrp.settings.solvers import Memetic
from gpufvrp.solving.algorithm import Budget, Generation, Progress

_REGIONS = {"cvrp/X-n101-k25.vrp": 1, "cvrp/X-n1001-k43.vrp": 8, "fuzzy/FX-n303-k21.json": 2}
_REGIONS |= {"workdays/day-150.json": 1}
_MEMBERS, _STEPS = 8, 300
_SHAPED = ("cvrp/X-n401-k29.vrp", "cvrp/X-n1001-k43.vrp", "fuzzy/FX-n502-k39.json")
_SMALL, _SMALL_SECONDS = "cvrp/X-n303-k21.vrp", 2.0  # on smaller ones both reach the best known
_CLOCK, _MULTIPROCESSORS, _CORES = 2.6e9, 128, 16  # an RTX 4090, and the CPU beside it
_BLOCKS = 8  # on each; see the suite `kernels`
_GENERATIONS = 50  # of a run of 10 s
_PHASES = {"annealing": 0.25, "breeding": 0.75}  # fractions of a run that is half the one


def _under_way(problem: Problem, regions: int) -> tuple[MemeticSolver, dict[str, Generation]]:
    """A search in the middle of each phase."""
    generator = torch.Generator().manual_seed(1)
    solver = MemeticSolver(problem, Memetic(_MEMBERS), Budget(iterations=40), generator)
    team = Team(max(_MEMBERS // regions, 2), regions, 1)
    solver.teams = Teams(team, team, 0, 0.5, _MEMBERS)
    solver.annealer.resize(solver.teams.members)
    generations = [solver.start(None)]
    for iteration in range(30):
        generations.append(solver.step(generations[-1], Progress(iteration, iteration / 40)))
    return solver, {phase: generations[int(40 * at)] for phase, at in _PHASES.items()}


def _a_step(problem: Problem, regions: int) -> dict[str, dict[str, float]]:
    """For each phase."""
    solver, generations = _under_way(problem, regions)
    names = ("instructions", "of lane 0 alone", "kind cycles", "harsh cycles")
    steps, found = _STEPS // (10 if problem.stepwise else 1), {}
    for phase, generation in generations.items():
        with on_the_machine("search") as launched:
            solver.annealer = Annealer(problem, solver.teams.members)
            pace = steps / solver.settings.steps
            taken = solver.step(generation, Progress(1, _PHASES[phase], pace)).evaluations
        figures = zip(names, astuple(launched[0]), strict=False)
        found[phase] = {name: round(total / taken) for name, total in figures}
    return found


def member(bench: Bench) -> Iterator[Row]:
    for name, regions in _REGIONS.items():
        if bench.only in name:
            instance = gpufvrp.read(bench.data / name)
            problem = Problem(instance, gpufvrp.Model())
            for phase, figures in _a_step(problem, regions).items():
                yield {"instance": Path(name).stem, "regions": regions, "phase": phase} | figures


def _core_rates(problem: Problem) -> dict[str, float]:
    """Steps a second of one of this machine's cores, in each phase."""
    with computing_on("cpu", threads=1):
        solver, generations = _under_way(problem, 1)
        rates = {}
        for phase, generation in generations.items():
            began = time.perf_counter()
            steps = solver.step(generation, Progress(1, _PHASES[phase], 20)).evaluations
            rates[phase] = steps / (time.perf_counter() - began)
    return rates


def _emulated(
    problem: Problem, seconds: float, teams: Teams, rates: dict[str, float], seed: int
) -> float:
    """The cost that members with these rates would reach, however long it takes here."""
    generator = torch.Generator().manual_seed(seed)
    solver = MemeticSolver(problem, Memetic(steps=1), Budget(seconds=seconds), generator)
    solver.teams, solver.measured = teams, True
    solver.annealer.resize(teams.members)
    generation, best = solver.start(None), math.inf
    for iteration in range(_GENERATIONS):
        progress = Progress(iteration, iteration / _GENERATIONS, span=1 / _GENERATIONS)
        rate = rates["annealing" if progress.is_before(teams.annealing) else "breeding"]
        generation = solver.step(generation, replace(progress, pace=rate * seconds / _GENERATIONS))
        leader = generation.plans.routes(int(generation.costs.fitness().argmin()))
        plan = gpufvrp.evaluate(problem.instance, leader)
        best = min(best, plan.cost.total if plan.feasible else math.inf)
    return best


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
        width = _MULTIPROCESSORS * _BLOCKS
        cycles = {phase: own["harsh cycles"] for phase, own in _a_step(problem, 2).items()}
        devices = {
            "16 cores": ("cpu", _CORES, _core_rates(problem)),
            "RTX 4090": ("cuda", width, {phase: _CLOCK / own for phase, own in cycles.items()}),
        }
        rows: list[Row] = []
        for name, (kind, members, rates) in devices.items():
            processor = Processor(kind, members, rates["annealing"])
            teams = form_teams(problem, budget, 0, processor, None)
            # The CPU's shape is quick to emulate, and its few plans vary more.
            seeds = range(1, 1 + (4 if kind == "cpu" else 1) * bench.seeds)
            cost = fmean(_emulated(problem, seconds, teams, rates, seed) for seed in seeds)
            rows.append(
                {"instance": path.stem, "shape": name}
                | {"plans x regions x replicas": " x ".join(map(str, astuple(teams.branches)))}
                | {f"{phase} steps a second": round(rate) for phase, rate in rates.items()}
                | {"cost": cost}
            )
        best = known.get(path) or min(
            our_cost(bench, path, time_limit=30)[0], *(r["cost"] for r in rows)
        )
        for row in rows:
            gaps = gap(row["cost"], best), gap(rows[0]["cost"], best)
            yield row | {"gap %": gaps[0], "of the CPU's": gaps[0] / (gaps[1] or 1)}
