"""What each job of a multirun leaves in its folder, and the results that are made of them all.

Hydra hands no result back, and a job may be in another process.
"""

import csv
import json
import warnings
from contextlib import suppress
from dataclasses import asdict
from pathlib import Path
from typing import Any

from gpufvrp import api
from gpufvrp.cli import session
from gpufvrp.cli.config import Config
from gpufvrp.files.text import write_text
from gpufvrp.files.writing.sheets import write_table
from gpufvrp.problem.errors import InputError, InputWarning
from gpufvrp.problem.study import Study, StudyJob
from gpufvrp.report.study import show_study, write_study_page
from gpufvrp.report.terminal import say

STATUS, _RECORD = "exit-status", "job.json"
RESULTS = ("multirun.yaml", "runs.csv", "summary.csv", "comparisons.csv", "report.html")


def record(
    folder: Path, settings: dict[str, str], config: Config | None, status: int, error: str
) -> None:
    """Without a `config`, the job's settings were refused."""
    file, seed = settings.pop("file", ""), settings.pop("seed", "1")
    job = StudyJob(folder.name, file, Path(file).stem, seed, settings, status, error)
    if config and not error:
        _add_results(job, folder, config)
    write_text(folder / _RECORD, json.dumps(asdict(job)))
    write_text(folder / STATUS, f"{status}\n")


def _document(path: Path) -> dict[str, Any]:
    return json.loads(path.read_text("utf-8")) if path.exists() else {}


def _add_results(job: StudyJob, folder: Path, config: Config) -> None:
    job.seed = str(config.seed)
    if risk := _document(folder / "risk.json"):
        job.figures = {"total": risk["total"]["mean"], "recourse": risk["recourse"]["mean"]}
        job.figures |= {key: risk[key] for key in ("refill_chance", "late_chance")}
    elif plan := _document(folder / "solution.json"):
        job.instance, run = plan["name"], plan["run"] or {}
        job.solver = run.get("solver", "").rpartition(".")[2]
        job.figures = {key: plan["cost"][key] for key in ("total", "distance", "recourse")}
        job.figures |= {"routes": len(plan["routes"]), "left_out": len(plan["unserved"])}
        job.figures |= {key: run[key] for key in ("seconds", "iterations", "evaluations") if run}
        job.reference = None if config.route_cost else _reference(config)
    if (progress := folder / session.PROGRESS).exists():
        rows = csv.DictReader(progress.read_text("utf-8").splitlines())
        job.curve = [(float(row["seconds"]), float(row["best"])) for row in rows if row["best"]]


def _reference(config: Config) -> float | None:
    """The cost of the plan beside the file, if it is feasible. Its stated cost may be scaled."""
    plan = session.instance_path(config.file or "").with_suffix(".sol")
    with suppress(InputError), warnings.catch_warnings(action="ignore", category=InputWarning):
        if plan.is_file():
            found = api.evaluate(session.read_again(config, config.instance), plan, config.model)
            return found.cost.total if found.feasible else None
    return None


def conclude(folder: Path, with_page: bool) -> None:
    """From the jobs that have ended."""
    ended = (path.with_name(_RECORD) for path in folder.glob(f"*/{STATUS}"))
    jobs = [StudyJob(**_document(path)) for path in ended if path.exists()]
    if not jobs:
        return
    study = Study(sorted(jobs, key=lambda job: job.number.zfill(12)))
    tables = {"runs": study.runs(), "summary": study.summary(), "comparisons": study.comparisons()}
    for name, rows in tables.items():
        if rows:
            write_table(folder / f"{name}.csv", rows)
    show_study(study)
    if with_page:
        write_study_page(folder / "report.html", study)
    say(f"The results of all jobs are in {folder}")
