import csv
import json
import random
from pathlib import Path

import pytest

import gpufvrp
from tests import day_oracle
from tests.files.lists import FAULTS

pytestmark = [
    pytest.mark.filterwarnings("ignore::gpufvrp.InputWarning"),
    pytest.mark.xdist_group("day build"),
    pytest.mark.usefixtures("one_day_build"),
]
QUICK = {"iterations": 5, "settings": {"population": 4, "steps": 400}}
HEADINGS = "id,x,y,demand,pickup,earliest,latest,service,actual time,actual amount\n"
MORNING = [
    "depot,0,0,,,0,900,,,",
    "a,10,0,4,,0,10,5,,",
    "b,20,0,4,,,,5,,",
    "c,20,10,2,,,,5,,",
]


def begun(route, now):
    return [(stop.id, stop.start) for stop in route.schedule if stop.start < now]


def trips_of(route):
    trips = [[]]
    for stop in route:
        trips[-1].append(stop) if stop else trips.append([])
    return trips


@pytest.fixture
def replanned(file):
    """The van has left at 0 for a, b and c. It is at b from 25 to 30."""

    def replan(rows, now):
        read = [
            gpufvrp.read(file("day.csv", HEADINGS + "\n".join(own)), capacity=12, vehicles=2)
            for own in (MORNING, rows)
        ]
        gpufvrp.write(gpufvrp.evaluate(read[0], [[1, 2, 3]]), stored := file("plan.json", ""))
        return gpufvrp.solve(read[1], initial=stored, now=now, **QUICK)

    return replan


def test_a_new_delivery_waits_for_a_van_at_the_depot_and_a_pickup_does_not(replanned):
    plan = replanned([*MORNING, "new,20,5,1,,,,,,", "empties,20,6,,3,,,,,"], 20)
    assert [route.ids for route in plan.details] == [["a", "b", "empties", "c"], ["new"]]
    assert [route.departure for route in plan.details] == [0, 20]
    assert [stop.done for stop in plan.details[0].schedule] == [True, False, False, False]
    assert plan.cost.total == pytest.approx(30 + 500**0.5 + 2 * 425**0.5)


def test_a_van_finishes_its_leg(replanned):
    plan = replanned([*MORNING, "empties,10,1,,2,0,60,,,"], 16)
    assert plan.details[0].ids[:2] == ["a", "b"]


def test_a_cancelled_stop_is_left_out(replanned):
    plan = replanned(MORNING[:3], 20)
    assert (plan.details[0].ids, plan.cost.total) == (["a", "b"], pytest.approx(40))


def test_what_was_reported_replaces_what_was_planned(replanned):
    rows = [MORNING[0], "a,10,0,4,,0,10,5,18,9", *MORNING[2:]]
    (route,) = replanned(rows, 20).details
    assert [stop.start for stop in route.schedule[:2]] == [18, 33]
    assert route.refill_chance == 1


@pytest.mark.parametrize(
    ("row", "message"),
    [("a,10,0,4,,0,10,5,50,", "but now is only"), ("z,1,1,1,,,,,5,", "not in the earlier plan")],
)
def test_a_report_that_cannot_be_is_refused(replanned, row, message):
    with pytest.raises(gpufvrp.InputError, match=message):
        replanned([MORNING[0], row, *MORNING[2:]], 20)


@pytest.mark.parametrize("seed", range(25))
def test_the_past_and_the_goods_stay_under_any_rules(seed, file):
    rng = random.Random(seed)
    rules = [rule for rule in day_oracle.RULES if rng.random() < 0.45 and rule != "max_imbalance"]
    day, model = day_oracle.random_day(seed, rules, stops=8)
    day["fleet"][0]["count"] = 5
    instance = gpufvrp.read(file("day.json", json.dumps(day)))
    try:
        before = gpufvrp.solve(instance, gpufvrp.Model(**model), **QUICK)
    except gpufvrp.InfeasibleError:
        return
    now = rng.uniform(30, 300)
    after = gpufvrp.solve(instance, initial=before, now=now, **QUICK)
    assert after.feasible or not before.feasible
    if before.feasible:
        assert after.cost.total <= before.cost.total + 1e-3
    for route, details in zip(before.routes, before.details, strict=True):
        if details.departure < now:
            index = next(k for k, own in enumerate(after.routes) if own[0] == route[0])
            own = after.details[index]
            assert (own.vehicle, own.departure) == (details.vehicle, details.departure)
            assert begun(own, now) == begun(details, now)
            assert {*trips_of(after.routes[index])[0]} <= {*trips_of(route)[0]}
            stays = {k for k in trips_of(route)[0] if "prize" not in day["customers"][k - 1]}
            assert stays <= {*trips_of(after.routes[index])[0]}


def test_tuesday_at_ten(cli):
    quick = ["iterations=4", "solver.steps=500"]
    assert (
        cli(
            "solve", FAULTS.parent / "lists/tuesday.xlsx", *quick, "report=false", "output=six"
        ).status
        == 0
    )
    replan = "solve", FAULTS / "tuesday-at-ten.xlsx", "initial=six/solution.json", "now=10:00"
    # The morning's plan may leave no fridge van a trip for the new orders.
    ran = cli(*replan, *quick, "model.unserved_cost=500", "output=ten")
    assert ran.status == 0, ran.out + ran.err
    assert "risks are for the rest of the day" in ran.out
    six, ten = (json.loads(Path(own, "solution.json").read_text()) for own in ("six", "ten"))

    def done(plan):
        stops = ((own["vehicle"], stop) for own in plan["details"] for stop in own["schedule"])
        return {(van, stop["id"], stop["start"]) for van, stop in stops if stop["start"] < 600}

    assert done(ten) == {own for own in done(six) if own[1] not in ("SO-2401", "SO-2403")}
    with open("ten/stops.csv", encoding="utf-8-sig") as sheet:
        status = {row["id"]: row["status"] for row in csv.DictReader(sheet)}
    assert {name for name in status if status[name] == "done"} == {own[1] for own in done(ten)}
    left_out = {entry["id"] for entry in ten.get("left_out", ())}
    assert all(status[new] == "added" for new in {"SO-2461", "SO-2462", "SO-2463"} - left_out)
    assert left_out < {"SO-2461", "SO-2462", "SO-2463"}


def test_now_needs_a_plan_and_a_search(cli):
    assert "initial=PLAN" in cli("solve", FAULTS.parent / "lists/tuesday.xlsx", "now=10:00").err
    assert "no use for now" in cli("check", FAULTS.parent / "lists/tuesday.xlsx", "now=10:00").err
