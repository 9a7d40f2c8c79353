"""The planner's page, in a real browser."""

import json
import os
import re
from pathlib import Path

import pytest

import gpufvrp
from benchmarks.serving import served
from tests.conftest import ROOT
from tests.files.lists import book
from tests.files.roads.streets import place
from tests.report.test_report import PIXEL
from tests.server.dispatcher import COMPILING, Dispatcher

pytestmark = [
    pytest.mark.xdist_group("day build"),
    pytest.mark.filterwarnings("ignore::gpufvrp.InputWarning"),
]
FAULTS = ROOT / "tests/data/faults"
HOSTILE = "<img src=x onerror=alert(1)>"


@pytest.fixture(scope="module")
def plans(tmp_path_factory):
    return tmp_path_factory.mktemp("plans")


@pytest.fixture(scope="module")
def server(plans):
    with served("threads=1", f"output={plans}", module="tests.day_build") as running:
        yield running


@pytest.fixture
def at(browser, plans):
    """Opens a server's page. It must raise no error, and ask nothing of any other host."""
    context, trouble = browser.new_context(viewport={"width": 1300, "height": 900}), []
    context.route(re.compile("^https:"), lambda route: (trouble.append(route), route.abort()))
    page = context.new_page()
    page.on("pageerror", lambda error: trouble.append(error))
    page.on("console", lambda said: "Security Policy" in said.text and trouble.append(said.text))
    page.on("dialog", lambda box: box.accept() if box.type == "confirm" else trouble.append(box))

    def open_page(server):
        page.goto(server.url)
        return Dispatcher(page, server, plans)

    yield open_page
    context.close()
    assert trouble == []


@pytest.fixture
def she(at, server):
    return at(server)


def test_a_whole_day(she, cli):
    page, orders = she.page, FAULTS / "day/wholesaler.xlsx"
    she.drop(orders)
    she.fill("time_limit", "1")
    morning, first = she.click("#plan"), she.ids
    assert (morning["feasible"], sum(map(len, first))) == (True, 140)
    assert f"{morning['cost']['total']:,.2f} on {len(first)} routes" in page.inner_text("#total")
    assert page.locator("#timeline [data-picks]").count() == len(first)

    she.drag(she.stop(0, 3), before=she.stop(1, 1))
    assert she.ids[1][:3] == [first[1][0], first[0][3], first[1][1]]
    judged = gpufvrp.evaluate(gpufvrp.read(orders), she.folder / "solution.json")
    assert f"Total {judged.cost.total:,.2f}" in page.inner_text("#brief")
    assert page.locator("#broken li").all_text_contents() == judged.violations
    assert she.click("#undo") == morning

    she.stop(1, 0).locator("button").click()
    page.click("text=Lock to this vehicle")
    page.wait_for_selector(".tag:text('locked')")
    she.route(2).get_by_role("button", name="Lock", exact=True).click()
    page.wait_for_selector("button:text-is('Locked')")
    page.reload()
    page.wait_for_selector("button:text-is('Locked')")
    assert she.click("#replan")["cost"]["total"] <= morning["cost"]["total"] + 1e-6
    assert (she.ids[2], first[1][0] in she.ids[1]) == (first[2], True)
    she.route(2).get_by_role("button", name="Locked").click()
    page.wait_for_selector("button:text-is('Locked')", state="detached")

    cancelled = she.ids[0][-1]
    she.stop(0, len(she.ids[0]) - 1).locator("button").click()
    she.click("text=Cancel the order")
    she.stop(0, 0).locator("button").click()
    page.fill("[name=done]", "8:30")
    assert she.click("text=Mark done")["details"][0]["schedule"][0]["start"] == 8.5 * 60
    page.click("#add")
    for heading, cell in {"Customer": HOSTILE, "Address": "1 Far Road", "Weight (kg)": "5"}.items():
        page.fill(f"dialog [name='{heading}']", cell)
    page.click("dialog button:text-is('Add')")
    she.click("#placing-map.leaflet-container")
    assert HOSTILE in page.inner_text("#left-out")

    she.route(1).get_by_role("button", name="Broken").click()
    page.fill("[name=broken]", "8:45")
    later = she.click("dialog >> text=Replan")
    served_ids = [id_ for route in she.ids for id_ in route]
    assert (HOSTILE in served_ids, cancelled in served_ids) == (True, False)
    assert all(stop["start"] < 8.75 * 60 for stop in later["details"][1]["schedule"])
    listed = (she.folder / "changes.csv").read_text("utf-8").splitlines()[1:]
    assert page.locator("#changes li").count() == len(listed)
    assert "has stopped" in she.route(1).inner_text()
    assert "08:30" in page.inner_text("#outturn")
    assert (
        page.inner_text("#total")[:-1] in cli("evaluate", orders, she.folder / "solution.json").out
    )

    page.set_viewport_size({"width": 390, "height": 800})
    page.reload()
    page.click("#load summary")
    page.wait_for_selector("#read .column")
    assert page.evaluate("document.documentElement.scrollWidth") == 390
    page.goto(f"{she.server.url}/plans/{she.folder.name}/drivers/route-1.html")
    assert page.evaluate("document.documentElement.scrollWidth") == 390
    assert len(page.content().encode()) < 100_000
    assert page.locator("a[href^='tel:']").count() == len({*later["details"][0]["ids"]} - {HOSTILE})
    assert page.get_by_role("link", name="Navigate").count() >= len(later["details"][0]["ids"])
    assert later["details"][2]["ids"][0] not in page.content()
    assert not re.search("cost|total", page.inner_text("body"), re.IGNORECASE)


