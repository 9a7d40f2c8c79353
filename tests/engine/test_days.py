"""Days of a user's own, each day's cost, and the operators on keys."""

import numpy as np
import pytest
import torch
from scipy import stats

import gpufvrp
from examples.worst_days import Cautious
from gpufvrp.engine import Engine, differential_mutation, levy_step


def driven(instance, routes, demands, late_cost):
    """One day, stop by stop."""
    total, distances = 0.0, instance.distances
    for route in routes:
        here, clock, aboard = 0, 0.0, instance.capacity
        for stop in route:
            total, clock = total + distances[here, stop], clock + distances[here, stop]
            total += late_cost * max(clock - instance.windows[stop, 2], 0)
            aboard, here = aboard - demands[stop], stop
            while aboard < 0:
                trip, aboard = 2 * distances[0, stop], aboard + instance.capacity
                total, clock = total + trip, clock + trip
        total += distances[here, 0] + 7
    return total


@pytest.mark.parametrize("late_cost", [0, 2])
def test_each_day_costs_what_driving_it_does(late_cost):
    rng, generator = np.random.default_rng(1), torch.Generator().manual_seed(1)
    windows = [None, *[[0, 40]] * 9] if late_cost else None
    places = rng.uniform(0, 30, (10, 2))
    instance = gpufvrp.Instance(
        coordinates=places, demands=[0, *[6] * 9], capacity=20, windows=windows
    )
    model = gpufvrp.Model(
        windows="soft", late_cost=late_cost or 1, timing="expected", vehicle_cost=7
    )
    engine, demands = Engine(instance, model, "cpu"), rng.integers(0, 25, (10, 131))
    demands[0] = 0
    plans, days = engine.split(engine.random_tours(5, generator)), engine.days(demands)
    costs = engine.day_costs(plans, days)
    wanted = [
        [driven(instance, plans.routes(k), day, late_cost) for day in demands.T] for k in range(5)
    ]
    np.testing.assert_allclose(costs, wanted, rtol=1e-5)
    np.testing.assert_allclose(costs.mean(1), engine.costs(plans, days).total, rtol=1e-5)


@pytest.mark.parametrize(
    ("demands", "message"),
    [
        (torch.zeros(4, 9), r"depot first.*\[5, day\]"),
        (torch.ones(5, 9), "the depot's"),
        (-torch.arange(5.0)[:, None], r"demands\[1, 0\] is -1"),
        (torch.full((5, 2), torch.nan), "finite"),
    ],
)
def test_bad_days_get_one_message(four, demands, message):
    with pytest.raises(gpufvrp.InputError, match=message):
        Engine(four, device="cpu").days(demands)


def test_the_example_makes_the_worst_days_cheaper():
    """Together they are 21 long and run short on one day in eight; apart they are 40."""
    places, demands = [[0, 0], [10, 0.5], [10, -0.5]], [0, *[{"normal": [42, 10]}] * 2]
    instance = gpufvrp.Instance(coordinates=places, demands=demands, capacity=100)
    usual, cautious = (
        gpufvrp.solve(instance, solver=s, iterations=5) for s in ("memetic", Cautious)
    )
    tails = [risk.total.cvar95 for risk in gpufvrp.compare(instance, [usual, cautious])]
    assert (len(usual.routes), len(cautious.routes)) == (1, 2)
    assert cautious.own_cost.total == pytest.approx(tails[1])
    assert tails == pytest.approx([41.05, 40.05], abs=0.01)


def test_a_levy_step_has_its_exponents_tail():
    steps = levy_step(torch.zeros(1000, 1000), torch.Generator().manual_seed(1), 1.2, 0.5)
    wanted = 2 * stats.levy_stable.sf(40, 1.2, 0)
    assert float((steps.abs() > 20).double().mean()) == pytest.approx(wanted, rel=0.05)


def test_a_mutant_is_made_of_three_others():
    mutants = differential_mutation(torch.eye(6), torch.Generator().manual_seed(1), 0.25)
    assert not mutants.diagonal().any()
    assert mutants.sort(1).values.tolist() == [[-0.25, 0, 0, 0, 0.25, 1]] * 6
