"""A dispatcher's changes to a day with times, said by settings."""

import csv
import json
from pathlib import Path

import pytest

import gpufvrp
from gpufvrp import InputError
from tests.cases import QUICK
from tests.conftest import ROOT
from tests.run.test_locks import BEFORE, town

pytestmark = [
    pytest.mark.filterwarnings("ignore::gpufvrp.InputWarning"),
    pytest.mark.xdist_group("day build"),
    pytest.mark.usefixtures("one_day_build"),
]
DAY = ROOT / "tests/data/faults/day"
ORDERS = """Name,x,y,Weight,Window
Depot,0,0,,08:00-18:00
a,10,0,1,08:00-17:00
b,20,0,1,08:00-17:00
c,30,0,1,08:00-17:00
d,0,10,1,08:00-17:00
e,0,20,1,08:00-17:00
f,0,30,1,08:00-17:00
"""


def rows(name):
    with open(name, newline="", encoding="utf-8-sig") as file:
        return list(csv.DictReader(file))


def test_settings_give_what_an_edited_list_gives(file):
    edited = ORDERS.replace("b,20,0,1,08:00-17:00\n", "") + "g,5,5,2,9:00-10:00\n"
    row = {"Name": "g", "x": 5, "y": 5, "Weight": "2", "Window": "9:00-10:00"}
    one = gpufvrp.read(file("edited.csv", edited), capacity=3)
    other = gpufvrp.read(file("orders.csv", ORDERS), capacity=3, added=[row], cancelled=["b"])
    assert list(one.ids) == list(other.ids)
    for figure in ("distances", "windows"):
        assert getattr(one, figure) == pytest.approx(getattr(other, figure), nan_ok=True)
    assert (one.demands.mean == other.demands.mean).all()


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"cancelled": ["z"]}, "instance.cancelled names 'z', but there is no such order"),
        ({"cancelled": list("abcdef")}, "leaves no order"),
        ({"done": {"z": "9:00"}}, "instance.done names 'z'"),
        ({"done": {"a": "soon"}}, r"instance.done \(a\)"),
        ({"unavailable": ["Red"]}, "no such vehicle"),
        ({"added": [{"Name": "g", "Colour": "red"}]}, "'Colour'"),
        (
            {"added": [{"Name": "g", "x": 1, "y": 1, "Weight": "lots"}]},
            "added, order 1, column 'Weight'",
        ),
    ],
)
def test_a_wrong_amendment_is_named(file, settings, message):
    with pytest.raises(InputError, match=message):
        gpufvrp.read(file("orders.csv", ORDERS), capacity=3, **settings)


def test_one_of_several_like_vans_breaks_down_and_stays_broken(file):
    instance = gpufvrp.read(file("orders.csv", ORDERS), capacity=3, vehicles=3, service=20)
    morning = gpufvrp.evaluate(instance, [[1, 2, 3], [4, 5, 6]])
    plan = gpufvrp.solve(instance, initial=morning, now="8:20", broken=[1], **QUICK)
    assert plan.feasible
    assert [sorted(route.ids) for route in plan.details] == [["a"], ["d", "e", "f"], ["b", "c"]]
    assert plan.details[2].departure >= 8 * 60 + 20
    later = gpufvrp.solve(instance, initial=plan, now="8:25", **QUICK)
    assert later.routes[0] == [1]
    judged = gpufvrp.evaluate(instance, later)
    assert (judged.feasible, judged.now, judged.cost) == (True, later.now, later.cost)
    assert later.cost.total == pytest.approx(plan.cost.total)
    with pytest.warns(gpufvrp.InputWarning, match=r"served nobody.*instance.unavailable=vehicle"):
        gpufvrp.solve(instance, initial=morning, now="8:05", broken=[1], **QUICK)


def test_a_late_stop_shifts_those_behind_it_and_each_shift_is_listed(cli):
    Path("orders.csv").write_text(ORDERS)
    Path("plan.sol").write_text("Route #1: 1 2 3\nRoute #2: 4 5 6")
    cli("evaluate", "orders.csv", "plan.sol", "instance.capacity=3", "output=a", "report=false")
    later = "instance.done={a: 8:40}", "now=8:40", "initial=a/solution.json", "output=b"
    assert cli("evaluate", "orders.csv", "a/solution.json", *later, "report=false").status == 0
    changes = [(row["id"], row["change"], float(row["shift"])) for row in rows("b/changes.csv")]
    assert changes == [("b", "shifted", 25), ("c", "shifted", 25)]


def test_the_evening_has_planned_and_actual_times_side_by_side(cli):
    cli("solve", DAY / "round.xlsx", "iterations=3", "output=a", "report=false")
    cli("solve", DAY / "round-evening.xlsx", "initial=a/solution.json", "now=18:00", "output=b")
    before, after = ({row["id"]: row for row in rows(f"{k}/stops.csv")} for k in "ab")
    assert after["Mill"]["planned"] == before["Mill"]["start"] != after["Mill"]["start"]
    table = Path("b/report.html").read_text().partition("Planned and actual")[2][:3000]
    assert all(text in table for text in ("Mill", "07:15", "5 min", "Bakery", "07:45", "10 min"))


def test_tomorrow_starts_from_the_plan_without_todays_amendments(cli):
    Path("orders.csv").write_text(ORDERS)
    quick = "iterations=2", "report=false"
    cli("solve", "orders.csv", "instance.capacity=3", "instance.cancelled=[a]", *quick, "output=a")
    assert cli("evaluate", "orders.csv", "a/solution.json").status == 0
    cli("solve", "orders.csv", "initial=a/solution.json", *quick, "output=b")
    assert sum(map(len, json.loads(Path("b/solution.json").read_text())["routes"])) == 6


def test_a_route_is_kept_in_a_day_under_way():
    instance = town(3, windows=[[0, 2000]] * 8, service=[0] + [10] * 7)
    before = gpufvrp.evaluate(instance, BEFORE)
    free = gpufvrp.solve(instance, initial=before, now=1, **QUICK)
    kept = gpufvrp.solve(instance, initial=before, now=1, keep={"routes": [1]}, **QUICK)
    assert free.routes[0] != BEFORE[0]
    assert kept.routes[0] == BEFORE[0]
    starts = [[stop.start for stop in plan.details[0].schedule] for plan in (before, kept)]
    assert starts[0] == pytest.approx(starts[1])


@pytest.mark.parametrize("setting", ["model.serve=most", "model.unserved_cost=100"])
def test_one_high_order_is_served_before_two_low_ones(cli, setting):
    orders = ROOT / "tests/data/faults/rounds/round-short.xlsx"
    assert cli("solve", orders, setting, "iterations=3", "report=false", "output=out").status == 0
    assert json.loads(Path("out/solution.json").read_text())["details"][0]["ids"] == [
        "Mill",
        "Cafe",
    ]
