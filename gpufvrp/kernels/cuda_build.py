"""Compiling the kernels for a GPU that need not be there."""

from importlib import import_module
from pathlib import Path
from typing import Any

import warp as wp

from gpufvrp.kernels.days.play import days_build, simulation
from gpufvrp.kernels.population.launch import KERNELS as FOR_POPULATIONS
from gpufvrp.kernels.population.launch import WalkKernel
from gpufvrp.kernels.runtime import CUDA_LANES, start_warp, warp_settings
from gpufvrp.kernels.search.anneal import anneal
from gpufvrp.kernels.search.builds import BUILDS

for _module in ("building", "exact", "features", "fitness", "uncertain"):
    import_module(f"gpufvrp.kernels.population.{_module}")
_SIMULATIONS = {  # whether each is timed, and whether it follows breaks and traffic
    "simulation": (False, False),
    "simulation, timed": (True, False),
    "simulation, breaks and traffic": (True, True),
}
KERNELS = (*BUILDS, *_SIMULATIONS, *FOR_POPULATIONS)


def kernel_named(name: str) -> Any:
    if name in BUILDS:
        return anneal.made_for(BUILDS[name].build())
    if name in _SIMULATIONS:
        timed, stepwise = _SIMULATIONS[name]
        return simulation.made_for(days_build(timed, CUDA_LANES, stepwise))
    kernel = FOR_POPULATIONS[name]
    if isinstance(kernel, WalkKernel):
        return kernel.template.made_for(kernel.build(frozenset(kernel.if_used), CUDA_LANES))
    return kernel


def compile_for_cuda(kernel: Any, architecture: int, ptx: bool) -> Path:
    """The cubin or PTX, for blocks as wide as we launch them. It is kept in Warp's cache."""
    start_warp()
    with warp_settings(CUDA_LANES):
        wp.set_module_options({"block_dim": CUDA_LANES}, kernel.module)
        return wp.compile_aot_module(kernel.module, arch=architecture, use_ptx=ptx)[0]
