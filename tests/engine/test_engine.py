"""The public tensor API, and solvers that users plug in."""

import json
import shutil
from dataclasses import replace
from pathlib import Path

import pytest
import torch

import gpufvrp
from examples.own_solver import HillClimbers
from gpufvrp import InputError, engine
from gpufvrp.cli.checkpointer import Checkpointer
from gpufvrp.engine import Population, Solver
from tests.cases import random_case, random_routes
from tests.conftest import ROOT

TARGET = "solver._target_=own_solver.HillClimbers"


@pytest.mark.parametrize("seed", range(8))
def test_costs_and_credibility_are_those_of_evaluate(seed):
    case = random_case(seed)
    device, routes = engine.Engine(case.instance(), case.model), random_routes(seed, case.customers)
    plans, (parts, feasible) = engine.Plans.from_routes([routes]), case.plan(routes)
    costs = device.costs(plans)
    assert (float(costs.total), bool(costs.feasible)) == (
        pytest.approx(parts["total"], rel=1e-5),
        feasible,
    )
    details = gpufvrp.evaluate(case.instance(), routes, case.model).details
    assert device.credibility(plans)[plans.starts].tolist() == pytest.approx(
        [r.credibility for r in details]
    )


def test_sampled_days_and_both_splits(towns):
    device, generator = engine.Engine(towns), torch.Generator().manual_seed(1)
    tours, days = device.random_tours(5, generator), device.sample_days(20_000, generator)
    greedy, optimal = (device.costs(device.split(tours, optimal)) for optimal in (False, True))
    assert (optimal.total < greedy.total).all()
    assert (greedy.total > greedy.distance + 1).all()
    assert days.demands.shape == (101, 20_000)
    assert torch.allclose(device.costs(device.split(tours), days).total, greedy.total, rtol=2e-3)


def test_a_model_of_the_mean_day_is_not_costed_as_planned():
    data = {"coordinates": [[0, 0], [10, 0]], "windows": [None, [0, 12]], "demands": [0, 1]}
    instance = gpufvrp.Instance(capacity=9, travel_factors=[0.5, 1, 2], **data)
    device = engine.Engine(instance, gpufvrp.Model(windows="soft", late_cost=2, timing="expected"))
    total = device.costs(engine.Plans.from_routes([[[1]]])).total
    assert float(total) == pytest.approx(20 + 2 * 8**3 / 450, abs=0.4)


def test_what_is_no_population_is_refused(four):
    device, generator = engine.Engine(four), torch.Generator()
    good, ones = device.split(device.random_tours(3, generator)), torch.ones(3, 4, dtype=torch.long)
    refusals = {
        r"tours\[0\] must hold each of the customers 1 to 4 once, but it lacks 2": lambda: (
            device.split(ones)
        ),
        "plans.tours.0. must hold": lambda: device.costs(engine.Plans(ones, good.starts)),
        r"shape \[population, 4\] on cpu, not a torch.int64 tensor of shape \[3, 3\]": lambda: (
            device.split(ones[:, 1:])
        ),
        "not a torch.float32 tensor": lambda: device.split(good.tours.float()),
        "true at position 0": lambda: device.costs(engine.Plans(good.tours, ~good.starts)),
        "must be Plans": lambda: device.costs(good.tours),
        "this engine's": lambda: device.costs(good, engine.Engine(four).sample_days(1, generator)),
        r"mates.tours must be .* \[3, 4\]": lambda: engine.route_pmx(good, good[:2], generator),
        "second.0. must hold": lambda: engine.segment_crossover(good.tours, 9 * ones, generator),
        "must be finite": lambda: engine.ranked(torch.tensor([[1, torch.nan]])),
        "in that order": lambda: engine.credibility(torch.tensor([3.0, 2, 1]), 2),
        "negative": lambda: engine.roulette(torch.tensor([-1.0]), 1, generator),
        "cannot express prizes": lambda: engine.Engine(four, gpufvrp.Model(unserved_cost=1)),
    }
    for message, call in refusals.items():
        with pytest.raises(InputError, match=message):
            call()


def test_the_operators_give_what_the_engine_takes(four):
    device, generator = engine.Engine(four), torch.Generator().manual_seed(1)
    one, other = (device.split(device.random_tours(6, generator)) for _ in range(2))
    tours = [
        *engine.segment_crossover(one.tours, other.tours, generator),
        engine.ranked(torch.rand(6, 4)),
    ]
    children = [
        cross(one, other, generator) for cross in (engine.route_pmx, engine.route_order_crossover)
    ]
    assert all(
        len(device.costs(plans).total) == 6 for plans in [*children, *map(device.split, tours)]
    )
    assert engine.route_similarity(one, one).tolist() == [1] * 6
    assert engine.roulette(torch.tensor([0, 2]), 3, generator).tolist() == [1] * 3
    assert float(engine.critical_value(torch.tensor([20.0, 50, 60]), 0.75)) == 55


