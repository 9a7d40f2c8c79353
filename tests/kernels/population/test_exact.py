from itertools import product

import numpy as np
import pytest
import torch
from hypothesis import given, settings
from hypothesis import strategies as st

import gpufvrp
from gpufvrp.batch.costs import exact_costs
from gpufvrp.batch.problem import Problem
from gpufvrp.engine import Engine, Plans
from tests.cases import random_case, random_routes

SEEDS = st.integers(0, 10**6)


@given(SEEDS)
def test_optimal_split_is_the_best_of_all_cuts(seed):
    case = random_case(seed, customers=6)
    tour = torch.tensor([[stop for route in random_routes(seed, 6) for stop in route]])
    cuts = Plans(
        tour.expand(32, -1),
        torch.tensor([(True, *cut) for cut in product([False, True], repeat=5)]),
    )
    totals = [
        parts["total"]
        for k in range(32)
        for parts, feasible in [case.plan(cuts.routes(k))]
        if feasible
    ]
    parts, feasible = case.plan(
        Engine(case.instance(), case.model, "cpu").split(tour, True).routes(0)
    )
    assert feasible == bool(totals)
    assert not totals or parts["total"] == pytest.approx(min(totals), rel=1e-6)


@settings(max_examples=80)
@given(SEEDS)
def test_exact_costs_are_the_oracles(seed):
    case = random_case(seed)
    members = [random_routes(seed + k, case.customers) for k in range(3)]
    costs = Engine(case.instance(), case.model, "cpu").costs(Plans.from_routes(members))
    for member, routes in enumerate(members):
        parts, feasible = case.plan(routes)
        assert float(costs.total[member]) == pytest.approx(parts["total"], rel=2e-6)
        assert bool(costs.feasible[member]) == feasible


@pytest.mark.parametrize(
    ("demand", "capacity"),
    [
        (lambda size: [0.5 * size, size, 1.7 * size], 120),
        (lambda size: [size, size, size + 0.5], 90),
        (lambda size: {"poisson": size / 400}, 1),
        (lambda size: {"poisson": 200 * size}, 9000.5),
        (lambda size: {"scenarios": [size * (day % 7) / 3 for day in range(21)]}, 100),
    ],
)
def test_long_routes_with_many_refills_cost_what_the_definition_says(demand, capacity):
    rng = np.random.default_rng(1)
    sizes = rng.uniform(5, 40, 40).tolist()
    demands = [0, *(demand(size) if k % 5 else round(size) for k, size in enumerate(sizes))]
    instance = gpufvrp.Instance(
        demands=demands, capacity=capacity, coordinates=rng.uniform(0, 50, (41, 2))
    )
    model = gpufvrp.Model(credibility=0)
    plans = Plans.from_routes([random_routes(seed, 40) for seed in range(6)] + [[[*range(1, 41)]]])
    found = Engine(instance, model, "cpu").costs(plans)
    wanted = exact_costs(Problem(instance, model), plans)
    assert wanted.recourse.min() > 0
    torch.testing.assert_close(found.stacked(), wanted.stacked(), rtol=1e-7, atol=1e-7)
