"""The host's code for a GPU, on tensors that only claim to be there."""

import json

import pytest
import torch

import gpufvrp
from gpufvrp.batch.problem import Problem
from gpufvrp.doctor import device_check
from gpufvrp.doctor.sample_problems import sample_problem
from gpufvrp.kernels.devices import has_lost_gpu
from gpufvrp.kernels.search.annealer import Annealer
from gpufvrp.kernels.search.builds import BUILDS, FULL
from gpufvrp.memetic.teams import Processor, form_teams
from gpufvrp.run.partners import _Post
from gpufvrp.run.search import solver_on
from gpufvrp.settings.options import Options
from gpufvrp.settings.solvers import SOLVERS, Memetic
from gpufvrp.solving.algorithm import Budget, Progress
from tests.pretended_gpu import CUDA, MixedDevices, pretended_gpu

pytestmark = pytest.mark.filterwarnings("ignore::gpufvrp.InputWarning")
USUAL = BUILDS["search, windows, recourse"]


@pytest.fixture
def gpu():
    with pretended_gpu() as pretence:
        yield pretence


def test_the_pretence_notices_mixed_devices(gpu):
    there = torch.ones(3, device="cuda")
    assert (there + there)[torch.arange(2)].device.type == "cuda"
    for mixed in (lambda: there + torch.ones(3), there.numpy, lambda: torch.ones(3)[there > 0]):
        with pytest.raises(MixedDevices):
            mixed()


@pytest.mark.parametrize("solver", SOLVERS)
def test_every_solver_and_the_simulator_keep_to_one_device(gpu, solver):
    instance, model = sample_problem(USUAL, 12)
    plan = gpufvrp.solve(instance, model, solver=solver, iterations=2, device="cuda")
    risk = gpufvrp.simulate(instance, plan, samples=500, device="cuda")
    assert plan.run.device == "cuda:0"
    assert plan.cost.total == pytest.approx(gpufvrp.evaluate(instance, plan).cost.total)
    assert risk.total == gpufvrp.simulate(instance, plan, samples=500, device="cpu").total


@pytest.mark.xdist_group("fleet builds")
def test_so_does_a_fleet_on_the_real_day(gpu):
    instance, model = sample_problem(FULL, 12)
    settings = {"population": 4, "steps": 50}
    plan = gpufvrp.solve(instance, model, settings=settings, iterations=3, device="cuda")
    assert plan.cost.total == pytest.approx(gpufvrp.evaluate(instance, plan).cost.total)


def test_the_cpus_partner_is_handed_no_tensor_on_the_gpu(gpu):
    """The pretence holds only in this thread, so there the partner would take it for its own."""
    posts, post = [], _Post.of
    instance, model = sample_problem(USUAL, 40)
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(_Post, "of", lambda state: posts.append(post(state)) or posts[-1])
        assert gpufvrp.solve(instance, model, time_limit=1).run.device == "cuda:0"
    assert posts
    assert {own.costs.device.type for news in posts for own in news} == {"cpu"}


@pytest.mark.parametrize("share", [0.3, 0.6, 0.8, 0.9, 0.99])
def test_running_out_of_memory_never_loses_the_plan(gpu, cli, tmp_path, share):
    cli("generate", "generate.windows=true", "instance.customers=12", "output=a.json")
    command = "solve", "a.json", "iterations=20", "solver.steps=50", "device=cuda"
    assert cli(*command, "output=whole").status == 0
    limit, gpu.operations = share * gpu.operations, 0
    gpu.is_full = lambda: gpu.operations > limit
    assert cli(*command, "output=cut").status == 0
    assert json.loads((tmp_path / "cut/solution.json").read_text())["feasible"]
    assert (tmp_path / "cut/report.html").exists()


WATCHDOG = torch.AcceleratorError("CUDA error: the launch timed out and was terminated")
REFUSED = RuntimeError("Error launching kernel: anneal on device cuda:0: unspecified failure")


