import math
from dataclasses import replace

import pytest
import torch

import gpufvrp
from gpufvrp.batch.plans import Plans
from gpufvrp.batch.problem import Problem
from gpufvrp.kernels.days import simulator
from gpufvrp.kernels.population.fitness import Simulation
from tests.cases import KINDS, random_case, random_routes

LINE = {"capacity": 10, "coordinates": [[0, 0], [1, 0], [5, 0], [20, 0]]}


@pytest.mark.parametrize("kinds", [*([kind] for kind in KINDS), KINDS])
def test_means_and_chances_agree_with_the_exact_ones(kinds):
    instance = random_case(5, customers=14, kinds=kinds, timed=False).instance()
    endless = replace(instance.demands, observed_days=math.inf)  # so that only sampling errs
    instance = instance.changed(demands=endless)
    plan = gpufvrp.evaluate(
        instance, random_routes(2, 14), gpufvrp.Model(vehicle_cost=3, recourse_weight=2)
    )
    risk = gpufvrp.simulate(instance, plan, samples=300_000)
    assert plan.cost.recourse > 1
    assert risk.recourse.mean == pytest.approx(
        plan.cost.recourse, abs=4 * risk.recourse.standard_error + 1e-5
    )
    assert risk.total.mean == pytest.approx(
        plan.cost.total, abs=4 * risk.total.standard_error + 1e-5
    )
    assert [r.refill_chance for r in risk.routes] == pytest.approx(
        [r.refill_chance for r in plan.details], abs=0.004
    )


def test_quantiles_of_a_case_that_can_be_enumerated():
    """Of 100 whole days, 60 need no refill, 30 one at customer 3, 8 one at 2, and 2 both."""
    days = [(2, 2, 2)] * 60 + [(3, 3, 5)] * 30 + [(6, 6, 1)] * 8 + [(9, 9, 9)] * 2
    demands = [0, *({"scenarios": list(column)} for column in zip(*days, strict=True))]
    instance = gpufvrp.Instance(**LINE, demands=demands, observed_days=math.inf)
    risk = gpufvrp.simulate(instance, [[1, 2, 3]], samples=10**6)
    assert (risk.recourse.p50, risk.recourse.p95, risk.recourse.p99) == (0, 40, 50)
    assert (risk.total.p50, risk.total.p95, risk.total.p99) == (40, 80, 90)
    assert risk.recourse.cvar95 == pytest.approx((2 * 50 + 3 * 40) / 5, abs=0.1)
    variance = 0.3 * 40**2 + 0.08 * 10**2 + 0.02 * 50**2 - 13.8**2
    assert risk.recourse.standard_error == pytest.approx((variance / 10**6) ** 0.5, rel=0.01)
    assert risk.refill_chance == pytest.approx(0.4, abs=0.002)
    assert [stop.refill_chance for stop in risk.customers] == pytest.approx(
        [0, 0.1, 0.32], abs=0.002
    )


def test_a_refill_delays_the_stops_after_it():
    demands = [0, 1, {"scenarios": [1, 1, 1, 12]}, 1]
    instance = gpufvrp.Instance(**LINE, demands=demands, windows=[[0, 45], None, [0, 5], [0, 23]])
    risk = gpufvrp.simulate(
        instance, [[1, 2, 3]], gpufvrp.Model(windows="soft", late_cost=2), samples=200_000
    )
    assert [stop.late_chance for stop in risk.customers] == pytest.approx([0, 0, 0.25], abs=0.005)
    assert risk.routes[0].overtime_chance == risk.late_chance == risk.refill_chance
    assert (risk.total.p50, risk.total.p95) == (40, 40 + 10 + 2 * 7)


def test_travel_times_follow_their_triangle():
    instance = gpufvrp.Instance(
        **LINE,
        demands=[0, 1, 1, 1],
        windows=[None, None, None, [0, 30]],
        travel_factors=[0.5, 1, 2],
    )
    risk = gpufvrp.simulate(instance, [[1, 2], [3]], samples=400_000)
    assert risk.customers[2].late_chance == pytest.approx((40 - 30) ** 2 / (30 * 20), abs=0.003)


@pytest.mark.parametrize("seed", range(10))
def test_the_kernel_and_the_tensor_simulation_agree(seed):
    case = random_case(seed, customers=8, timed=True)
    instance, model, routes = (
        case.instance(),
        replace(case.model, credibility=0, early_cost=0.4),
        random_routes(seed, 8),
    )
    problem, plans = Problem(instance, model), Plans.from_routes([routes])
    tensors = Simulation(problem, 100_000, True, torch.Generator().manual_seed(1))(plans)
    risk = gpufvrp.simulate(instance, routes, model, samples=100_000)
    assert float(tensors.costs.total) == pytest.approx(
        risk.total.mean, rel=1e-5, abs=6 * risk.sampling_error
    )


def test_results_depend_on_the_seed_and_not_on_threads_or_chunks(monkeypatch):
    case = random_case(1, customers=10, kinds=KINDS, timed=True)

    def risks(**options):
        return gpufvrp.compare(
            case.instance(),
            [random_routes(1, 10), random_routes(2, 10)],
            case.model,
            samples=20_000,
            **options,
        )

    usual = risks(threads=1)
    monkeypatch.setitem(simulator._STOPS_A_LAUNCH, "cpu", 77_777)
    assert risks(threads=3) == usual != risks(seed=2)


def test_sums_keep_their_precision_over_a_billion_days():
    """Tallies add exactly, so 2^20 copies of 1,000 days have the very mean of those 1,000."""
    from gpufvrp.analysis.statistics import Observed

    case = random_case(1, customers=10, kinds=["triangular"], timed=False)
    player = simulator.Simulator(Problem(case.instance(), case.model), [list(range(1, 11))], 1)
    small = huge = player.play(2**33, 1000)
    for _ in range(20):
        huge = huge + huge
    few, many = (Observed(counted, 0, player.units[0]).distribution() for counted in (small, huge))
    assert huge.days > 10**9
    assert many.mean == few.mean > 0
    assert many.standard_error == pytest.approx(
        few.standard_error * (999 / huge.days) ** 0.5, rel=1e-8
    )


def test_precision_runs_until_it_is_reached(four):
    risk = gpufvrp.simulate(four, [[1, 3], [2, 4]], precision=0.002)
    assert 0.002 / 1.3 < risk.recourse.standard_error / risk.recourse.mean <= 0.002
    with pytest.warns(gpufvrp.InputWarning, match="raise samples"):
        assert (
            gpufvrp.simulate(four, [[1, 3], [2, 4]], precision=0.002, samples=5000).samples == 5000
        )


def test_a_paired_difference_is_far_sharper_than_two_separate_means():
    instance = gpufvrp.Instance(
        capacity=10, coordinates=[[0, 0], [10, 0], [11, 0]], demands=[0, [2, 5, 8], [2, 5, 8]]
    )
    first, turned, same = gpufvrp.compare(instance, [[[1, 2]], [[2, 1]], [[1, 2]]], samples=100_000)
    assert turned.difference.low < (20 - 22) / 2 < turned.difference.high
    assert turned.difference.standard_error == pytest.approx(first.total.standard_error / 11)
    assert vars(same.difference) == {"mean": 0, "standard_error": 0, "low": 0, "high": 0}
