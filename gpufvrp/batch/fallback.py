"""Going on without a device that has failed, or has no memory left.

After most CUDA errors, nothing on the GPU can be read again by this process.
"""

import re
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import TypeVar

import torch

from gpufvrp.batch.memory import OutOfMemory, Shrinking
from gpufvrp.batch.problem import Problem
from gpufvrp.problem.errors import first_line, warn

Result = TypeVar("Result")
# Warp, cuBLAS and torch before 2.8 have no class of their own for these.
_CUDA_ERROR = re.compile(r"CUDA (driver )?error|Error launching kernel|Failed to load CUDA")


def device_failure(error: Exception) -> str | None:
    """What has gone wrong, if it is the device."""
    if isinstance(error, OutOfMemory | torch.OutOfMemoryError):
        return "the device is out of memory"
    if type(error).__name__ == "AcceleratorError" or _CUDA_ERROR.search(str(error)):
        return f"the GPU has failed ({first_line(error)})"
    return None


@contextmanager
def unless_the_device_fails(consequence: str | None = None) -> Iterator[None]:
    """For work that can be done without. With a `consequence`, the user is told."""
    try:
        yield
    except Exception as error:
        if (failure := device_failure(error)) is None:
            raise
        if consequence:
            warn(f"{failure}, so {consequence}")


def at_all_events(problem: Problem, compute: Callable[[Problem], Result]) -> Result:
    """`compute` is given the problem, or in the end its like on the CPU."""
    if problem.device.type != "cpu":
        with unless_the_device_fails("the CPU finishes the work"):
            return Shrinking()(lambda: compute(problem))
    return Shrinking()(lambda: compute(problem.on_host))
