import json
import math
import random
from functools import cache
from itertools import permutations

import numpy as np
import pytest
import torch
from scipy import integrate, stats

import gpufvrp
from gpufvrp.engine import Engine, Plans
from tests import law_oracle as oracle

LAWS = [
    [20, 60, 90, 150],
    [20, 20, 160, 160],
    *(
        {law: [80, deviation]}
        for law in ("normal", "gamma", "lognormal")
        for deviation in (15, 130)
    ),
    {"poisson": 95},
]
FREE = gpufvrp.Model(credibility=0)
# These tests share their builds of the kernels.
pytestmark = pytest.mark.xdist_group("laws")


def in_a_row(*demands, **more):
    """Every customer is 1 from the depot and from the others, so a refill costs 2."""
    distances = 1 - np.eye(len(demands) + 1)
    return gpufvrp.Instance(**{"capacity": 100} | more, demands=[0, *demands], distances=distances)


def refills(*demands, **more):
    instance, route = in_a_row(*demands, **more), list(range(1, len(demands) + 1))
    (details,) = gpufvrp.evaluate(instance, [route], FREE).details
    return details.recourse / 2, details.refill_chance


def beyond(distribution, start=0, within=2e-5):
    tails = distribution.sf(100 * np.arange(1, 3000) - start)
    return pytest.approx((tails.sum(), tails[0]), abs=within)


@pytest.fixture
def read(file):
    return lambda day: gpufvrp.read(file("day.json", json.dumps(day)))


@pytest.mark.parametrize("law", LAWS, ids=str)
def test_each_law_has_the_refills_of_its_closed_form(law):
    distribution = oracle.distribution(law)
    assert refills(law) == beyond(distribution)
    assert refills(30.25, law) == beyond(distribution, 30.25)
    often, seldom = refills(law), refills(law, order_chances=[1, 0.3])
    assert seldom == pytest.approx((0.3 * often[0], 0.3 * often[1]), abs=1e-6)


def test_sums_have_theirs():
    assert refills(*[{"normal": [24, 3]}] * 4) == beyond(stats.norm(96, 6))
    assert refills(*[{"gamma": [30, 20]}] * 3) == beyond(stats.gamma(6.75, scale=40 / 3))
    # This density has no bound at 0, which is the hardest case for cells.
    assert refills(*[{"gamma": [30, 60]}] * 3) == beyond(stats.gamma(0.75, scale=120), within=2e-4)
    assert refills({"poisson": 40}, {"poisson": 55}) == beyond(stats.poisson(95))


def test_a_mix_has_those_of_an_integral():
    first, second = {"lognormal": [40, 10]}, [30, 45, 55, 80]
    a, b = map(oracle.distribution, (first, second))
    tail = sum(
        share
        * integrate.quad(
            lambda x, more=more: b.pdf(x) * a.sf(100 - more - x), 30, 80, points=second
        )[0]
        for more, share in ((0, 0.6), (12.5, 0.4))
    )
    found = refills(first, second, {"values": [0, 12.5], "chances": [0.6, 0.4]})
    assert found[1] == pytest.approx(tail, abs=2e-5)


@pytest.mark.parametrize("law", LAWS, ids=str)
def test_a_time_is_planned_at_its_quantile_and_a_demand_at_its_mean(law):
    model, distribution = gpufvrp.Model(travel_credibility=0.8), oracle.distribution(law)
    high = law[2] + 0.6 * (law[3] - law[2]) if isinstance(law, list) else distribution.ppf(0.8)
    instance = in_a_row(law, service=[0, law], travel_factors=law, capacity=1000)
    assert gpufvrp.evaluate(instance, [[1]], model).cost.duration == pytest.approx(3 * high)
    load = law[1] if isinstance(law, list) else distribution.mean()
    fits = [gpufvrp.evaluate(in_a_row(law, capacity=load + k), [[1]]).feasible for k in (-0.01, 0)]
    assert fits == [False, True]


@pytest.mark.parametrize("law", LAWS, ids=str)
def test_days_are_drawn_from_each_law_far_into_its_tail(law):
    for chance in (0.4, 0.02, 1e-4):
        capacity = float(oracle.distribution(law).isf(chance))
        risk = gpufvrp.simulate(in_a_row(law, capacity=capacity), [[1]], FREE, samples=4_000_000)
        true = oracle.distribution(law).sf(capacity)
        assert risk.refill_chance == pytest.approx(true, abs=4.5 * math.sqrt(true / 4e6))


