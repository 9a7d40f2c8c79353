import math

import pytest
import torch

import gpufvrp
from gpufvrp.batch.costs import exact_costs
from gpufvrp.batch.plans import Plans
from gpufvrp.batch.problem import Problem
from gpufvrp.kernels.runtime import Launcher
from gpufvrp.kernels.search.annealer import Annealer, Assignment
from tests.cases import is_plan, random_case


def anneal(problem, steps, members=4, plans=None, thorough=None, launch=None):
    generator, ones = torch.Generator().manual_seed(1), torch.ones(members)
    work = (
        Assignment.whole(problem, plans)
        if plans
        else Assignment.from_scratch(problem, members, generator)
    )
    annealer = Annealer(problem, members)
    annealer.thorough = thorough or annealer.thorough
    annealer.steps_a_launch = launch or annealer.steps_a_launch
    return annealer(work, steps, ones, 30 * torch.ones(members, 4), generator)


def check_against_batch(problem, result):
    """Returns the errors in recourse; all else must agree."""
    exact = exact_costs(problem, result.best)
    for plans in (result.best, result.current):
        assert all(is_plan(plans.routes(k), problem.customers) for k in range(len(plans)))
    feasible = exact.violation == 0
    assert torch.equal(result.best_violation[:, 0] == 0, feasible)
    price = problem.model.recourse_cost
    certain_part = result.best_cost[:, 0] - price * result.best_recourse[:, 0]
    assert certain_part[feasible].tolist() == pytest.approx(
        (exact.total - price * exact.recourse)[feasible].tolist(), rel=1e-4
    )
    return ((result.best_recourse[:, 0] - exact.recourse).abs() / exact.distance)[
        feasible & (price > 0)
    ]


# Errors in recourse, as shares of the distance. Scenarios are replayed, so only float32 limits
# them. The rest rely on a series, which is at its worst on a few right triangles, as here.
@pytest.mark.parametrize(
    ("kind", "mean", "worst"),
    [
        ("crisp", 1e-6, 1e-5),
        ("scenarios", 1e-6, 1e-5),
        ("poisson", 1e-4, 5e-4),
        ("triangular", 2e-4, 3e-3),
    ],
)
def test_the_kernel_prices_plans_as_batch_does(kind, mean, worst):
    cases = [random_case(seed, customers=14, kinds=[kind]) for seed in range(120)]
    problems = [Problem(case.instance(), case.model) for case in cases]
    errors = torch.cat([check_against_batch(problem, anneal(problem, 150)) for problem in problems])
    assert len(errors) > 30
    assert errors.mean() <= mean
    assert errors.max() <= worst


@pytest.mark.parametrize("launch", [1, 64, 299])
def test_short_launches_end_as_one_long_launch_does(towns, launch, monkeypatch):
    problem, lengths = Problem(towns, gpufvrp.Model()), []
    whole, start = anneal(problem, 300), Launcher.__call__

    def counted(self, blocks, rules, job, space):
        lengths.append(job.launched[1] - max(job.launched[0], 1))
        start(self, blocks, rules, job, space)

    monkeypatch.setattr(Launcher, "__call__", counted)
    cut = anneal(problem, 300, launch=launch)
    assert (max(lengths), sum(lengths)) == (launch, 300)
    for name in ("best_cost", "current_cost", "penalty"):
        assert torch.equal(getattr(cut, name), getattr(whole, name))
    assert torch.equal(cut.best.tours, whole.best.tours)
    assert torch.equal(cut.current.tours, whole.current.tours)


def test_a_route_opens_that_pays_only_when_several_others_shed_a_stop():
    """Five routes of five stops in one far town. A sixth pays if it relieves three, not one."""
    places = [[0, 0]] + [[1000, 0.01 * k] for k in range(25)]
    demands = [0] + [[17, 19, 24]] * 25
    instance = gpufvrp.Instance(capacity=100, demands=demands, coordinates=places)
    problem = Problem(instance, gpufvrp.Model())
    five = Plans.from_routes([[list(range(k, k + 5)) for k in range(1, 26, 5)]] * 8)
    result = anneal(problem, 200, 8, plans=five, thorough=1e-9)
    assert (result.best.starts.sum(1) > 5).all()
    assert (exact_costs(problem, result.best).total < exact_costs(problem, five).total).all()


def timed_line(closes):
    """Forty stops 0.1 apart in a row, far into the day, where float32 is coarse."""
    nodes = 41
    distances = [[0.1 if b == a + 1 else 500 for b in range(nodes)] for a in range(nodes)]
    distances[0][1] = 100_000.1
    for node in range(2, nodes):
        distances[0][node] = 100_000
    windows = [None] * 40 + [[0, closes]]
    return Problem(
        gpufvrp.Instance(
            capacity=100, demands=[0] + [1] * 40, distances=distances, windows=windows
        ),
        gpufvrp.Model(),
    )


@pytest.mark.parametrize(("closes", "on_time"), [(100_004, True), (100_003.99999, False)])
def test_float32_neither_loses_a_punctual_plan_nor_passes_a_late_one(closes, on_time):
    line = list(range(1, 41))
    start = Plans.from_routes([[line[:-1], [40]]] * 4)
    result = anneal(timed_line(closes), 3000, plans=start)
    assert not result.best_violation.any()
    assert not exact_costs(timed_line(closes), result.best).violation.any()
    assert all((result.best.routes(k) == [line]) == on_time for k in range(4))


@pytest.mark.parametrize(("second", "routes"), [(0.2, 1), (0.200002, 2)])
def test_a_full_vehicle_is_judged_in_float64(second, routes):
    instance = gpufvrp.Instance(
        capacity=1000.3, demands=[0, 1000.1, second], coordinates=[[0, 0], [9, 0], [9, 1]]
    )
    # So slight a breach takes a few thousand steps to become dear.
    assert len(anneal(Problem(instance, gpufvrp.Model()), 5000).best.routes(0)) == routes


def test_a_route_ends_where_a_refill_is_cheap():
    data = {
        "capacity": 10,
        "demands": [0, [3, 5, 7], [3, 5, 7]],
        "coordinates": [[0, 0], [1, 0], [50, 0]],
        "vehicles": 1,
    }
    problem = Problem(gpufvrp.Instance(**data), gpufvrp.Model())
    result = anneal(problem, 0, 1, plans=Plans.from_routes([[[1, 2]]]))
    assert result.best.routes(0) == [[2, 1]]
    assert math.isclose(result.best_recourse, 1.0, rel_tol=1e-3)
