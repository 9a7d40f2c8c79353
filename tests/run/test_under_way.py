import csv
import json
import random
import shutil
from itertools import pairwise
from pathlib import Path

import pytest

import gpufvrp
from tests import day_oracle
from tests.cases import partly_slow
from tests.files.lists import FAULTS
from tests.kernels.rules.test_working_day import cost_by_oracle

pytestmark = [
    pytest.mark.filterwarnings("ignore::gpufvrp.InputWarning"),
    pytest.mark.xdist_group("day build"),
    pytest.mark.usefixtures("one_day_build"),
]
BRIEF = {"iterations": 2, "settings": {"population": 2, "steps": 300}}
QUICK = {"iterations": 5, "settings": {"population": 4, "steps": 400}}
HEADINGS = "id,x,y,demand,pickup,earliest,latest,service,actual time,actual amount\n"
MORNING = [
    "depot,0,0,,,0,900,,,",
    "a,10,0,4,,0,10,5,,",
    "b,20,0,4,,,,5,,",
    "c,20,10,2,,,,5,,",
]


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


def spans(instance, route):
    """Of its services and its breaks."""
    stops = [(s.start, s.start + instance.service[s.customer], s.id) for s in route.schedule]
    return sorted(stops + [(own.start, own.end, "break") for own in route.breaks if own])


@pytest.mark.parametrize("seed", partly_slow(range(60), 20))
def test_replanning_with_nothing_changed_keeps_the_past_and_is_no_dearer(seed, file):
    rng = random.Random(seed)
    day, model = day_oracle.random_day(seed, [r for r in day_oracle.RULES if rng.random() < 0.5], 8)
    day["fleet"][0]["count"] = 6
    for delivery in day["customers"][1:4:2]:  # or some shipment could never be in time
        delivery.get("window", [0, 0])[1] += 60
    instance = gpufvrp.read(file("day.json", json.dumps(day)))
    model |= {"fewest_vehicles": seed % 5 == 0} | {k: 0.8 for k in model if k == "max_imbalance"}
    before = gpufvrp.solve(instance, gpufvrp.Model(**model), **QUICK)
    assert before.feasible
    for now in sorted(rng.uniform(10, 380) for _ in range(3)):
        after = gpufvrp.solve(instance, initial=before, now=now, **BRIEF)
        assert after.violations == []
        assert after.rank <= (False, before.rank[1], before.cost.total + 1e-6)
        for route, details in zip(before.routes, before.details, strict=True):
            if details.departure < now:
                index = next(k for k, own in enumerate(after.routes) if own[0] == route[0])
                own = after.details[index]
                assert (own.vehicle, own.departure) == (details.vehicle, details.departure)
                past = [[s for s in spans(instance, r) if s[0] < now] for r in (own, details)]
                assert [s[2] for s in past[0]] == [s[2] for s in past[1]]
                assert [s[0] for s in past[0]] == pytest.approx([s[0] for s in past[1]], abs=1e-9)
                loaded = {
                    k for k in trips_of(after.routes[index])[0] if day["customers"][k - 1]["demand"]
                }
                assert loaded <= {*trips_of(route)[0]}
        for route in after.details:
            assert all(one[1] <= other[0] + 1e-9 for one, other in pairwise(spans(instance, route)))
            assert route.departure >= now or route.departure in [
                r.departure for r in before.details
            ]
        # The oracle knows no waiting for now, so it is asked where the routes have none.
        if all(
            own.departure < now and 0 not in r
            for r, own in zip(after.routes, after.details, strict=True)
        ):
            assert after.cost.total == pytest.approx(cost_by_oracle(day, after))
        before = after


@pytest.fixture
def again(cli):
    """Plans one list, and then another from a time. Gives the run, and its routes by vehicle."""

    def run(morning, later, now, *settings, then=()):
        def found(words):
            return [own.replace("=@", f"={FAULTS}/day/") for own in words]

        quick = "iterations=3", "solver.steps=300", "solver.population=4"
        cli("solve", FAULTS / "day" / morning, *found(settings), *quick, "report=false", "output=a")
        given = "initial=a/solution.json", f"now={now}", *found(then)
        ran = cli("solve", FAULTS / "day" / later, *given, *quick, "output=b")
        plan = (
            json.loads(Path("b/solution.json").read_text()) if ran.status != 2 else {"details": []}
        )
        return ran, {own["vehicle"]: own for own in plan["details"]}

    return run


def starts(route):
    return {stop["id"]: stop["start"] for stop in route["schedule"]}


@pytest.mark.parametrize(
    ("name", "nows", "status", "times"),
    [
        ("on-break", (102, 115, 130), 0, {"B": 130, "C": 210}),
        ("on-break-closes", (105, 125), 3, {"B": 130}),
        ("wait-then-break", (135, 180, 230), 0, {}),
        ("traffic", (102, 129, 145), 0, {"B": 150}),
    ],
)
def test_a_break_that_has_begun_is_finished(name, nows, status, times, again):
    for now in nows:
        ran, routes = again(f"{name}.json", f"{name}.json", now)
        (route,) = routes.values()
        assert (ran.status, {stop: starts(route)[stop] for stop in times}) == (status, times)


