"""What the solving process does with each kind of job."""

import base64
import json
import tempfile
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from gpufvrp.files.reading.instances import read_instance
from gpufvrp.files.reading.stored_plans.plans import as_stored, stored_plan
from gpufvrp.files.vroom.reply import reply_to
from gpufvrp.files.writing.plans import solution_document, write_plan
from gpufvrp.problem.errors import InfeasibleError, located, overheard, warn
from gpufvrp.problem.instance import Instance
from gpufvrp.problem.model import Model
from gpufvrp.problem.source.assumptions import assumptions
from gpufvrp.problem.validation.declared import build
from gpufvrp.report.measures import Measures
from gpufvrp.report.sentences import headline
from gpufvrp.report.sheets import write_sheets
from gpufvrp.report.totals import instance_totals
from gpufvrp.run.task import Result, Task
from gpufvrp.server.requests import ServerJob, document_in, require_few
from gpufvrp.settings.options import Options
from gpufvrp.settings.overrides import Overrides
from gpufvrp.settings.solvers import Memetic

Tell = Callable[[dict[str, Any]], None]


@dataclass(frozen=True)
class Setup:
    """What the server was started with."""

    device: str = "auto"
    threads: int | None = None
    roads: str | None = None


def done(job: ServerJob, setup: Setup, tell: Tell) -> dict[str, Any]:
    """`tell` is given the progress, and raises once the job is no longer wanted."""
    with overheard() as warnings:
        content, initial = _unpacked(job)
        instance = _read(job, content, setup)
        warnings += instance.ledger.warnings
        if job.kind == "check":
            return _ledger(instance) | {"warnings": warnings}
        if job.kind == "plan":
            tell({"read": _ledger(instance) | {"warnings": list(warnings)}})
        task = _task(job, instance, initial, setup)
        result, history = _solved(task, tell)
        plan = result.plan
        assert plan
        if job.kind == "vroom":
            if not plan.feasible:
                raise InfeasibleError(plan.violations)
            return reply_to(instance, plan) | ({"warnings": warnings} if warnings else {})
        if job.kind == "solve":
            return solution_document(plan) | ({"warnings": warnings} if warnings else {})
        tell({"notice": "Writing the report and the sheets."})
        return _results(task, result, history) | {"warnings": warnings}


def _unpacked(job: ServerJob) -> tuple[bytes, Any]:
    """The instance's file, and any plan to start from."""
    if job.kind in ("check", "plan"):
        return job.body, None
    document = document_in(job.body)
    instance = document["instance"] if job.kind == "solve" else {"jobs": [], **document}
    return json.dumps(instance).encode(), document.get("initial") if job.kind == "solve" else None


def _read(job: ServerJob, content: bytes, setup: Setup) -> Instance:
    overrides = build(Overrides, job.overrides, "instance")
    instance = None
    if job.kind != "vroom":  # the server's roads are for places on the earth that have no matrix
        instance = read_instance(Path(job.name), overrides, content)
        require_few(instance.customers)
        measured = instance.has_matrix or instance.travel_times is not None
        if setup.roads is None or instance.lat_lon is None or measured:
            return instance
    overrides.roads = setup.roads
    return read_instance(Path(job.name), overrides, content)


def _task(job: ServerJob, instance: Instance, initial: Any, setup: Setup) -> Task:
    if isinstance(initial, dict):
        with located("initial"):
            initial = stored_plan({"format": "gpufvrp-solution/1"} | initial, Path("initial"))
    stored = None if initial is None else as_stored(initial)
    model = job.model or (stored.model if stored else Model())
    for doubt in model.doubts():
        warn(doubt)
    options = Options(**job.options, device=setup.device, threads=setup.threads)
    return Task(instance, model, Memetic(), options, stored)


def _solved(task: Task, tell: Tell) -> tuple[Result, list[Any]]:
    """With the search's history."""
    from gpufvrp.kernels.devices import computing_on
    from gpufvrp.report.watching import Watching

    def note(status: Any) -> None:
        tell({"fraction": status.fraction, "best": status.best.total if status.feasible else None})

    watching, options = Watching(task, note), task.options
    with computing_on(options.device, options.threads, task.too_small) as choice:
        return task.solve(choice.device, watching), watching.history


def _ledger(instance: Instance) -> dict[str, Any]:
    tables = [
        {
            "title": f"{table.kind.capitalize()}: {table.source}",
            "columns": [*table.lines(), *(("Rows", fate) for fate in table.row_fates)],
        }
        for table in instance.ledger.tables
    ]
    lines = [*instance_totals(Measures(instance)), *instance.ledger.notes, *assumptions(instance)]
    return {"tables": tables, "summary": lines}


def _results(task: Task, result: Result, history: list[Any]) -> dict[str, Any]:
    from gpufvrp.report.page import write_report

    instance, plan, risk = task.instance, result.plan, result.risk()
    assert plan
    with tempfile.TemporaryDirectory(prefix="gpufvrp-") as name:
        folder = Path(name)
        write_report(folder / "report.html", instance, plan, [risk], history=history)
        write_sheets(folder, instance, plan)
        write_plan(plan, folder / "solution.json")
        files = {
            p.name: base64.b64encode(p.read_bytes()).decode() for p in sorted(folder.iterdir())
        }
    total = f"{headline(Measures(instance), plan)}."
    advice = task.advice(plan)
    return {"total": total, "violations": plan.violations, "advice": advice, "files": files}
