"""The surrogate beside every alternative, at equal time. Fresh days judge the plans."""

from collections.abc import Iterator
from dataclasses import replace
from statistics import fmean, stdev
from typing import Any

import torch

import gpufvrp
from benchmarks.bench import Bench, Row
from benchmarks.experiments import experiment
from gpufvrp.batch.plans import Plans
from gpufvrp.batch.problem import Problem
from gpufvrp.engine.surrogate.screen import Screen
from gpufvrp.kernels.population.fitness import Simulation
from gpufvrp.memetic.solver import MemeticSolver
from gpufvrp.run.search import search
from gpufvrp.settings.options import Options
from gpufvrp.settings.solvers import Memetic
from gpufvrp.solving.algorithm import Budget, Generation

_ON = {"surrogate": {"enabled": True}}
_WAYS: list[tuple[str, int, bool, dict[str, Any]]] = [
    *(
        ("simulation_ga", samples, on, _ON if on else {})
        for samples in (10_000, 50)
        for on in (False, True)
    ),
    *(
        ("surrogate_ga", samples, on, {"network": on})
        for samples in (10_000, 50)
        for on in (False, True)
    ),
]


def _summary(costs: list[float]) -> Row:
    return {"mean day": fmean(costs), "standard error": stdev(costs) / len(costs) ** 0.5}


def in_published(bench: Bench) -> Iterator[Row]:
    """Solomon's R101, with fuzzy demands and soft windows."""
    instance = gpufvrp.read(bench.data / "solomon/R101.txt", spread=[0.3, 0.6])
    model = replace(experiment("ni2018")[1], depot_close="soft")
    for solver, samples, network, settings in _WAYS:
        options: Row = {
            "samples": samples,
            "time_limit": bench.seconds or 4,
            "device": bench.device,
        }
        plans = [
            gpufvrp.solve(instance, model, solver=solver, settings=settings, seed=seed, **options)
            for seed in range(1, max(bench.seeds, 3) + 1)
        ]
        costs = [gpufvrp.simulate(instance, plan, samples=20_000).total.mean for plan in plans]
        yield {"solver": solver, "samples": samples, "network": network} | _summary(costs)


class _Learning(MemeticSolver):
    """Ranks its plans by a network that learns each route's day cost as the search goes."""

    screen: Screen | None = None

    def _with_trial(self, generation: Generation) -> Generation:
        plans = Plans(generation.plans.tours, generation.plans.starts)
        if self.screen is None:
            simulation = Simulation(self.problem, 1000, True, self.generator)
            self.screen = Screen(simulation, 0.25, self.generator)
            learnt = self.screen.start(plans, plans)
        else:
            learnt = self.screen.plan_costs(plans, confirm=True)
            self.screen.learn(0)
        costs = replace(generation.costs, total=learnt.total.double())
        return super()._with_trial(replace(generation, costs=costs))


def in_memetic(bench: Bench) -> Iterator[Row]:
    instance, seconds = gpufvrp.read(bench.data / "days/RC105.json"), bench.seconds or 3
    model = gpufvrp.Model(windows="soft", depot_close="soft", late_cost=1, timing="expected")
    problem = Problem(instance, model)
    ways = (MemeticSolver, seconds), (MemeticSolver, seconds / 2), (_Learning, seconds / 2)
    for kind, limit in ways:
        costs = []
        for seed in range(1, 11):
            solver = kind(
                problem, Memetic(), Budget(seconds=limit), torch.Generator().manual_seed(seed)
            )
            solver.given = problem
            routes = search(solver, Options()).routes[0]
            costs.append(gpufvrp.evaluate(instance, routes, model).cost.total)
        yield {"network": kind is _Learning, "seconds": limit} | _summary(costs)
