"""Launching these small kernels, with tensors for arguments."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cache, cached_property
from typing import Any

import torch
import warp as wp
from torch import Tensor

from gpufvrp.kernels.flat import inlined
from gpufvrp.kernels.lanes import lane_count
from gpufvrp.kernels.runtime import Launcher, struct_view, view

KERNELS: dict[str, Any] = {}
_WORK_A_THREAD = 400_000  # about nanoseconds; less is not worth handing over


def kernel(function: Callable[..., None]) -> Any:
    """Each is a module of its own, so that a solver compiles only those that it uses."""
    made = wp.kernel(function, module="unique", enable_backward=False)
    return KERNELS.setdefault(function.__name__, made)


@inlined
def own_member(first: int, block: int, lane: int) -> int:
    """Where each lane has a member to itself."""
    return (first + block) * lane_count() + lane


@dataclass(frozen=True)
class Packed:
    """The fields of a struct, as numbers and tensors."""

    struct: Any
    fields: dict[str, Any]

    @cached_property
    def value(self) -> Any:
        packed = self.struct()
        for name, value in self.fields.items():
            if isinstance(value, Tensor):
                entry = self.struct.vars[name].type.dtype
                value = (struct_view if hasattr(entry, "vars") else view)(value, entry)
            setattr(packed, name, value)
        return packed


@cache
def _launcher(made: Any, device: torch.device) -> Launcher:
    return Launcher(made, device)


def load(device: torch.device, *kernels: Any) -> None:
    """Compile them now, so that it does not count as search time."""
    for made in kernels:
        _launcher(made, device)


def launch(made: Any, count: int, *arguments: Any, work: int, by_lane: bool = True) -> None:
    """For `count` members, each on a lane or else on a block. `work` is about its nanoseconds."""
    launcher = _launcher(made, next(v.device for v in arguments if isinstance(v, Tensor)))
    values = [
        v.contiguous() if isinstance(v, Tensor) else v.value if isinstance(v, Packed) else v
        for v in arguments
    ]
    if count:
        blocks = -(-count // launcher.lanes) if by_lane else count
        launcher(blocks, *values, count, pieces=work // _WORK_A_THREAD)
