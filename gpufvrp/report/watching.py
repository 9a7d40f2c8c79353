"""Following a search: with a callback, on TensorBoard, and for the report's curve."""

from collections.abc import Callable, Sequence
from functools import partial
from pathlib import Path
from typing import Any

from gpufvrp.problem.plan import Plan
from gpufvrp.report.board import Board
from gpufvrp.report.status import Status, observer
from gpufvrp.run.generations import Observer, State
from gpufvrp.run.task import Task, Watcher
from gpufvrp.solving.algorithm import Algorithm

_KEEP_SECONDS = 4


class Watching(Watcher):
    def __init__(
        self,
        task: Task,
        callback: Callable[[Status], None] | None,
        logs: Path | None = None,
        keep: Callable[[Plan], None] | None = None,
    ) -> None:
        """`keep` is given the best plan every few seconds."""
        self.task, self.callback, self.keep, self.kept_at = task, callback, keep, 0.0
        self.board = None if logs is None else Board(logs, task.settings.unit)
        self.history: list[tuple[float, float | None, float]] = []  # seconds, best and mean

    def observers(self, solver: Algorithm) -> Sequence[Observer]:
        noting = [observer(solver, self._note)] if self.callback else []
        return [*noting, *filter(None, [self.board, self.keep and partial(self._keep, solver)])]

    def _keep(self, solver: Algorithm, state: State) -> None:
        if self.keep and state.seconds - self.kept_at >= _KEEP_SECONDS:
            self.kept_at = state.seconds
            if plan := self.task.so_far(solver, state):
                self.keep(plan)

    def _note(self, status: Status) -> None:
        assert self.callback
        self.history.append(
            (status.seconds, status.best.total if status.feasible else None, status.mean)
        )
        self.callback(status)

    def finish(self, plan: Plan | None, settings: dict[str, Any], picture: bool = True) -> None:
        if self.board and plan:
            self.board.finish(self.task.instance, plan, settings, picture=picture)
        elif self.board:
            self.board.close()
