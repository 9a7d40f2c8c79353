"""Launching Warp kernels on torch's tensors: on torch's stream, or over the CPU's cores."""

import os
import re
import sys
import tempfile
import threading
from collections.abc import Iterator, Mapping
from concurrent.futures import ThreadPoolExecutor, wait
from contextlib import AbstractContextManager, contextmanager, suppress
from contextvars import copy_context
from functools import cache
from pathlib import Path
from typing import Any

import numpy as np
import torch
import warp as wp
from torch import Tensor
from warp._src.build import init_kernel_cache

from gpufvrp.kernels.cache import working_copy
from gpufvrp.problem.wording import waiting

NEVER = wp.constant(1.0e30)  # stands for infinity
CUDA_LANES = 32
_MOST_BLOCKS = {75: 16, 86: 16, 87: 16, 89: 24, 120: 24}  # on a multiprocessor; elsewhere 32
_settings_lock = threading.RLock()
# Ctrl-C cannot reach a thread that is inside the compiler, so the caller's only waits for this one.
_compiler = ThreadPoolExecutor(1, thread_name_prefix="gpufvrp-compiler")


@cache
def _cpu_flags(usual: str | None) -> str:
    # Inline everything. Forcing that function by function takes far longer to compile.
    flags = re.sub(r"(inline\S*-threshold)=\d+", r"\1=1000000", usual or "")
    # No NaN arises in our kernels, and then min and max are one instruction each.
    return f"{flags} -menable-no-nans -Wno-nan-infinity-disabled"


@contextmanager
def _configured(**settings: Any) -> Iterator[None]:
    """Warp's settings are global, so ours hold only while we call it."""
    with _settings_lock:
        before = {name: getattr(wp.config, name) for name in settings}
        try:
            for name, value in settings.items():
                setattr(wp.config, name, value)
            yield
        finally:
            for name, value in before.items():
                setattr(wp.config, name, value)


def warp_settings(lanes: int) -> AbstractContextManager[None]:
    return _configured(
        log_level=max(wp.config.log_level, wp.LOG_WARNING),
        enable_cpu_blocks=lanes > 1,
        # Otherwise x86 threads share one pointer into each other's stacks.
        enable_tiles_in_stack_memory=None,
        cpu_compiler_flags=_cpu_flags(wp.config.cpu_compiler_flags),
    )


@cache
def start_warp() -> str:
    """Returns what Warp's native library printed, such as its alarm at finding no driver."""
    sys.stderr.flush()
    with suppress(OSError):  # it settles where the cache is, before it tries to make the folder
        init_kernel_cache(wp.config.kernel_cache_dir)
    with tempfile.TemporaryFile() as capture, tempfile.TemporaryDirectory() as writable:
        original = os.dup(2)
        os.dup2(capture.fileno(), 2)
        try:
            with warp_settings(1), _configured(kernel_cache_dir=writable):
                wp.init()
        finally:
            os.dup2(original, 2)
            os.close(original)
        capture.seek(0)
        return capture.read().decode(errors="replace").strip()


def view(tensor: Tensor, dtype: Any = None) -> Any:
    """A Warp array over the tensor's memory, which keeps the tensor alive."""
    start_warp()
    if not tensor.is_contiguous():
        raise ValueError("kernels need contiguous tensors")
    return wp.from_torch(tensor, dtype=dtype, requires_grad=False)


def _address(tensor: Tensor) -> Any:
    """Far quicker to make than a `view`, but it keeps nothing alive."""
    return wp.from_torch(tensor, requires_grad=False, return_ctype=True)


def struct_view(tensor: Tensor, struct: Any) -> Any:
    """The same for `[..., field]` rows that are laid out like `struct`."""
    start_warp()
    array = wp.array(
        ptr=tensor.data_ptr(),
        dtype=struct,
        shape=tuple(tensor.shape[:-1]),
        device=wp.device_from_torch(tensor.device),
    )
    array.owner_tensor = tensor
    return array


def array_of(tensor: Tensor, entry: Any) -> Any:
    """A Warp array of numbers, of vectors, or of structs of one precision. It may be a copy."""
    scalar = entry
    while hasattr(scalar, "vars"):
        scalar = next(iter(scalar.vars.values())).type
    tensor = tensor.to(wp.dtype_to_torch(getattr(scalar, "_wp_scalar_type_", scalar))).contiguous()
    return struct_view(tensor, entry) if hasattr(entry, "vars") else view(tensor, entry)


def fill(struct: Any, **fields: Any) -> Any:
    """Set a struct's fields from numbers and tensors.

    A nested struct is given as a mapping, which may have more than it needs.
    """
    for name, value in fields.items():
        kind = struct._cls.vars[name].type
        if isinstance(value, Tensor):
            value = array_of(value, kind.dtype)
        elif isinstance(value, Mapping):
            value = fill(kind(), **{k: v for k, v in value.items() if k in kind.vars})
        setattr(struct, name, _finite(value))
    return struct


