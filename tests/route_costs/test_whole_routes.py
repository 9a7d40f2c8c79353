"""Costs that are no sum over legs, and that hang on the list's columns."""

from functools import cache
from itertools import combinations, permutations

import numpy as np
import pytest

import gpufvrp
from examples.fuel import TOWNS, litres
from tests.conftest import ROOT
from tests.route_costs.test_route_cost import length_of, pytestmark, solved, town  # noqa: F401

PRICES = {"dry": 0, "cold": 25, "frozen": 70}
SHAPES = {
    "mixing": lambda goods, length: length + 60 * (len(set(goods)) > 1),
    "the most demanding": lambda goods, length: length + max(map(PRICES.get, goods)),
    "a rate": lambda goods, length: length * (1 + ("frozen" in goods)),
}


def goods_of(customers):
    return [None, *np.random.default_rng(2).choice([*PRICES], customers)]


@pytest.mark.parametrize("shape", SHAPES)
def test_it_is_learnt_and_the_enumerated_optimum_is_found(shape):
    goods = goods_of(11)
    instance = town(11, capacity=22, columns={"Goods": goods})

    @cache
    def least(stops):
        """Over every route that serves the first of them."""
        routes = ((stops[0], *rest) for size in range(6) for rest in combinations(stops[1:], size))
        fitting = (r for r in routes if instance.demands.mean[list(r)].sum() <= 22)
        return (
            min(alone(r) + least(tuple(k for k in stops if k not in r)) for r in fitting)
            if stops
            else 0
        )

    @cache
    def alone(route):
        length = min(length_of(instance, order) for order in permutations(route))
        return SHAPES[shape]([goods[stop] for stop in route], length)

    def cost(route):
        return SHAPES[shape](route.columns["Goods"], length_of(instance, route.customers))

    plan = solved(instance, cost, 200)
    assert plan.cost.total == pytest.approx(least(tuple(range(1, 12))))


def test_the_terms_are_saved_and_suit_another_list(tmp_path):
    def planned(customers, calls, **costing):
        instance = town(customers, columns={"Goods": goods_of(customers)})

        def cost(route):
            return SHAPES["mixing"](route.columns["Goods"], length_of(instance, route.customers))

        return solved(instance, cost, calls, costing=costing).own_cost

    assert planned(30, 400, save=str(tmp_path / "w")).gain > 0.1
    predicted, true = np.array(planned(25, 100, load=str(tmp_path / "w")).held_out).T
    np.testing.assert_allclose(predicted, true, rtol=0.03)


def test_weights_of_the_first_format_predict_as_they_did():
    costing = {"load": str(ROOT / "tests/data/format-1/route-cost.safetensors")}
    plan = gpufvrp.solve(TOWNS, route_cost=litres, calls=300, iterations=3, costing=costing)
    predicted, true = np.array(plan.own_cost.held_out[:30]).T
    np.testing.assert_allclose(predicted, true, rtol=0.02)


def test_the_function_sees_a_lists_cells(file):
    text = "Name;X;Y;Demand;Worth;Post\nDepot;0;0;0;;\nA;3;0;1;2,5;0123\nB;3;4;1;;4711\n"
    seen = {}

    def cost(route):
        seen.update(
            zip(
                route.ids,
                zip(route.columns["Worth"], route.columns["Post"], strict=True),
                strict=True,
            )
        )
        return 1

    solved(gpufvrp.read(file("a.csv", text), capacity=9), cost, 30)
    assert seen == {"A": (2.5, "0123"), "B": (None, "4711")}


def test_a_cost_that_gained_nothing_or_cannot_be_seen_is_named():
    instance, goods = town(30), goods_of(30)
    with pytest.warns(gpufvrp.InputWarning, match="gained nothing"):
        solved(instance, lambda route: 3 * length_of(instance, route.customers))
    hidden = SHAPES["mixing"]
    with pytest.warns(gpufvrp.InputWarning, match="into a column"):
        solved(
            instance,
            lambda r: hidden([goods[k] for k in r.customers], length_of(instance, r.customers)),
        )