@pytest.mark.parametrize("seed", range(12))
def test_mixes_that_are_passed_over_equal_enumeration(seed, read):
    day, route = oracle.counted_day(seed, skips=seed % 3), [3, 1, 5, 2, 4]
    (details,) = gpufvrp.evaluate(read(day), [route], FREE).details
    found = details.distance, details.recourse, details.refill_chance
    assert found == pytest.approx(oracle.enumerated(day, route)[:3], abs=1e-9)


@pytest.mark.parametrize("seed", range(12))
def test_thresholds_are_the_best_and_cost_what_enumeration_finds(seed, read):
    day, route = oracle.counted_day(seed), [3, 1, 5, 2, 4]
    plan = gpufvrp.evaluate(read(day), [route], gpufvrp.Model(credibility=0, recourse="restock"))
    (details,) = plan.details
    assert details.recourse == pytest.approx(oracle.least_recourse(day, route), abs=1e-5)
    followed = oracle.enumerated(day, route, details.refill_below)
    assert (details.recourse, details.refill_chance) == pytest.approx(followed[1:3], abs=1e-9)


@pytest.mark.parametrize("seed", range(9))
def test_days_with_laws_in_everything_are_simulated_as_the_oracle_drives_them(seed, read):
    rng, route = random.Random(seed), [1, 2, 3, 4, 5]
    day = oracle.counted_day(seed, skips=seed % 3 == 1) | {"travel_factors": oracle.any_law(rng, 1)}
    for number, customer in enumerate(day["customers"]):
        customer |= {"demand": oracle.any_law(rng, 3), "service": oracle.any_law(rng, 8)}
        customer["window"] = [25 * number, 25 * number + 50]
    model = gpufvrp.Model(
        0, windows="soft", late_cost=1, recourse="restock" if seed % 3 == 2 else "detour"
    )
    plan = gpufvrp.evaluate(instance := read(day), [route], model)
    days = oracle.sampled(day, route, plan.details[0].refill_below, 20_000)
    totals, risk = days @ [1, 1, 0, 1], gpufvrp.simulate(instance, plan, samples=2_000_000)
    assert risk.total.mean == pytest.approx(totals.mean(), abs=4.5 * stats.sem(totals))
    assert plan.cost.recourse == pytest.approx(
        risk.recourse.mean, abs=4.5 * risk.recourse.standard_error
    )
    assert plan.details[0].refill_chance == pytest.approx(risk.refill_chance, abs=2e-3)


def _splits(stops):
    for size in range(1, len(stops) + 1):
        for rest in _splits(stops[size:]) if stops[size:] else [[]]:
            yield [stops[:size], *rest]


@pytest.mark.parametrize("restocks", [False, True])
@pytest.mark.parametrize("seed", range(4))
def test_the_search_allows_for_skipping_and_for_restocking(seed, restocks, read):
    day = oracle.counted_day(seed, skips=not restocks)

    @cache
    def cost(route):
        distance, recourse, *_ = oracle.enumerated(day, route)
        return distance + (oracle.least_recourse(day, route) if restocks else recourse)

    best = min(sum(map(cost, plan)) for tour in permutations(range(1, 6)) for plan in _splits(tour))
    model = gpufvrp.Model(credibility=0, recourse="restock" if restocks else "detour")
    plan = gpufvrp.solve(read(day), model, iterations=8, settings={"population": 8, "steps": 500})
    assert plan.cost.total == pytest.approx(best, rel=1e-3)


def test_a_historys_zeros_are_passed_over_once_the_user_has_said_so(cli, file):
    day = oracle.counted_day(1, stops=3) | {"capacity": 99}
    amounts = [[2, 0, 0, 1], [0, 0, 3, 1], [4, 0, 1, 0]]
    for customer, days in zip(day["customers"], amounts, strict=True):
        customer["demand"] = {"scenarios": days}
    driven = [
        oracle.driven(day, [1, 2, 3], [a or None for a in one])[0] for one in np.array(amounts).T
    ]
    path, route = file("day.json", json.dumps(day)), file("a.sol", "Route #1: 1 2 3")
    asked = " ".join(cli("evaluate", path, route, "report=false").out.split())
    assert f"model.skip_empty=true: this plan costs {np.mean(driven):.2f}" in asked
    assert "skip_empty" not in cli("evaluate", path, route, "model.skip_empty=false").out
    model, instance = gpufvrp.Model(skip_empty=True), gpufvrp.read(path)
    assert gpufvrp.evaluate(instance, route, model).cost.total == pytest.approx(np.mean(driven))
    risk = gpufvrp.simulate(instance, route, model, samples=400_000)
    assert risk.total.mean == pytest.approx(np.mean(driven), rel=0.01)
    best = min(
        gpufvrp.evaluate(instance, plan, model).cost.total
        for tour in permutations((1, 2, 3))
        for plan in _splits(tour)
    )
    assert gpufvrp.solve(instance, model, iterations=2).cost.total == pytest.approx(best)


