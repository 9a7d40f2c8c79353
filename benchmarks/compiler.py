"""What can be known about the GPU path without a GPU."""

import shutil
from collections.abc import Iterator
from typing import Any
from unittest import mock

import torch
import warp as wp
from torch.utils._python_dispatch import TorchDispatchMode

import gpufvrp
from benchmarks.bench import Bench, Row
from benchmarks.experiments import write_generated
from benchmarks.ptx.assembler import assembled
from gpufvrp.batch.problem import Problem
from gpufvrp.harness.base import Progress
from gpufvrp.harness.options import Options
from gpufvrp.harness.search import build_solver
from gpufvrp.harness.settings import Memetic
from gpufvrp.kernels.cuda_build import KERNELS
from gpufvrp.kernels.runtime import blocks_a_multiprocessor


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
        self.operations += not func.is_view
        self.host_reads += func is torch.ops.aten._local_scalar_dense.default
        return func(*args, **(kwargs or {}))


def generation(bench: Bench) -> Iterator[Row]:
    """One generation of `memetic` at a GPU's width."""
    for customers in (100, 1000):
        instance = gpufvrp.read(
            write_generated(bench.output / f"towns-{customers}.json", "towns", customers)
        )
        solver: Any = build_solver(
            Problem(instance, gpufvrp.Model()), Memetic(256, steps=10), Options(iterations=20_000)
        )
        first = solver.start(None)
        space = solver.annealer.space
        arrays = [getattr(space, name) for name in space._cls.vars]
        member = sum(array.shape[1] * wp.types.type_size_in_bytes(array.dtype) for array in arrays)
        with (
            _Counter() as counter,
            mock.patch.object(solver.annealer, "launch", wraps=solver.annealer.launch) as launch,
        ):
            solver.step(first, Progress(1, 0.5))
        yield {
            "customers": customers,
            "kB a member": member / 1000,
            "kernel launches": launch.call_count,
            "torch operations": counter.operations,
            "host reads": counter.host_reads,
        }
