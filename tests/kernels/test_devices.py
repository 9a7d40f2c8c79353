import os

import pytest
import torch
import warp as wp

import gpufvrp
from gpufvrp.analysis.parity import parity_checks
from gpufvrp.harness.settings import SOLVERS
from gpufvrp.kernels import devices
from gpufvrp.kernels.cuda_build import compile_for_cuda, every_kernel

pytestmark = pytest.mark.xdist_group("cuda")  # the slowest file starts first, on one worker
needs_gpu = pytest.mark.skipif(devices.gpu_obstacle(0) is not None, reason="needs a GPU")


@pytest.mark.parametrize("architecture", [75, 86, 90])
@pytest.mark.parametrize("name", every_kernel())
def test_every_kernel_compiles_for_cuda(name, architecture):
    # A build takes half a minute. The reduced ones hold no code that the full one lacks.
    reduced = {"search": 75, "search, recourse": 86, "search, windows": 90}
    if reduced.get(name, architecture) != architecture and not os.environ.get("EVERY_BUILD"):
        pytest.skip("set EVERY_BUILD=1 for the reduced builds on every architecture")
    cubin = compile_for_cuda(every_kernel()[name], architecture).read_bytes()
    assert cubin.startswith(b"\x7fELF")
    assert b"cuda_kernel_forward" in cubin


def test_the_search_runs_with_32_lanes_on_the_cpu():
    checks = list(parity_checks(torch.device("cpu"), lanes=32))
    assert len(checks) == 4
    assert [check for check in checks if not check.passed] == []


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
def test_the_gpu_agrees_with_the_cpu():
    assert [check for check in parity_checks(torch.device("cuda", 0)) if not check.passed] == []


@needs_gpu
@pytest.mark.parametrize("solver", SOLVERS)
def test_a_gpu_plan_costs_the_same_on_the_cpu(towns, solver):
    with torch.cuda.stream(torch.cuda.Stream()):
        plan = gpufvrp.solve(towns, solver=solver, iterations=3, device="cuda")
    assert gpufvrp.evaluate(towns, plan).cost.total == pytest.approx(plan.cost.total, rel=1e-9)
