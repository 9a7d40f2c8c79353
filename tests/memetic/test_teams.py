"""How `memetic` suits itself to a device, and works with a second one."""

from dataclasses import replace
from itertools import pairwise

import numpy as np
import pytest
import torch

import gpufvrp
from gpufvrp.batch.problem import Problem
from gpufvrp.memetic.solver import MemeticSolver
from gpufvrp.memetic.teams import Processor, form_teams
from gpufvrp.run import generations
from gpufvrp.run.search import search
from gpufvrp.run.snapshots import flatten, restore
from gpufvrp.settings.options import Options
from gpufvrp.settings.solvers import Memetic
from gpufvrp.solving.algorithm import Budget, Progress
from tests.cases import is_plan


class WithLanes(MemeticSolver):
    lanes = 32


def solver_for(instance, budget, population=None, kind=MemeticSolver, steps=100):
    problem, generator = Problem(instance, gpufvrp.Model()), torch.Generator().manual_seed(1)
    return kind(problem, Memetic(population, steps), budget, generator)


def test_teams_follow_the_measured_rate(towns):
    def after_generations_of(seconds):
        solver = solver_for(towns, Budget(seconds=100), population=16)
        generation = solver.start(None)
        for iteration in range(5):
            generation = solver.step(generation, Progress(iteration, 0.0, 1.0, seconds))
        team = solver.teams.trunk
        assert len(generation.plans) == team.plans
        assert all(is_plan(generation.plans.routes(k), 100) for k in range(team.plans))
        return team.plans, team.parts, team.replicas

    assert after_generations_of(0.03) == (16, 1, 1)
    assert after_generations_of(1000) == (4, 2, 2)


def test_with_little_work_the_branches_of_a_trunk_part_ways_and_are_bred(towns):
    solver = solver_for(towns, Budget(iterations=20), steps=400)
    generations = [solver.start(None)]
    for iteration in range(20):
        progress = Progress(iteration, iteration / 20, span=1 / 20)
        generations.append(solver.step(generations[-1], progress))
    sizes = [len(generation.plans) for generation in generations]
    assert sizes[1] <= 2
    assert max(sizes) >= 6
    bred = next(k for k, generation in enumerate(generations) if "variety" in generation.memory)
    annealed = generations[bred - 1].costs.total
    assert len(annealed.unique()) > len(annealed) / 2
    assert generations[-1].costs.total.min() < annealed.min()
    # Branches share the steps that the trunk had.
    steps = [generation.evaluations for generation in generations[1:]]
    assert max(steps) < 1.02 * min(steps)


def test_a_plan_of_many_regions_branches_only_with_more_work():
    places = np.random.default_rng(1).uniform(0, 100, (2501, 2))
    instance = gpufvrp.Instance(coordinates=places, demands=[0] + [1] * 2500, capacity=20)
    problem, processor = Problem(instance, gpufvrp.Model()), Processor("cpu", 2, 400_000)
    short, long = (form_teams(problem, Budget(s), 2000, processor, None) for s in (12, 60))
    assert (short.breeds, short.branches.plans, short.branches.parts) == (False, 1, 4)
    assert long.breeds
    assert long.branches.plans > long.trunk.plans


@pytest.mark.parametrize("population", [None, 1, 2])
@pytest.mark.parametrize("steps", [1, 40, 60, 100, 10_000])
def test_plans_that_are_not_bred_neither_branch_nor_stop_warm(towns, population, steps):
    solver = solver_for(towns, Budget(iterations=9), population, steps=steps)
    start, teams, scale = solver.start(None), solver.teams, solver.temperature_scale
    last = scale.scheduled(start, Progress(9, 1.0), solver.settings, teams)[0]
    last = float(last / scale.of_legs(start.plans)) / solver.settings.last_temperature
    bred = "variety" in solver.step(start, Progress(8, 0.99)).memory
    assert last == pytest.approx(2.5 if bred else 1)
    assert bred or teams.trunk == teams.branches


@pytest.mark.parametrize("budget", [Budget(seconds=10), Budget(iterations=9)])
def test_a_checkpoint_from_another_device_gets_this_ones_teams_and_a_short_first_launch(
    towns, budget
):
    state, _ = generations.run(solver_for(towns, Budget(iterations=1), population=3))
    counters, arrays = flatten(replace(state, pace=500.0))
    solver = solver_for(towns, budget, population=64)
    own = solver.teams
    with pytest.warns(gpufvrp.InputWarning, match="the checkpoint is from cuda"):
        resumed = restore(solver, counters | {"device": "cuda"}, arrays)
    assert (solver.teams, resumed.pace) == (own, generations.FIRST_PACE)
    assert torch.equal(resumed.elite.costs, state.elite.costs)
    assert len(solver.step(resumed.generation, Progress(1, 0.1, 0.1)).plans) == own.trunk.plans


@pytest.mark.parametrize("slow_one_leads", [True, False])
def test_two_workers_of_different_lane_counts_exchange_plans(towns, slow_one_leads):
    """The slow one takes a step a generation, so a good plan in its hands came from the other."""
    budget = Budget(seconds=10_000)
    slow, fast = solver_for(towns, budget, 2, WithLanes), solver_for(towns, budget, 2, steps=500)
    lead, partner = (slow, fast) if slow_one_leads else (fast, slow)
    lead.partner, reached = partner, []
    good = 1.1 * gpufvrp.solve(towns, iterations=3).cost.total

    def one_step(generation, progress, step=slow.step):
        assert progress.iteration < 3000
        after = step(generation, Progress(progress.iteration, 1.0, 0.0))
        reached.append(float(after.costs.total.min()))
        return after

    def cooling(generation, progress, step=fast.step):
        return step(generation, Progress(progress.iteration, 1.0))

    def stop_once_both_have_it(state):
        if reached and reached[-1] < good:
            raise KeyboardInterrupt

    slow.step, fast.step = one_step, cooling
    outcome = search(lead, Options(), observers=[stop_once_both_have_it])
    assert reached[0] > good
    assert max(before / after for before, after in pairwise(reached)) > 1.05
    assert gpufvrp.evaluate(towns, outcome.routes[0]).cost.total < 1.001 * min(reached)
