"""Launching a kernel's PTX on the machine, with the arguments that Warp would pass.

It stops at the first race, bad address or divergent barrier. It says nothing about ptxas, the
driver, streams, or torch on CUDA.
"""

import ctypes
import os
import shutil
import subprocess
import tempfile
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cache
from pathlib import Path
from typing import Any

import numpy as np
import warp as wp
from warp._src import context

from benchmarks.ptx.program import SPACES, Program

LANES = 32


class Fault(Exception):
    """The kernel did something that a GPU may answer with a wrong result."""


@dataclass(frozen=True)
class Figures:
    """Summed over the blocks. Cycles are modelled, at the kind and the harsh end of `clock.h`."""

    instructions: int
    lane_0_alone: int
    kind_cycles: int
    harsh_cycles: int
    spent: np.ndarray  # harsh cycles by instruction


def compiler() -> str | None:
    return next(filter(None, map(shutil.which, (os.environ.get("CXX", "c++"), "clang++"))), None)


@cache
def _library() -> ctypes.CDLL:
    with tempfile.TemporaryDirectory() as folder:
        source, built = Path(__file__).with_suffix(".cpp"), f"{folder}/machine.so"
        options = ["-std=c++17", "-O2", "-shared", "-fPIC", "-ffp-contract=off"]
        subprocess.run([compiler() or "c++", *options, source, "-o", built], check=True)
        library = ctypes.CDLL(built)
    library.launch.restype = ctypes.c_char_p
    return library


class Machine:
    def __init__(self, ptx: str) -> None:
        self.program = Program(ptx)
        self.table = self.program.table().encode()

    def launch(
        self, kernel: Any, blocks: int, arguments: Sequence[Any], ignored: int = -1
    ) -> Figures:
        """`ignored` is a barrier that orders nothing, for a control."""
        cpu = wp.get_device("cpu")
        packed = [context._build_launch_bounds_from_tuple((blocks, LANES), 2)]
        for formal, value in zip(kernel.adj.args, arguments, strict=True):
            packed.append(context.pack_arg(kernel, formal.type, formal.label, value, cpu, False))
        arrays = [array for value in arguments for array in _arrays(value) if array.size]
        areas = {(a.ptr, a.size * wp.types.type_size_in_bytes(a.dtype)) for a in arrays}
        return self.run(blocks, packed, sorted(areas, reverse=True), ignored)

    def run(
        self,
        blocks: int,
        packed: Sequence[Any],
        areas: Sequence[tuple[int, int]],
        ignored: int = -1,
    ) -> Figures:
        """The kernel gets these `ctypes` values, and may touch each (address, size)."""
        size = self.program.sizes["param"]
        parameters = ctypes.create_string_buffer(size)
        for (offset, length), value in zip(self.program.parameters, packed, strict=True):
            assert ctypes.sizeof(value) == length
            ctypes.memmove(ctypes.byref(parameters, offset), ctypes.byref(value), length)
        rows = [(SPACES["param"], ctypes.addressof(parameters), size)]
        rows += [*((address, address, length) for address, length in areas), (0, 0, 0)]
        figures, spent = (np.zeros(n, np.uint64) for n in (4, len(self.program.instructions)))
        memory = np.array(rows, np.uint64)
        fault = _library().launch(
            self.table, memory.ctypes, blocks, ignored, figures.ctypes, spent.ctypes
        )
        if fault:
            raise Fault(fault.decode())
        instructions, alone, kind, harsh = figures.tolist()
        return Figures(instructions, alone, kind, harsh, spent)


def _arrays(value: Any) -> Iterator[Any]:
    if isinstance(value, wp.array):
        yield value
    for name in value._cls.vars if hasattr(value, "_cls") else ():
        yield from _arrays(getattr(value, name))
