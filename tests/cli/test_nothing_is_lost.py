"""Inputs, edited sheets and calls that were paid for outlast a run, and a run its kernel cache."""

import json
import os
import shutil
import signal
import subprocess
import sys
import threading
from pathlib import Path

import pytest
import torch
import yaml

import gpufvrp
from gpufvrp.kernels import cache, runtime
from tests.cases import partly_slow
from tests.files.lists import FAULTS

THIRTY = FAULTS / "thirty.json"
RELEASED_CALLS = 54  # in the stored journal
ORDERS = "Name,X,Y,Demand\nDepot,0,0,\nMill,3,4,40\n"


def run(*words, **variables):
    command = [sys.executable, "-m", "gpufvrp", *map(str, words)]
    return subprocess.run(command, capture_output=True, text=True, env=os.environ | variables)


@pytest.mark.parametrize(
    ("name", "words"),
    [
        ("stops.csv", "solve stops.csv output=."),
        ("a/stops.csv", "solve link.csv output=a"),
        ("a/levels/list.csv", "sweep a/levels/list.csv output=a"),
        ("a/changes.csv", "solve orders.csv instance.places=[a/changes.csv] output=a"),
        ("list.csv", "solve list.csv route_cost=math.sqrt calls=9 costing.save=list.csv"),
    ],
)
def test_an_input_is_never_moved_or_replaced(cli, name, words):
    Path(name).parent.mkdir(parents=True, exist_ok=True)
    Path("link.csv").symlink_to(name)
    for path in (name, "orders.csv"):
        Path(path).write_text(ORDERS)
    ran = cli(*words.split(), "instance.capacity=100")
    assert (ran.status, "is an input, but a result would replace" in ran.err) == (2, True)
    assert (Path(name).read_text(), list(Path().rglob("earlier-*"))) == (ORDERS, [])


def test_a_plan_that_is_read_from_the_output_folder_is_kept(cli):
    cli("solve", THIRTY, "iterations=2", "report=false", "output=a")
    plan = Path("a/solution.json").read_text()
    assert cli("simulate", THIRTY, "a/solution.json", "samples=1e4", "output=a").status == 0
    assert json.loads(Path("a/risk.json").read_text())["samples"] == 10_000
    assert Path("a/solution.json").read_text() == plan
    cli("solve", THIRTY, "iterations=1", "report=false", "initial=a/solution.json", "output=a")
    assert Path(yaml.safe_load(Path("a/config.yaml").read_text())["initial"]).read_text() == plan


def test_resuming_keeps_edited_sheets(cli):
    cli("solve", THIRTY, "iterations=2", "report=false", "output=a")
    for name in ("stops.csv", "solution.json"):
        Path("a", name).write_text("edited")
    assert cli("solve", THIRTY, "resume=a", "iterations=3").status == 0
    for name in ("stops.csv", "solution.json"):
        assert Path("a/earlier-1", name).read_text() == "edited" != Path("a", name).read_text()


@pytest.mark.xdist_group("route costs")
@pytest.mark.parametrize("journal", partly_slow([[], ["costing.journal=j"]], 1))
def test_calls_hold_across_a_kill(cli, journal):
    shutil.copy(FAULTS / "killed_cost.py", ".")
    words = ["solve", THIRTY, "route_cost=killed_cost.cost", "report=false"]
    killed = run(*words, "calls=150", "iterations=8", "output=a", *journal)
    assert killed.returncode == -signal.SIGKILL
    if journal:
        assert Path("j").read_text().count('"cost"') == 99
        assert "as costing.journal=j" in cli(*words, "resume=a").err
    assert run(*words, "resume=a", *journal).returncode == 0
    calls = Path("calls.txt").read_text().splitlines()
    assert json.loads(Path("a/solution.json").read_text())["own_cost"]["calls"] == len(calls) <= 150
    assert {route for route in calls if calls.count(route) > 1} <= {calls[99]}


def stops_apart(route):
    stops_apart.asked.append(route.customers)
    return float(
        sum(abs(a - b) for a, b in zip([0, *route.customers], [*route.customers, 0], strict=True))
    )


@pytest.mark.xdist_group("route costs")
def test_a_released_journal_and_a_torn_one_go_on(tmp_path):
    journal = shutil.copy(FAULTS.parent / "format-1/calls.safetensors", tmp_path / "journal")
    instance, stops_apart.asked = gpufvrp.read(THIRTY), []
    given = {"route_cost": stops_apart, "costing": {"journal": journal}, "iterations": 4}
    before = 0
    for calls in (120, 180):
        spent = gpufvrp.solve(instance, calls=calls, **given).own_cost.calls
        assert spent - len(stops_apart.asked) == RELEASED_CALLS
        assert spent > before
        before = spent
        with open(journal, "a") as file:
            file.write('{"vehicle": 0, "sto')


def compiled(folder, module="kernel", content=b"code"):
    """Stands in for Warp. Returns whether it had to compile."""
    with cache.working_copy(folder, module) as working:
        binary = Path(working, module, "kernel.o")
        missing = not binary.exists()
        assert missing or binary.read_bytes() == content
        binary.write_bytes(content)
    return missing


@pytest.mark.parametrize("damage", [b"co", b"cone", b""])
def test_a_damaged_kernel_is_built_again(tmp_path, damage):
    assert [compiled(tmp_path), compiled(tmp_path)] == [True, False]
    (tmp_path / "kernel/kernel.o").write_bytes(damage)
    assert [compiled(tmp_path), compiled(tmp_path)] == [True, False]


def test_a_full_cache_is_left_as_it_was(tmp_path, monkeypatch):
    def full(descriptor):
        raise OSError(28, "No space left on device")

    monkeypatch.setattr(os, "fsync", full)
    with pytest.warns(gpufvrp.InputWarning, match="kernel cache .* WARP_CACHE_PATH"):
        assert compiled(tmp_path)
    assert [path for path in tmp_path.rglob("*") if path.is_file()] == []


def test_a_cache_that_cannot_be_made_costs_only_a_compile(cli, file):
    plan = file("one.sol", "Route #1: " + " ".join(map(str, range(1, 31))))
    words = ["simulate", THIRTY, plan, "model.credibility=0", "samples=100", "report=false"]
    ran = run(*words, WARP_CACHE_PATH=str(plan / "cache"))
    assert (ran.returncode, "cannot be written" in ran.stderr, "Of 100 days" in ran.stdout) == (
        0,
        True,
        True,
    )


def test_ctrl_c_does_not_wait_for_the_compiler(monkeypatch):
    class Kernel:
        class module:
            execs = ()

    def compile_for_ever(launcher):
        signal.pthread_kill(threading.main_thread().ident, signal.SIGINT)
        released.wait(60)
        finished.set()

    released, finished = threading.Event(), threading.Event()
    monkeypatch.setattr(runtime.Launcher, "_load", compile_for_ever)
    usual = signal.signal(signal.SIGINT, signal.default_int_handler)
    try:
        with pytest.raises(KeyboardInterrupt):
            runtime.Launcher(Kernel, torch.device("cpu"))
        assert not finished.is_set()
    finally:
        released.set()
        signal.signal(signal.SIGINT, usual)
