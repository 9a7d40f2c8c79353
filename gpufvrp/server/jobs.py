"""What the solving process does with each kind of job."""

import base64
import json
import tempfile
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from gpufvrp import api
from gpufvrp.files.overrides import Overrides
from gpufvrp.files.reading.instances import read_instance
from gpufvrp.files.reading.stored_plans.plans import stored_plan
from gpufvrp.files.vroom.reply import reply_to
from gpufvrp.files.writing.plans import solution_document, write_plan
from gpufvrp.problem.diagnosis.proofs import remedies
from gpufvrp.problem.errors import InfeasibleError, located, overheard
from gpufvrp.problem.instance import Instance
from gpufvrp.problem.plan import Plan
from gpufvrp.problem.plan_views.agreement import as_the_plan_states
from gpufvrp.problem.source.assumptions import assumptions
from gpufvrp.problem.validation import checks
from gpufvrp.report.measures import Measures
from gpufvrp.report.sentences import headline
from gpufvrp.report.sheets import write_sheets
from gpufvrp.report.totals import instance_totals
from gpufvrp.server.requests import ServerJob, document_in, require_few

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
        history: list[tuple[float, float | None, float]] = []
        plan = _solved(job, instance, initial, setup, history, tell)
        if job.kind == "vroom":
            if not plan.feasible:
                raise InfeasibleError(plan.violations)
            return reply_to(instance, plan)
        if job.kind == "solve":
            return solution_document(plan) | ({"warnings": warnings} if warnings else {})
        tell({"notice": "Writing the report and the sheets."})
        return _results(instance, plan, setup, history) | {"warnings": warnings}


def _unpacked(job: ServerJob) -> tuple[bytes, Any]:
    """The instance's file, and any plan to start from."""
    if job.kind in ("check", "plan"):
        return job.body, None
    document = document_in(job.body)
    instance = document["instance"] if job.kind == "solve" else {"jobs": [], **document}
    return json.dumps(instance).encode(), document.get("initial")


def _read(job: ServerJob, content: bytes, setup: Setup) -> Instance:
    overrides = checks.build(Overrides, job.overrides, "instance")
    instance = None
    if job.kind != "vroom":  # the server's roads are for places on the earth that have no matrix
        instance = read_instance(Path(job.name), overrides, content)
        require_few(instance.customers)
        measured = instance.has_matrix or instance.travel_times is not None
        if setup.roads is None or instance.lat_lon is None or measured:
            return instance
    overrides.roads = setup.roads
    return read_instance(Path(job.name), overrides, content)


def _solved(
    job: ServerJob, instance: Instance, initial: Any, setup: Setup, history: list[Any], tell: Tell
) -> Plan:
    def note(status: Any) -> None:
        best = status.best.total if status.feasible else None
        history.append((status.seconds, best, status.mean))
        tell({"fraction": status.fraction, "best": best})

    initial = instance.request.initial if instance.request else initial
    if isinstance(initial, dict):
        with located("initial"):
            initial = stored_plan({"format": "gpufvrp-solution/1"} | initial, Path("initial"))
    options: dict[str, Any] = job.options | {"device": setup.device, "threads": setup.threads}
    return api.solve(instance, job.model, initial=initial, callback=note, **options)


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


def _results(instance: Instance, plan: Plan, setup: Setup, history: list[Any]) -> dict[str, Any]:
    from gpufvrp.analysis.departures import with_latest_departures
    from gpufvrp.analysis.simulation import days_for_a_report
    from gpufvrp.batch.problem import Problem
    from gpufvrp.report.page import write_report

    problem = Problem(instance, plan.model)
    days = days_for_a_report(problem)
    risk = api.simulate(instance, plan, samples=days, device=setup.device, threads=setup.threads)
    risk, plan = as_the_plan_states(instance, plan, risk), with_latest_departures(problem, plan)
    with tempfile.TemporaryDirectory(prefix="gpufvrp-") as name:
        folder = Path(name)
        write_report(folder / "report.html", instance, plan, [risk], history=history)
        write_sheets(folder, instance, plan)
        write_plan(plan, folder / "solution.json")
        files = {
            p.name: base64.b64encode(p.read_bytes()).decode() for p in sorted(folder.iterdir())
        }
    total = f"{headline(Measures(instance), plan)}."
    advice = [] if plan.feasible else remedies(instance, plan.violations)
    return {"total": total, "violations": plan.violations, "advice": advice, "files": files}
