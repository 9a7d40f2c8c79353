from math import exp

import pytest
import torch
from hypothesis import example, given, settings
from hypothesis import strategies as st

import gpufvrp
from gpufvrp.batch.costs import exact_costs, plan_costs, route_costs
from gpufvrp.batch.memory import Shrinking, chunk_elements
from gpufvrp.batch.plans import Plans
from gpufvrp.batch.problem import Problem
from gpufvrp.kernels.population.building import greedy_split
from gpufvrp.kernels.population.fitness import Simulation, planned
from gpufvrp.kernels.population.setting import setting_of
from tests.cases import KINDS, random_case, random_routes
from tests.oracle import Oracle

SEEDS = st.integers(0, 10**6)


def generator():
    return torch.Generator().manual_seed(1)


@settings(max_examples=120)
@given(SEEDS)
@example(563)
@example(1441)
def test_exact_costs_are_the_oracles(seed):
    case = random_case(seed)
    members = [random_routes(seed + k, case.customers) for k in range(3)]
    costs = exact_costs(Problem(case.instance(), case.model), Plans.from_routes(members))
    for member, routes in enumerate(members):
        parts, feasible = case.plan(routes)
        assert {name: float(getattr(costs, name)[member]) for name in parts} == pytest.approx(
            parts, rel=2e-6, abs=1e-4
        )
        assert (costs.violation[member] == 0) == feasible


@pytest.mark.parametrize(
    "demands",
    [
        [990, [9.99, 10, 10.02]],
        [[499, 500, 500.5], [499.8, 499.8, 501]],
        [[0, 1500, 4000], 300, [0, 0, 900]],
        [{"poisson": 980}, {"poisson": 1000}],
        [600, 400, 1000, 0.001],
    ],
)
def test_exact_recourse_at_the_extremes(demands):
    nodes = len(demands) + 1
    data = {
        "capacity": 1000,
        "demands": [0, *demands],
        "distances": [[a + b for b in range(nodes)] for a in range(nodes)],
    }
    route = [list(range(1, nodes))]
    found = gpufvrp.evaluate(gpufvrp.Instance(**data), route)
    case = Oracle(data)
    assert found.cost.recourse == pytest.approx(case.plan(route)[0]["recourse"], abs=1e-4)
    assert found.details[0].refill_chance == pytest.approx(
        case.exceeds(frozenset(route[0]))[0], abs=1e-4
    )


@pytest.mark.parametrize(
    ("demands", "refills"),
    [
        ([[10, 10, 13]], 1),
        ([4, [2, 6, 6]], 0),
        ([[0, 0, 30]], 5 / 9),
        ([[5, 35, 35]], 3 - (25 + 225 + 625) / 900),
        # The Poisson amount is 0 with the chance 1/e, and otherwise brings on the one refill.
        ([[9, 10, 10], {"poisson": 1}], 1 - exp(-1)),
    ],
)
def test_a_density_that_jumps_where_the_vehicle_is_full(demands, refills):
    distances = [[0, 1, 1], [1, 0, 1], [1, 1, 0]][: len(demands) + 1]
    instance = gpufvrp.Instance(
        capacity=10, demands=[0, *demands], distances=[row[: len(distances)] for row in distances]
    )
    plan = gpufvrp.evaluate(
        instance, [list(range(1, len(distances)))], gpufvrp.Model(credibility=0)
    )
    assert plan.cost.recourse == pytest.approx(2 * refills, abs=1e-7)


@pytest.mark.parametrize("kinds", [*([kind] for kind in KINDS), KINDS])
def test_sampled_recourse_agrees_with_the_exact(kinds):
    instance = random_case(3, customers=12, kinds=kinds, timed=False).instance()
    problem = Problem(instance, gpufvrp.Model())
    plans = Plans.from_routes([random_routes(k, 12) for k in range(5)])
    sampled = Simulation(problem, 200_001, False, generator(), overloads=True)(plans).costs.recourse
    exact = exact_costs(problem, plans).recourse
    assert exact.sum() > 10
    assert sampled.tolist() == pytest.approx(exact.tolist(), rel=0.01, abs=0.05)


@settings(max_examples=60)
@given(SEEDS)
def test_the_population_kernel_prices_routes_as_batch_does(seed):
    case = random_case(seed)
    problem = Problem(case.instance(), case.model)
    plans = Plans.from_routes([random_routes(seed + k, case.customers) for k in range(3)])
    found = planned(setting_of(problem), plans, by_route=True)
    assert torch.allclose(found.costs.stacked(), plan_costs(problem, plans).stacked())
    assert torch.allclose(found.routes[:-1], route_costs(problem, plans)[0].stacked() * plans.ends)


@given(SEEDS)
def test_simulated_times_are_the_planned_ones_when_nothing_is_uncertain(seed):
    case = random_case(seed, kinds=["crisp"], timed=True)
    case.data = {k: v for k, v in case.data.items() if not k.startswith("travel")} | {
        "capacity": 100
    }
    problem, routes = Problem(case.instance(), case.model), random_routes(seed, 5)
    plans = Plans.from_routes([routes])
    costs = Simulation(problem, 10, True, generator())(plans).costs
    assert float(costs.total) == pytest.approx(case.plan(routes)[0]["total"], rel=1e-5)


def test_greedy_split_cuts_by_each_runs_credibility(four):
    plans = greedy_split(
        setting_of(Problem(four, gpufvrp.Model(), levels=[0, 0.1, 0.5, 1])),
        torch.tensor([[1, 2, 3, 4]] * 4),
    )
    assert [plans.routes(k) for k in range(4)] == [
        [[1, 2, 3, 4]],
        [[1, 2, 3], [4]],
        [[1, 2], [3, 4]],
        [[1], [2, 3], [4]],
    ]


@given(SEEDS)
def test_greedy_routes_are_feasible_and_could_take_no_more(seed):
    case = random_case(seed, customers=7, kinds=["crisp", "triangular"])
    case.model.min_stops = 1
    routes = greedy_split(
        setting_of(Problem(case.instance(), case.model)), torch.arange(1, 8)[None]
    ).routes(0)
    for route, following in zip(routes, [*routes[1:], None], strict=True):
        if case.route((route[0],))[1]:
            assert case.route(tuple(route))[1]
            assert following is None or not case.route((*route, following[0]))[1]


def test_running_out_of_memory_shrinks_the_chunk_and_goes_on():
    cpu = torch.device("cpu")
    usual = chunk_elements(cpu)

    def compute():
        if chunk_elements(cpu) > usual // 8:
            raise torch.OutOfMemoryError
        return chunk_elements(cpu)

    with pytest.warns(gpufvrp.InputWarning, match="smaller chunks"):
        assert Shrinking()(compute) == usual // 8
    assert chunk_elements(cpu) == usual
