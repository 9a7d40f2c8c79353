import math

import pytest
from hypothesis import given
from hypothesis import strategies as st

import gpufvrp
from tests.cases import FOUR, random_case, random_routes
from tests.conftest import ROOT


def test_a_plan_worked_by_hand(four):
    plan = gpufvrp.evaluate(four, [[1, 3], [2, 4]])
    first, second = plan.details
    assert (plan.cost.distance, first.distance, second.distance) == (30, 12, 18)
    assert vars(first.load) == {"low": 6, "likely": 8, "high": 12}
    assert first.credibility == 0.75
    # Customer 1 must take more than 6, which has the chance (8 - 6)^2 / (6 x 4).
    assert first.refill_chance == pytest.approx(1 / 6)
    assert plan.cost.recourse == pytest.approx(8 / 6)
    assert (second.credibility, second.refill_chance, second.schedule) == (1, 0, [])


def test_every_kind_of_violation_is_told():
    instance = gpufvrp.Instance(
        **FOUR, vehicles=1, max_distance=11, windows=[[0, 11], None, [0, 6], None, None]
    )
    assert gpufvrp.evaluate(instance, [[1, 2, 3], [1]], gpufvrp.Model(min_stops=2)).violations == [
        "customer 1 is served 2 times",
        "customer 4 is not served",
        "too many routes: 2 for 1 vehicle",
        "route 1: capacity: the load at credibility 0.5 is 3 above 10",
        "route 1: max_distance: the length is 3 above 11",
        "route 1: window: 1 late at customer 2",
        "route 1: depot_close: it is back at 14, 3 after the depot closes",
        "route 2: min_stops: it has 1 of the 2 stops required",
    ]


def test_shens_printed_plan_is_late_at_customer_4():
    model = gpufvrp.Model(
        satisfaction=0.2, travel_credibility=0.8, credibility=0.8, recourse_weight=0
    )
    plan = gpufvrp.evaluate(
        gpufvrp.read(ROOT / "examples/shen2022.json"), [[6, 7], [1, 4], [2, 5], [3]], model
    )
    assert plan.cost.total == pytest.approx(165.23)
    assert plan.violations == ["route 2: window: 2.8 late at customer 4"]


@given(st.integers(0, 10**6))
def test_each_stops_times_are_the_oracles(seed):
    case = random_case(seed, kinds=["crisp"], timed=True)
    plan = gpufvrp.evaluate(case.instance(), random_routes(seed, 5), case.model)
    for route, details in zip(plan.routes, plan.details, strict=True):
        assert len(details.schedule) == len(route) * (case.model.windows != "none")
        for k, stop in enumerate(details.schedule):
            corners = [case.timeline(route, level)[0][k][0] for level in (0, 0.5, 1)]
            arrival, start = case.timeline(route)[0][k]
            assert [stop.arrival.low, stop.arrival.likely, stop.arrival.high] == pytest.approx(
                corners
            )
            assert (stop.start, stop.wait) == pytest.approx((start, start - arrival), abs=1e-9)
            closes = case.window(stop.customer)[1]
            punctual = [
                level / 200
                for level in range(1, 201)
                if case.timeline(route, level / 200)[0][k][0] <= closes + 1e-6
            ]
            assert math.isclose(stop.on_time, max(punctual, default=0), abs_tol=0.005)


def test_soft_windows_without_a_price_get_a_warning(four):
    with pytest.warns(gpufvrp.InputWarning, match="cost nothing to miss"):
        gpufvrp.evaluate(four, [[1, 2], [3, 4]], gpufvrp.Model(windows="soft"))


def test_sweeping_satisfaction_shows_what_it_costs():
    instance = gpufvrp.read(ROOT / "examples/shen2022.json")
    model = gpufvrp.Model(travel_credibility=0.8, credibility=0.8, recourse_weight=0)
    sweep = gpufvrp.sweep(instance, model, key="satisfaction", levels=[0, 0.2, 0.8], iterations=3)
    assert [row["distance"] for row in sweep.rows()][1:] == pytest.approx([154.84, 179.73])
    assert sweep.rows()[2]["mean_satisfaction"] >= 0.8
    assert sweep.recommended.best.cost.total <= 154.84 + 1e-9


def test_a_sweep_goes_on_past_an_impossible_level():
    sweep = gpufvrp.sweep(
        gpufvrp.Instance(**(FOUR | {"capacity": 7})), levels=[0.5, 1], iterations=1
    )
    assert [row["feasible_runs"] for row in sweep.rows()] == [1, 0]
    assert "customer 1 needs 8" in sweep.levels[1].reasons[0]
