"""OSRM on an extract of OpenStreetMap: installing it, preparing the graph, and running it.

OSRM's wheel is for Python 3.12, but its programs need no Python at all. So where it is not
installed, pip unpacks it into the cache.
"""

import hashlib
import os
import shutil
import socket
import subprocess
import sys
import time
from collections.abc import Iterator
from contextlib import contextmanager
from functools import cached_property
from importlib.util import find_spec
from pathlib import Path

import filelock

from gpufvrp.files.roads.connection import Connection, RoutingError
from gpufvrp.files.roads.routers import Osrm, Router
from gpufvrp.problem.wording.waiting import during

_VERSION = "26.10.0"
_BLOCK = 500
_BYTES_AN_ISLET_SEGMENT, _LARGEST_ISLET = 5000, 1000
_STARTING_SECONDS = 300


def cache_folder() -> Path:
    home = Path(os.environ.get("XDG_CACHE_HOME") or Path.home() / ".cache")
    return Path(os.environ.get("GPUFVRP_CACHE") or home / "gpufvrp") / "roads"


@contextmanager
def _making(folder: Path) -> Iterator[Path | None]:
    """A draft to fill, which then takes the folder's place. None if the folder is there."""
    draft = folder.with_name(f"{folder.name}.draft")
    try:
        folder.parent.mkdir(parents=True, exist_ok=True)
        with filelock.FileLock(f"{folder}.lock"):
            if folder.is_dir():
                yield None
                return
            shutil.rmtree(draft, ignore_errors=True)
            draft.mkdir()
            try:
                yield draft
                draft.rename(folder)
            finally:
                shutil.rmtree(draft, ignore_errors=True)
    except OSError as error:
        raise RoutingError(
            f"{folder}: {error.strerror}; GPUFVRP_CACHE names another cache"
        ) from None


def _run(failure: str, *command: object) -> None:
    done = subprocess.run(list(map(str, command)), capture_output=True, text=True, errors="replace")
    if done.returncode:
        lines = (done.stderr.strip() or done.stdout.strip() or "no cause").splitlines()
        raise RoutingError(f"{failure} ({lines[-1].strip()[:300]})")


def osrm_folder() -> Path:
    spec = find_spec("osrm")
    if spec and spec.origin and (Path(spec.origin).parent / "bin" / "osrm-routed").exists():
        return Path(spec.origin).parent
    folder = cache_folder() / f"osrm-{_VERSION}"
    with _making(folder) as draft, during("Installing OSRM. This is done once."):
        if draft:
            _run(
                "OSRM cannot be installed; give instance.roads the URL of a server instead",
                *(sys.executable, "-m", "pip", "install", "--quiet", "--no-deps", "--no-compile"),
                *("--disable-pip-version-check", "--python-version", "3.12"),
                *("--only-binary", ":all:", "--target", draft, f"osrm-bindings=={_VERSION}"),
            )
    return folder / "osrm"


class Extract:
    def __init__(self, path: Path) -> None:
        self.path = path

    @cached_property
    def folder(self) -> Path:
        """Its own in the cache, by its content."""
        try:
            with self.path.open("rb") as file:
                if b"OSMHeader" not in file.read(64):
                    raise RoutingError(f"{self.path}: this is no .osm.pbf file")
                file.seek(0)
                digest = hashlib.file_digest(file, "sha256").hexdigest()
        except OSError as error:
            raise RoutingError(f"{self.path}: cannot be read: {error.strerror}") from None
        return cache_folder() / f"{digest[:24]}-{_VERSION}"

    def prepare(self) -> Path:
        """Returns the folder of the programs."""
        folder, osrm = self.folder, osrm_folder()
        with _making(folder) as draft, during("Preparing the roads. This is done once."):
            if draft:
                copy, failure = draft / "map.osm.pbf", f"{self.path}: OSRM cannot use it"
                copy.symlink_to(self.path.resolve())  # OSRM writes beside its input
                profile = osrm / "share" / "profiles" / "car.lua"
                settings = "--profile", profile, "--small-component-size", self._islet()
                _run(failure, osrm / "bin" / "osrm-extract", *settings, copy)
                _run(failure, osrm / "bin" / "osrm-contract", draft / "map.osrm")
                copy.unlink()
        return osrm / "bin"

    def _islet(self) -> int:
        """A place passes over a cut-off stretch with fewer segments, such as a one-way street at
        the map's edge. By OSRM's usual size, a small map would be nothing but such stretches.
        """
        return min(max(self.path.stat().st_size // _BYTES_AN_ISLET_SEGMENT, 1), _LARGEST_ISLET)

    @contextmanager
    def router(self) -> Iterator[Router]:
        """It listens on this machine alone, and only for as long as it is used."""
        program = self.prepare() / "osrm-routed"
        with socket.socket() as probe:
            probe.bind(("127.0.0.1", 0))
            port = probe.getsockname()[1]
        settings = ["--ip", "127.0.0.1", "--port", port, "--mmap", "--max-table-size", 2 * _BLOCK]
        command = list(map(str, [program, self.folder / "map.osrm", *settings]))
        with subprocess.Popen(
            command, stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL
        ) as server:
            try:
                self._wait_for(server, port)
                router = Osrm(Connection(f"http://127.0.0.1:{port}"))
                router.block = _BLOCK
                yield router
            finally:
                server.kill()

    def _wait_for(self, server: subprocess.Popen, port: int) -> None:
        deadline = time.monotonic() + _STARTING_SECONDS
        while server.poll() is None and time.monotonic() < deadline:
            with socket.socket() as probe:
                if probe.connect_ex(("127.0.0.1", port)) == 0:
                    return
            time.sleep(0.02)
        raise RoutingError(
            f"OSRM does not start on {self.path}; delete {self.folder}, and try again"
        )
