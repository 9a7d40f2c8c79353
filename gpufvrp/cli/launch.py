"""Handing the arguments to Hydra, which calls back with each job's configuration."""

import argparse
import os
import sys
import traceback
from collections.abc import Callable, Iterator, Sequence
from contextlib import ExitStack, contextmanager, suppress
from dataclasses import dataclass, field
from importlib import import_module
from pathlib import Path
from typing import Any

import hydra
import yaml
from hydra.core.hydra_config import HydraConfig
from hydra.core.override_parser.overrides_parser import OverridesParser
from hydra.core.override_parser.types import Override
from hydra.errors import HydraException
from omegaconf import DictConfig, OmegaConf
from omegaconf.errors import OmegaConfBaseException

from gpufvrp.analysis.cluster import RETRIES, connected, uses_gpus
from gpufvrp.cli import jobs
from gpufvrp.cli.arguments import Arguments, check_files
from gpufvrp.cli.config import Config, known_keys, register
from gpufvrp.cli.config_files import allow_own_settings, heed_files, primary_config
from gpufvrp.cli.failures import (
    CRASHED,
    INTERRUPTED,
    explain_hydra,
    interrupt_once,
    outcome_of,
    status_of,
)
from gpufvrp.cli.implied import add_implied_overrides
from gpufvrp.cli.session import release_folder
from gpufvrp.cli.swept_solvers import optional_settings, without_foreign
from gpufvrp.files.writing.folder import holds, prepare_folder
from gpufvrp.problem.errors import InputError
from gpufvrp.settings.recorded import flattened
from gpufvrp.settings.solvers import settings_in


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


@dataclass(frozen=True)
class _Job:
    """What Hydra calls, perhaps in a worker of Ray's."""

    command: str
    plans: list[str]
    optional: dict[str, str]  # the settings that only some solvers have, with their first values
    home: str = field(default_factory=os.getcwd)
    process: int = field(default_factory=os.getpid)

    def run(self, config: Config) -> int:
        try:
            return import_module(f"gpufvrp.cli.commands.{self.command}").run(config, self.plans)
        finally:
            release_folder()

    def one_of_many(self, given: DictConfig) -> None:
        """Whatever happens to it, the others go on."""
        os.chdir(self.home)  # a worker starts elsewhere
        if os.getpid() == self.process:
            interrupt_once()  # the job before has switched it off
        hydra_config, config, repeats = HydraConfig.get(), None, False
        folder = Path(hydra_config.runtime.output_dir)
        overrides = OverridesParser.create().parse_overrides(list(hydra_config.overrides.task))
        typed = {one.key_or_group: one.get_value_element_as_str() for one in overrides}
        settings = {one.key_or_group: _text(one) for one in overrides}

        def work() -> int:
            nonlocal config, repeats
            config, foreign = _checked(given, list(self.optional))
            config.output = str(folder)
            for key in foreign:
                del settings[key]
            repeats = any(typed[key] != self.optional[key] for key in foreign)
            return 0 if repeats else self.run(config)

        try:
            status, error = outcome_of(work)
        except Exception as crash:
            traceback.print_exc()
            status, error = CRASHED, f"{type(crash).__name__}: {crash}"
        if repeats:  # another job, from which it differs only in what its solver lacks
            with suppress(OSError):
                folder.rmdir()
        else:
            jobs.record(folder, settings, config, status, error)
        if status == INTERRUPTED:
            raise KeyboardInterrupt


def _text(override: Override) -> str:
    value = override.value()
    return value if isinstance(value, str) else override.get_value_element_as_str()


def _run_jobs(arguments: Arguments, configs: Path, name: str) -> int:
    job, statuses = _Job(arguments.command, arguments.files[1:], optional_settings(arguments)), [0]

    def call_back(task: Callable[[DictConfig], None]) -> None:
        typed = sys.argv
        try:
            with _launcher(arguments), _unchecked_help():
                sys.argv = ["gpufvrp", *arguments.for_hydra()]
                hydra.main(str(configs), name, version_base="1.3")(lambda given: task(given))()
        finally:
            sys.argv = typed

    if not arguments.multirun or arguments.only_shows:
        call_back(lambda given: statuses.append(status_of(lambda: job.run(_checked(given)[0]))))
        return max(statuses)
    output = Path(arguments.given["output"])
    earlier = list(output.glob(f"*/{jobs.STATUS}"))
    for path in earlier:
        path.unlink()
    try:
        call_back(job.one_of_many)
    finally:
        jobs.conclude(output, arguments.given.get("report", "").lower() != "false")
    named = [*arguments.files, *arguments.given.values()]
    stale = [path.parent for path in earlier if not path.exists()]
    if left_over := [one.name for one in stale if not any(holds(one, name) for name in named)]:
        prepare_folder(output, left_over)
    return max([0, *(int(path.read_text()) for path in output.glob(f"*/{jobs.STATUS}"))])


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


def _checked(given: DictConfig, optional: Sequence[str] = ()) -> tuple[Config, list[str]]:
    """With those of the `optional` keys that its solver lacks."""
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
    file = str(HydraConfig.get().runtime.choices.get("solver"))
    foreign = without_foreign(config.solver, file, optional) if optional else []
    config.solver = settings_in(config.solver, file)
    return config, foreign
