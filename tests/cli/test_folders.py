import csv
from pathlib import Path

import pytest

from gpufvrp.files.writing.folder import fresh_folder, held
from tests.files.lists import FAULTS

ORDERS = (FAULTS / "base.csv", "instance.capacity=100")


def names(folder):
    return {path.name.partition(".")[0] for path in Path(folder).iterdir()}


def test_a_folder_that_another_run_holds_is_refused(cli):
    with held(Path("run")):
        ran = cli("solve", *ORDERS, "iterations=0", "output=run")
    assert (ran.status, names("run")) == (2, set())
    assert "another run is writing to run" in ran.err
    assert cli("solve", *ORDERS, "iterations=0", "report=false", "output=run").status == 0


def test_runs_that_begin_together_get_a_folder_each(tmp_path):
    with (
        fresh_folder(tmp_path / "out", "a") as first,
        fresh_folder(tmp_path / "out", "a") as second,
    ):
        assert first != second
    assert not (tmp_path / "out").exists()


def test_no_stale_result_stays_beside_a_new_one(cli):
    cli("solve", *ORDERS, "iterations=0", "output=run")
    simulate = ("samples=10", "report=false", "output=run")
    cli("simulate", *ORDERS, "run/solution.json", *simulate)
    assert {"solution", "checkpoint", "risk"} <= names("run")
    Path("other.sol").write_text("Route #1: 1\nRoute #2: 2\n")
    cli("evaluate", *ORDERS, "other.sol", "report=false", "output=run")
    assert names("run").isdisjoint({"report", "checkpoint", "risk"})
    assert {"checkpoint", "risk"} <= names("run/earlier-2")
    cli("simulate", *ORDERS, "other.sol", *simulate)
    assert "solution" not in names("run")


def test_jobs_of_an_earlier_batch_are_moved_aside(cli):
    for seeds in ("1,2,3", "4,5"):
        cli("solve", *ORDERS, "-m", f"seed={seeds}", "iterations=0", "report=false", "output=run")
    assert {"0", "1", "2"} & names("run") == {"0", "1"}
    assert len(list(Path("run").glob("earlier-*/2/solution.json"))) == 1


def test_control_characters_do_not_reach_the_spreadsheet(cli):
    settings = ("instance.capacity=900", "iterations=0", "report=false", "output=run")
    cli("solve", FAULTS / "names.csv", *settings)
    with open("run/stops.csv", encoding="utf-8-sig", newline="") as sheet:
        ids = {row["id"] for row in csv.DictReader(sheet)}
    assert {r"\x1b[31mESC\x1b[0m", r":smile: \u202eabc", "'=1+1"} <= ids


@pytest.mark.parametrize(
    ("name", "settings", "expected"),
    [
        ("depot-row-zero.csv", ["instance.depot=0"], "160.00 on 2 routes"),
        ("depot-row-lager.csv", ["instance.depot=[50.5,9.5]"], "113.17 on 2 routes"),
        ("sjis-head.csv", ["instance.depot=倉庫"], "on 1 route "),
        ("plain-minutes.csv", ["instance.units.times=min"], "8.49 on 1 route "),
    ],
)
def test_the_settings_reach_the_reader_and_are_stored(cli, name, settings, expected):
    quick = ("report=false", "output=run")
    ran = cli("solve", FAULTS / name, "instance.capacity=100", *settings, "iterations=1", *quick)
    assert expected in ran.out
    assert expected in cli("evaluate", FAULTS / name, "run/solution.json", *quick).out
