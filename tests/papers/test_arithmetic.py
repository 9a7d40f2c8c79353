"""Inputs whose size or ties used to mislead the search."""

import json
from itertools import groupby, pairwise, permutations

import numpy as np
import pytest

import gpufvrp
from tests.files.lists import FAULTS


@pytest.mark.parametrize("solver", ["memetic", "simulation_ga"])
def test_windows_in_unix_seconds_give_the_plan_of_small_ones(file, solver):
    document = json.loads((FAULTS / "unix-times-30.json").read_text())
    del document["customers"][3]["window"]
    plans = []
    for shift in (0, 1_765_000_000):
        for customer in document["customers"]:
            if "window" in customer:
                customer["window"] = [time - shift for time in customer["window"]]
        instance = gpufvrp.read(file("a.json", json.dumps(document)))
        plans.append(gpufvrp.solve(instance, solver=solver, iterations=3))
    assert plans[0].feasible
    assert plans[0].routes == plans[1].routes


@pytest.mark.parametrize("closed", [99999, np.inf])
@pytest.mark.parametrize("seed", range(3))
def test_forbidden_legs_leave_the_enumerated_optimum(seed, closed):
    rng = np.random.default_rng(seed)
    distances = rng.integers(1, 50, (8, 8)).astype(float)
    forbidden = rng.random((8, 8)) < 0.5
    forbidden[np.arange(8), (np.arange(8) + 1) % 8] = False
    distances[forbidden] = closed
    instance = gpufvrp.Instance(capacity=9, vehicles=1, distances=distances, demands=[0] + [1] * 7)
    tours = ([0, *order, 0] for order in permutations(range(1, 8)))
    best = min(sum(distances[leg] for leg in pairwise(tour)) for tour in tours)
    plan = gpufvrp.solve(instance, iterations=5)
    assert (plan.cost.total, plan.feasible) == (best, True)


def test_a_refill_goes_round_a_missing_road():
    distances = [[0, 3, None], [3, 0, 4], [7, 4, 0]]
    instance = gpufvrp.Instance(capacity=10, distances=distances, demands=[0, 6, 6])
    plan = gpufvrp.evaluate(instance, [[1, 2]], gpufvrp.Model(credibility=0))
    assert (plan.feasible, plan.cost.recourse) == (True, 7 + 3 + 4)


@pytest.mark.parametrize("seed", range(1, 6))
def test_orders_at_one_address_are_served_together(seed):
    instance = gpufvrp.read(FAULTS / "dead-end.json")
    plan = gpufvrp.solve(instance, iterations=2, seed=seed)
    (route,) = plan.routes
    assert (plan.cost.total, len(list(groupby(instance.coordinates[route, 0])))) == (10, 5)


def test_but_not_where_their_windows_part_them():
    instance = gpufvrp.Instance(
        capacity=9,
        vehicles=1,
        coordinates=[[0, 0], [1, 0], [1, 0], [2, 0]],
        demands=[0, 1, 1, 1],
        windows=[None, [0, 1], [5, 9], [0, 3]],
    )
    assert gpufvrp.solve(instance, iterations=2).routes == [[1, 3, 2]]