def struct_table(columns: Mapping[str, Any], rows: int, struct: Any) -> np.ndarray:
    """Structs as NumPy holds them, from columns that are nested as `fill` takes them."""

    def write(table: np.ndarray, given: Mapping[str, Any]) -> None:
        for name in given.keys() & set(table.dtype.names or ()):
            if isinstance(given[name], Mapping):
                write(table[name], given[name])
            else:
                table[name] = _finite(given[name])

    write(table := np.zeros(rows, struct.numpy_dtype()), columns)
    return table


def struct_array(table: np.ndarray, struct: Any, device: torch.device) -> Any:
    """A Warp array of this table, in torch's memory."""
    in_bytes = table.view(np.uint8).reshape(-1, table.itemsize)
    return struct_view(torch.as_tensor(in_bytes).to(device), struct)


def _finite(value: Any) -> Any:
    """Kernels are compiled to expect no NaN, which infinities would make."""
    if isinstance(value, Tensor):
        value = value.cpu().numpy()
    is_real = isinstance(value, float) or (isinstance(value, np.ndarray) and value.dtype == float)
    return np.clip(value, -NEVER, NEVER) if is_real else value


def scratch(shape: tuple[int, ...], dtype: Any, device: torch.device) -> Any:
    """A zeroed Warp array from torch's allocator, and so ordered on torch's stream."""
    words = wp.types.type_size_in_bytes(dtype) // 4
    return struct_view(torch.zeros(*shape, words, dtype=torch.int32, device=device), dtype)


@cache
def _pool(threads: int, lanes: int) -> ThreadPoolExecutor:
    return ThreadPoolExecutor(threads, thread_name_prefix="gpufvrp")


def blocks_a_multiprocessor(registers: int, architecture: int) -> int:
    """Each of its four schedulers has 512 registers a lane, and hands them out in eights."""
    return min(4 * (512 // (-(-registers // 8) * 8)), _MOST_BLOCKS.get(architecture, 32))


class Launcher:
    """Runs a kernel over `(block, lane)`. Its last argument is the index of the first block."""

    def __init__(self, kernel: Any, device: torch.device, lanes: int | None = None) -> None:
        start_warp()
        self.kernel, self.device = kernel, device
        self.lanes = lanes or self.usual_lanes(device)
        self.warp_device = wp.device_from_torch(device)
        if (self.warp_device.context, self.lanes) not in kernel.module.execs:
            with waiting.during(waiting.COMPILING):
                loading = _compiler.submit(copy_context().run, self._load)
                # An endless wait misses a Ctrl-C that comes just before it.
                while not wait([loading], timeout=0.1).done:
                    pass
                loading.result()

    def _load(self) -> None:
        module = self.kernel.module
        with warp_settings(self.lanes):
            name = module.get_module_identifier(self.lanes)
            with (
                working_copy(Path(wp.config.kernel_cache_dir), name) as folder,
                _configured(kernel_cache_dir=folder),
            ):
                module.load(self.warp_device, self.lanes)

    @staticmethod
    def usual_lanes(device: torch.device) -> int:
        return CUDA_LANES if device.type == "cuda" else 1

    @property
    def width(self) -> int:
        """How many blocks run at once. Several lanes on the CPU get one thread."""
        if self.device.type != "cuda":
            return torch.get_num_threads() if self.lanes == 1 else 1
        with warp_settings(self.lanes):
            found = wp.get_cuda_kernel_properties(self.kernel, self.warp_device, self.lanes)
        each = blocks_a_multiprocessor(found["register_count"], self.warp_device.arch)
        return each * self.warp_device.sm_count

    def __call__(self, blocks: int, *arguments: Any, pieces: int | None = None) -> None:
        """On the CPU, blocks of equal work need only a piece a thread, or so many `pieces`."""
        if self.device.type == "cuda":
            stream = wp.stream_from_torch(torch.cuda.current_stream(self.device))
            self._recorded(0, blocks, arguments).launch(stream)
            return
        # One CPU launch is single-threaded but releases the GIL.
        count = 8 * self.width if pieces is None else max(min(pieces, self.width), 1)
        pool, size = _pool(self.width, self.lanes), -(-blocks // count)
        launches = []
        try:
            for first in range(0, blocks, size):
                recorded = self._recorded(first, min(size, blocks - first), arguments)
                if pieces is not None and first + size >= blocks:
                    recorded.launch()
                else:
                    launches.append(pool.submit(recorded.launch))
            for launch in launches:
                launch.result()
        finally:
            # After Ctrl-C, those under way must end before their tensors may be freed.
            wait([launch for launch in launches if not launch.cancel()])

    def _recorded(self, first: int, blocks: int, arguments: tuple[Any, ...]) -> Any:
        """A recorded launch no longer needs our settings, so another device can go on meanwhile."""
        inputs = [_address(value) if isinstance(value, Tensor) else value for value in arguments]
        with warp_settings(self.lanes):
            return wp.launch(
                self.kernel,
                dim=(blocks, self.lanes),
                inputs=[*inputs, first],
                device=self.warp_device,
                block_dim=self.lanes,
                record_cmd=True,
            )
