"""A history is a sample of days, which may have weights."""

import json

import numpy as np
import pytest
import torch
from scipy import stats

import gpufvrp
from gpufvrp.batch.problem import Problem
from gpufvrp.batch.sampling import sample_demands
from gpufvrp.engine import Engine
from tests.files.lists import FAULTS, heard, quietly

HISTORIES = FAULTS / "histories"
PLACES = HISTORIES / "places.csv"
LENGTH, DETOUR = 10 + 29**0.5 + 13, 26


def read(history, **overrides):
    return quietly(PLACES, capacity=100, history=HISTORIES / history, **overrides)


def of_days(days, **more):
    demands = [0, *({"scenarios": list(own)} for own in days)]
    places = [[0, 0], *([5 + k, 3 * (k % 3)] for k in range(len(days)))]
    return gpufvrp.Instance(capacity=100, coordinates=places, demands=demands, **more)


def test_its_maximum_is_no_bound(cli):
    settings = ["instance.capacity=100", f"instance.history={HISTORIES / 'history-five.csv'}"]
    ran = cli("evaluate", PLACES, HISTORIES / "one-route.sol", *settings, "output=a")
    with open("a/solution.json") as file:
        route = json.load(file)["details"][0]
    assert (route["to_load"], route["refill_chance"]) == ([100], 0)
    assert route["refill_chance_high"] == pytest.approx(1 - 0.05 ** (1 / 5))
    assert "0% (up to 45%)" in ran.out


def test_the_stated_bound_holds_on_later_days():
    rng, kept = np.random.default_rng(1), []
    for _ in range(60):
        days = rng.gamma(4, 5, (4, 3000)) * rng.lognormal(0, 0.15, 3000)
        route = gpufvrp.evaluate(of_days(days[:, :22]), [[1, 2, 3, 4]]).details[0]
        kept.append((days[:, 22:].sum(0) > route.to_load[0]).mean() <= route.refill_chance_high)
    assert np.mean(kept) >= 0.95


def test_the_interval_is_the_paired_one_over_its_days():
    plans = [[[1, 2]], [[1], [2]]]
    first, second = gpufvrp.compare(read("history-five-high.csv"), plans, samples=200_000)
    one = LENGTH + DETOUR * np.array([0, 1, 0, 0, 1])
    interval = stats.ttest_rel(np.full(5, 46), one).confidence_interval()
    assert (second.difference.low, second.difference.high) == pytest.approx(interval, abs=0.1)
    assert first.total.standard_error == pytest.approx(stats.sem(one), rel=1e-3)
    assert first.sampling_error < 0.03
    assert first.refill_chance_high == pytest.approx(stats.beta.ppf(0.95, 3, 3), abs=0.01)


def test_only_the_spread_between_its_days_widens_an_error():
    timed = {"travel_factors": [0.5, 1, 3], "windows": [None, [0, 6], [0, 9]]}
    instance, model = (
        of_days([[10, 20, 30], [9, 8, 7]], **timed),
        gpufvrp.Model(windows="soft", late_cost=9),
    )
    risk = gpufvrp.simulate(instance, [[1, 2]], model, samples=20_000)
    assert risk.total.standard_error == pytest.approx(risk.sampling_error)
    assert risk.sampling_error > 0


@pytest.mark.parametrize(
    ("text", "observed"),
    [
        ((HISTORIES / "history-weighted.csv").read_text(), np.inf),
        ("Scenario,Probability,A,B\nlow,90%,30,30\nhigh,10%,70,70\n", np.inf),
        ("Customer,Day 1,Day 2\nA,30,70\nB,30,70\nProbability,0.9,0.1\n", np.inf),
        ("id,day,frequency,kg\nA,1,18,30\nB,1,,30\nA,2,2,70\nB,2,2,70\nA,3,0,99\n", 20),
        ("id,day,weight,amount\nA,1,9,30\nB,1,9,30\nA,2,1,70\nB,2,1,70\n", 100 / 82),
    ],
)
def test_weights_are_honoured(file, text, observed):
    instance = read(file("h.csv", text))
    plan = gpufvrp.evaluate(instance, [[1, 2]])
    assert plan.cost.total == pytest.approx(LENGTH + 0.1 * DETOUR)
    assert plan.details[0].refill_chance == pytest.approx(0.1)
    assert instance.demands.observed_days == pytest.approx(observed)


def test_a_day_has_one_weight(file):
    text = "id,day,probability,kg\nA,1,0.5,30\nB,1,0.6,30\n"
    with pytest.raises(gpufvrp.InputError, match=r"line 3, column 'probability': a day has one"):
        read(file("h.csv", text))


def test_chances_add_up(file):
    text = "id,scenario,probability,kg\nA,low,0.9,30\nB,lwo,0.9,30\nA,high,0.1,70\n"
    with pytest.raises(gpufvrp.InputError, match=r"add up to 1\.9.*'lwo'"):
        read(file("h.csv", text))


def test_a_weighted_day_counts_like_a_repeated_one():
    rng, weights = np.random.default_rng(2), [1, 5, 2, 8]
    days = rng.integers(5, 60, (6, 4)).astype(float)
    weighted, repeated = of_days(days, day_weights=weights), of_days(days.repeat(weights, 1))
    routes, shares = [[1, 2, 3], [4, 5, 6]], np.array(weights) / 16
    exact = gpufvrp.evaluate(repeated, routes).cost.total
    assert gpufvrp.evaluate(weighted, routes).cost.total == pytest.approx(exact)
    risk = gpufvrp.simulate(weighted, routes, samples=100_000)
    assert risk.total.mean == pytest.approx(exact, abs=4 * risk.sampling_error)
    drawn = sample_demands(weighted.demands, 160, torch.Generator(), torch.device("cpu"))
    assert drawn[1:].mean(1).tolist() == pytest.approx(days @ shares)
    assert Problem(weighted, gpufvrp.Model()).demand_moments == pytest.approx(
        Problem(repeated, gpufvrp.Model()).demand_moments
    )
    totals = [gpufvrp.solve(own, iterations=5).cost.total for own in (weighted, repeated)]
    assert totals[0] == pytest.approx(totals[1])
    tours = torch.tensor([[1, 2, 3, 4, 5, 6], [6, 2, 4, 1, 3, 5]])
    engines = [Engine(own) for own in (weighted, repeated)]
    costs = [engine.costs(engine.split(tours)).total.tolist() for engine in engines]
    assert costs[0] == pytest.approx(costs[1])


@pytest.mark.parametrize("newest_first", [False, True])
def test_the_days_before_a_new_customers_first_are_no_zeros(file, newest_first):
    heading, *rows = (HISTORIES / "history-new-customer.csv").read_text().splitlines()
    history = file("h.csv", "\n".join([heading, *(rows[::-1] if newest_first else rows)]))
    instance, said = heard(PLACES, capacity=100, history=history)
    assert "no rows before a late first day (['B'])" in said
    assert set(instance.demands.scenarios[2]) == {70, 71}
    assert read(history, gaps="skip").demands.days == 2
    zeros = read(history, gaps="zero")
    assert zeros.demands.mean[2] == pytest.approx(141 / 20)
    assert "instance.spread" not in "".join(zeros.notes)


def test_a_customer_who_orders_now_and_then_is_not_new(file):
    rows = [f"A,{day},5" for day in range(1, 21)] + [f"B,{day},10" for day in (4, 9, 13, 18)]
    instance = read(file("h.csv", "\n".join(["id,day,kg", *rows])))
    assert instance.demands.mean[2] == 2
    assert "count as 0" in instance.ledger.tables[1].row_fates[0]
