"""What can be known about the GPU path without a GPU."""

import os
import re
import shutil
import subprocess
from collections.abc import Iterator
from typing import Any
from unittest import mock

import torch
import warp as wp
from torch.utils._python_dispatch import TorchDispatchMode

import gpufvrp
from benchmarks.bench import Bench, Row
from benchmarks.experiments import write_generated
from gpufvrp.batch.problem import Problem
from gpufvrp.harness.base import Progress
from gpufvrp.harness.options import Options
from gpufvrp.harness.search import build_solver
from gpufvrp.harness.settings import Memetic
from gpufvrp.kernels.cuda_build import compile_for_cuda, every_kernel
from gpufvrp.kernels.runtime import CUDA_LANES


def _assemble(ptxas: str, ptx: str) -> str:
    """What ptxas says of the PTX, which may bear a newer version than ptxas knows."""
    command = [ptxas, "-v", "-arch=sm_86", "-o", os.devnull, "-"]
    done = subprocess.run(command, input=ptx, capture_output=True, text=True)
    if known := re.search(r"current version is '([\d.]+)'", done.stderr):
        ptx = re.sub(r"(?m)^\.version .*", f".version {known[1]}", ptx)
        done = subprocess.run(command, input=ptx, capture_output=True, text=True)
    if done.returncode:
        raise RuntimeError(done.stderr)
    return done.stderr


def kernels(bench: Bench) -> Iterator[Row]:
    """From the CUDA toolkit's ptxas, on the PTX that Warp makes."""
    if not (ptxas := shutil.which("ptxas")):
        print("This needs ptxas, from the CUDA toolkit, on the PATH.")
        return
    for name, kernel in every_kernel().items():
        said = _assemble(ptxas, compile_for_cuda(kernel, 86, ptx=True).read_text())
        figures = {
            "registers": r"Used (\d+) registers",
            "stack bytes": r"(\d+) bytes stack frame",
            "spill store bytes": r"(\d+) bytes spill stores",
            "spill load bytes": r"(\d+) bytes spill loads",
            "shared bytes": r"(\d+) bytes smem",
        }
        yield {"kernel (sm_86)": name} | {
            title: max(map(int, re.findall(pattern, said)), default=0)
            for title, pattern in figures.items()
        }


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
            "kB a member": (member + 12 * CUDA_LANES) / 1000,
            "kernel launches": launch.call_count,
            "torch operations": counter.operations,
            "host reads": counter.host_reads,
        }
