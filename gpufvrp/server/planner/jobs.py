"""What the solving process does for the page. Each job calls what the command line calls."""

import json
import shutil
from collections.abc import Sequence
from dataclasses import asdict, replace
from pathlib import Path
from typing import Any

import yaml

from gpufvrp.files.reading.stored_plans.plans import StoredPlan, read_plan, with_routes
from gpufvrp.files.text import write_text
from gpufvrp.files.writing.plans import write_plan
from gpufvrp.problem.diagnosis.proofs import remedies
from gpufvrp.problem.errors import overheard
from gpufvrp.problem.instance import Instance
from gpufvrp.problem.plan import Plan
from gpufvrp.problem.plan_views.changes import Change, usual_move_cost
from gpufvrp.problem.risk import Risk
from gpufvrp.problem.validation.declared import build
from gpufvrp.report.plan_view import plan_view
from gpufvrp.report.sheets import write_sheets
from gpufvrp.run.judging import Judging
from gpufvrp.run.task import Result, Task
from gpufvrp.server.planner.reading import question, read_day, signature
from gpufvrp.server.planner.requests import Day
from gpufvrp.server.planner.store import INITIAL, INPUT, SOLUTION, VIEW, Store
from gpufvrp.server.requests import ServerJob, run_settings
from gpufvrp.server.solving import Setup, Tell, read_sent, solved
from gpufvrp.settings.options import Options
from gpufvrp.settings.overrides import TABLES, Overrides
from gpufvrp.settings.solvers import Memetic

_last_read: dict[Any, tuple[Instance, Overrides, str]] = {}  # a drag must not wait for the reader


def done(job: ServerJob, setup: Setup, tell: Tell) -> dict[str, Any]:
    if job.kind == "read":
        return read_day(job.day, setup)
    with overheard() as warnings:
        run = _DayRun(job.day, setup, warnings)
        if job.kind == "finish":
            run.finish()
        elif job.kind == "edit":
            run.edit()
        elif job.kind == "warm":
            run.judging(run.earlier).result(for_drivers=False)
        else:
            run.solve(tell)
    return {"id": job.day.id}


