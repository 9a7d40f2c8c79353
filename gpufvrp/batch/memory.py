"""How much is computed at once."""

from collections.abc import Callable
from contextvars import ContextVar
from typing import TypeVar

import torch

from gpufvrp.problem.errors import InputError, warn

Result = TypeVar("Result")
_halvings = ContextVar("halvings", default=0)
_MOST_HALVINGS = 12


def chunk_elements(device: torch.device) -> int:
    """The size of one temporary tensor: about a cache on the CPU, far more on a GPU."""
    return (2**18 if device.type == "cpu" else 2**24) >> _halvings.get()


class OutOfMemory(InputError):
    """Even in the smallest chunks."""


class Shrinking:
    """Runs computations, and repeats one in smaller chunks if the device runs out of memory."""

    def __init__(self) -> None:
        self.halvings = 0

    def __call__(self, compute: Callable[[], Result]) -> Result:
        while self.halvings <= _MOST_HALVINGS:
            token = _halvings.set(self.halvings)
            try:
                return compute()
            except torch.OutOfMemoryError:
                if not self.halvings:
                    warn("the device ran out of memory; going on in smaller chunks")
                self.halvings += 1
            finally:
                _halvings.reset(token)
            torch.cuda.empty_cache()
        raise OutOfMemory(
            "the device is out of memory even in the smallest chunks; "
            "lower solver.population or samples, or set device=cpu"
        )