@pytest.mark.parametrize(
    ("solver", "share", "error"),
    [
        *(("memetic", share, WATCHDOG) for share in (0.3, 0.8, 0.9, 0.99)),
        ("memetic", 0.6, REFUSED),
        ("surrogate_ga", 0.9, WATCHDOG),
    ],
)
def test_a_cuda_error_never_loses_the_plan(gpu, cli, tmp_path, solver, share, error):
    cli("generate", "instance.customers=12", "output=a.json")
    command = "solve", "a.json", "iterations=20", f"solver={solver}", "device=cuda"
    assert cli(*command, "output=whole").status == 0
    limit, gpu.operations = share * gpu.operations, 0
    gpu.error = lambda: error if gpu.operations > limit else None
    ran = cli(*command, "output=cut")
    assert (ran.status, str(error) in " ".join(ran.err.split())) == (0, True), ran.err
    assert json.loads((tmp_path / "cut/solution.json").read_text())["feasible"]
    assert (tmp_path / "cut/report.html").exists()


def test_the_cpu_searches_on_to_the_end_when_the_gpu_has_failed(gpu):
    def fail(status):
        gpu.error = lambda: WATCHDOG

    with pytest.warns(gpufvrp.InputWarning, match="the GPU has failed"):
        plan = gpufvrp.solve(*sample_problem(USUAL, 40), time_limit=1, callback=fail)
    assert (plan.feasible, plan.run.iterations, plan.run.seconds >= 1) == (True, 0, True)


def test_an_error_that_is_not_the_devices_is_raised(gpu):
    def fail(status):
        raise RuntimeError("my own mistake")

    with pytest.raises(RuntimeError, match="my own mistake"):
        gpufvrp.solve(*sample_problem(USUAL, 12), iterations=2, device="cuda", callback=fail)


def test_a_process_knows_that_it_has_lost_the_gpu(gpu, monkeypatch):
    monkeypatch.setattr(torch.cuda, "is_initialized", lambda: True)
    assert not has_lost_gpu("auto")
    gpu.error = lambda: WATCHDOG
    assert has_lost_gpu("auto")


def test_a_generation_meets_no_kind_of_operation_that_was_not_rehearsed(gpu):
    instance, model = sample_problem(USUAL, 40)
    options = Options(time_limit=100, device="cuda")
    solver = solver_on(CUDA, instance, model, Memetic(population=8, steps=20), options)
    rehearsed, generation = set(gpu.kinds), solver.start(None)
    for iteration, fraction in enumerate([0, 0.2, 0.99, 0.995]):
        generation = solver.step(generation, Progress(iteration, fraction))
    assert "variety" in generation.memory
    assert gpu.kinds == rehearsed


@pytest.mark.parametrize(("room", "cause"), [(0, "cannot compute"), (20, "out of memory")])
def test_auto_takes_the_cpu_where_the_gpu_fails_from_the_start(gpu, room, cause):
    gpu.is_full = lambda: gpu.operations > room
    with pytest.warns(gpufvrp.InputWarning, match=cause):
        plan = gpufvrp.solve(*sample_problem(USUAL, 40), iterations=1)
    assert plan.run.device == "cpu"


def test_a_large_instance_gets_as_many_members_as_the_memory_holds(gpu):
    problem = Problem(*sample_problem(USUAL, 1000), "cuda")
    member_bytes = 100 * Annealer(problem, 1).member_bytes  # as at 100,000 customers
    teams = form_teams(problem, Budget(10), 0, Processor.guessed(problem, 1024, member_bytes), None)
    assert 20 < teams.members <= 3 * 2**30 / member_bytes  # half of what is free


def test_the_doctor_runs_each_solver_on_a_gpu(gpu, cli, monkeypatch):
    monkeypatch.setitem(device_check._TIMED_DAYS, "cuda", 1000)
    ran = cli("doctor")
    assert ran.status == 0, ran.out
    assert all(f"ok     {name}: " in ran.out for name in SOLVERS)
    assert ran.out.count("```") == 2
