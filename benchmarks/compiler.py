"""What can be known about the GPU path without a GPU."""

import shutil
from collections.abc import Iterator
from typing import Any
from unittest import mock

import torch
from torch.utils._python_dispatch import TorchDispatchMode

import gpufvrp
from benchmarks.bench import Bench, Row
from benchmarks.experiments import write_generated
from benchmarks.ptx.assembler import assembled
from gpufvrp.batch.problem import Problem
from gpufvrp.kernels.cuda_build import KERNELS
from gpufvrp.kernels.runtime import Launcher, blocks_a_multiprocessor
from gpufvrp.problem.generate import Recipe
from gpufvrp.run import generations
from gpufvrp.run.search import build_solver
from gpufvrp.settings.options import Options
from gpufvrp.settings.solvers import SOLVERS, settings_for


def kernels(bench: Bench) -> Iterator[Row]:
    if not shutil.which("ptxas"):
        print("This needs ptxas, from the CUDA toolkit, on the PATH.")
        return
    for name in (name for name in KERNELS if bench.only in name):
        figures = assembled(name, 89)
        blocks = blocks_a_multiprocessor(figures["registers"], 89)
        yield {"kernel (sm_89)": name} | figures | {"blocks a multiprocessor": blocks}


class _Counter(TorchDispatchMode):
    operations = host_reads = 0

    def __torch_dispatch__(self, func: Any, types: Any, args: Any = (), kwargs: Any = None) -> Any:
        self.operations += not (func.is_view or "empty" in func.__name__)
        self.host_reads += func is torch.ops.aten._local_scalar_dense.default
        return func(*args, **(kwargs or {}))


def launches(instance: gpufvrp.Instance, model: gpufvrp.Model, solver: str, **settings: Any) -> Row:
    """The most in any of a run's first generations: kernels and tensor operations alike."""
    built = build_solver(
        Problem(instance, model), settings_for(solver, settings), Options(iterations=9)
    )
    first, _ = generations.run(built, observers=[_stop_after_one])
    counts = []
    with (
        _Counter() as counter,
        mock.patch.object(
            Launcher, "__call__", autospec=True, side_effect=Launcher.__call__
        ) as launch,
    ):

        def note(state: generations.State) -> None:
            counts.append(
                (counter.operations + launch.call_count, launch.call_count, counter.host_reads)
            )
            counter.operations = counter.host_reads = 0
            launch.reset_mock()

        generations.run(built, observers=[note], resumed=first)
    return dict(zip(("launches", "of our own kernels", "host reads"), max(counts), strict=True))


def _stop_after_one(state: generations.State) -> None:
    if state.iteration:
        raise KeyboardInterrupt


def generation(bench: Bench) -> Iterator[Row]:
    """With soft windows, which take the most work. `memetic` has a GPU's width."""
    recipe, model = Recipe("towns", windows=True), gpufvrp.Model(windows="soft", late_cost=1)
    variants: list[tuple[str, dict[str, Any]]] = [(name, {}) for name in SOLVERS]
    variants[0] = "memetic", {"population": 256, "steps": 10}
    variants += [(name, {"surrogate": {"enabled": True}}) for name in ("simulation_ga", "cuckoo")]
    for name, settings in variants:
        row: Row = {"solver": name + " with the surrogate" * ("surrogate" in settings)}
        for customers in (100, 1000):
            instance = gpufvrp.read(write_generated(bench.output / "towns.json", recipe, customers))
            found = launches(instance, model, name, **settings)
            row[f"launches at {customers}"] = found.pop("launches")
        yield row | found
