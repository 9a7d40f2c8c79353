"""TensorBoard events."""

import sys
import time
from collections import Counter
from collections.abc import Mapping
from dataclasses import asdict
from pathlib import Path
from typing import Any, NamedTuple

import torch
from torch import Tensor

from gpufvrp.batch.fallback import unless_the_device_fails
from gpufvrp.problem.instance import Instance
from gpufvrp.problem.plan import Plan
from gpufvrp.report.pictures import predictions, route_map
from gpufvrp.run.generations import Observer, State
from gpufvrp.solving.diversity import diversity

_SECONDS_BETWEEN = 1.0
_PARTS = ("distance", "recourse", "early", "late", "dissatisfaction")


def _writer_class() -> Any:
    """TensorBoard loads boto3 if Ray has brought it along: a second's work, to write to S3."""
    hidden = "boto3" not in sys.modules
    if hidden:
        sys.modules["boto3"] = None  # type: ignore[assignment]
    try:
        from torch.utils.tensorboard import SummaryWriter
    finally:
        if hidden:
            del sys.modules["boto3"]
    return SummaryWriter


class _Entry(NamedTuple):
    iteration: int
    moment: float
    rate: float
    best: Tensor  # [part, run]
    totals: Tensor  # [run, member]
    figures: dict[str, Tensor]


def _measured(entry: _Entry) -> dict[str, Tensor]:
    total, *parts, _ = entry.best.mean(1)
    return {
        "cost/best": total,
        "cost/mean": entry.totals.mean(),
        "cost/worst": entry.totals.max(),
        **{f"parts/{name}": part for name, part in zip(_PARTS, parts, strict=True)},
        "search/feasible": (entry.best[-1] == 0).double().mean(),
        **entry.figures,
    }


class Board:
    """Observes a search. Figures stay on the device, and are read together once a second.

    Of a batch it follows the `runs`, and logs their means.
    """

    def __init__(self, folder: Path, unit: str = "plans", runs: slice = slice(None)) -> None:
        self.writer = _writer_class()(str(folder), flush_secs=5)
        self.throughput, self.runs = f"search/{unit}_a_second", runs
        self.waiting: list[_Entry] = []
        self.flushed = time.monotonic()
        self.latest: State | None = None

    def __call__(self, state: State) -> None:
        generation = state.generation
        totals = generation.shown(generation.costs.total).view(state.elite.costs.shape[1], -1)[
            self.runs
        ]
        rate = state.evaluations / max(state.seconds, 1e-9)
        best = state.elite.costs[:, self.runs, 0].clone()
        best[0] = generation.shown(best[0])
        self.waiting.append(
            _Entry(state.iteration, time.time(), rate, best, totals, generation.figures)
        )
        self.latest = state
        if time.monotonic() - self.flushed > _SECONDS_BETWEEN or not state.iteration:
            self.flush()

    def flush(self) -> None:
        from tensorboard.compat.proto.summary_pb2 import Summary

        entries, self.waiting, self.flushed = self.waiting, [], time.monotonic()
        if not entries or self.latest is None:
            return
        measured = [_measured(entry) for entry in entries]
        plans, runs = self.latest.generation.plans, self.latest.elite.costs.shape[1]
        of_run = plans.mapped(
            lambda values: values.unflatten(0, (runs, -1))[self.runs].flatten(0, 1)
        )
        measured[-1]["search/diversity"] = diversity(of_run)
        values = iter(torch.stack([v.double() for row in measured for v in row.values()]).tolist())
        for entry, row in zip(entries, measured, strict=True):
            scalars = {tag: next(values) for tag in row} | {self.throughput: entry.rate}
            summary = Summary(
                value=[Summary.Value(tag=k, simple_value=v) for k, v in scalars.items()]
            )
            self.writer.file_writer.add_summary(summary, entry.iteration, entry.moment)

    def close(self) -> None:
        with unless_the_device_fails("TensorBoard lacks the last generations"):
            self.flush()
        self.writer.close()

    def finish(
        self, instance: Instance, plan: Plan, settings: Mapping[str, Any], picture: bool = True
    ) -> None:
        step = plan.run.iterations if plan.run else 0
        if picture and (pixels := route_map(instance, plan)) is not None:
            self.writer.add_image("routes", pixels, step, dataformats="HWC")
        if plan.own_cost and (pairs := plan.own_cost.held_out):
            tag = "route_cost/predicted_against_true"
            self.writer.add_image(tag, predictions(pairs), step, dataformats="HWC")
        if target := settings.get("solver._target_"):
            settings = {**settings, "solver": target.rpartition(".")[2]}
        hparams = {
            key: value if isinstance(value, int | float | str) else str(value)
            for key, value in {**_about(instance), **settings}.items()
            if value is not None
        }
        metrics = {f"final/{name}": value for name, value in asdict(plan.cost).items()}
        metrics |= {
            "final/routes": len(plan.routes),
            "final/mean_satisfaction": plan.mean_satisfaction,
        }
        self.writer.add_hparams(hparams, metrics, run_name=".")
        self.close()


class SweepBoards:
    """A folder for each search at each level."""

    def __init__(self, folder: Path, instance: Instance, key: str, unit: str) -> None:
        self.folder, self.instance, self.key, self.unit = folder, instance, key, unit
        self.boards: dict[float, Board] = {}
        self.searches = Counter[float]()

    def begin(self, levels: list[float]) -> list[Observer]:
        self.boards = {}
        for level in dict.fromkeys(levels):
            self.searches[level] += 1
            name = f"{self.key}={level:g}" + f"-{self.searches[level]}" * (self.searches[level] > 1)
            runs = slice(levels.index(level), levels.index(level) + levels.count(level))
            self.boards[level] = Board(self.folder / name, self.unit, runs)
        return list(self.boards.values())

    def end(self, level: float, plans: list[Plan], settings: dict[str, Any]) -> None:
        best = min(plans, key=lambda plan: (not plan.feasible, plan.cost.total))
        self.boards[level].finish(self.instance, best, settings, picture=False)


def _about(instance: Instance) -> dict[str, Any]:
    return {"instance": instance.name, "customers": instance.customers}
