"""Compiling the kernels for a GPU that need not be there."""

from itertools import product
from pathlib import Path
from typing import Any

import warp as wp

from gpufvrp.kernels.days.play import play_days
from gpufvrp.kernels.runtime import CUDA_LANES, start_warp, warp_settings
from gpufvrp.kernels.search.anneal import anneal_kernel


def every_kernel() -> dict[str, Any]:
    searches = {
        "search" + ", windows" * timed + ", recourse" * risky: anneal_kernel(timed, risky)
        for timed, risky in product([False, True], repeat=2)
    }
    return searches | {"simulation": play_days}


def compile_for_cuda(kernel: Any, architecture: int, ptx: bool = False) -> Path:
    """The cubin or PTX, for blocks as wide as we launch them. It is kept in Warp's cache."""
    start_warp()
    with warp_settings(CUDA_LANES):
        wp.set_module_options({"block_dim": CUDA_LANES}, kernel.module)
        return wp.compile_aot_module(kernel.module, arch=architecture, use_ptx=ptx)[0]
