import numpy as np
import pytest

import gpufvrp
from tests.files.lists import FAULTS, heard, quietly
from tests.law_oracle import distribution


@pytest.fixture
def row(file):
    def write(headings, cells):
        return file(
            "a.csv",
            f"id,x,y,{headings}\ndepot,0,0{',' * (1 + headings.count(','))}\nA,1,1,{cells}\n",
        )

    return write


def one_route(name, capacity=100, **model):
    instance = quietly(FAULTS / f"study/{name}.csv", capacity=capacity)
    return instance, gpufvrp.evaluate(instance, [[1, 2]], gpufvrp.Model(**model)).details[0]


@pytest.mark.parametrize("name", ["std-dev", "demand-sd"])
def test_a_deviation_makes_a_normal_law(name):
    instance, route = one_route(name)
    assert route.refill_chance == pytest.approx(
        distribution({"normal": [95, 25]}).sf(100), abs=1e-3
    )
    assert any("a normal law from" in note for note in instance.notes)


def test_the_other_rows_of_the_study():
    assert one_route("order-chance")[0].demands.order_chances.tolist() == [1, 0.3, 0.6]
    assert one_route("quantiles", 150, credibility=1)[1].refill_chance >= 0.01
    assert one_route("min-max")[1].refill_chance == pytest.approx(30**2 / 2 / 40 / 45, abs=1e-5)
    instance, route = one_route("pickup-ranges")
    assert (instance.only_collects, round(route.refill_chance, 3)) == (True, 0.586)


@pytest.mark.parametrize(
    ("headings", "chances"),
    [
        ("P10,P50,P90", [0.1, 0.5, 0.9]),
        ("Demand P5,Median,Demand P95", [0.05, 0.5, 0.95]),
        ("forecast_q0.1,forecast,forecast_q0.9", [0.1, 0.5, 0.9]),
        ("25th percentile,50th percentile,75th percentile", [0.25, 0.5, 0.75]),
        ("Weight P10 (kg),Weight P90 (kg)", [0.1, 0.9]),
        ("P50,P90", [0.5, 0.9]),
    ],
)
@pytest.mark.parametrize("law", ["normal", "gamma", "lognormal"])
def test_quantiles_give_the_law_that_they_are_of(headings, chances, law, row):
    amounts = distribution({law: [50, 22]}).ppf(chances)
    named = {"law": law} if len(chances) == 2 else {}
    instance = quietly(row(headings, ",".join(f"{a:.4f}" for a in amounts)), **named)
    assert instance.demands.law_of(1).document() == {law: pytest.approx([50, 22], rel=1e-3)}


def test_a_service_and_travel_take_laws_too(row, cli):
    path = row("Mean demand,Standard deviation,Service (min),Service SD (min)", "9,2,10,4")
    instance = quietly(path, law="gamma", travel_factors={"lognormal": [1.1, 0.2]})
    assert instance.service_moments[1] == pytest.approx([10, 4], rel=1e-4)
    assert instance.demands.law_of(1).document() == {"gamma": [9, 2]}
    words = "instance.capacity=20", "instance.travel_factors={lognormal:[1.1,0.2]}", "iterations=1"
    assert cli("solve", path, *words, "report=false", "output=a").status == 0
    again = cli("evaluate", path, "a/solution.json", "report=false")
    assert (again.status, "taken as exact" in again.out) == (0, False)


@pytest.mark.parametrize(("heading", "cell"), [("Order chance", "30%"), ("Probability (%)", "30")])
def test_a_chance_may_be_in_per_cent(heading, cell, row):
    assert quietly(row(f"demand,{heading}", f"5,{cell}")).demands.order_chances[1] == 0.3


def test_beside_deliveries_a_pickups_high_end_counts(row):
    instance, said = heard(row("demand,pickup,pickup_low,pickup_high", "5,4,2,7"))
    assert (instance.pickups[1], "the high end is taken" in said) == (7, True)


def test_a_column_between_a_least_and_a_most_is_not_passed_over_in_silence(row):
    assert (
        "instance.columns.demand=crates" in heard(row("demand_low,crates,demand_high", "2,3,9"))[1]
    )


def test_the_lines_of_an_order_add_their_variances(file):
    path = file("a.csv", "id,x,y,demand,sd\ndepot,0,0,,\nA,1,1,10,3\nA,1,1,20,4\nA,1,1,5,\n")
    assert quietly(path, rows="lines").demands.law_of(1).document() == {"normal": [35, 5]}


@pytest.mark.parametrize(
    ("headings", "cells", "message"),
    [
        ("demand,sd", "5,-1", "line 3, column 'sd': demand_sd must not be negative"),
        ("demand,sd", ",2", "line 3, column 'demand': the cell is empty"),
        ("P10,P50,P90", "9,5,12", "line 3: the quantiles 'P10', 'P50' and 'P90' must rise"),
        ("demand_min,demand_max", "9,5", "line 3: demand .* is out of order"),
        ("demand,chance", "5,30", "column 'chance': 30 is no chance of ordering; write it like"),
    ],
)
def test_bad_figures_get_one_message(headings, cells, message, row):
    with pytest.raises(gpufvrp.InputError, match=message):
        heard(row(headings, cells))


def test_a_promise_from_few_days_leaves_room_for_later_ones():
    rng = np.random.default_rng(0)
    places, sizes = rng.uniform(0, 100, (31, 2)), rng.uniform(10, 20, (30, 1))
    days = sizes * np.exp(0.2 * rng.standard_normal(5030) + 0.35 * rng.standard_normal((30, 5030)))
    early, later = (
        gpufvrp.Instance(
            coordinates=places, capacity=150, demands=[0, *({"scenarios": d} for d in some)]
        )
        for some in (days[:, :30], days[:, 30:])
    )
    plan = gpufvrp.solve(early, gpufvrp.Model(max_refill_chance=0.05), iterations=6)
    chances = [route.refill_chance for route in gpufvrp.evaluate(later, plan.routes).details]
    assert 0.005 < max(chances) <= 0.055
