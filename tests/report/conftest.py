import csv
from pathlib import Path

import pytest

from tests.conftest import ROOT

LEEDS = ROOT / "tests/data/lists/dispatch.csv"
IDS = [
    "<script>alert(1)</script>",
    "[red]",
    "=SUM(A1)",
    "</script><img src=x onerror=alert(1)>",
    "<b>\x1b[2J%{x}",
]
NOTES = ["@ring", "<r>x</r>", "http://example.invalid/", "{=1+1}", "007"]


@pytest.fixture
def hostile(cli):
    with open("orders.csv", "w", newline="") as file:
        rows = [
            [name, 48.1 + k / 50, 11.5, 2, 4, 9, "8:00", "11:00", 5, NOTES[k - 1]]
            for k, name in enumerate(IDS, 1)
        ]
        heading = ["id", "lat", "lon", "low", "demand", "high", "earliest", "latest", "service"]
        heading.append("=note<i>")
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
            None if request.url.endswith(("report.html", ".png")) else trouble.append(request.url)
        ),
    )

    def open_report(folder, width=1150):
        page.set_viewport_size({"width": width, "height": 900})
        page.goto(Path(folder, "report.html").resolve().as_uri())
        page.wait_for_selector("#loads .main-svg")
        return page

    yield open_report
    page.close()
    assert trouble == []


@pytest.fixture(scope="session")
def leeds(tmp_path_factory):
    """The results for a real list, on which the vans wait a great deal."""
    from gpufvrp.cli.main import main

    folder = tmp_path_factory.mktemp("leeds")
    settings = ["capacity=900", "speed=32", "spread=[0.2,0.3]", "travel_factors=[0.9,1,1.4]"]
    settings = [f"instance.{setting}" for setting in settings]
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr("signal.signal", lambda *arguments: None)
        assert main(["solve", str(LEEDS), *settings, "iterations=3", f"output={folder}"]) == 0
    return folder
