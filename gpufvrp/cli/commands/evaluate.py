"""`gpufvrp evaluate FILE PLAN`."""

from pathlib import Path

from gpufvrp.cli import session
from gpufvrp.cli.config import Config
from gpufvrp.files.reading.stored_plans.plans import read_plan
from gpufvrp.report.sentences import change_summary
from gpufvrp.report.terminal import say, show_plan
from gpufvrp.run.judging import Judging
from gpufvrp.settings.workload import ONE_PLAN


def run(config: Config, plan_files: list[str]) -> int:
    session.refuse_unused(
        config, "evaluate", "move_cost", "keep", "route_cost", "precision", "cluster"
    )
    instance, stored = session.load_instance(config), read_plan(Path(plan_files[0]))
    initial = read_plan(Path(config.initial)) if config.initial else None
    judging = Judging(instance, config.model, stored, initial, config.now, config.broken)
    session.claim_folder(config, plan_files)

    from gpufvrp.report.board import Board

    with session.device_for(config, ONE_PLAN) as device:
        result = judging.result(device)
        plan, risk = result.plan, result.risk() if result.problem and result.problem.timed else None
    assert plan
    folder, changes = session.open_folder(config), judging.changes(plan)
    with session.writing_plan_files(folder, config, instance, plan, changes):
        show_plan(instance, plan, risk)
        if changes is not None:
            say(change_summary(changes), "bold")
        settings = {
            k: v for k, v in config.search_settings().items() if k.startswith(("model", "instance"))
        }
        Board(folder).finish(instance, plan, settings, picture=config.report)
    return session.conclude(folder, plan.feasible)
