"""What the solving process does with each kind of job."""

import base64
import json
import tempfile
from collections.abc import Sequence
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
from gpufvrp.server.planner import jobs as planner_jobs
from gpufvrp.server.requests import ServerJob, document_in
from gpufvrp.server.solving import Setup, Tell, read_sent, solved
from gpufvrp.settings.options import Options
from gpufvrp.settings.overrides import Overrides
from gpufvrp.settings.solvers import Memetic


def done(job: ServerJob, setup: Setup, tell: Tell) -> dict[str, Any]:
    if job.day:
        return planner_jobs.done(job, setup, tell)
    with overheard() as warnings:
        content, initial = _unpacked(job)
        instance = _read(job, content, setup)
        warnings += instance.ledger.warnings
        if job.kind == "check":
            return _ledger(instance) | {"warnings": warnings}
        if job.kind == "plan":
            tell({"read": _ledger(instance) | {"warnings": list(warnings)}})
        task = _task(job, instance, initial, setup)
        result, history = solved(task, tell)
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
    if job.kind != "vroom":
        return read_sent(job.name, {job.name: content}, overrides, setup)[0]
    overrides.roads = setup.roads
    return read_instance(Path(job.name), overrides, {job.name: content})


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


def _results(task: Task, result: Result, history: Sequence[Any]) -> dict[str, Any]:
    from gpufvrp.report.page import write_report

    instance, plan, risk = task.instance, result.plan, result.risk()
    assert plan
    with tempfile.TemporaryDirectory(prefix="gpufvrp-") as name:
        folder = Path(name)
        write_report(folder / "report.html", instance, plan, [risk], history=history)
        write_sheets(folder, instance, plan)
        write_plan(plan, folder / "solution.json")
        files = {
            p.name: base64.b64encode(p.read_bytes()).decode()
            for p in sorted(folder.iterdir())
            if p.is_file()
        }
    total = f"{headline(Measures(instance), plan)}."
    advice = task.advice(plan)
    return {"total": total, "violations": plan.violations, "advice": advice, "files": files}
