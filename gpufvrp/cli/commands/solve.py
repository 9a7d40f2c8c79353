"""`gpufvrp solve FILE`."""

from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

from gpufvrp.analysis.earlier_day import NEEDS_INITIAL, rest_of_day
from gpufvrp.cli import session
from gpufvrp.cli.checkpointer import Checkpointer, checkpoint_to_resume, initial_of
from gpufvrp.cli.config import Config
from gpufvrp.files.checkpoints import Checkpoint
from gpufvrp.files.reading.stored_plans.plan_ids import as_earlier
from gpufvrp.files.reading.stored_plans.plans import read_plan
from gpufvrp.harness.settings.options import require_costable
from gpufvrp.harness.settings.solvers import Memetic
from gpufvrp.harness.settings.workload import MOST_USUAL_SECONDS, deserved_seconds, small_search
from gpufvrp.problem.diagnosis.proofs import remedies, require_possible
from gpufvrp.problem.errors import InputError, RouteCostError
from gpufvrp.problem.instance import Instance
from gpufvrp.problem.model import Model
from gpufvrp.problem.plan_views.changes import Earlier, changes_from, numbered_as_before
from gpufvrp.problem.rules import fleet_rules
from gpufvrp.problem.under_way.rest import RestOfDay
from gpufvrp.problem.wording.waiting import during
from gpufvrp.report.terminal import progress_bar, say, show_changes, show_plan
from gpufvrp.report.wording import amount

_LONGEST_ADVISED = 600


@dataclass
class _Task:
    """What is searched. With `now` that is the `rest` of the day, and not what the user has."""

    instance: Instance
    model: Model
    initial: list[list[int]] | None = None
    rest: RestOfDay | None = None
    earlier: Earlier | None = None  # in the user's instance, like the next
    matched: list[list[int]] | None = None


def run(config: Config, plan_files: list[str]) -> int:
    session.refuse_unused(config, "solve", "precision", "cluster")
    instance = session.load_instance(config)
    task = _task(config, instance)
    checkpoint = checkpoint_to_resume(config, task.instance)
    if checkpoint and config.move_cost:
        task.initial, task.earlier = initial_of(checkpoint, task.instance), None
    config.solver.require_able(fleet_rules(task.instance, task.model))
    require_possible(task.instance, task.model)
    require_costable(config, config.solver, task.instance, task.model)
    output = Path(config.output or ".").resolve()
    in_place = config.resume and Path(config.resume).resolve() == output
    kept = session.RESUMED if in_place else ()
    session.claim_folder(config, kept=kept)
    return _search(config, instance, task, checkpoint, kept)


def _task(config: Config, instance: Instance) -> _Task:
    task = _Task(instance, config.model)
    if instance.request:
        task.initial = instance.request.initial
        if config.time_limit is None and config.iterations is None:
            config.time_limit = instance.request.time_limit
    if not config.initial:
        if config.now is not None:
            raise InputError(NEEDS_INITIAL)
        return task
    stored = read_plan(Path(config.initial))
    task.initial = task.matched = stored.routes_for(instance, config.model)
    task.earlier = as_earlier(stored.routes, stored.ids, instance, task.matched)
    if config.now is not None:
        own = stored.routes, stored.ids, stored.details
        task.rest = rest = rest_of_day(instance, config.model, config.now, task.matched, own)
        task.instance, task.model, task.initial = rest.instance, rest.model, rest.initial
    return task


def _in_earlier_order(task: _Task, routes: list[list[int]]) -> list[list[int]]:
    from gpufvrp.analysis.under_way import whole_routes

    if not task.earlier:
        return routes
    whole = whole_routes(task.rest, routes) if task.rest else routes
    own = dict(zip(map(id, whole), routes, strict=True))
    return [own[id(route)] for route in numbered_as_before(whole, task.earlier)]


