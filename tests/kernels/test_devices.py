import subprocess
import threading
from pathlib import Path
from unittest import mock

import pytest
import torch
import warp as wp

import gpufvrp
from gpufvrp.analysis.cluster import uses_gpus
from gpufvrp.batch.problem import Problem
from gpufvrp.doctor.device_check import device_checks
from gpufvrp.doctor.sample_problems import sample_problem
from gpufvrp.kernels import devices
from gpufvrp.kernels.days.simulator import Simulator
from gpufvrp.kernels.runtime import Launcher, blocks_a_multiprocessor
from gpufvrp.kernels.search.builds import BUILDS
from gpufvrp.problem.wording import waiting
from gpufvrp.report.terminal import show_waiting
from gpufvrp.server.worker import Answer, Worker
from gpufvrp.settings.options import Options
from gpufvrp.settings.solvers import SOLVERS, settings_for
from gpufvrp.settings.workload import small_search, small_simulation
from tests.conftest import ROOT

needs_gpu = pytest.mark.skipif(devices.gpu_obstacle(0) is not None, reason="needs a GPU")


@pytest.fixture
def old_driver(tmp_path, monkeypatch):
    tool = tmp_path / "bin/nvidia-smi"
    tool.parent.mkdir()
    tool.write_text(
        '#!/bin/sh\ncase "$1" in *name*) echo "RTX 3060, 535.104";; *) echo 535.104;; esac\n'
    )
    tool.chmod(0o755)
    monkeypatch.setenv("PATH", str(tool.parent), prepend=":")


@pytest.mark.skipif(devices.gpu_obstacle(0) is None, reason="needs a machine without a GPU")
@pytest.mark.usefixtures("old_driver")
def test_doctor_fails_on_a_gpu_that_cannot_be_used_and_writes_it_down(cli, monkeypatch):
    def broken(device, build):
        raise RuntimeError("no such luck")

    monkeypatch.setattr("gpufvrp.doctor.device_check.device_checks", lambda device, build: [])
    assert cli("doctor", "output=seen").status == 1
    assert "RTX 3060, 535.104\nFAILED cuda:0 cannot be used" in Path("seen/doctor.txt").read_text()
    assert cli("doctor", "device=cpu").status == 0
    monkeypatch.setattr("gpufvrp.doctor.device_check.device_checks", broken)
    assert cli("doctor", "device=cpu", "output=seen").status == 1
    assert "no such luck" in Path("seen/doctor.txt").read_text()


@pytest.mark.usefixtures("old_driver")
def test_the_scripts_warn_of_an_old_driver_before_they_download(tmp_path):
    pip = tmp_path / "venv/bin/pip"
    pip.parent.mkdir(parents=True)
    pip.write_text("#!/bin/sh\necho downloading\n")
    pip.chmod(0o755)
    script = f"source {ROOT}/scripts/environment; venv={tmp_path}/venv; prepare base"
    said = subprocess.run(["bash", "-euc", script], capture_output=True, text=True, check=True)
    assert said.stderr.index("driver is 535.104, and the GPU needs 580") < said.stderr.index(
        "downl"
    )


def test_ray_tasks_reserve_a_gpu_only_if_a_worker_can_use_it():
    ray = mock.Mock(**{"cluster_resources.return_value": {"GPU": 1, "CPU": 16}})
    ray.get.return_value = None
    assert (uses_gpus(ray, "auto"), uses_gpus(ray, "cpu")) == (True, False)
    ray.get.return_value = "the GPU is sm_61"
    with pytest.warns(gpufvrp.InputWarning, match="cores are used, and not its GPUs: .*sm_61"):
        assert not uses_gpus(ray, "auto")
    with pytest.raises(gpufvrp.InputError, match="device=cuda cannot be used: the GPU is sm_61"):
        uses_gpus(ray, "cuda")


def test_the_server_replaces_a_process_that_has_lost_its_gpu():
    answers = [Answer(200, "{}"), Answer(200, "{}", last=True)]
    worker = mock.Mock(stopping=False, **{"_wait.side_effect": answers})
    job = mock.Mock(seconds=1)
    for answer, restarts in zip(answers, (0, 1), strict=True):
        assert Worker._exchange(worker, job, lambda: False, print) == answer
        assert (worker.end.call_count, worker._start.call_count) == (restarts, restarts)


