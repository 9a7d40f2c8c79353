"""Whether a checkpoint belongs to the run that is to go on from it."""

from dataclasses import asdict
from pathlib import Path

from gpufvrp.cli.config import Config
from gpufvrp.files.checkpoints import FILE_NAME, Checkpoint, fingerprint
from gpufvrp.files.reading.stored_plans.plans import read_plan
from gpufvrp.problem.errors import InputError, warn
from gpufvrp.problem.instance import Instance
from gpufvrp.problem.model import Model
from gpufvrp.problem.routes import AssignedRoute, checked_routes
from gpufvrp.problem.validation import checks
from gpufvrp.run.earlier import EarlierPlan
from gpufvrp.run.task import Task
from gpufvrp.settings.options import BUDGETS
from gpufvrp.settings.recorded import flattened

_MAY_CHANGE: tuple[str, ...] = (*BUDGETS, "instance.", "solver.surrogate.save")
_MAY_CHANGE += ("calls", "costing.workers", "costing.batched", "costing.save", "costing.journal")


def checkpoint_to_resume(config: Config, task: Task) -> Checkpoint | None:
    """It also gives the task the start that the checkpoint's run had."""
    if config.resume is None or task.searched is None:
        return None
    checkpoint, path = Checkpoint.read(Path(config.resume)), Path(config.resume) / FILE_NAME
    _require_same_settings(config, checkpoint, path)
    if checkpoint.version < 4 and task.rest:  # its plans have a stop for each vehicle's past
        warn(f"{path} is from an earlier release, so the search begins anew from its best plan")
        task.replan(
            EarlierPlan(read_plan(path.with_name("solution.json")), task.instance, task.model, True)
        )
        return None
    # Up to version 3 the fingerprint of a request of VROOM's was of other times.
    comparable = checkpoint.version >= 4 or not task.instance.request
    if comparable and checkpoint.instance != fingerprint(task.searched):
        raise InputError(f"{path}: the checkpoint is from another instance than {config.file}")
    if config.move_cost:
        task.start = _initial_of(checkpoint, task.searched)
    return checkpoint


def _require_same_settings(config: Config, checkpoint: Checkpoint, path: Path) -> None:
    # A key that is newer than the checkpoint had its default.
    made_with = dict(flattened(asdict(Model()), "model.")) | {"route_cost": None, "now": None}
    made_with |= checkpoint.settings
    for key, value in config.search_settings().items():
        before = made_with.get(key, value)
        if before != value and not key.startswith(_MAY_CHANGE):
            raise InputError(
                f"{path}: the checkpoint was made with {key}={before}, not {value}; "
                "to change it, start anew from the plan with initial=PLAN"
            )


def _initial_of(checkpoint: Checkpoint, instance: Instance) -> list[list[int]]:
    """The plan that a run with `move_cost` was changing."""
    try:
        last = len(instance.fleet) - 1
        routes = [
            AssignedRoute(route, vehicle and checks.whole(vehicle, "a vehicle", 0, last))
            for vehicle, route in checkpoint.counters["initial"]
        ]
        return checked_routes(routes, instance.customers, reloads=True)
    except (KeyError, TypeError, ValueError) as error:
        raise InputError(f"the checkpoint is damaged ({error})") from None
