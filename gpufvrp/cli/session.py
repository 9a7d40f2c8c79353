"""The steps that the commands share."""

import warnings
from collections.abc import Iterator, Sequence
from contextlib import ExitStack, contextmanager
from dataclasses import asdict
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Any

import yaml

from gpufvrp.cli.background import meanwhile
from gpufvrp.cli.config import Config
from gpufvrp.cli.failures import INFEASIBLE, INTERRUPTED
from gpufvrp.files.checkpoints import FILE_NAME
from gpufvrp.files.reading.instances import read_instance
from gpufvrp.files.text import write_text
from gpufvrp.files.writing.folder import held, prepare_folder, spare_inputs
from gpufvrp.files.writing.plans import write_plan
from gpufvrp.problem.errors import InputError, InputWarning, warn
from gpufvrp.problem.instance import Instance
from gpufvrp.problem.plan import Plan
from gpufvrp.problem.plan_views.changes import Change
from gpufvrp.problem.plan_views.steps import route_steps
from gpufvrp.problem.plan_views.streets import street_legs
from gpufvrp.problem.risk import Risk
from gpufvrp.problem.validation import checks
from gpufvrp.problem.wording.waiting import during
from gpufvrp.report.sheets import SHEETS, write_sheets
from gpufvrp.report.terminal import say, show_instance
from gpufvrp.settings.overrides import TABLES, Overrides
from gpufvrp.settings.shipped import shipped

if TYPE_CHECKING:
    import torch

    from gpufvrp.batch.problem import Problem

_SOLUTIONS = ("solution.json", "solution.sol")
PLAN_FILES = (*_SOLUTIONS, *SHEETS)
JOURNAL, PROGRESS, _EVENTS = "calls.jsonl", "progress.csv", "events.out.tfevents.*"
RESUMED = (FILE_NAME, JOURNAL, _EVENTS, "config.yaml")  # what a run that goes on keeps or renews
RUN_FILES = (*PLAN_FILES, _EVENTS, FILE_NAME, JOURNAL, PROGRESS, "sweep.csv", "sweep.png", "levels")
RESULTS = (*RUN_FILES, "report.html", "risk.json", "days.csv", "promises.csv", "config.yaml")
_MANY_CUSTOMERS = 3000
_claims = ExitStack()


def load_instance(config: Config) -> Instance:
    assert config.file is not None
    with during("Reading the files."):
        instance = read_instance(instance_path(config.file), config.instance)
    show_instance(instance)
    for doubt in config.model.doubts():
        warn(doubt)
    return instance


def read_again(config: Config, overrides: Overrides) -> Instance:
    """Without a word, since the first reading has said it all."""
    assert config.file is not None
    with warnings.catch_warnings(action="ignore", category=InputWarning):
        return read_instance(instance_path(config.file), overrides)


def instance_path(name: str) -> Path:
    if not name.startswith("example:") or Path(name).exists():
        return Path(name)
    examples = {
        path.name: path
        for path in sorted(shipped("examples").iterdir())
        if path.suffix in (".json", ".csv")
    }
    return examples[checks.choice(name.removeprefix("example:"), "the example", examples)]


def refuse_unused(config: Config, command: str, *keys: str) -> None:
    usual = Config()
    for key in (*keys, *["now", "keep"] * ("initial" in keys)):
        if getattr(config, key) != getattr(usual, key):
            raise InputError(f"{command} has no use for {key}")


def claim_folder(config: Config, plans: Sequence[str] = (), kept: Sequence[str] = ()) -> None:
    """Find out before any time is spent that the folder is busy, cannot be written, or holds an
    input where a result belongs. `kept` results stay.

    A plan that an earlier run wrote there is one of its results, and goes aside with the others.
    """
    folder, plans = Path(config.output or "."), [*plans, *filter(None, [config.initial])]
    results = [path for name in RESULTS if name not in kept for path in folder.glob(name)]
    inputs, advice = config.inputs(), "set output to another folder"
    spare_inputs(inputs, results, advice)
    spare_inputs(plans, [path for path in results if path.name not in _SOLUTIONS], advice)
    renewed = config.renewed_files()
    only_read = [path for path in [*inputs, *plans] if path not in renewed]
    for key, name in config.saved_files().items():
        spare_inputs(only_read, [Path(name)], f"set {key} to another file")
    _claims.enter_context(held(folder))


def release_folder() -> None:
    _claims.close()


def open_folder(config: Config, kept: Sequence[str] = ()) -> Path:
    """The output folder with the settings in it, and no earlier results but those `kept`."""
    folder = Path(config.output or ".")
    settings: dict[str, Any] = asdict(config) | {"token": None}
    for key in ("file", "initial"):  # so that the run can be replayed from any folder
        if settings[key] and Path(settings[key]).exists():
            settings[key] = str(Path(settings[key]).resolve())
    moved = prepare_folder(folder, [name for name in RESULTS if name not in kept])
    if settings["initial"] and Path(settings["initial"]) in moved:
        settings["initial"] = str(moved[Path(settings["initial"])])
    settings["instance"] |= {
        k: v for k, v in config.instance.portable().items() if k in (*TABLES, "roads")
    }
    settings["solver"] = {"name": config.solver.name} | config.solver.values()
    write_text(
        folder / "config.yaml", yaml.safe_dump(settings, sort_keys=False, allow_unicode=True)
    )
    return folder


@contextmanager
def device_for(
    config: Config, too_small: str | None, name: str | None = None
) -> Iterator["torch.device"]:
    from gpufvrp.kernels.devices import computing_on

    with computing_on(name or config.device, config.threads, too_small) as choice:
        say(f"device: {choice.description}")
        yield choice.device


@during("Writing the plan.")
def write_solution(folder: Path, config: Config, plan: Plan) -> None:
    write_plan(plan, folder / "solution.json", config.instance)
    write_plan(plan, folder / "solution.sol")


@contextmanager
def writing_plan_files(
    folder: Path,
    config: Config,
    instance: Instance,
    plan: Plan,
    changes: list[Change] | None = None,
) -> Iterator[None]:
    """They are all there by the end of the block."""
    with during("Writing the route sheets."):
        route_steps(instance, plan)  # once, for both processes
        street_legs(instance, plan)
        large = instance.customers >= _MANY_CUSTOMERS and config.threads != 1
        with meanwhile(partial(write_sheets, folder, instance, plan, changes), large):
            write_solution(folder, config, plan)
            yield


def tried_out(config: Config, problem: "Problem", plan: Plan) -> tuple[Plan, Risk | None]:
    """Where time matters, the plan gains its latest departures, and a risk to be warned of."""
    if not problem.timed:
        return plan, None
    from gpufvrp.analysis.departures import with_latest_departures
    from gpufvrp.analysis.simulation import risk_for_a_report

    return with_latest_departures(problem, plan), risk_for_a_report(problem, plan, config.seed)


@during("Writing the report.")
def write_plan_report(
    folder: Path, instance: Instance, plan: Plan, risk: Risk, **more: Any
) -> None:
    from gpufvrp.report.page import write_report

    write_report(folder / "report.html", instance, plan, [risk], **more)


def conclude(folder: Path, feasible: bool, interrupted: bool = False) -> int:
    say(f"{'Interrupted; the best so far is' if interrupted else 'Results are'} in {folder}")
    return INTERRUPTED if interrupted else 0 if feasible else INFEASIBLE