class _DayRun:
    def __init__(self, day: Day, setup: Setup, warnings: list[str]) -> None:
        self.day, self.store, self.warnings = day, Store(setup.plans), warnings
        options, self.model, given = run_settings(day.settings)
        self.options = Options(**options, device=setup.device, threads=setup.threads)
        contents, name = day.contents(), next(iter(day.files))
        key = repr(given), *contents.items()
        if key not in _last_read:
            found = read_sent(name, contents, build(Overrides, given, "instance"), setup)
            _last_read.clear()
            _last_read[key] = *found, signature(name, contents)
        self.instance, overrides, self.signature = _last_read[key]
        self.folder = (self.store.root / day.id).resolve()
        self.overrides = replace(
            overrides, **{key: self._kept(overrides.value(key)) for key in TABLES}
        )
        self.earlier: StoredPlan | None = None
        if day.request.earlier and day.request.action != "plan":
            self.earlier = self._plan_in(self.store.folder(day.request.earlier) / SOLUTION)
        self._fill_in_options(options)

    def _fill_in_options(self, given: dict[str, Any]) -> None:
        """A stop that is done shows that the day has come so far, and a replan moves little."""
        reported = [time for _, time in self.overrides.done or ()]
        if reported and self.earlier:
            self.options.now = self.day.settings["now"] = max(self.options.now or 0, *reported)
        if self.day.request.action == "replan" and self.earlier and "move_cost" not in given:
            self.options.move_cost = usual_move_cost(
                self.earlier.total or 0, self.instance.customers
            )

    @staticmethod
    def _plan_in(path: Path) -> StoredPlan:
        return replace(read_plan(path), path=Path("the earlier plan"))

    def _kept(self, name: Any) -> Any:
        """Where the command line finds a table that was sent."""
        if isinstance(name, list) and all(isinstance(one, str) for one in name):
            return list(map(self._kept, name))
        sent = isinstance(name, str) and name.partition("#")[0] in self.day.files
        return str(self.folder / INPUT / name) if sent else name

    def judging(self, plan: StoredPlan | None) -> Judging:
        assert plan
        return Judging(
            self.instance, self.model, plan, self.earlier, self.options.now, self.options.broken
        )

    def solve(self, tell: Tell) -> None:
        task = Task(self.instance, self.model, Memetic(), self.options, self.earlier)
        result, history = solved(task, tell, self._save)
        assert result.plan
        self._save(result.plan)
        tell({"notice": "Writing the sheets."})
        self._write_all(result, task.changes(result.plan), history)

    def edit(self) -> None:
        """Its sheets are written when they are first asked for."""
        plan, routes = self.earlier, self.day.request.routes
        if plan and routes is not None:
            plan = with_routes(plan, [r.stops for r in routes], [r.vehicle for r in routes])
        judging = self.judging(plan)
        judged = judging.result(for_drivers=False).plan
        assert judged
        self._save(judged)
        self._write_view(judged, None, judging.changes(judged))

    def finish(self) -> None:
        if (self.folder / INITIAL).exists():
            self.earlier = self._plan_in(self.folder / INITIAL)
        judging = self.judging(self._plan_in(self.folder / SOLUTION))
        result = judging.result()
        assert result.plan
        self._write_all(result, judging.changes(result.plan), ())

    def _save(self, plan: Plan) -> None:
        if not self.folder.exists():
            self._begin()
        write_plan(plan, self.folder / SOLUTION, self.overrides)
        write_plan(plan, self.folder / "solution.sol")

    def _begin(self) -> None:
        day, request, options = self.day, self.day.request, self.options
        facts: dict[str, Any] = {
            "files": list(day.files),
            "settings": day.settings,
            "signature": self.signature,
        }
        facts |= {
            "action": request.action,
            "earlier": request.earlier,
            "locked": asdict(request.locked),
        }
        self.store.begin(day.id, facts, day.files)
        config = {key: value for key, value in asdict(options).items() if key != "costing"}
        config |= {
            "file": str(self.folder / INPUT / next(iter(day.files))),
            "solver": {"name": "memetic"},
        }
        if request.earlier and self.earlier:
            shutil.copyfile(self.store.folder(request.earlier) / SOLUTION, self.folder / INITIAL)
            config["initial"] = str(self.folder / INITIAL)
        config |= {"model": asdict(self.model), "instance": self.overrides.portable()}
        write_text(
            self.folder / "config.yaml", yaml.safe_dump(config, sort_keys=False, allow_unicode=True)
        )

    def _write_all(
        self, result: Result, changes: list[Change] | None, history: Sequence[Any]
    ) -> None:
        from gpufvrp.report.page import write_report

        instance, plan, risk = self.instance, result.plan, result.risk()
        assert plan
        write_sheets(self.folder, instance, plan, changes)
        write_report(
            self.folder / "report.html", instance, plan, [risk], history=history, changes=changes
        )
        if history or not (self.folder / VIEW).exists():
            self._write_view(plan, risk, changes)

    def _write_view(self, plan: Plan, risk: Risk | None, changes: list[Change] | None) -> None:
        view, advice = plan_view(self.instance, plan, risk, changes), remedies(self.instance, plan)
        told = [f"You could {', or '.join(advice)}."] * (not plan.feasible and plan.run is not None)
        said = (text for text in self.warnings if text not in self.instance.ledger.warnings)
        told += dict.fromkeys([*said, *view.pop("cautions")])
        view |= {
            "questions": list(map(question, told)),
            "saved": ((self.earlier and self.earlier.total) or plan.cost.total) - plan.cost.total,
            "stopped": bool(plan.run and plan.run.interrupted),
        }
        write_text(self.folder / VIEW, json.dumps(view))
        self.store.note(self.day.id, headline=view["headline"])