def test_the_example_solver_is_short_and_improves_plans(towns):
    assert len((ROOT / "examples/own_solver.py").read_text().splitlines()) < 40
    first, last = (
        gpufvrp.solve(towns, solver=HillClimbers, settings={"climbers": 8}, iterations=count)
        for count in (0, 150)
    )
    assert last.feasible
    assert last.cost.total < 0.85 * first.cost.total
    with pytest.raises(InputError, match=r"do not suit HillClimbers: .*'climber'"):
        gpufvrp.solve(towns, solver=HillClimbers, settings={"climber": 8})


def test_a_solver_that_returns_no_plans_is_named(four):
    class Careless(HillClimbers):
        def step(self, population, fraction):
            population.plans.tours.fill_(1)
            return population

    with pytest.raises(InputError, match=r"Careless.step\(\).plans.tours\[0\] must hold each"):
        gpufvrp.solve(four, solver=Careless, iterations=1)


def test_by_target_it_gets_logs_checkpoints_and_replays(cli, monkeypatch):
    shutil.copy(ROOT / "examples/own_solver.py", ".")
    run = ("solve", "example:towns-100.json", "report=false")
    settings = (TARGET, "solver.climbers=5", "iterations=8")
    assert cli(*run, *settings, "output=whole").status == 0
    assert list(Path("whole").glob("events.out.*"))

    def impatient(self, state):
        if state.iteration == 3:
            raise KeyboardInterrupt

    with monkeypatch.context() as patch:
        patch.setattr(Checkpointer, "__call__", impatient)
        assert cli(*run, *settings, "output=cut").status == 130
    assert f"name the checkpoint's solver again: {TARGET}" in cli(*run, "resume=cut").err
    assert cli(*run, "resume=cut", TARGET).status == 0
    assert cli("solve", "--config-path", "whole", "output=again").status == 0
    Path("mine/solver").mkdir(parents=True)
    Path("mine/solver/hills.yaml").write_text("_target_: own_solver.HillClimbers\nclimbers: 5\n")
    assert (
        cli(*run, "--config-dir", "mine", "solver=hills", "iterations=8", "output=file").status == 0
    )
    plans = [
        json.loads(Path(f, "solution.json").read_text()) for f in ("whole", "cut", "again", "file")
    ]
    assert all(plan["routes"] == plans[0]["routes"] for plan in plans)
    assert plans[0]["run"]["solver"] == "own_solver.HillClimbers"
    assert "must be a subclass" in cli(*run, "solver._target_=os.getcwd").err
    assert "cannot be imported" in cli(*run, "solver._target_=no.such").err


class Detourers(Solver):
    """It prefers long plans, which the model's prices would never pick."""

    def priced(self, plans):
        costs = self.engine.costs(plans)
        return replace(costs, total=1e5 - costs.distance)

    def start(self, initial):
        plans = self.engine.split(self.engine.random_tours(8, self.generator))
        return Population(plans, self.priced(plans))

    def step(self, population, fraction):
        return self.start(None)


class PricingDetourers(Detourers):
    def costs(self, plans):
        return self.priced(plans)


@pytest.mark.parametrize("kind", [Detourers, PricingDetourers])
def test_a_solvers_own_cost_picks_the_final_plan(towns, kind):
    short, seen = gpufvrp.solve(towns, iterations=1), []
    plan = gpufvrp.solve(towns, solver=kind, iterations=5, initial=short, callback=seen.append)
    assert plan.own_cost.total == pytest.approx(1e5 - plan.cost.distance)
    assert plan.own_cost.total == pytest.approx(min(status.best.total for status in seen))
    assert plan.cost.total > 2 * short.cost.total


def test_polish_asks_the_solver_for_its_prices(towns):
    climbed, polished = (
        gpufvrp.solve(towns, solver=HillClimbers, settings={"polish": polish}, iterations=2)
        for polish in (False, True)
    )
    assert polished.own_cost is None
    assert polished.cost.total < 0.6 * climbed.cost.total
    kept = gpufvrp.solve(towns, solver=PricingDetourers, settings={"polish": True}, iterations=2)
    assert kept.cost.total > climbed.cost.total
    with pytest.raises(gpufvrp.InputError, match=r"define the method costs"):
        gpufvrp.solve(towns, solver=Detourers, settings={"polish": True}, iterations=2)


def test_an_own_solver_gets_the_samples_and_the_surrogate(towns, tmp_path):
    class Counting(HillClimbers):
        def start(self, initial):
            days.append(self.days.demands.shape[1])
            return super().start(initial)

    days, seen, saved = [], [], tmp_path / "weights.safetensors"
    settings = {"surrogate": {"enabled": True, "save": str(saved)}}
    plan = gpufvrp.solve(
        towns, solver=Counting, settings=settings, samples=37, iterations=9, callback=seen.append
    )
    assert days == [37]
    assert "surrogate/loss" in seen[-1].figures
    assert seen[-1].best.total == pytest.approx(plan.cost.total, rel=0.03)
    assert saved.exists()
