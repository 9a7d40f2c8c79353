"""What outputs must not show, and what they must not leave unsaid."""

import json
import re
from pathlib import Path

import numpy as np
import openpyxl
import pytest

import gpufvrp
from tests.files.lists import FAULTS, book, quietly

ROUNDS = FAULTS / "rounds"
SECRETS = ("Bad payer", "Alarm 4471", "Leaving us", "22%", "Office remark")
pytestmark = [pytest.mark.xdist_group("day build"), pytest.mark.usefixtures("one_day_build")]


def solve(cli, name, *settings, output="out"):
    return cli("solve", ROUNDS / name, "iterations=3", f"output={output}", *settings)


def rows(sheet):
    return [[cell for cell in row if cell is not None] for row in sheet.iter_rows(values_only=True)]


def sheets(folder="out"):
    return {sheet.title: rows(sheet) for sheet in openpyxl.load_workbook(f"{folder}/routes.xlsx")}


def page(folder="out"):
    text = Path(folder, "report.html").read_text()
    return re.sub(r"<[^>]*>", " ", text[text.index("<main>") : text.index("</main>")])


def outputs(folder="out"):
    """All that is written, but for the settings."""
    texts = {
        p.name: p.read_text()
        for p in Path(folder).glob("*")
        if p.suffix in (".csv", ".gpx", ".geojson")
    }
    stored = json.loads(Path(folder, "solution.json").read_text()) | {"instance": None}
    report = Path(folder, "report.html").read_text()
    data = report[report.index("const DATA") :]
    return texts | {"xlsx": str(sheets(folder)), "json": str(stored), "html": page(folder) + data}


def test_hidden_and_ignored_columns_reach_no_output(cli, file):
    workbook = openpyxl.load_workbook(ROUNDS / "hidden-columns.xlsx")
    for column in "GH":
        workbook["Orders"].column_dimensions[column].hidden = False
    workbook.save("shown.xlsx")
    shown = Path("shown.xlsx").resolve()
    for given in (["hidden-columns.xlsx"], [shown, "instance.ignore=[Margin,Office remark]"]):
        assert solve(cli, *given).status == 0
        assert [(k, s) for k, text in outputs().items() for s in SECRETS if s in text] == []
    solve(cli, shown, "instance.sheet_columns=[Margin]")
    holding = {secret: {k for k, text in outputs().items() if secret in text} for secret in SECRETS}
    assert holding["22%"] == {"stops.csv", "routes.gpx", "xlsx", "html"}
    assert holding["Bad payer"] == {"stops.csv"}
    ran = solve(cli, shown, "instance.sheet_columns=[Margins]")
    assert (ran.status, "instance.sheet_columns is 'Margins'" in ran.err) == (2, True)


def test_a_hidden_column_still_plans_but_names_nothing(file):
    def hide(sheet):
        sheet.column_dimensions.group("A", "D", hidden=True)
        sheet.column_dimensions["G"].hidden = True

    orders = [
        ["ID", "Address", "X", "Y", "Customer", "Demand", "Status"],
        ["secret 0", "secret", 0, 0, "Depot"],
        ["secret 1", "secret", 3, 4, "Mill", 5, "secret"],
        ["secret 2", "secret", 6, 8, "Inn", 5, "other secret"],
    ]
    path = file("a.xlsx", book(hide, Orders=orders))
    with pytest.warns(UserWarning, match="'Status' is hidden and not used"):
        gpufvrp.read(path, capacity=9)
    instance = quietly(path, where={"Status": "secret"})
    assert (instance.ids, instance.distances[0, 1]) == (["Depot", "Mill"], 5)
    assert "secret" not in str([instance.listed, instance.ledger])


@pytest.mark.parametrize("kind", ["ods", "xls"])
def test_hidden_columns_in_other_workbooks(kind):
    instance = quietly(FAULTS.parent / f"lists/hidden-columns.{kind}", capacity=None)
    assert [column.heading for column in instance.listed.columns][-1] == "Service (min)"


