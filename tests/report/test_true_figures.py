"""What is printed holds on real days, and is the same wherever it is printed."""

import csv
import json
import re
from pathlib import Path
from xml.etree import ElementTree

import numpy as np
import openpyxl
import pytest

import gpufvrp
from gpufvrp.problem.sweep import Level, Sweep
from gpufvrp.report.wording import chance
from tests.files.reading.tables.test_peoples_lists import LISTS
from tests.report.test_sheets import sheet_rows

pytestmark = pytest.mark.xdist_group("report")
LINE = [[0, 0], [10, 0], [20, 0], [30, 0]]


@pytest.mark.parametrize(
    ("demands", "aboard"),
    [
        ([[10, 20, 45], [10, 20, 45], [10, 20, 45]], 100),
        ([[10, 20, 25], [10, 20, 30.5], 7], 62.5),
        ([{"scenarios": [30, 10]}, {"scenarios": [5, 40]}, 1], 100),
    ],
)
def test_a_vehicle_that_is_loaded_as_told_runs_short_as_often_as_stated(demands, aboard):
    instance = gpufvrp.Instance(coordinates=LINE, demands=[0, *demands], capacity=100)
    (route,) = gpufvrp.evaluate(instance, [[1, 2, 3]]).details
    rng, days = np.random.default_rng(1), 400_000
    asked = sum(
        np.resize(d["scenarios"], days)
        if isinstance(d, dict)
        else rng.triangular(*d, days)
        if isinstance(d, list)
        else d
        for d in demands
    )
    assert route.to_load == [aboard]
    assert (asked > aboard).mean() == pytest.approx(route.refill_chance, abs=1e-3)


@pytest.mark.parametrize("windows", [None, [None, None, [0, 500], None]])
def test_the_median_and_the_range_are_those_of_skewed_days(windows):
    instance = gpufvrp.Instance(
        coordinates=LINE,
        demands=[0, 1, 1, 1],
        fleet=[{"capacity": 9, "trips": 2}],
        service=[0, 5, 5, 5],
        travel_factors=[1, 1, 3],
        windows=windows,
    )
    (route,) = gpufvrp.evaluate(instance, [[1, 2, 0, 3]]).details
    legs = np.random.default_rng(1).triangular(1, 1, 3, (200_000, 5)) * [10, 10, 20, 30, 30]
    reached = legs.cumsum(1) + np.array([0, 5, 10, 10, 15])
    first, second, third = (stop.arrival for stop in route.schedule)
    for times, days in zip(
        [first, second, *route.reloads, third, route.back], reached.T, strict=True
    ):
        below = [(days < time).mean() for time in (times.p05, times.median, times.p95)]
        assert below == pytest.approx([0.05, 0.5, 0.95], abs=0.015)
    assert (route.back.likely, first.median) == (115, pytest.approx(30 - 200**0.5, abs=0.2))
    assert route.schedule[0].median_leave == pytest.approx(first.median + 5)


def test_a_refill_on_most_days_moves_the_median():
    demands = [0, [9, 12, 13], 1, 1]
    instance = gpufvrp.Instance(
        coordinates=LINE, demands=demands, capacity=10, service=[0, 1, 1, 1]
    )
    arrival = gpufvrp.evaluate(instance, [[1, 2, 3]]).details[0].schedule[1].arrival
    assert (arrival.likely, arrival.median) == (21, 41)


def test_every_output_shows_the_same_figures(cli, visit):
    ran = cli(
        "solve",
        LISTS / "tuesday.xlsx",
        "instance.travel_factors=[0.9,1,1.5]",
        "iterations=2",
        "output=out",
    )
    routes = json.loads(Path("out/solution.json").read_text())["details"]
    book, page = openpyxl.load_workbook("out/routes.xlsx"), visit("out")
    stops = list(csv.DictReader(Path("out/stops.csv").read_text("utf-8-sig").splitlines()))
    for number, (route, summary) in enumerate(
        zip(routes, sheet_rows(book["Summary"]), strict=False), 1
    ):
        late = max(stop["late_chance"] for stop in route["schedule"])
        loads = " + ".join(f"{load:,g}" for load in route["to_load"])
        back = route["clock"]["back"]["median"]
        terminal = " ".join(re.findall(rf"(?m)^ +{number}  .*", ran.out))
        report = " ".join(page.locator(f".routes [data-route='{number - 1}']").all_inner_texts())
        for figure in (loads, back, chance(late), chance(route["refill_chance"])):
            assert figure in terminal
            assert figure in report
        assert str(summary["To load (kg)"]) in (loads, loads.replace(",", ""))
        assert f"{summary['Back']:%H:%M}" == back
        assert summary["Highest chance of being late"] == pytest.approx(late)
        first = next(stop for stop in stops if stop["route"] == str(number))
        start, row, *_ = sheet_rows(book.worksheets[number])
        assert f"{row['Arrive']:%H:%M}" == first["arrival_median"]
        assert row["Place"] == f"{first['Customer']}\n{first['Address']}, {first['Postcode']}"
        assert re.search("Cross Green Way|Euroway Estate", start["Place"])
        assert "Driver: Driver " in book.worksheets[number]["A3"].value
    assert "used as capacity" in page.text_content("#ledger")


def test_a_sweep_over_a_chance_recommends_the_safest_level_within_a_hundredth(four):
    from dataclasses import replace

    plan = gpufvrp.evaluate(four, [[1], [2], [3], [4]])
    totals = {0.01: 110, 0.05: 100.9, 0.1: 100.5, 1.0: 100}
    levels = [
        Level(k, [replace(plan, cost=replace(plan.cost, total=v))]) for k, v in totals.items()
    ]
    sweep = Sweep("max_late_chance", levels)
    assert sweep.recommended.level == 0.05
    assert [row["extra_cost"] for row in sweep.rows()] == pytest.approx([0.1, 0.009, 0.005, 0])
    assert Sweep("credibility", levels).recommended.level == 1


def test_long_routes_are_cut_for_devices_and_at_the_antimeridian(cli, file):
    rows = [f"c{k},-17,{(179.4 + k / 50 + 180) % 360 - 180:.2f},1" for k in range(60)]
    orders = file("a.csv", "\n".join(["id,lat,lon,demand", "depot,-17.5,179.3,", *rows]))
    plan = file("a.sol", f"Route #1: {' '.join(map(str, range(1, 61)))}\n")
    assert cli("evaluate", orders, plan, "instance.capacity=99", "output=out").status == 0
    parts = [route.findall("{*}rtept") for route in ElementTree.parse("out/routes.gpx").getroot()]
    assert [len(part) for part in parts] == [50, 13]
    assert parts[0][-1].attrib == parts[1][0].attrib
    line = json.loads(Path("out/routes.geojson").read_text())["features"][1]["geometry"]
    assert (line["type"], len(line["coordinates"])) == ("MultiLineString", 3)
    assert all(np.abs(np.diff(part, axis=0)).max() < 2 for part in line["coordinates"] if part[1:])
    assert line["coordinates"][2][0] == pytest.approx([180, -17 - 0.5 * 0.58 / 1.28])


def test_a_sheets_name_may_hold_an_emoji(cli):
    fleet = f"instance.fleet={LISTS / 'emoji_fleet.csv'}"
    assert cli("solve", LISTS / "three.csv", fleet, "iterations=1", "output=out").status == 0
    names = openpyxl.load_workbook("out/routes.xlsx").sheetnames
    assert max(len(name.encode("utf-16-le")) // 2 for name in names) in (30, 31)