def test_small_work_stays_on_the_cpu_with_the_reason(four, towns, monkeypatch):
    memetic, published = settings_for("memetic", {}), settings_for("simulation_ga", {})
    model, few = gpufvrp.Model(), sample_problem(BUILDS["search"], 50)[0]
    assert small_search(towns, model, memetic, Options()) is None
    assert "of 0.5 s" in small_search(towns, model, memetic, Options(time_limit=0.5))
    assert "of 0 s" in small_search(towns, model, memetic, Options(time_limit=0))
    assert "of 0.6 s" in small_search(few, model, memetic, Options())
    assert small_search(few, model, memetic, Options(time_limit=5)) is None
    assert "too small" in small_search(towns, model, published, Options())
    assert small_search(towns, model, published, Options(samples=10_000)) is None
    assert small_simulation(towns, 1, 10**7) is None
    monkeypatch.setattr(torch.cuda, "is_available", lambda: True)
    assert gpufvrp.solve(four, iterations=1).run.device == "cpu"
    said = devices.choose_device("auto", small_simulation(towns, 1, 1000)).description
    assert said.endswith("(auto: 100,000 simulated stops are too few for a GPU)")


@pytest.mark.parametrize(
    ("registers", "architecture", "blocks"),
    [(255, 89, 8), (168, 89, 12), (169, 89, 8), (128, 89, 16), (64, 86, 16), (64, 90, 32)],
)
def test_a_builds_registers_decide_the_width(registers, architecture, blocks):
    assert blocks_a_multiprocessor(registers, architecture) == blocks


def test_a_simulation_launch_fills_a_wide_device_however_long_a_day_is(towns, monkeypatch):
    monkeypatch.setattr(Launcher, "width", 10**6)
    routes = [list(range(1, 101))]
    assert Simulator(Problem(towns, gpufvrp.Model()), routes, 1).chunk == 128 * 10**6


@pytest.mark.skipif(torch.cuda.is_available(), reason="needs a machine without a GPU")
def test_without_a_gpu_cuda_is_an_error_and_auto_says_why(four):
    with pytest.raises(gpufvrp.InputError, match=r"device=cuda cannot be used: .*Set device=cpu"):
        gpufvrp.solve(four, device="cuda")
    assert devices.choose_device("auto").description.startswith(
        f"cpu, {torch.get_num_threads()} threads (auto: "
    )


def test_a_gpu_that_warp_cannot_use_is_passed_over_with_the_reason(monkeypatch):
    monkeypatch.setattr(torch.cuda, "is_available", lambda: True)
    monkeypatch.setattr(torch.cuda, "device_count", lambda: 1)
    monkeypatch.setattr(torch.cuda, "get_device_capability", lambda index: (8, 6))
    monkeypatch.setattr(wp, "get_cuda_device_count", lambda: 0)
    with pytest.warns(gpufvrp.InputWarning, match="torch sees the GPU but Warp cannot use it"):
        assert devices.choose_device("auto").device.type == "cpu"
    monkeypatch.setattr(torch.cuda, "get_device_capability", lambda index: (6, 1))
    with pytest.raises(gpufvrp.InputError, match="sm_61, and Warp needs sm_75"):
        devices.choose_device("cuda")


@needs_gpu
@pytest.mark.parametrize("name", BUILDS)
def test_the_gpu_agrees_with_the_cpu(name):
    checks = device_checks(torch.device("cuda", 0), BUILDS[name])
    assert [check for check in checks if not check.passed] == []


@needs_gpu
@pytest.mark.parametrize("solver", SOLVERS)
def test_a_gpu_plan_costs_the_same_on_the_cpu(towns, solver):
    with torch.cuda.stream(torch.cuda.Stream()):
        plan = gpufvrp.solve(towns, solver=solver, iterations=3, device="cuda")
    assert gpufvrp.evaluate(towns, plan).cost.total == pytest.approx(plan.cost.total, rel=1e-9)


def test_a_long_compile_is_told_of(monkeypatch, capsys):
    told = threading.Event()
    monkeypatch.setattr(waiting, "PATIENCE", 0.01)
    monkeypatch.setattr(waiting, "listeners", [show_waiting, lambda *notice: told.set()])
    with waiting.during(waiting.COMPILING):
        assert told.wait(60)
    assert "Compiling a kernel" in capsys.readouterr().err
