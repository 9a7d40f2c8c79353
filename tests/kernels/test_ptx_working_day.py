"""The working day's CUDA code, executed by the machine in `benchmarks/ptx`."""

import pytest

import gpufvrp
from benchmarks.ptx.launcher import on_the_machine
from benchmarks.ptx.machine import compiler
from gpufvrp.batch.problem import Problem
from gpufvrp.doctor.sample_problems import sample_problem
from gpufvrp.kernels.search.builds import FULL
from tests.kernels.rules.test_working_day import day_with_every_rule
from tests.kernels.test_ptx import check_annealing_and_breeding

pytestmark = [
    pytest.mark.ptx,
    pytest.mark.xdist_group("day on cuda"),
    pytest.mark.skipif(not compiler(), reason="the PTX machine needs a C++ compiler"),
    pytest.mark.filterwarnings("ignore::gpufvrp.InputWarning"),
    pytest.mark.usefixtures("one_day_build"),
]
QUICK = {"iterations": 3, "settings": {"population": 2, "steps": 40}}


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(3))
def test_the_search_keeps_every_rule_and_prices_it_as_batch_does(file, seed, monkeypatch):
    # The kernel's own departures are to be priced, not better ones.
    monkeypatch.setattr("gpufvrp.run.search.best_departures", lambda _, routes, days: routes)
    instance, model = day_with_every_rule(file, seed)
    model, seen = gpufvrp.Model(**model, fewest_vehicles=seed == 1), []
    with on_the_machine("search") as launched:
        plan = gpufvrp.solve(instance, model, callback=seen.append, **QUICK)
        after = gpufvrp.solve(instance, initial=plan, now=120, **QUICK)
    assert launched
    assert (plan.feasible, after.feasible) == (True, True)
    if not model.fewest_vehicles:
        assert seen[-1].best.total == pytest.approx(plan.cost.total, rel=1e-4)


@pytest.mark.slow
@pytest.mark.parametrize("history", [False, True])
def test_a_fleet_on_the_real_day_is_annealed_and_bred(history):
    check_annealing_and_breeding(Problem(*sample_problem(FULL, 40, history)), 89)


def test_the_simulation_follows_breaks_and_traffic_as_the_cpu_does(file):
    fleet = [{"capacity": 9, "breaks": [{"duration": 15, "window": [30, 60]}], "shift": [0, 900]}]
    instance = gpufvrp.Instance(
        coordinates=[[0, 0], [20, 0], [20, 20], [0, 30]],
        demands=[0, [1, 3, 6], [1, 3, 6], [1, 3, 6]],
        pickups=[None, 2, 0, 0],
        fleet=fleet,
        windows=[None, [0, 22], [[0, 10], [50, 70]], [0, 120]],
        traffic=[[30, 2], [90, 1]],
        travel_factors=[0.8, 1, 1.3],
    )

    def figures():
        model = gpufvrp.Model(windows="soft", late_cost=1)
        risk = gpufvrp.simulate(instance, [[1, 2, 3]], model, samples=250)
        return [risk.total.mean, *(customer.late_chance for customer in risk.customers)]

    with on_the_machine("simulation") as launched:
        on_cuda = figures()
    assert launched
    assert 0 < on_cuda[1] < 1
    assert on_cuda == pytest.approx(figures(), rel=1e-5)
