"""A run is never lost."""

import json
import shutil
import signal
import subprocess
import sys
import time
from pathlib import Path

import pytest

from gpufvrp.cli.checkpointer import Checkpointer
from tests.conftest import ROOT

TOWNS = "example:towns-100.json"


def load(path):
    return json.loads(Path(path).read_text())


def stopped_by(number, *settings):
    """Start a solve, and send it the signal once it has saved a checkpoint."""
    command = [
        sys.executable,
        "-m",
        "gpufvrp",
        "solve",
        TOWNS,
        "output=run",
        "checkpoint_seconds=0",
        *settings,
    ]
    with subprocess.Popen(command, stdout=subprocess.DEVNULL) as process:
        try:
            while not Path("run/checkpoint.safetensors").exists():
                assert process.poll() is None
                time.sleep(0.01)
            time.sleep(0.15)
        finally:
            process.send_signal(number)
    return process.returncode


@pytest.mark.parametrize("number", [signal.SIGINT, signal.SIGTERM])
def test_a_signal_writes_the_best_plan_so_far(cli, number):
    assert stopped_by(number, "time_limit=300") == 130
    assert load("run/solution.json")["run"]["interrupted"]
    assert Path("run/stops.csv").exists()
    assert cli("evaluate", TOWNS, "run/solution.json", "report=false").status == 0


def test_after_kill_9_resume_ends_in_the_unbroken_runs_plan(cli):
    settings = (
        "iterations=40",
        "solver.steps=3000",  # so that the run outlasts the wait for the signal
        "solver.population=4",
        "seed=3",
        "report=false",
    )
    assert stopped_by(signal.SIGKILL, *settings) == -signal.SIGKILL
    assert load("run/solution.json")["run"]["iterations"] < 40
    assert cli("solve", TOWNS, "resume=run", "report=false").status == 0
    cli("solve", TOWNS, *settings, "output=whole")
    assert load("run/solution.json")["routes"] == load("whole/solution.json")["routes"]
    assert load("run/solution.json")["run"]["iterations"] == 40


@pytest.mark.parametrize(
    "solver", ["differential_evolution", "simulation_ga", "penalty_ga", "cuckoo", "surrogate_ga"]
)
def test_every_solver_resumes_exactly(cli, monkeypatch, solver):
    settings = (TOWNS, "instance.customers=15", f"solver={solver}", "iterations=10", "report=false")
    cli("solve", *settings, "output=whole")

    def impatient(self, state):
        if state.iteration == 3:
            raise KeyboardInterrupt

    with monkeypatch.context() as patch:
        patch.setattr(Checkpointer, "__call__", impatient)
        assert cli("solve", *settings, "output=run").status == 130
    cli("solve", TOWNS, "resume=run", "report=false")
    assert load("run/solution.json")["routes"] == load("whole/solution.json")["routes"]


def test_a_checkpoint_of_format_1_goes_on_but_only_as_the_same_run(cli):
    shutil.copytree(ROOT / "tests/data/format-1", "run")
    chen = ("example:chen2013.json", "resume=run", "report=false")
    assert "from another instance" in cli("solve", TOWNS, "resume=run").err
    assert "from another instance" in cli("solve", *chen, "instance.capacity=9").err
    assert "made with model.late_cost=6.0, not 1.0" in cli("solve", *chen, "model.late_cost=1").err
    assert cli("solve", *chen, "iterations=4").status == 0
    assert load("run/solution.json")["cost"]["total"] == pytest.approx(831.4)
    assert load("run/solution.json")["run"]["iterations"] == 4


@pytest.mark.xdist_group("fleet builds")
@pytest.mark.usefixtures("one_fleet_build")
def test_a_checkpoint_of_format_2_goes_on_to_the_plan_of_a_whole_run(cli):
    """Its memory has entries that today's search has no use for."""
    shutil.copytree(ROOT / "tests/data/format-2/run", "run")
    command = "solve", "run/towns.json", "report=false"
    assert cli(*command, "resume=run", "iterations=600", "output=on").status == 0
    assert cli(*command, "iterations=10", "output=whole").status == 0
    resumed, whole = (load(f"{folder}/solution.json") for folder in ("on", "whole"))
    assert resumed["cost"]["total"] == pytest.approx(whole["cost"]["total"], rel=0.01)


def test_a_pickle_in_place_of_a_checkpoint_is_not_run(cli):
    Path("run").mkdir()
    Path("run/checkpoint.safetensors").write_bytes(b"cos\nmkdir\n(S'ran'\ntR.")
    ran = cli("solve", TOWNS, "resume=run")
    assert (ran.status, Path("ran").exists()) == (2, False)
    assert "not a readable gpufvrp-checkpoint/4 file" in ran.err


def test_earlier_results_are_moved_aside(cli):
    settings = (TOWNS, "iterations=0", "report=false", "output=run")
    cli("solve", *settings, "seed=1")
    ran = cli("solve", *settings, "seed=2", "initial=run/solution.json")
    assert "earlier results" in ran.err
    assert [
        load(f"{folder}/solution.json")["run"]["seed"] for folder in ("run/earlier-1", "run")
    ] == [1, 2]
