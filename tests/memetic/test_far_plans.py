"""Plans that no small step leads to, and what a result may never be."""

import math

import numpy as np
import pytest
import torch

import gpufvrp
from gpufvrp.batch.problem import Problem
from gpufvrp.kernels.search.tables.prize_tiers import within_reach
from gpufvrp.memetic.solver import MemeticSolver
from gpufvrp.settings.solvers import Memetic
from gpufvrp.solving.algorithm import Budget, Progress
from tests.files.lists import FAULTS
from tests.fleet_oracle import random_fleet

pytestmark = [
    pytest.mark.filterwarnings("ignore::gpufvrp.InputWarning"),
    pytest.mark.xdist_group("fleet builds"),
    pytest.mark.usefixtures("one_fleet_build"),
]
EXPECTED = gpufvrp.Model(timing="expected")


def solved(instance, model=None, iterations=25, steps=1200, **options):
    if isinstance(instance, str):
        instance = gpufvrp.read(FAULTS / f"{instance}.json")
    settings = {"population": 4, "steps": steps}
    return gpufvrp.solve(instance, model, iterations=iterations, settings=settings, **options)


@pytest.mark.parametrize(
    ("name", "best"),
    [
        ("prizes-row", 1520.90),
        ("prizes-towns", 4120.95),
        ("prizes-huge", 100_000_020),
        ("gate-2", 110),
        ("gate-6", 233),
        ("two-addresses-80", 170.71),
        ("all-optional-6", 961.59),
    ],
)
def test_prizes_that_pay_only_together(name, best):
    plan = solved(name, iterations=10)
    assert (plan.feasible, plan.cost.total) == (True, pytest.approx(best, abs=0.005))


@pytest.mark.parametrize(("prize", "served"), [(4.0, 140), (2.0, 0)])
def test_a_group_larger_than_any_neighbourhood(prize, served):
    places = np.random.default_rng(1).uniform(0, 4, (140, 2)) + np.array([200, 0])
    instance = gpufvrp.Instance(
        demands=[0] + [1] * 140,
        capacity=200,
        coordinates=[[0, 0], *places],
        prizes=[None] + [prize] * 140,
    )
    assert sum(map(len, solved(instance).routes)) == served


@pytest.mark.parametrize(("name", "routes"), [("one-truck-100", 1), ("reloads-96", 4)])
def test_fewer_vehicles(name, routes):
    plan = solved(name, iterations=30, steps=3500)
    assert (plan.feasible, len(plan.routes)) == (True, routes)


@pytest.mark.parametrize(
    ("name", "model"), [("own-depots-117", None), ("releases-96-fuzzy", EXPECTED)]
)
def test_a_tight_fleet_gets_a_feasible_plan(name, model):
    assert solved(name, model, iterations=6, steps=12_000).feasible


def test_the_search_is_as_hot_as_a_prize_only_while_one_is_forgone():
    def first_temperature(capacity):
        instance = gpufvrp.Instance(
            demands=[0, 1, 1],
            coordinates=[[0, 0], [1, 0], [1, 1]],
            fleet=[{"capacity": capacity, "count": 1}],
            prizes=[None, 100, 100],
        )
        given = Problem(instance, gpufvrp.Model()), Memetic(2), Budget(iterations=9)
        solver = MemeticSolver(*given, torch.Generator())
        schedule = solver.start(None), Progress(0, 0.0), solver.settings, solver.teams
        return float(solver.temperature_scale.scheduled(*schedule)[0])

    assert first_temperature(2) < 5
    assert 50 < first_temperature(1) < 100


def test_a_departure_is_chosen_for_the_mean_day():
    instance = gpufvrp.read(FAULTS / "wage-expected-5.json")
    known = gpufvrp.evaluate(instance, FAULTS / "wage-expected-5.plan.json", EXPECTED)
    assert solved(instance, EXPECTED, 3).cost.total <= known.cost.total * (1 + 1e-4)


def test_a_departure_is_chosen_for_the_planned_cost():
    """A minute of waiting costs 2 and one of lateness 1, so it leaves in time for the second."""
    instance = gpufvrp.Instance(
        demands=[0, 1, 1],
        distances=[[0, 10, 500], [500, 0, 10], [10, 500, 0]],
        windows=[None, [0, 20], [120, 130]],
        fleet=[{"capacity": 2, "time_cost": 2}],
    )
    plan = solved(instance, gpufvrp.Model(windows="soft", late_cost=1), 3)
    assert (plan.details[0].departure, plan.cost.total) == pytest.approx((100, 30 + 60 + 90), 1e-3)


@pytest.mark.parametrize("timing", ["planned", "expected"])
def test_no_result_is_dearer_than_a_feasible_start(timing, tmp_path):
    started = 0
    for seed in range(400, 410):
        case = random_fleet(seed)
        case.model.timing, case.model.unserved_cost = timing, 150
        instance = case.instance(tmp_path)
        first = solved(instance, case.model, 3, 300)
        if first.routes:
            started += 1
            again = solved(instance, case.model, 0, initial=first, seed=2)
            assert again.feasible
            assert again.cost.total <= first.cost.total
    assert started > 5


@pytest.mark.parametrize("iterations", [0, 1])
def test_where_all_are_optional_any_budget_gives_a_feasible_plan(iterations, tmp_path):
    for seed in range(500, 525):
        case = random_fleet(seed, customers=9)
        case.model.unserved_cost = 10.0 ** (seed % 9)
        assert solved(case.instance(tmp_path), case.model, iterations, 5).feasible


def test_huge_prizes_keep_their_order_and_their_proportions():
    prizes = np.array([math.inf, 0, 7, 300, 1e8, 3e8, 1e15, 1e8])
    assert within_reach(prizes, 10) == pytest.approx([math.inf, 0, 7, 300, 3e4, 9e4, 9e6, 3e4])
