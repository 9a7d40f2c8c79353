"""Solving one instance across the levels of one model key, or across fleet sizes."""

import math
from collections.abc import Callable
from dataclasses import replace
from typing import Any, Protocol

import torch

from gpufvrp.batch.problem import Problem
from gpufvrp.problem.diagnosis.proofs import require_possible
from gpufvrp.problem.errors import InfeasibleError, InputError
from gpufvrp.problem.instance import Instance
from gpufvrp.problem.model import Model
from gpufvrp.problem.plan import Plan
from gpufvrp.problem.real_day import needs_days
from gpufvrp.problem.sweep import Level, Sweep
from gpufvrp.run.finishing.final_plan import final_plan
from gpufvrp.run.generations import Observer, State
from gpufvrp.run.search import build_solver, search
from gpufvrp.settings.options import Options
from gpufvrp.settings.recorded import search_settings
from gpufvrp.settings.solvers import SolverSettings
from gpufvrp.settings.sweep import SweepSettings
from gpufvrp.solving.algorithm import Budget

_FEWER_VEHICLES = 4


class Log(Protocol):
    def begin(self, levels: list[float]) -> list[Observer]:
        """A search is about to start, with a run at each of these levels."""

    def end(self, level: float, plans: list[Plan], settings: dict[str, Any]) -> None: ...


def sweep_levels(
    instance: Instance,
    model: Model,
    settings: SweepSettings,
    solver_settings: SolverSettings,
    options: Options,
    device: torch.device,
    observe: Callable[[float], None] = lambda fraction: None,
    log: Log | None = None,
) -> Sweep:
    """The budget in `options` holds for each search, which may be a batch of runs."""
    over_fleets = settings.key == "vehicles"
    grid = settings.levels or _usual_fleets(instance, model, solver_settings, options, device)
    instances = {size: with_vehicles(instance, size) if over_fleets else instance for size in grid}
    changes: dict[float, Any] = {
        level: {} if over_fleets else {settings.key: level} for level in grid
    }
    models = {level: replace(model, **changes[level]) for level in grid}
    reasons = {level: _reasons(instances[level], models[level]) for level in grid}
    possible = [level for level in grid if not reasons[level]]
    sampled = any(needs_days(instance, at_level) for at_level in models.values())
    batches = _batches(possible, settings, solver_settings, sampled)
    plans: dict[float, list[Plan]] = {level: [] for level in grid}
    interrupted = False
    try:
        for index, levels in enumerate(batches):
            credibilities = [models[level].credibility for level in levels]
            problem = Problem(instances[levels[0]], models[levels[0]], device, credibilities)
            seeded = replace(options, seed=(options.seed + len(plans[levels[0]])) % 2**32)
            solver = build_solver(problem, solver_settings, seeded)

            def tell(state: State, done: int = index, budget: Budget = solver.budget) -> None:
                observe((done + state.fraction(budget)) / len(batches))

            watchers = log.begin(levels) if log else []
            outcome = search(solver, seeded, observers=[tell, *watchers])
            judges = {
                level: Problem(instances[level], models[level], device) for level in set(levels)
            }
            for level, routes in zip(levels, outcome.routes, strict=True):
                plans[level].append(final_plan(judges[level], routes, outcome.run))
                if log and len(plans[level]) % levels.count(level) == 0:
                    stated = search_settings(seeded, solver_settings, models[level])
                    log.end(level, plans[level][-levels.count(level) :], stated)
            if interrupted := outcome.run.interrupted:
                break
    except KeyboardInterrupt:
        interrupted = True
    if over_fleets:
        plans = _shared_out(plans)
    reached = [level for level in grid if plans[level] or reasons[level]]
    return Sweep(
        settings.key, [Level(level, plans[level], reasons[level]) for level in reached], interrupted
    )


def with_vehicles(instance: Instance, count: float) -> Instance:
    if instance.fleet[1:]:
        raise InputError(
            "sweep.key=vehicles is for one kind of vehicle, but the fleet has several; to compare "
            "tables of vehicles, write solve with instance.fleet=a.csv,b.csv --multirun"
        )
    return instance.changed(fleet=[replace(instance.fleet[0], count=count)])


def _usual_fleets(
    instance: Instance, model: Model, solver: SolverSettings, options: Options, device: torch.device
) -> list[float]:
    """Around what a plan takes that may have any number."""
    unlimited = with_vehicles(instance, math.inf)
    require_possible(unlimited, model)
    outcome = search(build_solver(Problem(unlimited, model, device), solver, options), options)
    if outcome.run.interrupted:
        raise KeyboardInterrupt
    routes = len(outcome.routes[0])
    return list(range(max(routes - _FEWER_VEHICLES, 1), routes + 2))


def _shared_out(plans: dict[float, list[Plan]]) -> dict[float, list[Plan]]:
    """A plan suits every fleet that is large enough, so each gets the best of the same repeat."""

    def best(size: float, repeat: int) -> Plan:
        rivals = (one for found in plans.values() for one in found[repeat : repeat + 1])
        fitting = (one for one in rivals if one.feasible and len(one.routes) <= size)
        return min([plans[size][repeat], *fitting], key=lambda plan: plan.rank)

    return {size: [best(size, k) for k in range(len(found))] for size, found in plans.items()}


def _reasons(instance: Instance, model: Model) -> list[str]:
    try:
        require_possible(instance, model)
    except InfeasibleError as error:
        return error.reasons
    return []


def _batches(
    levels: list[float], settings: SweepSettings, solver: SolverSettings, sampled: bool
) -> list[list[float]]:
    """The level of each run, grouped into the runs that are one tensor program."""
    runs = [[level] * settings.repeats for level in levels]
    if not solver.batches_runs or sampled:
        return [[level] for repeats in runs for level in repeats]
    if settings.key == "credibility" and runs:
        return [[level for repeats in runs for level in repeats]]
    return runs
