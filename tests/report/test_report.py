"""`report.html`, in a real browser."""

import base64
import json
import re
from pathlib import Path

import pytest

from tests.conftest import ROOT
from tests.report.conftest import IDS, NOTES

pytestmark = pytest.mark.xdist_group("report")
PIXEL = base64.b64decode(
    "iVBORw0KGgoAAAANSUhEUgAAAAEAAAABCAYAAAAfFcSJAAAADUlEQVR42mNkYPhfDwAChwGA60e6kgAAAABJRU5ErkJggg=="
)


def charts(page):
    return [chart.get_attribute("id") for chart in page.query_selector_all(".js-plotly-plot")]


def point_of(page, node):
    page.locator("#map").scroll_into_view_if_needed()
    box = page.locator("#map").bounding_box()
    point = page.evaluate(f"map.leaflet.latLngToContainerPoint(map.data.places[{node}])")
    return box["x"] + point["x"], box["y"] + point["y"]


def test_the_page_leads_with_the_answer_and_keeps_users_text_as_text(hostile, visit):
    page = visit("out")
    total = json.loads(Path("out/solution.json").read_text())["cost"]["total"]
    assert page.inner_text(".answer strong") == f"{total:,.2f}"
    assert charts(page) == ["schedule", "loads", "distribution", "convergence"]
    assert all(text in page.text_content("#sheets") for text in [*IDS[:4], *NOTES, "=note<i>"])
    labels = []
    for index in range(page.locator("#route option").count()):
        page.select_option("#route", index=index)
        labels += page.locator("#schedule .ytick text").all_text_contents()
    assert set(IDS[1:3]) <= set(labels)
    page.mouse.move(*point_of(page, 1))
    assert IDS[0] in page.inner_text(".tip")


def test_the_map_numbers_routes_and_stops_and_picks_one_on_a_click(leeds, visit):
    page, routes = visit(leeds), json.loads((leeds / "solution.json").read_text())["routes"]
    assert page.locator("#map .label").all_text_contents() == [
        f"R{k + 1}" for k in range(len(routes))
    ]
    assert page.locator("#map .stop").count() == sum(map(len, routes))
    assert page.locator("#timeline [data-route]").count() == len(routes)
    # The scale bar, against the leg that the first sheet begins with.
    leg = float(page.locator("article .e").nth(1).text_content().split()[0])
    (x, y), (u, v) = point_of(page, 0), point_of(page, routes[0][0])
    scale = page.locator(".leaflet-control-scale-line")
    bar, (length, unit) = scale.bounding_box()["width"], scale.text_content().split()
    assert unit == "km"
    assert abs(complex(x - u, y - v)) * float(length) / bar == pytest.approx(leg, abs=0.2)
    page.mouse.click(*point_of(page, routes[1][0]))
    assert page.locator("article:visible h2").all_inner_texts() == ["Route 2"]
    assert page.evaluate("map.picked") == 1


def test_streets_are_fetched_only_on_request_and_with_their_credit(leeds, visit):
    page, asked, referers = visit(leeds), [], set()
    assert (page.is_disabled("#streets"), page.is_visible("#no-streets")) == (True, True)

    def tile(route):
        asked.append(route.request.url)
        referers.add(route.request.headers.get("referer"))
        route.fulfill(body=PIXEL)

    page.route(re.compile("^https:"), tile)
    page.route(re.compile("^http:"), lambda route: route.fulfill(path=leeds / "report.html"))
    page.goto("http://127.0.0.1:8000/report.html")
    credit = page.locator("#map a[href*='openstreetmap.org/copyright']")
    assert not page.is_visible("#no-streets")
    assert (asked, credit.is_visible()) == ([], False)
    with page.expect_response("**/*.png"):
        page.check("#streets")
    assert (credit.is_visible(), referers) == (True, {"http://127.0.0.1:8000/"})
    level, across, down = map(int, re.search(r"org/(\d+)/(\d+)/(\d+)", asked[0]).groups())
    assert (across / 2**level, down / 2**level) == pytest.approx((0.4958, 0.3221), abs=0.002)
    page.uncheck("#streets")
    assert page.locator("#map .leaflet-tile").count() == 0


def test_it_fits_a_phone_and_prints_a_page_a_vehicle(leeds, visit):
    page = visit(leeds, width=390)
    assert page.evaluate("document.documentElement.scrollWidth") == 390
    assert page.evaluate("all('.scroll').every(box => box.scrollWidth <= box.clientWidth)")
    pages = len(re.findall(rb"/Type\s*/Page\b", page.pdf(format="A4")))
    assert pages - page.locator("article").count() in (1, 2)
    assert page.locator("article svg circle").count() == page.locator("tr[id]").count()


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
