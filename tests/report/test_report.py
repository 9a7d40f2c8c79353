import csv
import json
import shutil
from pathlib import Path

import pytest

from tests.conftest import ROOT

IDS = [
    "<script>alert(1)</script>",
    "[red]",
    "=SUM(A1)",
    "</script><img src=x onerror=alert(1)>",
    "<b>\x1b[2J%{x}",
]
BROWSER = (
    shutil.which("chromium") or shutil.which("chromium-browser") or shutil.which("google-chrome")
)


@pytest.fixture
def hostile(cli):
    with open("orders.csv", "w", newline="") as file:
        rows = [
            [name, 48.1 + k / 50, 11.5, 2, 4, 9, "8:00", "11:00", 5]
            for k, name in enumerate(IDS, 1)
        ]
        heading = ["id", "lat", "lon", "low", "demand", "high", "earliest", "latest", "service"]
        csv.writer(file).writerows(
            [heading, ["depot", 48.1, 11.5, "", "", "", "7:30", "", ""], *rows]
        )
    return cli(
        "solve",
        "orders.csv",
        "instance.capacity=15",
        "instance.speed=30",
        "iterations=2",
        "output=out",
    )


@pytest.fixture(scope="module")
def browser():
    if not BROWSER:
        pytest.skip("needs Chromium")
    with pytest.importorskip("playwright.sync_api").sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=BROWSER)


@pytest.fixture
def visit(browser):
    """Opens a report offline. Afterwards there must have been no error, dialog or request."""
    page, trouble = browser.new_page(offline=True), []
    page.on(
        "console", lambda message: trouble.append(message.text) if message.type == "error" else None
    )
    page.on("pageerror", lambda error: trouble.append(error))
    page.on("dialog", lambda dialog: (trouble.append(dialog.message), dialog.dismiss()))
    page.on(
        "request",
        lambda request: (
            None if request.url.endswith("report.html") else trouble.append(request.url)
        ),
    )

    def open_report(folder):
        page.goto(Path(folder, "report.html").resolve().as_uri())
        page.wait_for_selector("#loads .main-svg")
        return page

    yield open_report
    page.close()
    assert trouble == []


def charts(page):
    return [chart.get_attribute("id") for chart in page.query_selector_all(".js-plotly-plot")]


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


def test_the_page_leads_with_the_answer_and_keeps_ids_as_text(hostile, visit):
    page = visit("out")
    total = json.loads(Path("out/solution.json").read_text())["cost"]["total"]
    assert page.inner_text(".answer strong") == f"{total:,.2f}"
    assert charts(page) == ["map", "loads", "schedule", "distribution", "convergence"]
    assert all(name in page.inner_text("table") for name in IDS[:4])
    labels = []
    for index in range(page.locator("#route option").count()):
        page.select_option("#route", index=index)
        labels += page.locator("#schedule .ytick text").all_text_contents()
    assert set(IDS[:3]) <= set(labels)
    page.evaluate(
        """() => {
            const wanted = text => text.includes("&lt;script");
            const curveNumber = map.data.findIndex(trace => trace.text?.some(wanted));
            const pointNumber = map.data[curveNumber].text.findIndex(wanted);
            Plotly.Fx.hover("map", [{ curveNumber, pointNumber }]);
        }"""
    )
    assert IDS[0] in page.text_content("#map .hovertext")


def test_the_page_is_sensible_without_places_or_windows(cli, visit):
    cli(
        "sweep",
        ROOT / "examples/shen2022.json",
        "model.windows=none",
        "sweep.levels=[0.1,0.3]",
        "iterations=1",
        "output=out",
    )
    assert [name for name in charts(visit("out")) if name != "distribution"] == ["loads", "sweep"]
