"""Sending the package's launches to the machine."""

from collections.abc import Iterator
from contextlib import contextmanager
from functools import cache
from pathlib import Path
from typing import Any
from unittest import mock

from torch import Tensor

from benchmarks.ptx.machine import LANES, Figures, Machine
from gpufvrp.kernels.cuda_build import compile_for_cuda
from gpufvrp.kernels.population import launch
from gpufvrp.kernels.runtime import view

_MODULES = {
    "search": "gpufvrp.kernels.search.annealer",
    "simulation": "gpufvrp.kernels.days.simulator",
    "populations": "gpufvrp.kernels.population.launch",
}


@cache
def _machine(ptx: Path) -> Machine:
    return Machine(ptx.read_text())


@contextmanager
def on_the_machine(
    kernels: str, architecture: int = 89, ignored_barrier: int | None = None
) -> Iterator[list[Figures]]:
    """Yields the figures of the launches so far. `kernels` is a key of `_MODULES`."""
    launched: list[Figures] = []

    class Launcher:
        lanes, width = LANES, 3

        def __init__(self, kernel: Any, device: Any, lanes: Any = None) -> None:
            self.kernel = kernel
            self.machine = _machine(compile_for_cuda(kernel, architecture, ptx=True))

        @staticmethod
        def usual_lanes(device: Any) -> int:
            return LANES

        def __call__(self, blocks: int, *arguments: Any, pieces: int | None = None) -> None:
            values = [
                view(value, formal.type.dtype) if isinstance(value, Tensor) else value
                for value, formal in zip(arguments, self.kernel.adj.args, strict=False)
            ]
            barriers = self.machine.program.barriers
            ignored = -1 if ignored_barrier is None else barriers[ignored_barrier]
            launched.append(self.machine.launch(self.kernel, blocks, [*values, 0], ignored))

    with (
        mock.patch(f"{_MODULES[kernels]}.Launcher", Launcher),
        mock.patch.object(launch, "_launcher", cache(launch._launcher.__wrapped__)),
    ):
        yield launched