def test_a_report_does_not_move_a_break(again):
    breaks = "instance.capacity=100", "instance.breaks=30 min, 11:00-11:10"
    _, routes = again("orders.csv", "orders-reported.csv", "11:05", *breaks)
    assert routes["vehicle"]["schedule"][2]["arrival"]["likely"] == 11 * 60 + 30


def test_a_broken_van_stops_where_it_is(again):
    fleets = ["instance.fleet=@vans.csv"], ["instance.fleet=@vans-broken.csv"]
    ran, routes = again("day.csv", "day.csv", "8:35", *fleets[0], then=fleets[1])
    assert (ran.status, routes["Fridge"]["ids"], routes["Fridge"]["end"]) == (0, ["Mill"], None)
    assert (routes["Plain"]["ids"], routes["Plain"]["departure"]) == (["Bakery", "School"], 515)
    assert ([*routes], "- Mill: moved" in ran.out) == (["Fridge", "Plain"], False)
    ran, routes = again("day.csv", "day.csv", "9:21", *fleets[0], then=fleets[1])
    assert (ran.status, routes["Plain"]["ids"]) == (0, ["School"])
    ran, routes = again("day.csv", "day.csv", "9:55", *fleets[0], then=fleets[1])
    assert (ran.status, [*routes]) == (3, ["Fridge"])
    assert "School is stranded: Fridge is not available" in ran.err


@pytest.mark.parametrize("name", ["round-no-red", "round-no-red-two-left"])
def test_so_does_one_whose_row_is_gone(name, again):
    ran, routes = again("round.xlsx", f"{name}.xlsx", "10:00")
    assert all(stop["done"] for stop in routes["Red"]["schedule"])
    assert all(own["departure"] >= 600 for van, own in routes.items() if van != "Red")
    assert ("gets another" in ran.err, " Red " in ran.out) == (False, True)


def test_the_past_is_as_reported_even_where_it_broke_a_rule(again):
    ran, routes = again(
        "evening.csv", "evening-actual.csv", "19:00", "instance.fleet=@two-shifts.csv"
    )
    assert (
        ran.status,
        len(routes),
        json.loads(Path("b/solution.json").read_text())["cost"]["total"],
    ) == (0, 2, 100)
    assert "Mill was 2 h 30 min late: planned for 08:1" in ran.out
    assert "Red is back at 12:55, 1 h 55 min after hours" in ran.out


def test_goods_stay_aboard_a_late_van(again):
    ran, routes = again("aboard.csv", "aboard-late.csv", "10:35", "instance.fleet=@two-shifts.csv")
    assert ([*routes], starts(routes["Red"])) == (
        ["Red"],
        {"Mill": 630, "Bakery": 643, "School": 665},
    )
    assert "103 min late at Bakery after Mill" in ran.err
    assert "it is back at 12:11, 71 min after its shift ends" in ran.err


def test_stops_that_were_passed_over_are_still_to_do(again):
    ran, routes = again(
        "aboard.csv", "aboard-skipped.csv", "8:10", "instance.fleet=@two-shifts.csv"
    )
    stops = [(stop["id"], stop.get("done")) for stop in routes["Red"]["schedule"]]
    assert (stops[0], {*stops[1:]}) == (("School", True), {("Mill", None), ("Bakery", None)})
    assert "too soon for Mill, Bakery to have come first" in ran.err


def test_a_delay_is_no_waiting_and_a_failed_stop_is_named(again):
    ran, routes = again("day.csv", "day-late.csv", "9:50", "instance.fleet=@vans.csv")
    assert (routes["Fridge"]["waiting"], "25 min late at Bakery after Mill" in ran.err) == (0, True)
    assert (
        "Mill is undelivered"
        in again("day.csv", "day-failed.csv", "8:45", "instance.fleet=@vans.csv")[0].out
    )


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


def test_nothing_is_served_during_a_break(cli):
    day, morning = (FAULTS / f"schedules/replan-in-break{k}.json" for k in ("", ".morning"))
    cli("solve", day, f"initial={morning}", "now=725", "iterations=3", "report=false", "output=b")
    plan = json.loads(Path("b/solution.json").read_text())
    assert (starts(plan["details"][0])["p1"], round(plan["cost"]["total"], 2)) == (765, 1086.06)


def test_the_evening_names_the_late_stops(again):
    ran, _ = again("round.xlsx", "round-evening.xlsx", "18:00")
    assert "Mill was 5 min late: planned for 07:06, served at 07:15" in ran.out
    assert "Bakery was 10 min late" in ran.out


def test_a_released_checkpoint_of_a_day_under_way_goes_on(cli):
    shutil.copytree(FAULTS.parent / "format-3/under-way", "run")
    ran = cli(
        "solve",
        FAULTS / "day/on-break.json",
        "resume=run",
        "initial=run/solution.json",
        "iterations=3",
        "output=on",
    )
    assert ran.status == 0, ran.err
    plan = json.loads(Path("on/solution.json").read_text())
    assert (plan["now"], starts(plan["details"][0])) == (15, {"A": 10, "B": 130, "C": 210})
