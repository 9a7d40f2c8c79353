"""The CUDA code for laws, skipping and restocking, executed by the machine in `benchmarks/ptx`."""

import json
import random

import pytest

import gpufvrp
from benchmarks.ptx.launcher import on_the_machine
from benchmarks.ptx.machine import compiler
from tests import law_oracle as oracle

pytestmark = [
    pytest.mark.ptx,
    pytest.mark.xdist_group("laws"),
    pytest.mark.skipif(not compiler(), reason="the PTX machine needs a C++ compiler"),
    pytest.mark.parametrize("recourse", ["detour", "restock"]),
]


def test_days_are_played_as_on_the_cpu(recourse, file):
    rng, day = random.Random(1), oracle.counted_day(1, skips=recourse == "detour")
    day["travel_factors"] = oracle.any_law(rng, 1)
    for number, customer in enumerate(day["customers"]):
        customer |= {"demand": oracle.any_law(rng, 3), "window": [25 * number, 25 * number + 50]}
    instance = gpufvrp.read(file("day.json", json.dumps(day)))
    model = gpufvrp.Model(0, windows="soft", late_cost=1, recourse=recourse)

    def figures():
        risk = gpufvrp.simulate(instance, [[1, 2, 3, 4, 5]], model, samples=250)
        return [risk.total.mean, risk.recourse.mean, risk.late_chance]

    with on_the_machine("simulation") as launched:
        on_cuda = figures()
    assert launched
    assert on_cuda == pytest.approx(figures(), rel=1e-5)


@pytest.mark.slow
def test_the_search_finds_the_plan_that_the_cpu_finds(recourse, file):
    day = oracle.counted_day(2, skips=recourse == "detour")
    instance = gpufvrp.read(file("day.json", json.dumps(day)))
    model, seen = gpufvrp.Model(credibility=0, recourse=recourse), []
    options = {"iterations": 4, "settings": {"population": 4, "steps": 100}}
    with on_the_machine("search") as launched:
        plan = gpufvrp.solve(instance, model, callback=seen.append, **options)
    assert launched
    assert seen[-1].best.total == pytest.approx(plan.cost.total, rel=0.01)
    assert plan.cost.total == pytest.approx(gpufvrp.solve(instance, model, **options).cost.total)
