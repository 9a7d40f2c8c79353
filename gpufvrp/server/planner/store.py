"""The plans that the page has made. Each is a run's folder, with its input and its request."""

import json
import os
import re
import secrets
import shutil
from collections.abc import Iterator, Mapping
from datetime import datetime
from pathlib import Path
from typing import Any

from gpufvrp.files.text import write_bytes, write_text
from gpufvrp.files.writing.folder import prepare_folder
from gpufvrp.problem.errors import InputError
from gpufvrp.server import limits

INPUT, REQUEST, VIEW, SOLUTION, INITIAL = (
    "input",
    "request.json",
    "view.json",
    "solution.json",
    "initial.json",
)
_ID = re.compile(r"\d{8}-\d{6}-[0-9a-f]{12}")


class NoSuchPlan(InputError):
    pass


class StoreFull(InputError):
    pass


def new_id() -> str:
    """They sort by time."""
    now = datetime.now()
    return f"{now:%Y%m%d-%H%M%S}-{now.microsecond:05x}{secrets.token_hex(4)[:7]}"


class Store:
    def __init__(self, root: Path) -> None:
        self.root = root

    def folder(self, id_: str) -> Path:
        """Of a plan that exists. No other text becomes part of a path."""
        if not (_ID.fullmatch(id_) and (self.root / id_ / SOLUTION).is_file()):
            raise NoSuchPlan("there is no such plan; it may have been deleted")
        return self.root / id_

    def ids(self) -> list[str]:
        """The latest first."""
        found = (path.parent.name for path in self.root.glob(f"*/{SOLUTION}"))
        return sorted(filter(_ID.fullmatch, found), reverse=True)

    def request(self, id_: str) -> dict[str, Any]:
        try:
            return dict(json.loads((self.folder(id_) / REQUEST).read_text("utf-8")))
        except (OSError, ValueError, TypeError):
            raise NoSuchPlan(f"the plan {id_} has no readable {REQUEST}") from None

    def requests(self) -> Iterator[tuple[str, dict[str, Any]]]:
        for id_ in self.ids():
            try:
                yield id_, self.request(id_)
            except NoSuchPlan:
                continue

    def note(self, id_: str, **facts: Any) -> None:
        write_text(self.folder(id_) / REQUEST, json.dumps(self.request(id_) | facts))

    def inputs(self, id_: str) -> dict[str, Path]:
        return {path.name: path for path in (self.folder(id_) / INPUT).glob("*")}

    def require_room(self) -> None:
        ids = self.ids()
        sizes = (entry.stat() for id_ in ids for entry in _files_in(self.root / id_))
        if (
            len(ids) >= limits.STORED_PLANS
            or sum(s.st_size / s.st_nlink for s in sizes) >= limits.STORED_BYTES
        ):
            raise StoreFull(
                f"the server keeps at most {limits.STORED_PLANS:,} plans and "
                f"{limits.STORED_BYTES >> 30} GiB, and is full; delete some under Earlier plans"
            )

    def begin(
        self, id_: str, request: Mapping[str, Any], files: Mapping[str, bytes | Path]
    ) -> Path:
        """A file of an earlier plan is shared with it."""
        folder = self.root / id_
        prepare_folder(folder / INPUT, [])
        for name, content in files.items():
            if isinstance(content, bytes):
                write_bytes(folder / INPUT / name, content)
                continue
            try:
                os.link(content, folder / INPUT / name)
            except OSError:  # this disk has no links
                write_bytes(folder / INPUT / name, content.read_bytes())
        write_text(folder / REQUEST, json.dumps(request))
        return folder

    def delete(self, id_: str) -> None:
        shutil.rmtree(self.folder(id_))


def _files_in(folder: Path) -> Iterator[os.DirEntry[str]]:
    for entry in os.scandir(folder):
        yield from _files_in(Path(entry)) if entry.is_dir(follow_symlinks=False) else [entry]
