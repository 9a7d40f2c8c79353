import gc
import importlib
import os
import pkgutil
import shutil
import signal
from pathlib import Path
from typing import NamedTuple

import pytest
import torch
from hypothesis import HealthCheck, settings

import gpufvrp
from gpufvrp.cli.main import main
from gpufvrp.files.roads.extract import osrm_folder
from gpufvrp.kernels.search import builds
from tests.cases import FOUR
from tests.day_build import use_one_day_build
from tests.files.roads.streets import write_grid

ROOT = Path(__file__).parents[1]
BROWSER = (
    shutil.which("chromium") or shutil.which("chromium-browser") or shutil.which("google-chrome")
)

settings.register_profile(
    "quick",
    derandomize=True,
    deadline=None,
    database=None,
    max_examples=30,
    suppress_health_check=list(HealthCheck),
)
settings.register_profile(
    "soak", settings.get_profile("quick"), derandomize=False, max_examples=600
)
settings.load_profile(os.environ.get("HYPOTHESIS_PROFILE", "quick"))
# Hypothesis also draws the constants of whatever is imported, so its examples would depend on
# which tests ran first.
for module in pkgutil.walk_packages(gpufvrp.__path__, "gpufvrp."):
    if not module.name.endswith("__main__"):
        importlib.import_module(module.name)
gc.freeze()  # or every full collection would walk through all of that
if "PYTEST_XDIST_WORKER" in os.environ:
    os.environ["OMP_NUM_THREADS"] = "1"  # each worker has a core to itself
    torch.set_num_threads(1)


class Ran(NamedTuple):
    status: int
    out: str
    err: str


@pytest.fixture
def four():
    return gpufvrp.Instance(**FOUR)


@pytest.fixture(scope="session")
def towns():
    return gpufvrp.read(ROOT / "examples/towns-100.json")


@pytest.fixture
def cli(tmp_path, monkeypatch, capsys):
    """Runs the command line in this process, in an empty folder."""
    monkeypatch.chdir(tmp_path)
    handlers = {number: signal.getsignal(number) for number in (signal.SIGINT, signal.SIGTERM)}

    def run(*arguments):
        return Ran(main([str(argument) for argument in arguments]), *capsys.readouterr())

    yield run
    for number, handler in handlers.items():
        signal.signal(number, handler)


@pytest.fixture(scope="module")
def browser():
    if not BROWSER:
        pytest.skip("needs Chromium")
    with pytest.importorskip("playwright.sync_api").sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=BROWSER)


@pytest.fixture(scope="module")
def grid(tmp_path_factory):
    """A map file. The cache is its own, but for the router's programs."""
    folder, programs = tmp_path_factory.mktemp("roads"), osrm_folder().parent
    write_grid(folder / "grid.osm.pbf")
    with pytest.MonkeyPatch.context() as patch:
        patch.setenv("GPUFVRP_CACHE", str(folder))
        (folder / "roads").mkdir()
        (folder / "roads" / programs.name).symlink_to(programs)
        yield folder / "grid.osm.pbf"


@pytest.fixture
def file(tmp_path):
    def write(name, content):
        path = tmp_path / name
        path.write_bytes(content if isinstance(content, bytes) else content.encode())
        return path

    return write


@pytest.fixture
def one_fleet_build(monkeypatch):
    """The full build serves any fleet, and compiling the four others would take minutes."""
    fewer = [preset for preset in builds.PRESETS if preset.trips or not preset.fleet]
    monkeypatch.setattr(builds, "PRESETS", fewer)


@pytest.fixture
def one_day_build(monkeypatch):
    use_one_day_build(monkeypatch)
