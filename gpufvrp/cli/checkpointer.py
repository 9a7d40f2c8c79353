"""Saving a search as it goes, and picking it up again."""

import time
from collections.abc import Callable, Sequence
from pathlib import Path

from gpufvrp.batch.fallback import unless_the_device_fails
from gpufvrp.cli import session
from gpufvrp.cli.config import Config
from gpufvrp.cli.failures import ignore_interrupts
from gpufvrp.files.checkpoints import Checkpoint, fingerprint
from gpufvrp.files.writing.plans import write_plan
from gpufvrp.memetic.learning import LearningSolver
from gpufvrp.problem.routes import AssignedRoute
from gpufvrp.report.board import Board
from gpufvrp.report.status import Status
from gpufvrp.report.terminal import say
from gpufvrp.report.watching import Watching
from gpufvrp.report.wording import amount
from gpufvrp.run.generations import Observer, State
from gpufvrp.run.snapshots import flatten, restore
from gpufvrp.run.task import Task
from gpufvrp.solving.algorithm import Algorithm

_MOST_OF_THE_TIME = 0.02  # that saving may take
_SECONDS_A_CUSTOMER = 5e-5  # of a save, until one has been timed


class Saving(Watching):
    """The folder is not touched until the search is set up, and the checkpoint has been read."""

    def __init__(
        self,
        task: Task,
        config: Config,
        checkpoint: Checkpoint | None,
        kept: Sequence[str],
        show: Callable[[float, str], None],
    ) -> None:
        def on_the_bar(status: Status) -> None:
            best = f"best {amount(status.best.total)}"
            show(status.fraction, best if status.feasible else "not feasible yet")

        super().__init__(task, on_the_bar)
        self.config, self.checkpoint, self.kept = config, checkpoint, kept
        self._folder: Path | None = None

    @property
    def folder(self) -> Path:
        if self._folder is None:
            self._folder = session.open_folder(self.config, self.kept)
            self.board = Board(self._folder, self.config.solver.unit)
        return self._folder

    def resumed(self, solver: Algorithm) -> State | None:
        if solver.partner:
            say("The CPU's cores search too, and the two exchange plans.")
        if not self.checkpoint:
            return None
        if isinstance(solver, LearningSolver):
            solver.recall_journal(Path(self.config.resume or "", session.JOURNAL))
        return restore(solver, self.checkpoint.counters, self.checkpoint.arrays)

    def observers(self, solver: Algorithm) -> Sequence[Observer]:
        self.checkpointer = Checkpointer(self.folder, self.config, solver, self.task)
        if isinstance(solver, LearningSolver):
            solver.keep_journal(self.folder / session.JOURNAL)
        return [*super().observers(solver), self.checkpointer]

    def ended(self, state: State) -> None:
        with unless_the_device_fails("the checkpoint is not brought up to date"):
            self.checkpointer.save(state)


class Checkpointer:
    """Writes the checkpoint and the best plan every `checkpoint_seconds`."""

    def __init__(self, folder: Path, config: Config, solver: Algorithm, task: Task) -> None:
        self.task, initial = task, task.start
        self.folder, self.config, self.solver = folder, config, solver
        self.instance = fingerprint(solver.given.instance)
        self.facts = {}
        if initial and config.move_cost:
            self.facts["initial"] = [[AssignedRoute.of(route).vehicle, route] for route in initial]
        first_save = _SECONDS_A_CUSTOMER * solver.problem.customers / _MOST_OF_THE_TIME
        # Calls are paid for, and their journal can be resumed only beside a checkpoint.
        wait = 0 if config.route_cost else max(min(config.checkpoint_seconds, 1), first_save)
        self.due = time.monotonic() + wait

    def __call__(self, state: State) -> None:
        began = time.monotonic()
        if state.finished(self.solver.budget):
            ignore_interrupts()
            return
        if began < self.due:
            return
        if stated := self.task.so_far(self.solver, state):
            write_plan(stated, self.folder / "solution.json", self.config.instance)
            write_plan(stated, self.folder / "solution.sol")
        self.save(state)
        pause = self.config.checkpoint_seconds
        self.due = began + (pause and max(pause, (time.monotonic() - began) / _MOST_OF_THE_TIME))

    def save(self, state: State) -> None:
        counters, arrays = flatten(state)
        settings = self.config.search_settings()
        Checkpoint(
            self.instance, settings, counters | self.facts, arrays | self.solver.kept()
        ).write(self.folder)
