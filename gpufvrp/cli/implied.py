"""The overrides that a command line implies: its files, stored settings, and the output folder."""

import os
import time
from contextlib import ExitStack
from dataclasses import asdict
from pathlib import Path
from typing import Any

from gpufvrp.cli import jobs
from gpufvrp.cli.arguments import Arguments, literal
from gpufvrp.cli.config import known_keys
from gpufvrp.files.checkpoints import Checkpoint
from gpufvrp.files.reading.instances import FOR_TABLES, may_be_table
from gpufvrp.files.reading.stored_plans.plans import read_plan
from gpufvrp.files.writing.folder import fresh_folder, held, prepare_folder
from gpufvrp.problem.errors import InputError
from gpufvrp.settings.amendments import OF_THE_DAY
from gpufvrp.settings.options import BUDGETS
from gpufvrp.settings.recorded import flattened

# Other ways to say the same thing.
_REPLACES = {
    "fleet": ("capacity", "vehicles"),
    "capacity": ("fleet", "fleet_columns"),
    "depot": ("depots", "depot_columns"),
    "depots": ("depot",),
}


def add_implied_overrides(arguments: Arguments, claims: ExitStack) -> None:
    """Folders are held until `claims` is closed."""
    files = arguments.files
    if arguments.command in ("evaluate", "simulate") and files:
        _inherit_from_plan(arguments, Path(files[1]))
        if arguments.command == "simulate":
            arguments.inherit({"alike": _given_for_all(arguments)})
        files = files[:1]
    if arguments.has("resume"):
        _inherit_from_checkpoint(arguments)
    elif arguments.command == "solve" and arguments.has("initial"):
        _inherit_from_plan(arguments, Path(arguments.given["initial"]))
    if files:
        arguments.overrides.append(f"file={','.join(map(literal, files))}")
    if not arguments.has("output") and (arguments.command != "generate" or arguments.multirun):
        name = Path(files[0].removeprefix("example:")).stem if len(files) == 1 else "batch"
        name += f"-{arguments.command}-{time.strftime('%Y%m%d-%H%M%S')}"
        if arguments.has("resume"):
            _set_output(arguments, arguments.given["resume"])
        elif arguments.command == "serve":  # the same each time, so that a restart finds its plans
            _set_output(arguments, str(Path("outputs", "plans")))
        elif arguments.only_shows or arguments.command in ("check", "doctor"):
            _set_output(arguments, str(Path("outputs", name)))
        else:
            _set_output(arguments, str(claims.enter_context(fresh_folder(Path("outputs"), name))))
    if arguments.multirun and not arguments.only_shows:
        claims.enter_context(held(Path(arguments.given["output"])))
        prepare_folder(Path(arguments.given["output"]), jobs.RESULTS)
        _set_output(arguments, os.path.abspath(arguments.given["output"]))  # for Ray's workers


def _set_output(arguments: Arguments, folder: str) -> None:
    arguments.given["output"] = folder
    arguments.overrides.append(f"output={literal(folder)}")


def _inherit_from_plan(arguments: Arguments, path: Path) -> None:
    stored = read_plan(path)
    inherited = {"instance": _still_fitting(stored.overrides.given(), arguments)}
    if not _names_a_model(arguments):
        inherited["model"] = asdict(stored.model)
    arguments.inherit(dict(flattened(inherited)))


def _names_a_model(arguments: Arguments) -> bool:
    return arguments.has("experiment") or arguments.has("model") or bool(arguments.primary)


def _given_for_all(arguments: Arguments) -> list[str]:
    """The keys in which no plan keeps its own value."""
    keys = [key for key in arguments.given if key.startswith(("model.", "instance."))]
    keys += [
        f"instance.{k}" for key in keys for k in _REPLACES.get(key.removeprefix("instance."), ())
    ]
    return list(dict.fromkeys(keys + ["model"] * _names_a_model(arguments)))


def _still_fitting(stored: dict[str, Any], arguments: Arguments) -> dict[str, Any]:
    """Without the settings that the command line replaces, or that its file cannot use."""
    dropped = {
        key
        for given, replaced in _REPLACES.items()
        if arguments.has(f"instance.{given}") and given not in stored
        for key in replaced
    }
    if arguments.command == "solve" and not arguments.has("now"):  # it may be another day's plan
        dropped.update(OF_THE_DAY)
    if "instance.history" in arguments.given:
        dropped.add("history_days")
    if "instance.fleet" in arguments.given and not arguments.has("instance.fleet"):
        dropped.add("fleet_columns")
    if arguments.files and not may_be_table(Path(arguments.files[0])):
        dropped |= {*FOR_TABLES}
    return {key: value for key, value in stored.items() if key not in dropped}


def _inherit_from_checkpoint(arguments: Arguments) -> None:
    if arguments.command != "solve" or arguments.multirun:
        raise InputError("resume goes on with one run of solve, and with nothing else")
    settings = Checkpoint.read(Path(arguments.given["resume"])).settings
    if set(BUDGETS) & set(arguments.given):
        settings |= dict.fromkeys(BUDGETS)
    # Loading a checkpoint must run no code, so it cannot be the one to name a function or a class.
    if (function := settings.pop("route_cost", None)) and not arguments.has("route_cost"):
        raise InputError(f"name the checkpoint's cost again: route_cost={function}")
    for key in ("costing.save", "costing.journal"):  # nor a file to write
        if (path := settings.pop(key, None)) and key not in arguments.given:
            raise InputError(
                f"name the checkpoint's file again, as {key}={path}, or set {key}=null"
            )
    solver = settings.get("solver")
    if solver != "own" and arguments.given.get("solver", solver) != solver:
        raise InputError(f"the checkpoint was made with solver={solver}")
    if solver == "own":
        target = settings.get("solver._target_")
        if not (arguments.has("solver._target_") or arguments.has("solver")):
            raise InputError(f"name the checkpoint's solver again: solver._target_={target}")
        of_solver = {key: value for key, value in settings.items() if key.startswith("solver.")}
        arguments.inherit({key: of_solver[key] for key in of_solver.keys() - {"solver._target_"}})
        settings = {key: settings[key] for key in settings.keys() - {"solver", *of_solver}}
    keys = known_keys()
    arguments.inherit(
        {
            key: value
            for key, value in settings.items()
            if key in keys or key.startswith("instance.where.")
        }
    )
