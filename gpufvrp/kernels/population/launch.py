"""Launching these small kernels, with tensors for arguments."""

from collections.abc import Callable, Set
from dataclasses import dataclass, field
from functools import cache, cached_property
from typing import Any

import torch
import warp as wp
from torch import Tensor

from gpufvrp.kernels.composition import build_of, switches
from gpufvrp.kernels.lanes import lane_count
from gpufvrp.kernels.runtime import Launcher, fill
from gpufvrp.kernels.search.builds import COMMON
from gpufvrp.kernels.templates import Build, kernel_template, made

KERNELS: dict[str, Any] = {}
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
    """A kernel that walks routes, under `fixed` and `switched` rules.

    One that judges routes also has whichever further rules the problem uses.
    """

    def __init__(
        self,
        function: Any,
        fixed: Set[str],
        switched: Set[str] = frozenset(),
        real: Any = wp.float64,
    ) -> None:
        self.template = kernel_template(function)
        self.fixed, self.switched, self.real = fixed, switched, real
        self.builds: dict[frozenset[str], Build] = {}

    def build(self, further: frozenset[str]) -> Build:
        if further not in self.builds:
            fixed = self.fixed | further if "capacity" in self.fixed else self.fixed
            self.builds[further] = build_of(fixed, self.switched, real=self.real)
        return self.builds[further]

    def made_for(self, further: frozenset[str]) -> Any:
        return self.template.made_for(self.build(further))


def walk_kernel(*rules: Any, name: str = "", **options: Any) -> Callable[[Any], WalkKernel]:
    def register(function: Any) -> WalkKernel:
        KERNELS[name or function.__name__] = made = WalkKernel(function, *rules, **options)
        return made

    return register


@dataclass(frozen=True)
class Packed:
    """The fields of a record, as numbers and tensors. `used` are the rules that are on."""

    record: Any
    fields: dict[str, Any]
    used: frozenset[str] = frozenset()
    values: dict[Build, Any] = field(default_factory=dict, init=False)

    @cached_property
    def further(self) -> frozenset[str]:
        return self.used - COMMON - {"load_margin", "clock_margin"}

    def value(self, build: Build) -> Any:
        if build not in self.values:
            fields = dict(self.fields)
            if "terms" in fields:
                fields["terms"] = fields["terms"] | {"on": switches(build, self.used)}
            self.values[build] = fill(made(self.record, build)(), **fields)
        return self.values[build]


@cache
def _launcher(made: Any, device: torch.device) -> Launcher:
    return Launcher(made, device)


def load(setting: Packed, *kernels: Any) -> None:
    """Compile them now, so that it does not count as search time."""
    for own in kernels:
        walks = isinstance(own, WalkKernel)
        _launcher(own.made_for(setting.further) if walks else own, setting.fields["loads"].device)


def launch(kernel: Any, count: int, *arguments: Any, work: int, by_lane: bool = True) -> None:
    """For `count` members, each on a lane or else on a block. `work` is about its nanoseconds.

    The first argument of a `WalkKernel` is the setting.
    """
    values = [value.contiguous() if isinstance(value, Tensor) else value for value in arguments]
    if isinstance(kernel, WalkKernel):
        build = kernel.build(arguments[0].further)
        kernel = kernel.template.made_for(build)
        values = [value.value(build) if isinstance(value, Packed) else value for value in values]
    launcher = _launcher(kernel, next(v.device for v in arguments if isinstance(v, Tensor)))
    if count:
        blocks = -(-count // launcher.lanes) if by_lane else count
        launcher(blocks, *values, count, pieces=work // _WORK_A_THREAD)
