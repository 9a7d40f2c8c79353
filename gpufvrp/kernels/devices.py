"""Choosing the device, and how many CPU threads to use."""

import os
import subprocess
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass

import torch
import warp as wp

from gpufvrp.kernels.runtime import start_warp
from gpufvrp.problem.errors import InputError, first_line, warn

_OLDEST_ARCHITECTURE = 75


@dataclass(frozen=True)
class Choice:
    device: torch.device
    description: str


def gpu_obstacle(index: int) -> str | None:
    """Why this GPU cannot be used, if it cannot."""
    if not torch.cuda.is_available():
        return "torch finds no GPU" if torch.version.cuda else "this build of torch has no CUDA"
    if index >= (count := torch.cuda.device_count()):
        return f"there is no GPU {index}; torch finds {count}, numbered from 0"
    major, minor = torch.cuda.get_device_capability(index)
    if 10 * major + minor < _OLDEST_ARCHITECTURE:
        return f"the GPU is sm_{major}{minor}, and Warp needs sm_{_OLDEST_ARCHITECTURE} or newer"
    complaint = start_warp()
    if index >= wp.get_cuda_device_count():
        return f"torch sees the GPU but Warp cannot use it ({complaint or 'it needs driver R580+'})"
    return _fault(index)


def _fault(index: int) -> str | None:
    try:
        torch.ones(2, device=f"cuda:{index}").cumsum(0).tolist()
    except RuntimeError as error:  # a card newer than this torch, or a full one
        return f"torch cannot compute on it ({first_line(error)})"
    return None


def has_lost_gpu(name: str) -> bool:
    """Whether this process has used the device, and no longer can. A new process may."""
    return torch.cuda.is_initialized() and _fault(_index(name)) is not None


def _index(name: str) -> int:
    return int(name.partition(":")[2] or 0)


def driver_report() -> list[str]:
    """A line for each GPU that the driver has, whether or not we can use it."""
    command = ["nvidia-smi", "--query-gpu=name,driver_version", "--format=csv,noheader"]
    try:
        return subprocess.check_output(command, text=True, timeout=30).strip().splitlines()
    except (OSError, subprocess.SubprocessError):
        return []


def choose_device(name: str, too_small: str | None = None) -> Choice:
    """`name` is auto, cpu, cuda or cuda:N. Under auto, work that is `too_small` stays here."""
    on_cpu = f"cpu, {torch.get_num_threads()} threads"
    if name == "cpu":
        return Choice(torch.device("cpu"), on_cpu)
    if name == "auto" and too_small and torch.cuda.is_available():
        return Choice(torch.device("cpu"), f"{on_cpu} (auto: {too_small})")
    index = _index(name)
    obstacle = gpu_obstacle(index)
    if obstacle is None:
        return Choice(
            torch.device("cuda", index), f"cuda:{index}, {torch.cuda.get_device_name(index)}"
        )
    if name != "auto":
        raise InputError(f"device={name} cannot be used: {obstacle}. Set device=cpu or device=auto")
    if torch.cuda.is_available():
        warn(f"falling back to the CPU: {obstacle}")
    return Choice(torch.device("cpu"), f"{on_cpu} (auto: {obstacle})")


@contextmanager
def computing_on(
    device: str, threads: int | None = None, too_small: str | None = None
) -> Iterator[Choice]:
    """`threads` defaults to every core that this process may use, or to OMP_NUM_THREADS."""
    before = torch.get_num_threads()
    if threads is None and "OMP_NUM_THREADS" not in os.environ:
        threads = (
            len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count()
        )
    torch.set_num_threads(threads or before)
    try:
        choice = choose_device(device, too_small)
        if choice.device.type == "cuda":  # a core drives the GPU, and spins while it waits
            torch.set_num_threads(max(torch.get_num_threads() - 1, 1))
        yield choice
    finally:
        torch.set_num_threads(before)
