"""Instances whose legs are computed as they are needed."""

import math
import tracemalloc

import numpy as np
import pytest
import torch

import gpufvrp
from gpufvrp.batch.problem import Problem
from gpufvrp.doctor.parity import anneal, check_search
from gpufvrp.kernels.search.annealer import Annealer
from gpufvrp.problem.distances.crow_flies import CrowFlies
from gpufvrp.problem.validation import limits

pytestmark = pytest.mark.xdist_group("computed")


def scattered(customers, key="coordinates", span=100, **more):
    rng = np.random.default_rng(customers)
    places = rng.uniform(0, span, (customers + 1, 2))
    places[5:9] = places[4]
    demands = [0, *rng.integers(1, 20, customers).tolist()]
    return gpufvrp.Instance(**{"demands": demands, "capacity": 100, key: places} | more)


@pytest.fixture
def never_tabled(monkeypatch):
    monkeypatch.setattr(limits, "TABLED_CUSTOMERS", 0)
    monkeypatch.setattr("gpufvrp.memetic.solver._MOST_SHUFFLED", 0)


@pytest.mark.parametrize(
    "index", [3, (3, 5), (slice(None), 2), [1, 4], (slice(None), [0, 2]), np.ix_([1, 2], [3, 0, 6])]
)
def test_it_is_indexed_like_the_matrix(index):
    places = np.random.default_rng(1).uniform(0, 50, (7, 2))
    matrix = np.array([[round(math.dist(a, b)) for b in places] for a in places])
    assert np.array_equal((CrowFlies(places, False, "nearest") * 2)[index], 2 * matrix[index])


@pytest.mark.parametrize(
    ("key", "span", "rounding"),
    [
        ("coordinates", 100, "none"),
        ("coordinates", 100, "nearest"),
        ("coordinates", 100, "tenth"),
        ("lat_lon", 0.5, "none"),
        ("lat_lon", 60, "nearest"),
    ],
)
def test_the_search_prices_and_limits_the_legs_of_the_matrix(never_tabled, key, span, rounding):
    matrix = scattered(40, key, span, rounding=rounding).distances
    rules = {"max_distance": 2.1 * matrix[0].max()}
    computed = scattered(40, key, span, rounding=rounding, **rules)
    problem = Problem(computed, gpufvrp.Model())
    result = anneal(Annealer(problem, 2), problem, 2, 300)
    assert not isinstance(problem.distances, torch.Tensor)
    tabled = Problem(scattered(40, key, span, distances=matrix, **rules), gpufvrp.Model())
    assert (check := check_search(tabled, result)).passed, check
    assert not result.best_violation.any()


def test_members_that_take_turns_end_as_those_with_a_seat_each():
    problem = Problem(scattered(30), gpufvrp.Model())
    seated, queuing = Annealer(problem, 5), Annealer(problem, 5)
    queuing.most_seats, queuing.steps_a_launch = 2, 40
    queuing.resize(5)
    first, second = (anneal(annealer, problem, 5, 100).best for annealer in (seated, queuing))
    assert all(map(torch.equal, first.tensors, second.tensors))


def test_a_fleet_with_open_routes_starts_by_district(never_tabled):
    fleet = [{"id": "van", "capacity": 100, "count": 14, "end": None}]
    fleet.append({"id": "lorry", "capacity": 200, "count": 6, "fixed_cost": 50})
    instance = scattered(150, capacity=None, fleet=fleet)
    plan = gpufvrp.solve(instance, iterations=4, settings={"population": 4})
    tabled = scattered(150, capacity=None, fleet=fleet, distances=instance.distances)
    assert plan.feasible
    assert gpufvrp.evaluate(tabled, plan).cost.total == pytest.approx(plan.cost.total)


def test_no_matrix_is_made_unless_it_is_asked_for(monkeypatch):
    monkeypatch.setattr(CrowFlies, "table", lambda self: pytest.fail("a matrix was made"))
    tracemalloc.start()
    instance = scattered(4000)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    plan = gpufvrp.solve(instance, iterations=2, settings={"steps": 200})
    assert peak < 4000**2
    assert plan.feasible
    assert gpufvrp.simulate(instance, plan, samples=10).total.mean == pytest.approx(plan.cost.total)


def test_a_solver_that_needs_the_matrix_says_so(never_tabled, monkeypatch):
    instance = scattered(30)
    assert gpufvrp.solve(instance, solver="simulation_ga", iterations=1).feasible
    monkeypatch.setattr(limits, "MATRIX_CUSTOMERS", 20 - limits.DEPOTS)
    with pytest.raises(
        gpufvrp.InputError, match="the matrix that this solver needs is for at most"
    ):
        gpufvrp.solve(instance, solver="simulation_ga", iterations=1)


def test_a_published_solver_takes_no_more_customers_than_the_stated_limit():
    places = np.random.default_rng(1).random((20_002, 2))
    instance = gpufvrp.Instance(coordinates=places, demands=[0] + [1] * 20_001, capacity=50)
    with pytest.raises(gpufvrp.InputError, match="at most 20,000 customers, and there are 20,001"):
        gpufvrp.solve(instance, solver="simulation_ga", iterations=1)
