"""Keeping compiled kernels from run to run.

Warp trusts whatever its cache holds, and its compiler ends the process if it cannot write there. So
Warp works in a temporary folder. Only files with a sound checksum are copied into that, and new
ones are copied back if they can be.
"""

import hashlib
import shutil
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from gpufvrp.files.text import write_bytes
from gpufvrp.problem.errors import InputError, warn

_CHECKSUM = ".sha256"
_SOURCES = (".cpp", ".cu")
_ROOM_TO_COMPILE = 32 * 2**20  # a few times what the largest build and its headers take


@contextmanager
def working_copy(cache: Path, module: str) -> Iterator[str]:
    """A folder that stands in for `cache` while one module is loaded."""
    with tempfile.TemporaryDirectory(prefix="gpufvrp-") as scratch:
        folder, sound = Path(scratch, module), _sound_files(cache / module)
        compiles = all(name.endswith(".meta") for name in sound)
        if compiles and shutil.disk_usage(scratch).free < _ROOM_TO_COMPILE:
            raise InputError(
                f"a kernel cannot be compiled, since {Path(scratch).parent} is full; free "
                f"{_ROOM_TO_COMPILE >> 20} MiB there, or set the variable TMPDIR to another folder"
            )
        folder.mkdir()
        for name, content in sound.items():
            write_bytes(folder / name, content)
        yield scratch
        built = [p for p in folder.iterdir() if p.name not in sound and p.suffix not in _SOURCES]
        _keep(built, cache / module)


def _checksum(content: bytes) -> bytes:
    return hashlib.sha256(content).hexdigest().encode()


def _sound_files(folder: Path) -> dict[str, bytes]:
    found = {}
    with suppress(OSError):
        for stated in folder.glob(f"*{_CHECKSUM}"):
            with suppress(OSError):
                content = stated.with_suffix("").read_bytes()
                if _checksum(content) == stated.read_bytes():
                    found[stated.stem] = content
    return found


def _keep(files: list[Path], folder: Path) -> None:
    try:
        for file in files:
            folder.mkdir(parents=True, exist_ok=True)
            content = file.read_bytes()
            write_bytes(folder / file.name, content)
            write_bytes(folder / (file.name + _CHECKSUM), _checksum(content))
    except (OSError, InputError):
        warn(
            f"the kernel cache {folder.parent} is full or cannot be written, so every run compiles "
            "anew; the variable WARP_CACHE_PATH moves it"
        )