def test_thresholds_are_on_the_sheets_and_are_read_back(cli, file):
    path = file("day.json", json.dumps(oracle.counted_day(3)))
    settings = "model.credibility=0", "model.recourse=restock", "model.vehicle_cost=99"
    assert cli("solve", path, *settings, "iterations=2", "output=a").status == 0
    stored = json.loads((path.parent / "a/solution.json").read_text())
    least = next(filter(None, stored["details"][0]["refill_below"]))
    words = f"with under {least:g} aboard here, refill before the next stop"
    assert words in (path.parent / "a/report.html").read_text()
    stored["details"][0]["refill_below"] = edited = [5, None, 2.5, 7, None]
    plan = gpufvrp.evaluate(gpufvrp.read(path), file("b.json", json.dumps(stored)))
    true = oracle.enumerated(oracle.counted_day(3), stored["routes"][0], edited)[1]
    assert plan.cost.recourse == pytest.approx(true)


@pytest.mark.parametrize("seed", range(4))
def test_the_engine_prices_laws_exactly_and_on_its_days(seed):
    rng = random.Random(seed)
    instance = in_a_row(25, *(oracle.any_law(rng, 30) for _ in range(5)), {"poisson": 20})
    engine, routes = Engine(instance, FREE, "cpu"), [[1, 2, 3, 7], [4, 5, 6]]
    plans, true = (
        Plans.from_routes([routes], engine.device),
        gpufvrp.evaluate(instance, routes, FREE),
    )
    assert float(engine.costs(plans).total) == pytest.approx(true.cost.total, abs=1e-6)
    days = engine.sample_days(200_000, torch.Generator().manual_seed(seed))
    assert float(engine.costs(plans, days).total) == pytest.approx(true.cost.total, abs=0.02)


def test_the_engine_plays_laws_of_times(read):
    day = oracle.counted_day(0) | {"travel_factors": {"lognormal": [1.2, 0.5]}}
    for customer in day["customers"]:
        customer |= {"service": {"gamma": [6, 5]}, "window": [0, 90]}
    model = gpufvrp.Model(0, windows="soft", late_cost=1, timing="expected")
    engine, route = Engine(read(day), model, "cpu"), [1, 2, 3, 4, 5]
    days = engine.sample_days(100_000, torch.Generator().manual_seed(0))
    found = engine.costs(Plans.from_routes([[route]], engine.device), days)
    totals = oracle.sampled(day, route, None, 20_000) @ [1, 1, 0, 1]
    assert float(found.total) == pytest.approx(totals.mean(), abs=5 * stats.sem(totals))


@pytest.mark.parametrize(
    ("given", "message"),
    [
        (
            {"demands": [0, {"normal": [5, -1]}]},
            "customer 1: demand: the deviation must not be neg",
        ),
        ({"demands": [0, {"gamma": 5}]}, r"gamma must be \[mean, deviation\]"),
        ({"demands": [0, {"values": [1, 2], "chances": [0.5, 0.4]}]}, "add up to 0.9"),
        ({"demands": [0, {"values": [1, 2]}]}, "two lists of the same length"),
        ({"demands": [0, [1, 3, 2, 4]]}, "out of order"),
        ({"service": [0, {"lognormal": [0, 2]}]}, "cannot go with a mean of 0"),
        ({"order_chances": [1, 1.5]}, "order_chance must be at most 1"),
        ({"order_chances": [1, 0.5], "pickups": [0, 1]}, "cannot be done with a pickup"),
        ({"order_chances": [1, 0.5], "demands": [0, {"scenarios": [1, 2]}]}, "model.skip_empty"),
    ],
)
def test_a_bad_law_gets_one_message(given, message):
    with pytest.raises(gpufvrp.InputError, match=message):
        gpufvrp.Instance(
            **{"capacity": 9, "coordinates": [[0, 0], [1, 1]], "demands": [0, 1]} | given
        )


def test_what_cannot_pass_a_stop_over_says_so():
    instance = in_a_row(5, 5, order_chances=[1, 0.5, 1])
    with pytest.raises(gpufvrp.InputError, match="stops that are passed over"):
        gpufvrp.solve(instance, solver="cuckoo")
    with pytest.raises(gpufvrp.InputError, match="stops that are passed over"):
        Engine(instance)
    with pytest.raises(gpufvrp.InputError, match="restock cannot go with order_chance"):
        gpufvrp.solve(instance, gpufvrp.Model(recourse="restock"))