def _search(
    config: Config,
    instance: Instance,
    task: _Task,
    checkpoint: Checkpoint | None,
    kept: Sequence[str],
) -> int:
    from gpufvrp.analysis.final_plan import result_of
    from gpufvrp.analysis.under_way import whole_plan, whole_risk
    from gpufvrp.batch.fallback import unless_the_device_fails
    from gpufvrp.harness.loop.snapshots import restore
    from gpufvrp.harness.search import search, solver_on
    from gpufvrp.memetic.learning import LearningSolver
    from gpufvrp.report.board import Board
    from gpufvrp.report.status import Status, observer

    history, initial, rest = [], task.initial, task.rest
    too_small = small_search(task.instance, task.model, config.solver, config)
    with session.device_for(config, too_small) as device:
        with progress_bar(config.solver.name) as show:

            def note(status: Status) -> None:
                best = status.best.total if status.feasible else None
                history.append((status.seconds, best, status.mean))
                show(
                    status.fraction, "not feasible yet" if best is None else f"best {amount(best)}"
                )

            with during("Preparing the search."):
                solver = solver_on(
                    device, task.instance, task.model, config.solver, config, initial
                )
            problem = solver.given
            if solver.partner:
                say("The CPU's cores search too, and the two exchange plans.")
            resumed = None
            if checkpoint:
                if isinstance(solver, LearningSolver):
                    solver.recall_journal(Path(config.resume or "", session.JOURNAL))
                resumed = restore(solver, checkpoint.counters, checkpoint.arrays)
            folder = session.open_folder(config, kept)
            if isinstance(solver, LearningSolver):
                solver.keep_journal(folder / session.JOURNAL)
            board, checkpointer = (
                Board(folder, config.solver.unit),
                Checkpointer(folder, config, solver, initial, rest),
            )
            outcome = search(
                solver,
                config,
                initial,
                [observer(solver.budget, note), board, checkpointer],
                resumed,
            )

        routes, interrupted = _in_earlier_order(task, outcome.routes[0]), outcome.run.interrupted
        with unless_the_device_fails("the checkpoint is not brought up to date"):
            checkpointer.save(outcome.state)
        with during("Costing the plan."):
            plan = result_of(solver, routes, outcome.run, initial)
        if plan is None:
            board.close()
            raise _with_way_on(solver.failure, folder) if solver.failure else KeyboardInterrupt
        risk = None
        if not interrupted:
            try:
                plan, risk = session.tried_out(config, problem, plan)
            except BaseException:
                session.write_solution(folder, config, whole_plan(rest, plan) if rest else plan)
                raise
        if rest:
            ahead, plan = plan, whole_plan(rest, plan)
            risk = risk and whole_risk(rest, risk, ahead, plan)
        changes = None
        if task.earlier and task.matched:
            changes = list(changes_from(instance, plan, task.earlier, task.matched))
        with session.writing_plan_files(folder, config, instance, plan, changes):
            show_plan(instance, plan, risk)
            if changes is not None:
                show_changes(plan, changes, config.move_cost)
            if plan.feasible and not interrupted:
                _advise_on_time(config, instance)
            if not plan.feasible:
                advice = [
                    *remedies(instance, plan.violations),
                    *filter(None, [config.solver.remedy]),
                ]
                say(f"No feasible plan was found. You could {', or '.join(advice)}.", stderr=True)
            board.finish(
                instance, plan, config.search_settings(), picture=config.report and not interrupted
            )
            if not interrupted:
                session.write_plan_report(
                    folder, config, problem, plan, risk, instance, history=history, changes=changes
                )
    status = session.conclude(folder, plan.feasible, interrupted)
    if solver.failure:
        raise _with_way_on(solver.failure, folder)
    return status


def _with_way_on(failure: RouteCostError, folder: Path) -> RouteCostError:
    return RouteCostError(
        f"{failure}. The calls so far are saved: to go on, give the same command with "
        f"resume={folder}"
    )


def _advise_on_time(config: Config, instance: Instance) -> None:
    deserved = deserved_seconds(instance, config.model)
    by_default = config.time_limit is None and config.iterations is None
    if by_default and isinstance(config.solver, Memetic) and deserved > 1.5 * MOST_USUAL_SECONDS:
        advised = min(round(deserved, -1), _LONGEST_ADVISED)
        say(
            f"The search had {MOST_USUAL_SECONDS:g} s, which is little for this problem. With "
            f"time_limit={advised:g} the plan will probably be cheaper."
        )
