import math
import random

import pytest
import torch

import gpufvrp
from gpufvrp import InfeasibleError, Model
from gpufvrp.batch.problem import Problem
from gpufvrp.kernels.search.annealer import Annealer
from gpufvrp.run.search import budget_for
from gpufvrp.settings.options import Options
from gpufvrp.settings.solvers import Memetic
from tests.cases import QUICK, is_plan, partly_slow, random_case
from tests.conftest import ROOT

SHEN = {"travel_credibility": 0.8, "credibility": 0.8, "recourse_weight": 0}
CHEN = {"windows": "soft", "early_cost": 3, "late_cost": 6}


@pytest.mark.parametrize("first_seed", partly_slow(range(0, 150, 30), 2))
def test_it_finds_the_optimum_by_enumeration(first_seed):
    for seed in range(first_seed, first_seed + 30):
        case = random_case(seed, customers=5 + seed % 2)
        try:
            plan = gpufvrp.solve(case.instance(), case.model, **QUICK)
        except InfeasibleError:
            plan = None
        total = plan.cost.total if plan and plan.feasible else math.inf
        # The kernel prices triangles and Poisson by a series, so a near tie may go either way.
        demands = case.instance().demands
        tie = 1e-4 if demands.cumulants[:, 1].any() else 1e-9
        assert total == pytest.approx(case.optimum(), rel=tie), seed


@pytest.mark.parametrize(
    ("name", "model", "optimum"),
    [
        ("shen2022", SHEN | {"satisfaction": 0.2}, 154.84),
        ("shen2022", SHEN | {"satisfaction": 0.6}, 179.73),
        ("chen2013", CHEN, 831.4),
        ("chen2013", {}, 910),
        ("chen2013-heavy", CHEN, 1090.5),
    ],
)
def test_it_finds_the_optima_of_the_papers_examples(name, model, optimum):
    plan = gpufvrp.solve(gpufvrp.read(ROOT / f"examples/{name}.json"), Model(**model), **QUICK)
    assert plan.feasible
    assert plan.cost.total == pytest.approx(optimum)


@pytest.mark.parametrize("customers", [1, 2])
def test_the_smallest_instances(customers):
    data = {
        "capacity": 5,
        "demands": [0] + [1] * customers,
        "coordinates": [[0, 0]] + [[3, 4]] * customers,
    }
    assert gpufvrp.solve(gpufvrp.Instance(**data), iterations=2).cost.total == 10


def test_a_count_and_a_seed_repeat_the_plan_on_any_threads(towns):
    def routes(**options):
        return gpufvrp.solve(towns, iterations=4, settings={"steps": 200}, **options).routes

    assert routes(seed=5, threads=1) == routes(seed=5, threads=3) != routes(seed=6)


@pytest.mark.parametrize("population", [2, 32])
def test_it_fills_a_fleet_with_no_room_to_spare(population):
    rng = random.Random(1)
    cuts = [sorted(rng.sample(range(1, 100), 5)) for _ in range(12)]
    demands = [b - a for cut in cuts for a, b in zip([0, *cut], [*cut, 100], strict=True)]
    places = [[rng.uniform(0, 100), rng.uniform(0, 100)] for _ in range(len(demands) + 1)]
    instance = gpufvrp.Instance(
        capacity=100, vehicles=12, demands=[0, *demands], coordinates=places
    )
    plan = gpufvrp.solve(
        instance, iterations=20, settings={"population": population, "steps": 2000 // population}
    )
    assert plan.feasible
    assert [route.load.likely for route in plan.details] == [100] * 12


def test_a_warm_start_is_never_lost_and_a_broken_one_is_mended(towns):
    good = gpufvrp.solve(towns, iterations=10)
    brief = {"iterations": 1, "settings": {"steps": 10}}
    assert gpufvrp.solve(towns, initial=good, **brief).cost.total <= good.cost.total + 1e-9
    assert gpufvrp.solve(towns, **brief).cost.total > 1.05 * good.cost.total
    mended = gpufvrp.solve(towns, initial=[list(range(1, 90)), [5, 6]], iterations=3)
    assert mended.feasible
    assert is_plan(mended.routes, 100)


def test_pricing_recourse_beats_ignoring_it(towns):
    blind = gpufvrp.solve(towns, Model(recourse_weight=0), iterations=10)
    assert (
        gpufvrp.solve(towns, iterations=10).cost.total
        < 0.97 * gpufvrp.evaluate(towns, blind, Model()).cost.total
    )


def test_without_a_feasible_plan_the_best_attempt_comes_with_its_violations():
    data = {
        "capacity": 10,
        "vehicles": 2,
        "demands": [0, 4, 4, 4, 4, 4],
        "coordinates": [[k, 1] for k in range(6)],
    }
    plan = gpufvrp.solve(gpufvrp.Instance(**data), **QUICK)
    assert len(plan.violations) == 1
    assert plan.violations[0].endswith("capacity: the load is 2 above 10")


def test_an_interrupt_carries_the_best_plan(towns):
    def impatient(status):
        if status.iteration == 2:
            raise KeyboardInterrupt

    with pytest.raises(gpufvrp.Interrupted) as stop:
        gpufvrp.solve(towns, iterations=1000, callback=impatient)
    assert stop.value.result.feasible
    assert stop.value.result.run.iterations == 2


def test_a_population_that_does_not_fit_is_halved(four, monkeypatch):
    def allocate(annealer, members, breeds=True, resize=Annealer.resize):
        if members > 4:
            raise torch.OutOfMemoryError
        resize(annealer, members, breeds)

    monkeypatch.setattr(Annealer, "resize", allocate)
    with pytest.warns(gpufvrp.InputWarning, match="with a population of 4"):
        assert gpufvrp.solve(four, iterations=1, settings={"population": 8}).feasible


@pytest.mark.parametrize(
    ("customers", "timing", "seconds"),
    [(5, "planned", 0.5), (100, "planned", 1.8), (100, "expected", 3.6), (400, "planned", 10)],
)
def test_the_usual_budget_follows_the_size_and_the_rules(customers, timing, seconds):
    instance = gpufvrp.Instance(
        demands=[0] + [[1, 2, 3]] * customers,
        capacity=20,
        coordinates=[[k % 20, k // 20] for k in range(customers + 1)],
        windows=[[0, 900]] * (customers + 1),
    )
    problem = Problem(instance, gpufvrp.Model(timing=timing))
    assert budget_for(problem, Memetic(), Options()).seconds == seconds
