"""The output folder."""

import tempfile
from collections.abc import Iterable
from itertools import count
from pathlib import Path

from gpufvrp.problem.errors import InputError, warn


def prepare_folder(folder: Path, patterns: Iterable[str]) -> None:
    """Make sure that it can be written, and move aside the earlier results that would be lost."""
    try:
        folder.mkdir(parents=True, exist_ok=True)
        tempfile.TemporaryFile(dir=folder).close()
        earlier = [path for pattern in patterns for path in folder.glob(pattern)]
        if earlier:
            attic = next(path for k in count(1) if not (path := folder / f"earlier-{k}").exists())
            attic.mkdir()
            for path in earlier:
                path.rename(attic / path.name)
            warn(f"{folder} held earlier results; they are now in {attic}")
    except (OSError, ValueError) as error:
        cause = (
            "it is a file"
            if isinstance(error, FileExistsError)
            else getattr(error, "strerror", error)
        )
        raise InputError(f"output folder {folder} cannot be written: {cause}") from None


def fresh_folder(parent: Path, name: str) -> Path:
    """A path that no other run has taken."""
    names = (name if k == 1 else f"{name}-{k}" for k in count(1))
    return next(parent / name for name in names if not (parent / name).exists())
