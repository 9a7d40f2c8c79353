"""What drivers get: `stops.csv`, `routes.xlsx` and `routes.gpx`."""

import csv
import datetime
import json
from pathlib import Path
from xml.etree import ElementTree

import openpyxl
import pytest

import gpufvrp
from gpufvrp.analysis.departures import with_latest_departures
from gpufvrp.batch.problem import Problem
from gpufvrp.problem.plan_views.steps import route_steps
from tests.report.conftest import IDS, LEEDS, NOTES

pytestmark = pytest.mark.xdist_group("report")


def table(path):
    with open(path, encoding="utf-8-sig", newline="") as file:
        return list(csv.DictReader(file))


def sheet_rows(sheet):
    rows = list(sheet.iter_rows(min_row=sheet[sheet.freeze_panes].row - 1, values_only=True))
    return [dict(zip(rows[0], row, strict=True)) for row in rows[1:]]


def test_ids_stay_text_in_the_terminal_and_the_files(hostile):
    assert all(name in hostile.out for name in IDS[:3])
    assert "\x1b" not in hostile.out
    rows = list(csv.DictReader(Path("out/stops.csv").read_text().splitlines()))
    escaped = [name.replace("\x1b", r"\x1b") for name in IDS]
    assert {row["id"] for row in rows} == {"'=SUM(A1)", *escaped} - {"=SUM(A1)"}
    features = json.loads(Path("out/routes.geojson").read_text())["features"]
    assert {feature["properties"].get("id") for feature in features} == {"depot", None, *IDS}
    assert features[0]["geometry"] == {"type": "Point", "coordinates": [11.5, 48.1]}


def test_drivers_get_clock_times_and_loads(hostile):
    first = next(csv.DictReader(Path("out/stops.csv").read_text().splitlines()))
    minutes = round((float(first["lat"]) - 48.1) * 111.195 / 30 * 60)
    assert (first["route"], first["order"], first["arrival"]) == ("1", "1", f"07:{30 + minutes}")
    assert (first["start"], first["leave"], first["load"], first["load_high"]) == (
        "08:00",
        "08:05",
        "4.0",
        "9.0",
    )
    stop = json.loads(Path("out/solution.json").read_text())["details"][0]["schedule"][0]
    assert (stop["start"], stop["clock"]["start"]) == (480, "08:00")


def test_stops_csv_keeps_its_columns_and_carries_the_lists(leeds):
    stops, orders = table(leeds / "stops.csv"), table(LEEDS)[1:]
    released = "route order id arrival_low arrival arrival_high start leave earliest latest on_time"
    assert list(stops[0])[:17] == f"{released} demand load_low load load_high lat lon".split()
    carried = {row["Order No"]: {key: row[key] for key in orders[0]} for row in stops}
    assert len(stops) == len(orders)
    assert carried == {row["Order No"]: row for row in orders}


def test_a_heading_that_clashes_with_ours_is_marked(hostile):
    first = table("out/stops.csv")[0]
    assert (first["demand"], first["demand (list)"], first["latest (list)"]) == (
        "4.0",
        "4",
        "11:00",
    )
    assert "'=note<i>" in first


def test_each_vehicle_has_a_sheet_from_departure_to_return(leeds):
    book, orders = openpyxl.load_workbook(leeds / "routes.xlsx"), table(LEEDS)[1:]
    routes = json.loads((leeds / "solution.json").read_text())["details"]
    assert book.sheetnames == ["Summary", *(f"Route {k + 1}" for k in range(len(routes)))]
    listed, seen = gpufvrp.read(LEEDS, capacity=900), []
    opens = dict(zip(listed.ids, listed.windows[:, 0], strict=True))
    for sheet, route in zip(book.worksheets[1:], routes, strict=True):
        start, *stops, end = sheet_rows(sheet)
        assert (start["Stop"], start["Leave"], end["Stop"]) == (
            "Load",
            datetime.time(5, 30),
            "Return",
        )
        assert [stop["Place"] for stop in stops] == [
            f"{id_}\n{stop['Address']}, {stop['Postcode']}"
            for id_, stop in zip(route["ids"], stops, strict=True)
        ]
        assert sum(row["Leg (km)"] for row in (*stops, end)) == pytest.approx(route["distance"])
        assert sum(stop["Wait (min)"] for stop in stops) == pytest.approx(
            sum(max(opens[s["id"]] - s["arrival"]["median"], 0) for s in route["schedule"]), abs=5
        )
        weight = sum(int(stop["Weight (kg)"]) for stop in stops)
        aboard = f"{min(1.3 * weight, 900):g} kg"
        assert start["Load or deliver"] == f"{aboard}\norders: about {weight} kg"
        assert sheet["A2"].value.startswith(f"Load {aboard}")
        assert (sheet.page_setup.orientation, sheet.page_setup.fitToHeight) == ("landscape", 0)
        seen += [{key: stop[key] or "" for key in orders[0]} for stop in stops]
    assert sorted(seen, key=str) == sorted(orders, key=str)
    total = sheet_rows(book["Summary"])[-1]
    assert total["Planned waiting (min)"] == pytest.approx(
        sum(route["waiting"] for route in routes)
    )


