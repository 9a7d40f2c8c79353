"""Compiling the kernels for a GPU that need not be there."""

from itertools import product
from pathlib import Path

import warp as wp

from gpufvrp.kernels.days.play import play_days
from gpufvrp.kernels.runtime import CUDA_LANES, start_warp, warp_settings
from gpufvrp.kernels.search.anneal import anneal_kernel
from gpufvrp.kernels.search.builds import DAYS, FULL, TRIPS, Build, building


def every_kernel() -> dict[str, Build | None]:
    """The search's builds by name, and None for the simulation."""
    builds = [
        *(Build(*flags[::-1]) for flags in product([False, True], repeat=3)),
        TRIPS,
        DAYS,
        FULL,
    ]
    return {build.name: build for build in builds} | {"simulation": None}


def compile_for_cuda(build: Build | None, architecture: int, ptx: bool = False) -> Path:
    """The cubin or PTX, for blocks as wide as we launch them. It is kept in Warp's cache."""
    start_warp()
    kernel = anneal_kernel(build) if build else play_days
    with warp_settings(CUDA_LANES), building(build or FULL):
        wp.set_module_options({"block_dim": CUDA_LANES}, kernel.module)
        return wp.compile_aot_module(kernel.module, arch=architecture, use_ptx=ptx)[0]
