import pytest
import torch

import gpufvrp
from benchmarks.compiler import launches
from gpufvrp import Model
from gpufvrp.batch.costs import exact_costs, plan_costs
from gpufvrp.batch.problem import Problem
from gpufvrp.kernels.population.building import greedy_split
from gpufvrp.kernels.population.setting import setting_of
from gpufvrp.run import generations
from gpufvrp.run.search import build_solver
from gpufvrp.settings.options import Options
from gpufvrp.settings.solvers import SOLVERS, settings_for
from tests.cases import QUICK, is_plan, random_case
from tests.conftest import ROOT

PUBLISHED = [name for name in SOLVERS if name != "memetic"]
VARIANTS = [
    *((name, {}) for name in PUBLISHED),
    ("cuckoo", {"hybrid": False}),
    ("surrogate_ga", {"hybrid": False}),
    ("surrogate_ga", {"network": False}),
]


def searched(problem, name, settings=None, **options):
    return generations.run(
        build_solver(problem, settings_for(name, settings or {}), Options(**options))
    )[0]


@pytest.mark.parametrize(("name", "settings"), VARIANTS)
def test_each_clearly_beats_random_search_at_equal_evaluations(name, settings):
    instance = gpufvrp.read(ROOT / "examples/towns-100.json", customers=20)
    problem = Problem(instance, Model(recourse_weight=0), levels=[0.5] * 4)
    state = searched(
        problem, name, settings, iterations=150 if name == "differential_evolution" else 80
    )
    tours = (
        torch.rand(state.evaluations, 20, generator=torch.Generator().manual_seed(1)).argsort(1) + 1
    )
    lengths = plan_costs(problem, greedy_split(setting_of(problem), tours)).by_run(4).total.amin(1)
    found = exact_costs(problem, state.elite.winners(problem))
    assert not found.violation.any()
    assert found.total.mean() < 0.92 * lengths.mean()


@pytest.mark.parametrize("name", PUBLISHED)
def test_each_takes_any_model_and_reports_its_true_cost(name):
    for seed in range(8):
        case = random_case(seed, customers=[1, 2, 6, 7][seed % 4])
        instance = gpufvrp.Instance(
            **case.data, coordinates=[[k % 3, k] for k in range(case.customers + 1)]
        )
        try:
            plan = gpufvrp.solve(
                instance, case.model, solver=name, iterations=3, initial=[[1]] if seed > 5 else None
            )
        except gpufvrp.InfeasibleError:
            continue
        parts, feasible = case.plan(plan.routes)
        assert is_plan(plan.routes, case.customers)
        assert (plan.cost.total, plan.feasible) == (
            pytest.approx(parts["total"], rel=1e-5),
            feasible,
        )


def test_cuckoo_says_that_it_needs_places():
    with pytest.raises(gpufvrp.InputError, match="needs x and y"):
        gpufvrp.solve(gpufvrp.read(ROOT / "examples/chen2013.json"), solver="cuckoo")


def test_the_papers_generations_and_stopping_rules_apply_by_default(four):
    assert gpufvrp.solve(four, solver="differential_evolution").run.iterations == 100
    assert gpufvrp.solve(four, solver="penalty_ga", settings={"stagnation": 7}).run.iterations < 20
    assert (
        gpufvrp.solve(
            four, solver="penalty_ga", settings={"stagnation": 7}, iterations=25
        ).run.iterations
        == 25
    )


def test_penalty_ga_keeps_the_papers_fleet_and_beats_its_plan():
    model = Model(windows="soft", early_cost=3, late_cost=6)
    instance = gpufvrp.read(ROOT / "examples/chen2013.json")
    assert gpufvrp.evaluate(
        instance, [[8, 5, 7], [1, 3, 2], [6, 4]], model
    ).cost.total == pytest.approx(890.4)
    plan = gpufvrp.solve(instance, model, solver="penalty_ga", iterations=60)
    assert len(plan.routes) == 3
    assert plan.cost.total <= 890.4


def test_each_run_of_a_batch_keeps_to_its_own_level(towns):
    sweep = gpufvrp.sweep(
        towns, levels=[0, 0.3, 0.9], repeats=2, solver="differential_evolution", iterations=2
    )
    assert [len(level.feasible_plans) for level in sweep.levels] == [2, 2, 2]
    none, low, high = (
        [min(route.credibility for route in plan.details) for plan in level.plans]
        for level in sweep.levels
    )
    assert max(none) == 0
    assert 0.3 <= min(low) <= max(low) < 0.9 <= min(high)
    assert sweep.levels[1].plans[0].routes != sweep.levels[1].plans[1].routes


@pytest.mark.parametrize("name", PUBLISHED)
def test_a_generation_takes_few_launches_however_many_customers_there_are(name):
    path, model = ROOT / "examples/orders.csv", Model(windows="soft", late_cost=1)
    few, many = (
        launches(gpufvrp.read(path, capacity=600, customers=n), model, name) for n in (8, 40)
    )
    assert few == many
    assert many["launches"] < 300
    assert many["host reads"] == 0


@pytest.mark.parametrize("name", PUBLISHED)
def test_polished_offspring_come_close_to_the_default_solvers_plan(name):
    instance = gpufvrp.read(ROOT / "examples/towns-100.json", customers=30)
    best = gpufvrp.solve(instance, **QUICK).cost.total
    plain, polished = (
        gpufvrp.solve(instance, solver=name, settings={"polish": polish}, iterations=3).cost.total
        for polish in (False, True)
    )
    assert polished < 1.02 * best < plain


def test_the_papers_levy_exponent_is_ours_plus_one(towns):
    def routes(**settings):
        return gpufvrp.solve(towns, solver="cuckoo", settings=settings, iterations=2).routes

    assert routes(levy_lambda=2.5) == routes() != routes(levy_lambda=3) != routes(levy_lambda=1.01)
