import csv
from pathlib import Path

import openpyxl

from tests.conftest import ROOT

STORED = [ROOT / "tests/data/format-3" / name for name in ("instance.json", "solution.json")]


def test_the_driver_sees_the_break_the_load_and_the_window(cli):
    assert cli("evaluate", *STORED, "output=out").status == 0
    with Path("out/stops.csv").open(encoding="utf-8-sig") as file:
        mill, bakery = (row for row in csv.DictReader(file) if row["id"] in ("Mill", "Bakery"))
    assert (float(mill["pickup"]), mill["deliver_to"], float(mill["aboard"])) == (3, "Bakery", 3)
    assert (float(bakery["shipment_left"]), float(bakery["aboard"])) == (3, 0)
    assert (float(mill["break_start"]), float(mill["break_end"])) == (40, 70)
    sheet = openpyxl.load_workbook("out/routes.xlsx").worksheets[1]
    rows = [" ".join(map(str, row)) for row in sheet.values]
    assert "reak" in rows[next(k for k, row in enumerate(rows) if "Mill" in row) + 1]
    assert any("Bakery" in row and "100" in row and "150" in row for row in rows)
