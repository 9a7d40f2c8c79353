"""The commands and the code in the README and the tutorial, and the installed package."""

import os
import re
import shlex
import shutil
import subprocess
import sys
from collections import Counter
from pathlib import Path

import pytest

import gpufvrp
from gpufvrp.cli.config import known_keys
from tests.conftest import ROOT


def blocks(page, language):
    return re.findall(rf"```{language}\n(.*?)```", (ROOT / page).read_text(), re.DOTALL)


@pytest.mark.parametrize("page", ["README.md", "docs/tutorial.md", "docs/study.md"])
def test_the_commands_run(cli, page):
    shutil.copytree(ROOT / "examples", "examples")
    lines = "\n".join(blocks(page, "sh")).replace("\\\n", " ").splitlines()
    commands = [
        words[1:]
        for line in lines
        if (words := shlex.split(line, comments=True)) and words[0].endswith("gpufvrp")
    ]
    assert len(commands) >= 2
    for command in commands:
        # Only the time is cut short.
        quick = ["time_limit=0.2"] if command[0] in ("solve", "sweep") else []
        ran = cli(*command, *quick)
        assert ran.status == 3 * ("BROKEN" in ran.out), (command, ran.err)
        assert "may matter" not in ran.err
    if "study" in page:
        assert len(Path("backtest/days.csv").read_text().splitlines()) == 1 + 65
        assert len(Path("solvers/summary.csv").read_text().splitlines()) == 1 + 4
    if "tutorial" in page:
        changes = Counter(
            line.split(",")[1] for line in Path("changed/changes.csv").read_text().splitlines()
        )
        assert (changes["added"], changes["dropped"]) == (3, 2)
        assert "Three orders are added, two are dropped" in (ROOT / page).read_text()


@pytest.mark.parametrize("page", ["README.md", "docs/api.md", "docs/engine.md", "docs/own-cost.md"])
def test_the_python_runs(cli, page):
    shutil.copytree(ROOT / "examples", "examples")
    names = {}
    exec("\n".join(blocks(page, "python")), names)
    assert names["plan"].feasible


def test_every_setting_is_in_the_docs():
    manual = "".join(page.read_text() for page in (ROOT / "docs").glob("*.md"))
    assert [
        key for key in known_keys() if not re.search(rf"[`.]{key.split('.')[-1]}[`=]", manual)
    ] == []


def test_an_installed_wheel_runs_the_main_job_from_any_folder(tmp_path):
    pip = [sys.executable, "-m", "pip", "--quiet"]
    subprocess.run(
        [*pip, "wheel", "--no-deps", "--no-build-isolation", "--wheel-dir", tmp_path, ROOT],
        check=True,
    )
    subprocess.run(
        [
            *pip,
            "install",
            "--no-deps",
            "--no-compile",
            "--target",
            tmp_path / "site",
            *tmp_path.glob("*.whl"),
        ],
        check=True,
    )
    run = {
        "cwd": tmp_path,
        "env": os.environ | {"PYTHONPATH": str(tmp_path / "site")},
        "check": True,
    }
    where = subprocess.run(
        [sys.executable, "-c", "import gpufvrp; print(gpufvrp.__file__)"],
        capture_output=True,
        text=True,
        **run,
    )
    assert Path(where.stdout.strip()).is_relative_to(tmp_path)
    subprocess.run(
        [
            tmp_path / "site/bin/gpufvrp",
            "solve",
            "example:chen2013.json",
            "+experiment=chen2013",
            "iterations=3",
            "output=plan",
        ],
        **run,
    )
    assert "Expected cost" in (tmp_path / "plan/report.html").read_text()


@pytest.mark.parametrize("page", ["docs/input.md", "docs/fleets.md", "docs/working-day.md"])
def test_the_instances_are_read(tmp_path, page):
    (text,) = blocks(page, "json")
    (tmp_path / "instance.json").write_text(text)
    assert gpufvrp.read(tmp_path / "instance.json").customers == 2
