"""Handing the arguments to Hydra, which calls back with each job's configuration."""

import argparse
import os
import sys
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from importlib import import_module
from pathlib import Path
from typing import Any

import hydra
import yaml
from hydra.core.hydra_config import HydraConfig
from hydra.errors import HydraException
from omegaconf import DictConfig, OmegaConf
from omegaconf.errors import OmegaConfBaseException

from gpufvrp.analysis.cluster import RETRIES, connected, uses_gpus
from gpufvrp.cli.arguments import Arguments, check_files
from gpufvrp.cli.config import Config, known_keys, register
from gpufvrp.cli.config_files import allow_own_settings, heed_files, primary_config
from gpufvrp.cli.failures import INTERRUPTED, explain_hydra, interrupt_once, status_of
from gpufvrp.cli.implied import add_implied_overrides
from gpufvrp.cli.session import release_folder
from gpufvrp.files.text import write_text
from gpufvrp.files.writing.folder import holds, prepare_folder
from gpufvrp.problem.errors import InputError
from gpufvrp.settings.recorded import flattened
from gpufvrp.settings.solvers import settings_in

_STATUS_FILE = "exit-status"


def launch(arguments: Arguments) -> int:
    register()
    os.environ["HYDRA_FULL_ERROR"] = "1"  # raise, where Hydra would print and exit
    try:
        with ExitStack() as claims:
            folder, name = primary_config(arguments)
            heed_files(arguments, folder, name)
            check_files(arguments)
            add_implied_overrides(arguments, claims)
            allow_own_settings(arguments)
            return _run_jobs(arguments, folder, name)
    except (HydraException, OmegaConfBaseException, yaml.YAMLError) as error:
        raise InputError(explain_hydra(error, known_keys())) from None


def _run_jobs(arguments: Arguments, configs: Path, name: str) -> int:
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
    for path in earlier:
        path.unlink()
    typed = sys.argv
    try:
        with _launcher(arguments), _unchecked_help():
            sys.argv = ["gpufvrp", *arguments.for_hydra()]
            hydra.main(str(configs), name, version_base="1.3")(job)()
    finally:
        sys.argv = typed
    named = [*arguments.files, *arguments.given.values()]
    stale = [path.parent for path in earlier if not path.exists()]
    if left_over := [job.name for job in stale if not any(holds(job, name) for name in named)]:
        prepare_folder(Path(arguments.given["output"]), left_over)
    return max([*statuses, *(int(path.read_text()) for path in status_files())])


@contextmanager
def _unchecked_help() -> Iterator[None]:
    """From Python 3.14 on, argparse refuses one of Hydra's help texts, which is no string."""
    parser: Any = argparse.ArgumentParser
    parser._check_help = lambda self, action: None  # hides the one that it inherits
    try:
        yield
    finally:
        del parser._check_help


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
        config = OmegaConf.to_object(OmegaConf.merge(OmegaConf.structured(Config), given))
    except OmegaConfBaseException as error:
        raise InputError(explain_hydra(error, known_keys())) from None
    assert isinstance(config, Config)
    # A key that `+` has added would be dropped without a word.
    known = known_keys()
    for key, _ in flattened(OmegaConf.to_container(given)):  # type: ignore[arg-type]
        if key not in known and not key.startswith(("solver.", "instance.where.")):
            raise InputError(f"unknown setting {key!r}")
    if not isinstance(config.solver, dict):
        raise InputError(f"solver must be the name of a solver's file, not {config.solver!r}")
    config.solver = settings_in(config.solver, str(HydraConfig.get().runtime.choices.get("solver")))
    return config
