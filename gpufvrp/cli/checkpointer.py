"""Saving a search as it goes, and picking it up again."""

import time
from dataclasses import asdict
from pathlib import Path
from typing import TYPE_CHECKING

from gpufvrp.cli.config import Config
from gpufvrp.cli.failures import ignore_interrupts
from gpufvrp.files.checkpoints import FILE_NAME, Checkpoint, fingerprint
from gpufvrp.files.writing.plans import write_plan
from gpufvrp.harness.settings.recorded import flattened
from gpufvrp.problem.errors import InputError
from gpufvrp.problem.instance import Instance
from gpufvrp.problem.model import Model
from gpufvrp.problem.plan import AssignedRoute, checked_routes
from gpufvrp.problem.under_way.rest import RestOfDay
from gpufvrp.problem.validation import checks

if TYPE_CHECKING:
    from gpufvrp.harness.loop.algorithm import Algorithm
    from gpufvrp.harness.loop.generations import State

_MAY_CHANGE: tuple[str, ...] = ("time_limit", "iterations", "instance.", "solver.surrogate.save")
_MAY_CHANGE += ("calls", "costing.workers", "costing.batched", "costing.save", "costing.journal")
_MOST_OF_THE_TIME = 0.02  # that saving may take
_SECONDS_A_CUSTOMER = 5e-5  # of a save, until one has been timed


def checkpoint_to_resume(config: Config, instance: Instance) -> Checkpoint | None:
    if config.resume is None:
        return None
    checkpoint, path = Checkpoint.read(Path(config.resume)), Path(config.resume) / FILE_NAME
    if checkpoint.instance != fingerprint(instance):
        raise InputError(f"{path}: the checkpoint is from another instance than {config.file}")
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
    return checkpoint


def initial_of(checkpoint: Checkpoint, instance: Instance) -> list[list[int]]:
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


class Checkpointer:
    """Writes the checkpoint and the best plan every `checkpoint_seconds`."""

    def __init__(
        self,
        folder: Path,
        config: Config,
        solver: "Algorithm",
        initial: list[list[int]] | None,
        rest: RestOfDay | None = None,
    ) -> None:
        self.rest = rest
        self.folder, self.config, self.solver = folder, config, solver
        self.instance = fingerprint(solver.given.instance)
        self.facts = {}
        if initial and config.move_cost:
            self.facts["initial"] = [[AssignedRoute.of(route).vehicle, route] for route in initial]
        first_save = _SECONDS_A_CUSTOMER * solver.problem.customers / _MOST_OF_THE_TIME
        # Calls are paid for, and their journal can be resumed only beside a checkpoint.
        wait = 0 if config.route_cost else max(min(config.checkpoint_seconds, 1), first_save)
        self.due = time.monotonic() + wait

    def __call__(self, state: "State") -> None:
        began = time.monotonic()
        if state.finished(self.solver.budget):
            ignore_interrupts()
            return
        if began < self.due:
            return
        from gpufvrp.analysis.evaluation import evaluate_routes
        from gpufvrp.analysis.under_way import whole_plan
        from gpufvrp.harness.finishing.timetables import timed_routes
        from gpufvrp.harness.finishing.trials import with_departures
        from gpufvrp.harness.replanning import handed_back
        from gpufvrp.harness.search import run_record

        run = run_record(self.solver, self.config, state, interrupted=True)
        problem = self.solver.problem
        routes = with_departures(problem, timed_routes(problem, state.elite.plans[:1]))
        given = self.solver.given
        plan = evaluate_routes(given, handed_back(routes, problem, given), run, rough=True)
        if stated := self.solver.stated(whole_plan(self.rest, plan) if self.rest else plan):
            write_plan(stated, self.folder / "solution.json", self.config.instance)
            write_plan(stated, self.folder / "solution.sol")
        self.save(state)
        pause = self.config.checkpoint_seconds
        self.due = began + (pause and max(pause, (time.monotonic() - began) / _MOST_OF_THE_TIME))

    def save(self, state: "State") -> None:
        from gpufvrp.harness.loop.snapshots import flatten

        counters, arrays = flatten(state)
        settings = self.config.search_settings()
        Checkpoint(
            self.instance, settings, counters | self.facts, arrays | self.solver.kept()
        ).write(self.folder)