def test_text_stays_text_in_the_workbook_and_the_gpx(hostile):
    book = openpyxl.load_workbook("out/routes.xlsx")
    cells = [cell for sheet in book for row in sheet.iter_rows() for cell in row]
    assert not any(cell.data_type == "f" or cell.hyperlink for cell in cells)
    assert {*IDS[:4], *NOTES, "=note<i>"} <= {cell.value for cell in cells}
    names = [
        node.text for node in ElementTree.parse("out/routes.gpx").iterfind(".//{*}rtept/{*}name")
    ]
    assert set(IDS[:4]) <= {name.partition(": ")[2] for name in names}


def test_gpx_has_a_route_a_vehicle(leeds):
    stops, routes = (
        table(leeds / "stops.csv"),
        ElementTree.parse(leeds / "routes.gpx").findall("{*}rte"),
    )
    points = [point for route in routes for point in route.findall("{*}rtept")[1:-1]]
    assert len(routes) == int(stops[-1]["route"])
    assert [float(point.get("lon")) for point in points] == [float(row["lon"]) for row in stops]
    assert stops[0]["Address"] in points[0].findtext("{*}desc")


def test_steps_show_the_reload_and_what_to_load():
    instance = gpufvrp.Instance(
        coordinates=[[0, 0], [10, 0], [0, 20]],
        demands=[0, [4, 5, 7], 8],
        windows=[None, [15, 99], None],
        service=[0, 2, 2],
        loads=[None, {"crates": 1}, {"crates": 3}],
        releases=[None, None, 40],
        reload_times=[5, None, None],
        fleet=[{"capacity": 9, "trips": 2, "end": None, "limits": {"crates": 3}}],
    )
    (steps,) = route_steps(instance, gpufvrp.evaluate(instance, [[1, 0, 2]]))
    assert [(s.kind, s.leg, s.arrival and s.arrival.likely, s.wait, s.leave) for s in steps] == [
        ("start", 0, None, 0, 0),
        ("stop", 10, 10, 5, 17),
        ("reload", 10, 27, 8, 40),
        ("stop", 20, 60, 0, 62),
    ]
    assert [(s.to_load, s.further["crates"]) for s in steps[::2]] == [(7, 1), (8, 3)]


@pytest.mark.parametrize(
    ("second", "rules", "latest"),
    [
        # The first leg is the triangle (5, 10, 20), and 1% of days lie beyond 20 - 1.5^0.5.
        ([300, 400], {}, 105 - 20 + 1.5**0.5),
        ([300, 400], {"travel_credibility": 1}, 85),
        ([0, 400], {}, 85 + 1.5**0.5),
        (None, {"windows": "soft", "wait": False, "late_cost": 1}, None),
    ],
)
def test_the_latest_departure_adds_a_hundredth_to_a_chance_of_lateness(second, rules, latest):
    instance = gpufvrp.Instance(
        capacity=9,
        coordinates=[[0, 0], [10, 0], [20, 0]],
        demands=[0, 1, 1],
        windows=[None, [100, 105], second],
        travel_factors=[0.5, 1, 2],
    )
    model = gpufvrp.Model(**rules)
    plan = with_latest_departures(
        Problem(instance, model), gpufvrp.evaluate(instance, [[1, 2]], model)
    )
    assert plan.details[0].latest_departure == (latest and pytest.approx(latest - 0.2, abs=0.6))


def test_leaving_at_the_latest_keeps_the_plan_and_its_chances(leeds, tmp_path):
    document = json.loads((leeds / "solution.json").read_text())
    instance = gpufvrp.read(LEEDS, **document["instance"])
    assert sum(route["latest_departure"] is not None for route in document["details"]) >= 2
    for route in document["details"]:
        route |= {"departure": route["latest_departure"], "departure_chosen": True}
    (tmp_path / "later.json").write_text(json.dumps(document))
    early, late = gpufvrp.compare(
        instance, [leeds / "solution.json", tmp_path / "later.json"], samples=20_000
    )
    assert gpufvrp.evaluate(instance, tmp_path / "later.json").feasible
    rises = [
        b.late_chance - a.late_chance for a, b in zip(early.customers, late.customers, strict=True)
    ]
    assert 0 < max(rises) < 0.015


def test_much_waiting_is_said_with_the_setting(leeds, cli):
    said = cli("evaluate", LEEDS, leeds / "solution.json", "report=false").out
    assert "of the working time. Set a price on time, such as model.time_cost=0.07" in said
    assert "at latest" in said
    assert "model.time_cost" in Path(leeds, "report.html").read_text()