def test_questions_are_answered_by_clicks_and_kept_for_tomorrow(she, file):
    page, heading = she.page, ["id", "x", "y", "Weight", "Quantity", HOSTILE]
    rows = [heading, ["depot", 0, 0], [HOSTILE, 3, 4, 5, 70, "a"]]
    she.drop(file("monday.xlsx", book(Orders=rows)))
    page.click("#questions button:has-text('amount: Quantity')")
    page.fill("#questions [name='instance.capacity']", "90")
    page.click("#questions button:text-is('Set')")
    page.wait_for_selector("#read li:has-text('a demand of 70')")
    page.get_by_label("The role of Weight").select_option("demand")
    page.wait_for_selector("#read li:has-text('a demand of 5')")
    assert HOSTILE in page.inner_text("#read")
    she.fill("time_limit", "0.1")
    assert she.click("#plan")["cost"]["total"] == 10
    with page.expect_download() as download:
        page.click("#files >> text=stops.csv")
    assert HOSTILE in download.value.path().read_text("utf-8-sig")
    page.goto(she.server.url)
    she.drop(file("tuesday.xlsx", book(Orders=[*rows, ["b", 0, 4, 6, 70, "b"]])))
    page.wait_for_selector("#read li:has-text('a demand of 11')")
    assert page.input_value("#fields [name='instance.capacity']") == "90"


def test_several_files_find_their_roles_and_the_folder_is_an_ordinary_runs(she, file, cli):
    vans = file("b.csv", "Vehicle,Capacity,Shift end\nRed,5,16:00\nBlue,5,17:00\n")
    orders = "Name,x,y,Load,Window\nDepot,0,0,,\nEast,3,0,4,9:00-12:00\nWest,-4,0,4,9:00-12:00\n"
    she.drop(vans, file("a.csv", orders))
    she.fill("time_limit", "0.1")
    plan = she.click("#plan")
    assert ({route["vehicle"] for route in plan["details"]}, plan["cost"]["total"]) == (
        {"Red", "Blue"},
        14,
    )
    again = "solve", "--config-path", she.folder, "--config-name", "config", "output=again"
    assert cli(*again).status == 0
    assert json.loads(Path("again/solution.json").read_text())["cost"] == plan["cost"]


def test_stop_keeps_the_best_plan_and_a_reload_loses_no_search(she):
    page = she.page
    she.drop(ROOT / "examples/towns-100.json")
    she.fill("time_limit", "200")
    page.click("#plan")
    page.wait_for_selector("#status:has-text('Best so far')", timeout=COMPILING)
    page.reload()
    best = float(page.wait_for_selector("#status:has-text('Best so far')").inner_text().split()[-1])
    assert she.click("#stop")["cost"]["total"] <= 1.001 * best
    assert "stopped early" in page.inner_text("#parts")
    page.click("#earlier")
    folder = she.folder
    page.locator(".stored", has=page.locator(f"[href$='{folder.name}']")).get_by_text(
        "Delete"
    ).click()
    page.wait_for_selector("#result", state="hidden")
    assert not folder.exists()


def test_a_saved_workbook_is_asked_for_again_and_the_plan_stays(she, file):
    page, rows = she.page, [["Shop", "x", "y", "demand"], ["depot", 0, 0], ["a", 3, 4, 5]]
    she.drop(path := file("orders.xlsx", book(Orders=rows)))
    she.fill("instance.capacity", "9")
    she.fill("time_limit", "0.1")
    she.click("#plan")
    path.write_bytes(book(Orders=[*rows[:2], ["a", 6, 8, 5]]))
    os.utime(path, (0, path.stat().st_mtime + 60))
    page.click("#plan")
    page.wait_for_selector("#error:has-text('has been saved since')")
    assert "10.00" in page.inner_text("#total")
    she.drop(path)
    assert she.click("#plan")["cost"]["total"] == 20


def test_addresses_are_found_placed_drawn_on_streets_and_printed(at, grid, plans, file):
    listed = "Name,Address,Weight\nDepot,1 Mill Road,\nCafe,12 Mill Road,5\nBar,5 High Street,5\n"
    with served("threads=1", f"output={plans}", f"instance.roads={grid}") as server:
        she = at(server)
        page = she.page
        she.drop(file("orders.csv", listed))
        assert "2 such addresses" in page.wait_for_selector("#unplaced button").inner_text()
        with page.expect_response("**/read"):
            page.locator("#placing-map .left-out").first.click()
        she.fill("instance.capacity", "9")
        she.fill("time_limit", "0.1")
        she.click("#plan")
        shown = json.loads((she.folder / "view.json").read_text())["map"]["places"]
        assert shown[1] == pytest.approx(place(2, 0))
        assert shown[2] in (pytest.approx(place(1, 1)), pytest.approx(place(5, 5)))
        page.route("https://tile.openstreetmap.org/**", lambda route: route.fulfill(body=PIXEL))
        with page.expect_response("**/*.png"):
            page.check("#streets")
        page.add_init_script("print = () => (parent.printed = document.body.innerText)")
        page.click("#print")
        printed = page.wait_for_function("() => window.printed").json_value()
        assert all(text in printed for text in ("Route 1", "Route 2", "12 Mill Road", "Bar"))
