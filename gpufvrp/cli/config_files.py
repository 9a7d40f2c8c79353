"""What configuration files say about a run that must be known before Hydra starts it."""

import os
from pathlib import Path
from typing import Any

import yaml
from hydra import compose, initialize_config_dir
from omegaconf import OmegaConf

from gpufvrp.cli.arguments import COMMANDS, Arguments, literal
from gpufvrp.files.text import decode, read_bytes
from gpufvrp.problem.errors import InputError, located
from gpufvrp.settings.options import BUDGETS
from gpufvrp.settings.overrides import TABLES
from gpufvrp.settings.recorded import flattened
from gpufvrp.settings.shipped import shipped

_GROUPS = ("experiment", "solver", "model")
_PATHS = ("file", "initial", *(f"instance.{table}" for table in TABLES))


def primary_config(arguments: Arguments) -> tuple[Path, str]:
    """Its folder and name. A file without `defaults`, such as a run's own, becomes overrides."""
    if not arguments.primary:
        return shipped("conf"), "config"
    folder = Path(arguments.primary.get("path", ".")).expanduser().resolve()
    name = arguments.primary.get("name", "config").removesuffix(".yaml")
    path = folder / f"{name}.yaml"
    with located(path):
        try:
            settings = yaml.safe_load(decode(read_bytes(path), path))
        except yaml.YAMLError as error:
            raise InputError(f"not valid YAML: {' '.join(str(error).split())}") from None
        if not isinstance(settings, dict):
            raise InputError("expected settings, as in a run's config.yaml")
    if "defaults" in settings:
        ours = f"file://{shipped('conf')}"
        arguments.overrides.append(f"hydra.searchpath=[{literal(ours)}]")
        return folder, name
    _replay(arguments, dict(flattened(settings)), folder)
    return shipped("conf"), "config"


def _replay(arguments: Arguments, settings: dict[str, Any], folder: Path) -> None:
    for key in _PATHS:
        if isinstance(settings.get(key), str):
            settings[key] = _found(settings[key], folder)
    settings.pop("resume", None)
    # A replay must not take the place of the run that it repeats.
    if (output := settings.pop("output", None)) and not any(folder.glob("*.json")):
        arguments.inherit({"output": output})
        arguments.given.setdefault("output", output)
    if set(BUDGETS) & set(arguments.given):
        settings |= dict.fromkeys(BUDGETS)
    if (file := settings.pop("file", None)) and len(arguments.files) < _files_needed(arguments):
        arguments.files.insert(0, file)
    solver = settings.pop("solver.name", None) or settings.pop("solver", None)
    if arguments.given.get("solver", solver) != solver:
        settings = {key: value for key, value in settings.items() if not key.startswith("solver.")}
    if settings.pop("hydra.mode", None) == "MULTIRUN":
        arguments.flags.append("--multirun")
    arguments.inherit({"solver": None if solver == "own" else solver} | settings)


def _files_needed(arguments: Arguments) -> int:
    return len(COMMANDS[arguments.command].partition("[")[0].split())


def _found(name: str, run: Path) -> str:
    """A relative path may count from any folder above the run's, where it was once started."""
    places = (folder / name for folder in (Path(), run, *run.parents))
    return next((str(path) for path in places if os.path.exists(str(path).split("#")[0])), name)


def heed_files(arguments: Arguments, folder: Path, name: str) -> None:
    """Take the output folder, the input file and the mode from the user's own files."""
    if arguments.given.get("hydra.mode") == "MULTIRUN" and not arguments.multirun:
        arguments.flags.append("--multirun")
    folders = arguments.config_folders
    if not folders and folder == shipped("conf") and "hydra.searchpath" not in arguments.given:
        return
    choices = [
        word.split(",")[0]
        for word in arguments.overrides
        if word.lstrip("+").split("=")[0] in _GROUPS
    ]
    paths = [f"file://{os.path.abspath(str(path))}" for path in (*folders, shipped("conf"))]
    search = arguments.given.get("hydra.searchpath") or literal(paths)
    with initialize_config_dir(str(folder), version_base="1.3"):
        config = compose(name, [*choices, f"hydra.searchpath={search}"], return_hydra_config=True)
    several = getattr(config.hydra.mode, "name", None) == "MULTIRUN"
    if several and not arguments.multirun and "hydra.mode" not in arguments.given:
        arguments.flags.append("--multirun")
    if (file := config.get("file")) and len(arguments.files) < _files_needed(arguments):
        arguments.files.insert(0, file)
    if (
        not arguments.has("output")
        and not OmegaConf.is_missing(config, "output")
        and config.get("output")
    ):
        arguments.given["output"] = str(config.output)
        arguments.overrides.append(f"++output={literal(str(config.output))}")


def allow_own_settings(arguments: Arguments) -> None:
    """A class that is named on the command line has no file that lists its keys."""
    if "solver._target_" in arguments.given and "solver" not in arguments.given:
        arguments.overrides[:] = [
            "solver=own",
            *(
                f"++{word.lstrip('+')}" if word.lstrip("+").startswith("solver.") else word
                for word in arguments.overrides
            ),
        ]
