"""`gpufvrp solve FILE`."""

from pathlib import Path

from gpufvrp.cli import session
from gpufvrp.cli.config import Config
from gpufvrp.cli.resuming import checkpoint_to_resume
from gpufvrp.files.checkpoints import Checkpoint
from gpufvrp.files.reading.stored_plans.plans import read_plan
from gpufvrp.files.writing.sheets import write_table
from gpufvrp.problem.errors import RouteCostError
from gpufvrp.problem.plan import Plan
from gpufvrp.problem.risk import Risk
from gpufvrp.report.terminal import progress_bar, say, show_changes, show_plan
from gpufvrp.run.task import Task
from gpufvrp.settings.solvers import Memetic
from gpufvrp.settings.workload import MOST_USUAL_SECONDS, deserved_seconds

_LONGEST_ADVISED = 600


def run(config: Config, plan_files: list[str]) -> int:
    session.refuse_unused(config, "solve", "precision", "cluster")
    instance = session.load_instance(config)
    initial = read_plan(Path(config.initial)) if config.initial else None
    task = Task(instance, config.model, config.solver, config, initial)
    config.time_limit = task.options.time_limit  # a request of VROOM's may have its own
    checkpoint = checkpoint_to_resume(config, task)
    in_place = (
        config.resume and Path(config.resume).resolve() == Path(config.output or ".").resolve()
    )
    kept = session.RESUMED if in_place else ()
    session.claim_folder(config, kept=kept)
    return _search(config, task, checkpoint, kept)


def _search(
    config: Config, task: Task, checkpoint: Checkpoint | None, kept: tuple[str, ...]
) -> int:
    from gpufvrp.cli.checkpointer import Saving

    instance = task.instance
    with session.device_for(config, task.too_small) as device:
        with progress_bar(config.solver.name) as show:
            saving = Saving(task, config, checkpoint, kept, show)
            result = task.solve(device, saving)
        folder, plan, interrupted = saving.folder, result.plan, result.interrupted
        if plan is None:
            saving.finish(None, {})
            raise _with_way_on(result.failure, folder) if result.failure else KeyboardInterrupt
        changes, risk = task.changes(plan), None
        try:
            if not interrupted and (config.report or (result.problem and result.problem.timed)):
                risk = result.risk()
        except BaseException:
            session.write_solution(folder, config, plan)
            raise
        with session.writing_plan_files(folder, config, instance, plan, changes):
            _show(config, task, plan, risk)
            if changes is not None:
                show_changes(instance, plan, changes, config.move_cost)
            names = ("seconds", "best", "mean")
            if progress := [dict(zip(names, row, strict=True)) for row in saving.history]:
                write_table(folder / session.PROGRESS, progress)
            saving.finish(plan, config.search_settings(), config.report and not interrupted)
            if risk and config.report:
                more = {"history": saving.history, "changes": changes}
                session.write_plan_report(folder, instance, plan, risk, **more)
    status = session.conclude(folder, plan.feasible, interrupted)
    if result.failure:
        raise _with_way_on(result.failure, folder)
    return status


def _with_way_on(failure: RouteCostError, folder: Path) -> RouteCostError:
    return RouteCostError(
        f"{failure}. The calls so far are saved: to go on, give the same command with "
        f"resume={folder}"
    )


def _show(config: Config, task: Task, plan: Plan, risk: Risk | None) -> None:
    show_plan(task.instance, plan, risk)
    if advice := task.advice(plan):
        say(f"No feasible plan was found. You could {', or '.join(advice)}.", stderr=True)
        return
    deserved = deserved_seconds(task.searched, config.model) if task.searched else 0
    finished = isinstance(config.solver, Memetic) and plan.run and not plan.run.interrupted
    if not config.budgets and finished and deserved > 1.5 * MOST_USUAL_SECONDS:
        advised = min(round(deserved, -1), _LONGEST_ADVISED)
        say(
            f"The search had {MOST_USUAL_SECONDS:g} s, which is little for this problem. With "
            f"time_limit={advised:g} the plan will probably be cheaper."
        )
