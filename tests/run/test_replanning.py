"""Changing a plan when the orders change."""

import csv
import json
from itertools import permutations
from pathlib import Path

import numpy as np
import pytest

import gpufvrp
from tests.cases import QUICK

pytestmark = [
    pytest.mark.filterwarnings("ignore::gpufvrp.InputWarning"),
    pytest.mark.xdist_group("fleet builds"),
    pytest.mark.usefixtures("one_fleet_build"),
]


@pytest.mark.parametrize("price", [3, 25, 1000])
def test_the_least_cost_with_a_price_for_each_move_is_found(price):
    places = np.random.default_rng(2).uniform(0, 100, (7, 2))
    instance = gpufvrp.Instance(capacity=4, vehicles=2, coordinates=places, demands=[0] + [1] * 6)
    before = [[1, 2, 3], [4, 5]]

    def length(route):
        return instance.distances[[0, *route], [*route, 0]].sum()

    def changed(route, own, other):
        stayed = [stop for stop in route if stop in own]
        reordered = sum(a != b for a, b in zip(stayed, sorted(stayed), strict=True))
        return len({*route} & {*other}) + reordered

    def total(routes):
        return sum(map(length, routes)) + price * min(
            changed(one, *before) + changed(other, *before[::-1])
            for one, other in permutations(routes)
        )

    least = min(
        total([order[:cut], order[cut:]])
        for order in permutations(range(1, 7))
        for cut in (2, 3, 4)
    )
    plan = gpufvrp.solve(instance, initial=before, move_cost=price, **QUICK)
    assert total(plan.routes) == pytest.approx(least)
    assert plan.cost.total == pytest.approx(sum(map(length, plan.routes)))


def write_orders(name, orders):
    rows = [f"{id_},{x},{y},{demand}\n" for id_, (x, y, demand) in orders.items()]
    Path(name).write_text("id,x,y,demand\ndepot,0,0,0\n" + "".join(rows))


def test_changes_are_listed_by_id_and_routes_keep_their_numbers(cli):
    orders = {
        "e1": (10, 1, 4),
        "e2": (12, 0, 4),
        "w1": (-10, 1, 3),
        "w2": (-12, 0, 3),
        "n": (0, 9, 9),
    }
    write_orders("monday.csv", orders)
    cli("solve", "monday.csv", "instance.capacity=10", "iterations=1", "report=false", "output=a")
    before = [
        set(route["ids"]) for route in json.loads(Path("a/solution.json").read_text())["details"]
    ]
    number = {id_: str(k) for k, route in enumerate(before, 1) for id_ in route}
    later = {
        "w3": (-11, 1, 3),
        "n": (0, 9, 2),
        "w2": (-12, 0, 3),
        "e1": (10, 1, 4),
        "e2": (12, 0, 4),
    }
    write_orders("later.csv", later)
    again = (
        "solve",
        "later.csv",
        "instance.capacity=10",
        "initial=a/solution.json",
        "solver.steps=100",
        "iterations=2",
    )

    def changes(folder):
        rows = csv.DictReader(Path(folder, "changes.csv").read_text().splitlines())
        return {row["id"]: (row["change"], row["before"], row["after"]) for row in rows}

    said = cli(*again, "move_cost=50", "output=b").out
    assert changes("b")["w1"] == ("dropped", number["w1"], "")
    assert changes("b")["w3"] == ("added", "", number["w2"])
    assert "n" not in changes("b")
    assert f"- w3: added to route {number['w2']}" in said
    assert "w1: dropped" in Path("b/report.html").read_text()
    plan = json.loads(Path("b/solution.json").read_text())
    assert (plan["format"], set(plan["details"][int(number["e1"]) - 1]["ids"])) == (
        "gpufvrp-solution/4",
        {"e1", "e2"},
    )

    assert cli("solve", "later.csv", "resume=b", "iterations=3", "report=false").status == 0
    assert len(json.loads(Path("b/solution.json").read_text())["routes"]) == 3
    assert "Set move_cost=" in cli(*again, "report=false", "output=c").out
    assert [change for change, _, _ in changes("c").values()].count("moved") == 1


def test_a_price_for_moves_needs_a_plan_and_a_solver_that_can_pay_it(four):
    with pytest.raises(gpufvrp.InputError, match="initial=PLAN"):
        gpufvrp.solve(four, move_cost=1)
    with pytest.raises(gpufvrp.InputError, match="move_cost"):
        gpufvrp.solve(four, initial=[[1, 2], [3, 4]], move_cost=1, solver="cuckoo")
