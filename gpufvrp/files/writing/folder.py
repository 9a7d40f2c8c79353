"""The output folder."""

import os
import tempfile
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, suppress
from itertools import count, product
from pathlib import Path

import filelock

from gpufvrp.problem.errors import InputError, warn

_LOCK = ".gpufvrp.lock"


@contextmanager
def _writing_to(folder: Path) -> Iterator[None]:
    try:
        yield
    except (OSError, ValueError) as error:
        cause = (
            "it is a file"
            if isinstance(error, FileExistsError)
            else getattr(error, "strerror", error)
        )
        raise InputError(f"output folder {folder} cannot be written: {cause}") from None


def prepare_folder(folder: Path, patterns: Iterable[str]) -> dict[Path, Path]:
    """Make sure that it can be written, and move aside the earlier results that would be lost.

    Returns where each of them went.
    """
    moved = {}
    with _writing_to(folder):
        folder.mkdir(parents=True, exist_ok=True)
        tempfile.TemporaryFile(dir=folder).close()
        earlier = {path for pattern in patterns for path in folder.glob(pattern)}
        if earlier:
            attic = _new_folder(folder / f"earlier-{k}" for k in count(1))
            for path in earlier:
                moved[folder.resolve() / path.name] = path.rename(attic / path.name).resolve()
            warn(f"{folder} held earlier results; they are now in {attic}")
    return moved


def holds(path: Path, name: str) -> bool:
    """Whether `path` is that file under any of its names, or a folder above it."""
    if not (os.path.exists(name) and os.path.exists(path)):
        return False
    file = Path(name)
    return any(
        map(path.samefile, [file, *Path(os.path.abspath(file)).parents, *file.resolve().parents])
    )


def spare_inputs(inputs: Iterable[str], taken: Iterable[Path], advice: str) -> None:
    """Refuse a run that would move or replace one of its inputs."""
    for name, path in product(inputs, taken):
        if holds(path, name):
            raise InputError(f"{name} is an input, but a result would replace {path}; {advice}")


@contextmanager
def held(folder: Path) -> Iterator[None]:
    """The folder is this run's alone. The system lets go of it however the run ends."""
    prepare_folder(folder, [])
    lock = filelock.FileLock(folder / _LOCK)
    try:
        lock.acquire(timeout=0)
    except filelock.Timeout:
        raise InputError(
            f"another run is writing to {folder}; wait for it, or set output to another folder"
        ) from None
    try:
        yield
    finally:
        with suppress(OSError):
            (folder / _LOCK).unlink()
        lock.release()


@contextmanager
def fresh_folder(parent: Path, name: str) -> Iterator[Path]:
    """A folder that no other run has taken. It is removed again if it stays empty."""
    with _writing_to(parent):
        folder = _new_folder(parent / (name if k == 1 else f"{name}-{k}") for k in count(1))
    try:
        yield folder
    finally:
        with suppress(OSError):
            folder.rmdir()
            parent.rmdir()


def _new_folder(paths: Iterator[Path]) -> Path:
    """Making it is the one step that two runs cannot both succeed in."""
    while True:
        path = next(paths)
        path.parent.mkdir(parents=True, exist_ok=True)
        with suppress(FileExistsError):
            path.mkdir()
            return path
