"""Launching these small kernels, with tensors for arguments."""

from collections.abc import Callable, Sequence, Set
from dataclasses import dataclass, field
from functools import cache
from typing import Any

import torch
import warp as wp
from torch import Tensor

from gpufvrp.kernels.composition import build_of
from gpufvrp.kernels.days.tile import tile_for
from gpufvrp.kernels.lanes import lane_count
from gpufvrp.kernels.runtime import Launcher, fill
from gpufvrp.kernels.search.builds import COMMON
from gpufvrp.kernels.templates import Build, kernel_template, made

KERNELS: dict[str, Any] = {}
_MARGINS = {"load_margin", "clock_margin"}
_WORK_A_THREAD = 400_000  # about nanoseconds; less is not worth handing over


def kernel(function: Callable[..., None]) -> Any:
    """Each is a module of its own, so that a solver compiles only those that it uses."""
    made = wp.kernel(function, module="unique", enable_backward=False)
    return KERNELS.setdefault(function.__name__, made)


@wp.func
def own_member(first: int, block: int, lane: int) -> int:
    """Where each lane has a member to itself."""
    return (first + block) * lane_count() + lane


class WalkKernel:
    """A kernel that walks routes, under some rules `always` and others `if_used`.

    One that minds the capacity also has whichever uncommon rules the problem uses.
    """

    def __init__(
        self, function: Any, always: Set[str], if_used: Set[str], tiled: Sequence[Any] = ()
    ) -> None:
        """`tiled` are its records that hold a tile of days."""
        self.template = kernel_template(function, aligned=tiled)
        self.always, self.if_used, self.tiled = always, if_used, tiled
        self.builds: dict[tuple[frozenset[str], int], Build] = {}

    def build(self, used: frozenset[str], lanes: int) -> Build:
        if (used, lanes) not in self.builds:
            further = used - COMMON - _MARGINS if "capacity" in self.always else set()
            options = {"real": wp.float32, "tile": tile_for(lanes)} if self.tiled else {}
            rules = {*self.always, *used.intersection(self.if_used), *further}
            self.builds[used, lanes] = build_of(rules, **options)
        return self.builds[used, lanes]


def walk_kernel(*rules: Any, **options: Any) -> Callable[[Any], WalkKernel]:
    def register(function: Any) -> WalkKernel:
        KERNELS[function.__name__] = made = WalkKernel(function, *rules, **options)
        return made

    return register


@dataclass(frozen=True)
class Packed:
    """The fields of a record, as numbers and tensors. `used` are the problem's rules."""

    record: Any
    fields: dict[str, Any]
    used: frozenset[str] = frozenset()
    values: dict[Build, Any] = field(default_factory=dict, init=False)

    def value(self, build: Build) -> Any:
        if build not in self.values:
            self.values[build] = fill(made(self.record, build)(), **self.fields)
        return self.values[build]


@cache
def _launcher(made: Any, device: torch.device) -> Launcher:
    return Launcher(made, device)


def load(setting: Packed, *kernels: Any) -> None:
    """Compile them now, so that it does not count as search time."""
    device = setting.fields["loads"].device
    for kernel in kernels:
        if isinstance(kernel, WalkKernel):
            kernel = kernel.template.made_for(
                kernel.build(setting.used, Launcher.usual_lanes(device))
            )
        _launcher(kernel, device)


def launch(kernel: Any, count: int, *arguments: Any, work: int, by_lane: bool = True) -> None:
    """For `count` members, each on a lane or else on a block. `work` is about its nanoseconds.

    The first argument of a `WalkKernel` is the setting.
    """
    values = [value.contiguous() if isinstance(value, Tensor) else value for value in arguments]
    device = next(value.device for value in arguments if isinstance(value, Tensor))
    if isinstance(kernel, WalkKernel):
        build = kernel.build(arguments[0].used, Launcher.usual_lanes(device))
        kernel = kernel.template.made_for(build)
        values = [value.value(build) if isinstance(value, Packed) else value for value in values]
    launcher = _launcher(kernel, device)
    if count:
        blocks = -(-count // launcher.lanes) if by_lane else count
        launcher(blocks, *values, count, pieces=work // _WORK_A_THREAD)