def test_without_uncertainty_no_chance_is_stated_and_assumptions_come_first(cli):
    ran = solve(cli, "round.xlsx")
    top = page()[: page().index("Expected cost")]
    for text in (ran.out, top, str(sheets()["Summary"])):
        assert "No uncertainty was given" in text
        assert re.search(r"straight lines.*instance\.roads", text)
        assert "40 km/h; set instance.speed" in text
        assert "takes no time; set instance.reload_time" in text
    for text in (
        ran.out,
        page(),
        str(sheets()),
        outputs()["stops.csv"],
        outputs()["routes.geojson"],
    ):
        assert not re.search(r"(?i)chance|simulated|\b0%|of days|any day", text)
    given = ["instance.speed=45", "instance.reload_time=0", "instance.travel_factors=[1,1,1.2]"]
    ran = solve(cli, "round.xlsx", *given)
    assert not re.search("instance.(speed|reload_time|travel_factors)|No uncertainty", ran.out)
    assert "simulated days" in page()


def test_a_service_that_takes_no_time_is_told_and_can_be_set(file):
    path = file("a.csv", "Name,Lat,Lon,Demand,Service\nDepot,50,5,,\nA,50,5.1,1,7\nB,50,5.2,1,\n")
    assert "Service takes no time at 1 stop; set instance.service" in "".join(quietly(path).notes)
    instance = quietly(path, service=4)
    assert (instance.service.tolist(), "Service takes" in "".join(instance.notes)) == (
        [0, 7, 4],
        False,
    )


def test_a_breaks_row_has_no_address(cli):
    solve(cli, "round.xlsx")
    breaks = [row for sheet in sheets().values() for row in sheet if row[:1] == ["Break"]]
    assert breaks
    assert not re.search(r"Depot|Teal|53\.77", str(breaks))


def test_the_sheet_says_at_which_stop_a_rule_is_broken(cli, file):
    solve(cli, "round.xlsx", output="morning")
    ran = solve(cli, "round-new.xlsx", "initial=morning/solution.json", "now=10:00")
    marked = [
        r
        for sheet in sheets().values()
        for r in sheet
        if "Grill" in str(r[1:2]) and "NOT FEAS" in str(r)
    ]
    assert (ran.status, len(marked)) == (3, 1)

    routes = {
        "format": "gpufvrp-solution/3",
        "routes": [[4, 2, 1, 3]],
        "details": [{"vehicle": "Blue"}],
    }
    cli("evaluate", ROUNDS / "round.xlsx", file("p.json", json.dumps(routes)), "output=wrong")
    sheet = sheets("wrong")["Route 1 Blue"]
    notes = {row[1].split()[0]: row[2] for row in sheet if row and isinstance(row[0], int)}
    assert sheet[1][0].startswith("NOT FEASIBLE")
    assert "NOT FEASIBLE" not in str(notes["Cafe"])
    assert all(said in notes["Mill"] for said in ("lacks frozen", "no longer fits", "min late"))
    assert "this vehicle lacks frozen" in Path("wrong/routes.gpx").read_text()


def test_orders_left_out_are_in_every_headline(cli):
    ran = solve(cli, "round-short.xlsx", "model.unserved_cost=100")
    said = "2 of 4 orders are left out"
    assert f"on 1 route; {said}" in ran.out
    assert said in page()[:300]
    assert said in sheets()["Summary"][1][0]


def test_a_collection_round_leaves_empty_and_unloads(cli):
    ran = solve(cli, "bins.csv", "instance.capacity=100")
    sheet = sheets()["Route 1"]
    days = np.random.default_rng(1).triangular(
        *np.array([[20, 40, 70]] * 2 + [[10, 15, 30]]).T, (10**6, 3)
    )
    told = re.match(
        r"Leave empty\. Collect about 95 kg\. It fills up on (.*)% of days", sheet[1][0]
    )
    assert float(told[1]) == pytest.approx(100 * (days.sum(1) > 100).mean(), abs=0.3)
    assert ("leave empty" in sheet[5], "unload" in sheet[-1]) == (True, True)
    assert not re.search(r"(?i)\brefill|\bload\b|runs out", str(sheets()) + ran.out)
    assert json.loads(Path("out/solution.json").read_text())["details"][0]["to_load"] == [0]


def test_overtime_on_most_days_is_told(cli):
    fleet = f"instance.fleet={ROUNDS / 'overtime-vans.csv'}"
    ran = solve(cli, "overtime.csv", fleet, "instance.travel_factors=[1,1,1.5]")
    assert re.search(r"Back after hours on over a tenth of days: route 1 \((>?99|100)", ran.out)
