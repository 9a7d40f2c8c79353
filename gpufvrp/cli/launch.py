"""Handing the arguments to Hydra, which calls back with each job's configuration."""

import os
import sys
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from importlib import import_module
from pathlib import Path

import hydra
from hydra.core.hydra_config import HydraConfig
from hydra.errors import HydraException
from omegaconf import DictConfig, OmegaConf
from omegaconf.errors import OmegaConfBaseException

from gpufvrp.analysis.cluster import RETRIES, connected, uses_gpus
from gpufvrp.cli.arguments import Arguments, flattened
from gpufvrp.cli.config import Config, known_keys, register, shipped
from gpufvrp.cli.failures import INTERRUPTED, explain_hydra, interrupt_once, status_of
from gpufvrp.cli.implied import add_implied_overrides
from gpufvrp.cli.session import release_folder
from gpufvrp.files.text import write_text
from gpufvrp.files.writing.folder import prepare_folder
from gpufvrp.problem.errors import InputError

_STATUS_FILE = "exit-status"


def launch(arguments: Arguments) -> int:
    with ExitStack() as claims:
        add_implied_overrides(arguments, claims)
        return _run_jobs(arguments)


def _run_jobs(arguments: Arguments) -> int:
    command, plans = arguments.command, arguments.files[1:]
    multirun, home, process = arguments.multirun, os.getcwd(), os.getpid()
    statuses = [0]

    def job(given: DictConfig) -> None:
        folder = Path(HydraConfig.get().runtime.output_dir)

        def work() -> int:
            os.chdir(home)  # a Ray worker starts elsewhere
            config = _checked(given)
            if multirun:
                config.output = str(folder)
            try:
                return import_module(f"gpufvrp.cli.commands.{command}").run(config, plans)
            finally:
                release_folder()

        if os.getpid() == process:
            interrupt_once()  # the job before has switched it off
        statuses.append(status_of(work))
        if multirun:
            # Hydra hands no result back, and the job may be in another process.
            write_text(folder / _STATUS_FILE, f"{statuses[-1]}\n")
            if statuses[-1] == INTERRUPTED:
                raise KeyboardInterrupt

    def status_files() -> list[Path]:
        batch = multirun and not arguments.only_shows
        return list(Path(arguments.given["output"]).glob(f"*/{_STATUS_FILE}")) if batch else []

    earlier = status_files()
    for stale in earlier:
        stale.unlink()
    register()
    os.environ["HYDRA_FULL_ERROR"] = "1"  # raise, where Hydra would print and exit
    typed = sys.argv
    try:
        with _launcher(arguments):
            sys.argv = ["gpufvrp", *arguments.flags, *arguments.overrides]
            hydra.main(str(shipped("conf")), "config", version_base="1.3")(job)()
    except (HydraException, OmegaConfBaseException) as error:
        raise InputError(explain_hydra(error, known_keys())) from None
    finally:
        sys.argv = typed
    if left_over := [path.parent.name for path in earlier if not path.exists()]:
        prepare_folder(Path(arguments.given["output"]), left_over)
    return max([*statuses, *(int(path.read_text()) for path in status_files())])


@contextmanager
def _launcher(arguments: Arguments) -> Iterator[None]:
    """With --multirun and a cluster, jobs go through Hydra's Ray launcher, one GPU or core each."""
    given = arguments.given
    cluster = given.get("cluster", "null")
    if cluster == "null" and given.get("hydra/launcher") == "ray":
        cluster = os.environ.get("RAY_ADDRESS", "local")
    if cluster == "null" or not arguments.multirun or arguments.only_shows:
        yield
        return
    with connected(cluster, show_logs=True) as ray:
        on_gpus = uses_gpus(ray, given.get("device", "auto"))
        arguments.inherit({"threads": 1})
        threads = given.get("threads", "1")
        remote = {
            "num_cpus": threads if threads.isdecimal() else 1,
            "num_gpus": int(on_gpus),
            "max_retries": RETRIES,
        }
        arguments.overrides[:0] = [
            f"++hydra.launcher.ray.remote.{key}={value}" for key, value in remote.items()
        ]
        arguments.overrides += ["hydra/launcher=ray", "cluster=null"]
        yield


def _checked(given: DictConfig) -> Config:
    try:
        config = OmegaConf.to_object(given)
    except OmegaConfBaseException as error:
        raise InputError(explain_hydra(error, known_keys())) from None
    assert isinstance(config, Config)
    # A key that `+` has added would be dropped without a word.
    known = known_keys()
    for key, _ in flattened(OmegaConf.to_container(given)):  # type: ignore[arg-type]
        if key not in known:
            raise InputError(f"unknown setting {key!r}")
    return config
