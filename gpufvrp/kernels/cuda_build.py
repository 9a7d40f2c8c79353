"""Compiling the kernels for a GPU that need not be there."""

from collections.abc import Callable
from contextlib import AbstractContextManager, nullcontext
from functools import partial
from importlib import import_module
from pathlib import Path
from typing import Any

import warp as wp

from gpufvrp.kernels.days.play import play_days
from gpufvrp.kernels.population.launch import KERNELS as FOR_POPULATIONS
from gpufvrp.kernels.runtime import CUDA_LANES, start_warp, warp_settings
from gpufvrp.kernels.search.anneal import anneal_kernel
from gpufvrp.kernels.search.builds import BUILDS, building

Compiling = Callable[[], AbstractContextManager[None]]
for _module in ("building", "features", "fitness", "uncertain"):
    import_module(f"gpufvrp.kernels.population.{_module}")
KERNELS = (*BUILDS, "simulation", *FOR_POPULATIONS)


def kernel_named(name: str) -> tuple[Any, Compiling]:
    """The kernel, and what must hold while it is compiled."""
    if name in BUILDS:
        return anneal_kernel(BUILDS[name]), partial(building, BUILDS[name])
    return FOR_POPULATIONS.get(name, play_days), nullcontext


def compile_for_cuda(kernel: Any, compiling: Compiling, architecture: int, ptx: bool) -> Path:
    """The cubin or PTX, for blocks as wide as we launch them. It is kept in Warp's cache."""
    start_warp()
    with warp_settings(CUDA_LANES), compiling():
        wp.set_module_options({"block_dim": CUDA_LANES}, kernel.module)
        return wp.compile_aot_module(kernel.module, arch=architecture, use_ptx=ptx)[0]
